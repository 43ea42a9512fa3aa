escalc_opt <- function(ai, bi, ci, di, n1i, n2i, data = NULL, slab, method = "opt", c = NULL) {
  typed <- rlang::enquos(ai = ai, bi = bi, ci = ci, di = di, n1i = n1i, n2i = n2i, slab = slab)
  build_escalc(studies_from(typed, data), data, method, c)
}

build_escalc <- function(studies, data, method, shrinkage) {
  options <- list(labels = as.list(studies$labels), method = method, c = shrinkage)
  reply <- call_core("escalc", studies$counts, options)

  # Values, not names: metafor would look a name up among the user's columns first.
  arguments <- c(list(measure = "RR"), lapply(reply[c("yi", "vi", "ni")], as_numbers))
  if (studies$labelled) arguments$slab <- studies$labels
  kept <- !names(data) %in% c("yi", "vi")
  if (any(kept)) arguments$data <- as.data.frame(data)[kept]
  result <- do.call(metafor::escalc, arguments)
  # metafor rewrites names such as "Year of study".
  if (any(kept)) names(result)[seq_len(sum(kept))] <- names(data)[kept]
  for (notice in unlist(reply$notices)) message(notice)
  raise_doubts(reply$warnings)
  result
}
