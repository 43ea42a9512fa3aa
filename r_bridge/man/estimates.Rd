\name{inverse_proportion}
\alias{inverse_proportion}
\alias{relative_risk}
\title{Estimate 1/p, or a Relative Risk}
\description{
Estimates that stay finite when there are no events.
}
\usage{
inverse_proportion(x, n, method = "opt", c = NULL)
relative_risk(x1, n1, x2, n2, method = "opt", c = NULL)
}
\arguments{
\item{x, n}{Events and trials: whole numbers, of one length or of length 1.}
\item{x1, n1}{Events and total in the treated or exposed arm.}
\item{x2, n2}{Events and total in the control arm.}
\item{method}{\code{"opt"}, \code{"opt_exact"}, \code{"mle"}, \code{"walter"},
  \code{"pettigrew"}, \code{"piecewise_walter"}, \code{"carter"} or
  \code{"fattorini"}; or a family, \code{"symmetric"}, \code{"shifted"} or
  \code{"piecewise"}; or, for two arms, \code{"cochrane"}, which is metafor's default.}
\item{c}{The shrinkage parameter of a family.}
}
\value{
A numeric vector, with \code{NA} where a count is missing.
}
\seealso{\code{\link{escalc_opt}}, \link{pyinvprop-package}}
\examples{
inverse_proportion(0:2, 10)
relative_risk(0, 76, 12, 42)
}
