# The core names the models, the options and the result's fields, so none is listed here.

meta_opt <- function(ai, bi, ci, di, n1i, n2i, data = NULL, slab, model = "reml", ..., c = NULL) {
  typed <- rlang::enquos(ai = ai, bi = bi, ci = ci, di = di, n1i = n1i, n2i = n2i, slab = slab)
  studies <- studies_from(typed, data)
  options <- list(labels = as.list(studies$labels), model = model, c = c, ...)
  if (!all(nzchar(names(options)))) stop("give each option by its name", call. = FALSE)
  reply <- call_core("meta", studies$counts, options)
  fields <- lapply(reply$fields, from_core)
  raise_doubts(fields$warnings)
  structure(
    append(fields, list(ci.lb = fields$ci[1], ci.ub = fields$ci[2])),
    class = "meta_opt", printed = reply$printed, tidy = from_core(reply$tidy)
  )
}

# Rebuilds what for_r_package.py took apart. NaN is Python's missing value.
from_core <- function(value) {
  if (is.null(value)) {
    NULL
  } else if (is.list(value) && identical(names(value), "table")) {
    data.frame(lapply(value$table, from_core), check.names = FALSE)
  } else if (!is.null(names(value))) {
    lapply(value, from_core)
  } else if (length(value) == 0) {
    character()
  } else if (is.numeric(unlist(value))) {
    as_numbers(value)
  } else {
    unlist(value)
  }
}

print.meta_opt <- function(x, ...) {
  writeLines(attr(x, "printed"))
  invisible(x)
}

as.data.frame.meta_opt <- function(x, ...) attr(x, "tidy")
