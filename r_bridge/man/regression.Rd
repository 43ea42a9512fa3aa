\name{meta_regression_opt}
\alias{meta_regression_opt}
\alias{print.meta_regression_opt}
\alias{summary.meta_regression_opt}
\alias{as.data.frame.meta_regression_opt}
\alias{coef.meta_regression_opt}
\alias{vcov.meta_regression_opt}
\alias{nobs.meta_regression_opt}
\alias{confint.meta_regression_opt}
\alias{predict.meta_regression_opt}
\alias{update.meta_regression_opt}
\alias{plot.meta_regression_opt}
\alias{regplot.meta_regression_opt}
\alias{regplot}
\title{Use a Meta-Regression}
\description{
\code{meta_opt(mods = ~ year)} finds how the studies' effects vary with their other columns. Its
default model, \code{"bayes"}, fits the raw counts, and so needs no zero correction. The result is a
list with \code{coefficients}, \code{tau2}, \code{joint_test}, \code{k} and \code{warnings}. As in
metafor, a ratio or a rate is on the log scale, and a proportion on that of the log odds.

\code{coef}, \code{vcov}, \code{nobs}, \code{update}, \code{as.data.frame} and
\code{\link{write_report}} work on it too. \code{regplot} is the same as \code{plot}.
}
\usage{
\method{print}{meta_regression_opt}(x, digits = NULL, ...)
\method{confint}{meta_regression_opt}(object, parm, level = object$level, ...)
\method{predict}{meta_regression_opt}(object, newmods = NULL, newdata = NULL, transf = NULL,
  level = object$level, digits = NULL, ...)
\method{plot}{meta_regression_opt}(x, mod = NULL, file = NULL, main = NULL, ...)
}
\arguments{
\item{x, object}{A result of \code{\link{meta_opt}} with \code{mods}.}
\item{digits}{The decimals to round to.}
\item{parm, level}{Which terms' limits to give, and at which level, such as 0.9 or 90.}
\item{newmods}{As in metafor: a number for each term but the intercept, or a matrix of such rows.}
\item{newdata}{Or a data frame with the formula's variables. The default is the studies' own values.}
\item{transf}{A function for the estimates and their limits, such as \code{exp}.}
\item{mod}{The name of the moderator to draw. The default is the first.}
\item{file, main}{A .png, .svg, .pdf or .tiff file to draw in, in place of R's device; and a title.}
\item{...}{Not used. Any further argument is an error.}
}
\value{
\code{predict} gives a data frame with \code{pred}, \code{se}, \code{ci.lb} and \code{ci.ub}. Under
\code{"glmm"} all limits come from the profile likelihood, so they differ from \code{rma.glmm}'s.
}
\examples{
# Invented trials.
trials <- data.frame(xi = c(1, 0, 2, 3, 2, 5, 4, 7, 9, 8), ni = 100, dose = 1:10 * 10)
fit <- meta_opt(trials, mods = ~ dose)
predict(fit, newmods = 50, transf = plogis)
plot(fit)
}
