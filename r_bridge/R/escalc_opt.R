escalc_opt <- function(ai, bi, ci, di, n1i, n2i, data = NULL, slab, method = "opt", c = NULL) {
  if (!is.null(data) && !is.data.frame(data)) {
    stop("data must be a data frame; got ", class(data)[1], call. = FALSE)
  }
  # The arguments as the user typed them, even through a wrapper's `...`.
  typed <- list(
    ai = substitute(ai), bi = substitute(bi), ci = substitute(ci), di = substitute(di),
    n1i = substitute(n1i), n2i = substitute(n2i), slab = substitute(slab)
  )
  caller <- parent.frame()
  given <- lapply(typed[names(typed) %in% names(match.call())], eval, data, caller)
  build_escalc(given, data, method, c)
}

build_escalc <- function(given, data, method, shrinkage) {
  counts <- given[names(given) != "slab"]
  require_arm(counts, "ai", "n1i", "bi")
  require_arm(counts, "ci", "n2i", "di")
  counts <- as_counts(counts)
  size <- length(counts$ai)
  if (size == 0) stop("there are no studies", call. = FALSE)
  if (!is.null(data) && nrow(data) != size) {
    stop("data has ", nrow(data), " rows, but the counts have ", size, call. = FALSE)
  }
  labels <- study_labels(given$slab, size)
  reply <- call_core("escalc", counts, list(labels = as.list(labels), method = method, c = shrinkage))

  # Values, not names: metafor would look a name up among the user's columns first.
  arguments <- c(list(measure = "RR"), lapply(reply[c("yi", "vi", "ni")], as_numbers))
  if (!is.null(given$slab)) arguments$slab <- labels
  kept <- !names(data) %in% c("yi", "vi")
  if (any(kept)) arguments$data <- as.data.frame(data)[kept]
  result <- do.call(metafor::escalc, arguments)
  # metafor rewrites names such as "Year of study".
  if (any(kept)) names(result)[seq_len(sum(kept))] <- names(data)[kept]
  for (doubt in unlist(reply$warnings)) {
    warning(warningCondition(doubt, class = "pyinvprop_warning"))
  }
  result
}

require_arm <- function(counts, events, total, non_events) {
  if (!events %in% names(counts) || sum(c(total, non_events) %in% names(counts)) != 1) {
    stop("give ", events, ", and either ", total, " or ", non_events, call. = FALSE)
  }
}

study_labels <- function(slab, size) {
  labels <- if (is.null(slab)) rep(NA, size) else enc2utf8(as.character(slab))
  if (length(labels) != size) {
    stop("slab has ", length(labels), " labels for ", size, " studies", call. = FALSE)
  }
  ifelse(is.na(labels) | labels == "", paste("Study", seq_len(size)), labels)
}
