\name{install_pyinvprop}
\alias{install_pyinvprop}
\title{Install the Python Core}
\description{
Makes a Python environment in \file{~/.virtualenvs/pyinvprop}, or under \env{WORKON_HOME}, and installs
the Python package there. R finds it from then on. Run this once, and again after each upgrade of the R
package. It downloads the libraries that the core needs.
}
\usage{
install_pyinvprop(source = NULL, python = NULL)
}
\arguments{
\item{source}{A copy of the repository, a wheel or a git URL. The default is the very commit from which
remotes installed this R package.}
\item{python}{A Python 3.11 or later to build on. The default is the first on the \env{PATH}.}
}
\value{The path of the new environment's Python, invisibly.}
\examples{
\dontrun{
install_pyinvprop()
}
}
