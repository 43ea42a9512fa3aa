\name{chu2020}
\alias{chu2020}
\docType{data}
\title{Seven Studies of Physical Distance and COVID-19}
\description{
The studies that Wei, He and Tong analyse again. In six of them, an arm has no events. This is a
methods example, and not health evidence. The counts were checked against the copy in the R package
metaGLMM and not against the article, and the labels are unchecked.
}
\usage{chu2020}
\format{
A data frame with a row for each \code{study}. \code{ai} of \code{n1i} people were infected at the
further distance, and \code{ci} of \code{n2i} at the shorter one.
}
\source{Chu et al. (2020), The Lancet 395, 1973-1987.}
\examples{
chu2020
}
