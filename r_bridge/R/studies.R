# From the arguments as a user typed them to the counts and labels that the core takes.

# `typed` holds quosures, so each argument is looked up in `data` and then where it was written,
# even if it came through a wrapper's `...`.
studies_from <- function(typed, data) {
  if (!is.null(data) && !is.data.frame(data)) {
    stop("data must be a data frame; got ", class(data)[1], call. = FALSE)
  }
  given <- lapply(Filter(Negate(rlang::quo_is_missing), typed), function(argument) {
    eval(rlang::quo_get_expr(argument), data, rlang::quo_get_env(argument))
  })
  counts <- given[names(given) != "slab"]
  require_arm(counts, "ai", "n1i", "bi")
  require_arm(counts, "ci", "n2i", "di")
  counts <- as_counts(counts)
  size <- length(counts$ai)
  if (size == 0) stop("there are no studies", call. = FALSE)
  if (!is.null(data) && nrow(data) != size) {
    stop("data has ", nrow(data), " rows, but the counts have ", size, call. = FALSE)
  }
  list(counts = counts, labels = study_labels(given$slab, size), labelled = !is.null(given$slab))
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
