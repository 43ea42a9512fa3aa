\name{pyinvprop-package}
\alias{pyinvprop-package}
\alias{pyinvprop}
\docType{package}
\title{Relative Risks for Studies with Zero Events}
\description{
Start with \code{\link{escalc_opt}}. Every number comes from the Python package
of the same name, so R, Python and Excel agree.
}
\section{Finding Python}{
The first of these is used: a Python that is already running or that you chose
for reticulate (for instance with \env{RETICULATE_PYTHON}); the virtual
environment \file{~/.virtualenvs/pyinvprop}; the environment of the
\command{pyinvprop} command on the \env{PATH}. If the core is not found there,
the error gives the commands that install it.
}
