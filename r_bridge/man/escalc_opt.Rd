\name{escalc_opt}
\alias{escalc_opt}
\title{Log Relative Risks for Studies with Zero Events}
\description{
Like \code{metafor::escalc(measure = "RR")}, with the optimal shrinkage
estimator of Wei, He and Tong in place of the 0.5 correction.
}
\usage{
escalc_opt(ai, bi, ci, di, n1i, n2i, data = NULL, slab, method = "opt", c = NULL)
}
\arguments{
\item{ai, n1i}{Events and total in the treated or exposed arm.}
\item{ci, n2i}{Events and total in the control arm.}
\item{bi, di}{Non-events in each arm, in place of \code{n1i} and \code{n2i}.}
\item{data}{A data frame in which to look up the counts and \code{slab}, by unquoted name.}
\item{slab}{Study labels. A missing label becomes \dQuote{Study} and its row number.}
\item{method, c}{The estimator; see \code{\link{relative_risk}}.}
}
\details{
Pooling any zero-corrected \code{yi} by inverse variance is biased when events
are rare. Where that matters for these studies, a warning of class
\code{pyinvprop_warning} gives the direction and the Bayesian and
Mantel-Haenszel results. \code{\link{meta_opt}} fits those models.

Do not pass the result through \code{metafor::escalc(ai = ...)} again, which
overwrites \code{yi} and \code{vi}. Do not give counts to \code{rma} either:
call \code{rma(dat)}.
}
\value{
An \code{escalc} data frame: \code{data}, with the log relative risk \code{yi}
and its variance \code{vi}. A missing count gives \code{NA} in both.
}
\references{
Wei, J., He, P. and Tong, T. Estimating the reciprocal of a binomial
proportion. \doi{10.48550/arXiv.2009.00827}
}
\examples{
# Invented trials.
trials <- data.frame(
  trial = c("A", "B", "C"),
  died_drug = c(0, 12, 31), n_drug = c(24, 140, 410),
  died_control = c(3, 19, 44), n_control = c(26, 138, 402)
)
dat <- escalc_opt(
  ai = died_drug, n1i = n_drug, ci = died_control, n2i = n_control,
  data = trials, slab = trial
)
predict(metafor::rma(dat), transf = exp)
}
