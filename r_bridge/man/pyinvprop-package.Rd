\name{pyinvprop-package}
\alias{pyinvprop-package}
\alias{pyinvprop}
\docType{package}
\title{Relative Risks for Studies with Zero Events}
\description{
Run \code{\link{install_pyinvprop}} once, and then start with \code{\link{escalc_opt}} or
\code{\link{meta_opt}}. Every number comes from the Python package
of the same name, so R, Python and Excel agree.
}
\section{Finding Python}{
A Python that is running, or that you chose for reticulate (for instance with
\env{RETICULATE_PYTHON}), is always used. So is reticulate's own environment, if you have named
pyinvprop in \code{py_require}. Otherwise it is the first that has the core, of: the active or the
project's virtual environment; \file{~/.virtualenvs/pyinvprop}; one on the \env{PATH}; and the one
that reticulate finds. Only \code{install_pyinvprop} downloads anything. If the core's version is
not this package's, you are warned once in each session.
}
