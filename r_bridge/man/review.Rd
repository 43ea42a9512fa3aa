\name{review}
\alias{review}
\alias{summary_of_findings}
\alias{write_plan}
\alias{print.review_opt}
\alias{as.data.frame.review_opt}
\title{A Whole Review, from Its Plan}
\description{
\code{review} pools each outcome of a table as its protocol says, and \code{\link{write_report}} makes
a manuscript and a supplement of the result. \code{summary_of_findings} gives a row for each outcome.
\code{write_plan} writes a workbook with your outcomes, in which to fill in the plan.
}
\usage{
write_plan(data, file, ...)
review(data, plan = NULL, ...)
summary_of_findings(data, ..., plan = NULL)
}
\arguments{
\item{data}{A data frame, or the path of a file that \code{\link{read_studies}} reads.
\code{summary_of_findings} also takes a review.}
\item{file}{A new .xlsx file.}
\item{plan}{A data frame or a file, with a row for each outcome. Its columns are \code{outcome}, and any
of \code{primary}, \code{event} (\code{"good"} or \code{"bad"}), \code{model}, \code{measure},
\code{threshold}, \code{control_risk}, \code{subgroup}, \code{certainty}, \code{comment} and the others
that the manual lists. \code{NA} takes the default. With no plan, a workbook's sheet Outcomes is the
plan, unless this is \code{FALSE}. With neither, every outcome is taken.}
\item{...}{Options, by name, for wherever the plan is blank. \code{outcome_column} names the column of
outcomes, unless it is called \code{outcome}. \code{ai}, \code{n1i} and so on name the counts, unless
they have those names. \code{title}, \code{arms}, \code{control_risk} and \code{threshold} are as in
\code{\link{write_report}}, and the others as in \code{\link{meta_opt}}.}
}
\value{
A review is a list. Its \code{results} has each outcome's result of \code{\link{meta_opt}}, with the
primary ones first, and \code{NULL} for one that has no data or could not be analysed.

The summary of findings is a data frame with the studies, each arm's events and total, the pooled
effect, and the risks per 1,000. \code{certainty} is the plan's, and the columns after it have the facts
that bear on it. The attribute \code{notices} has the notes.
}
\examples{
# Invented trials.
trials <- data.frame(
  study = c("A", "B"), outcome = rep(c("Rash", "Death"), each = 2),
  ai = c(9, 14, 1, 2), n1i = c(80, 120), ci = c(2, 5, 2, 1), n2i = c(78, 121)
)
plan <- data.frame(outcome = c("Rash", "Death"), primary = c(FALSE, TRUE), event = "bad")
drug <- review(trials, plan, arms = c("Drug", "Placebo"))
predict(drug$results$Rash, transf = exp)
summary_of_findings(drug)[c("outcome", "estimate", "nnt")]
write_report(drug, tempfile(fileext = ".html"))
}
