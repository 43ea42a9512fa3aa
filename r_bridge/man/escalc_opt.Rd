\name{escalc_opt}
\alias{escalc_opt}
\title{Log Relative Risks for Studies with Zero Events}
\description{
Like \code{metafor::escalc(measure = "RR")}, with the optimal shrinkage
estimator of Wei, He and Tong in place of the 0.5 correction.
}
\usage{
escalc_opt(ai, bi, ci, di, n1i, n2i, data = NULL, slab, method = NULL, c = NULL,
  subset, append = TRUE, var.names = base::c("yi", "vi"), measure = NULL,
  drop00 = FALSE, xi, mi, ni, ti, x1i, x2i, t1i, t2i, estimate, lower, upper, yi, vi, sei)
}
\arguments{
\item{ai, n1i}{Events and total in the treated or exposed arm.}
\item{ci, n2i}{Events and total in the control arm.}
\item{bi, di}{Non-events in each arm, in place of \code{n1i} and \code{n2i}.
Four unnamed counts are \code{ai}, \code{bi}, \code{ci} and \code{di}, as in metafor.}
\item{xi, mi, ni, ti}{For one arm: its events, with its non-events, its total or its time at risk.}
\item{x1i, t1i, x2i, t2i}{Events and time at risk in the treated arm, and in the control arm.}
\item{estimate, lower, upper}{A published ratio or difference, with its 95\% limits.}
\item{yi, vi, sei}{A published log ratio or difference, with its variance or standard error.}
\item{data}{A data frame in which to look up the counts, \code{slab} and \code{subset}, by
unquoted name. It may come first, from a pipe. If no counts are given, its columns of these names are
taken, with \code{study} for the labels.}
\item{slab}{Study labels. A missing label becomes \dQuote{Study} and its row number.}
\item{method, c}{The estimator; see \code{\link{relative_risk}}. The default is
\code{"opt"} for a relative risk, and otherwise \code{"cochrane"}.
When events are rare, choose \code{"likelihood"}.}
\item{subset}{The studies to keep: \code{TRUE} or \code{FALSE} for each, or row numbers.}
\item{append}{Whether to return the columns of \code{data} too.}
\item{var.names}{The names of the two new columns.}
\item{measure}{\code{"RR"}, \code{"OR"} (odds ratio) or \code{"RD"} (risk difference); \code{"PLO"}
or \code{"proportion"}; \code{"IRLN"} or \code{"rate"}; or \code{"IRR"} (rate ratio). The default is the first
that the counts allow. Published effects need it, and may also be \code{"HR"} (hazard ratio).
A table from \code{escalc} keeps its own measure, unless you name its counts.}
\item{drop00}{Whether to give \code{NA} where nobody, or everybody, had the event.}
}
\details{
Pooling any zero-corrected \code{yi} by inverse variance is biased when events
are rare. Where that matters for these studies, a warning of class
\code{pyinvprop_warning} gives the direction and the Bayesian and
Mantel-Haenszel results. \code{\link{meta_opt}} fits those models.
The check is of these rows alone. It cannot see a later \code{rma(dat, subset = )},
so give \code{subset} here.

\code{method = "likelihood"} has no such bias: \code{rma(dat, method = "ML")} then gives the
result of a generalised linear mixed model of the raw counts. These are working values for pooling
this whole table, as a further column \code{yi_is} says. Do not use them for a study's own result, as
in metafor's forest plot, for a subset, or for a test of funnel-plot asymmetry. A study that says
nothing about the pooled effect has \code{NA}.

Do not pass the result through \code{metafor::escalc(ai = ...)} again, which
overwrites \code{yi} and \code{vi}. Do not give counts to \code{rma} either:
call \code{rma(dat)}.
}
\value{
An \code{escalc} data frame: \code{data}, with the effect \code{yi}, on metafor's scale,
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
