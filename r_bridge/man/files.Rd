\name{read_studies}
\alias{read_studies}
\alias{plot.meta_opt}
\alias{write_report}
\title{Read Studies, and Write Plots and Reports}
\description{
\code{read_studies} reads a table of studies from CSV, a spreadsheet, Stata
or RevMan. \code{plot} draws a pooled result, and \code{write_report} writes it as
an .html page or a .docx Word file, with a manuscript and a supplement.
}
\usage{
read_studies(file, ...)
\method{plot}{meta_opt}(x, type = c("forest", "funnel"), file = NULL, ...)
write_report(x, file, ...)
}
\arguments{
\item{file}{The file to read or write. A plot can be .png, .svg, .pdf or .tiff.
Without a file, it is drawn on the current device, by metafor.}
\item{x}{A result of \code{\link{meta_opt}}. \code{write_report} also takes a \code{\link{review}}.}
\item{type}{Which plot to draw.}
\item{...}{Options, by name. For reading: \code{outcome}, \code{treated},
\code{control}, \code{sheet}, \code{where} (as in \code{list(table = 4, year = ">=2010")}),
\code{exclude} (as in \code{list(RoB = "High")}),
\code{outcome_column}, \code{arm_column}, \code{add_arms} and the others of Python's \code{read_studies}. For a
plot or a report: \code{title}, \code{arms}, \code{xlim} and \code{favours}. A
report also takes \code{control_risk}, \code{threshold} and \code{event}, and a funnel plot only
\code{title}. \code{supplement} is a second file for a report's supplement, \code{figures} a folder for
its figures, and \code{figure_format} is theirs. A review's report takes those three alone.}
}
\value{
\code{read_studies} gives a data frame with the columns \code{study}, \code{ai},
\code{n1i}, \code{ci} and \code{n2i}, or those of another kind of data, and then the file's others. Messages say which
columns were taken as which arm, and what was left out. If the file can be read in
several ways, the error lists the options to choose from.
}
\examples{
# Invented trials.
file <- tempfile(fileext = ".csv")
writeLines(c("Study,Treated,Placebo", "A,0/24,3/26", "B,12/140,19/138"), file)
studies <- read_studies(file)
fit <- meta_opt(ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = studies, slab = study, model = "mh")
plot(fit, arms = c("Drug", "Placebo"))
}
