# Calling the Python core. No statistics are computed in R.

# Checks only what would be lost on the way to Python: R's types, and R's recycling.
as_counts <- function(counts) {
  for (name in names(counts)) {
    value <- counts[[name]]
    if (!is.numeric(value) && !(is.logical(value) && all(is.na(value)))) {
      stop(name, " must be numeric; got ", class(value)[1], call. = FALSE)
    }
  }
  sizes <- lengths(counts)
  size <- unique(sizes[sizes != 1])
  if (length(size) > 1) {
    stop(
      "the counts must have one length, or length 1; got ",
      paste(names(sizes), sizes, sep = ": ", collapse = ", "),
      call. = FALSE
    )
  }
  lapply(counts, function(value) as.list(rep_len(as.double(value), c(size, 1)[1])))
}

call_core <- function(name, counts, options) {
  reply <- core()$run(name, counts, options)
  if (!is.null(reply$error)) stop(reply$error, call. = FALSE)
  reply
}

as_numbers <- function(values) {
  values <- as.double(unlist(values))
  values[is.nan(values)] <- NA
  values
}

raise_doubts <- function(doubts) {
  for (doubt in unlist(doubts)) warning(warningCondition(doubt, class = "pyinvprop_warning"))
}
