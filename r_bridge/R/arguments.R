# An argument takes effect or is an error. These are the checks that R itself does not make.

require_known <- function(given, known, otherwise = NULL) {
  unknown <- setdiff(given, known)
  if (!length(unknown)) return(invisible())
  if (!nzchar(unknown[1])) stop("there is no use for a further argument without a name", call. = FALSE)
  distances <- utils::adist(unknown[1], known, ignore.case = TRUE)
  is_near <- length(known) && min(distances) <= min(2, nchar(unknown[1]) / 2)
  hint <- if (is_near) paste0(" Did you mean '", known[which.min(distances)], "'?") else otherwise
  stop("unexpected argument '", unknown[1], "'.", hint, call. = FALSE)
}

# A method must have the `...` of its generic, even if it has no use for them.
refuse_others <- function(...) {
  require_known(rlang::names2(rlang::enquos(...)), setdiff(names(formals(sys.function(sys.parent()))), "..."))
}

require_flags <- function(...) {
  for (name in names(Filter(Negate(rlang::is_bool), list(...)))) stop(name, " must be TRUE or FALSE", call. = FALSE)
}

# metafor's users write 90 for 0.9.
as_fraction <- function(level) if (is.numeric(level) && isTRUE(level > 1)) level / 100 else level

# A factor would cross as its codes.
as_plain <- function(value) if (is.factor(value)) as.character(value) else value

named <- function(options) {
  if (!rlang::is_named2(options)) stop("give each option by its name", call. = FALSE)
  # On the way to Python, NA would become TRUE or "NA".
  for (name in names(options)) {
    if (anyNA(options[[name]], recursive = TRUE)) stop(name, " must not be NA", call. = FALSE)
  }
  if (length(options)) lapply(options, as_plain)
}

# For options that may hold a level.
as_options <- function(options) {
  levels <- names(options) %in% c("level", "limits_level")
  options[levels] <- lapply(options[levels], as_fraction)
  named(options)
}

# data.frame() passes `optional` and `stringsAsFactors` to every method.
as_frame <- function(table, row.names, stringsAsFactors) {
  if (!is.null(row.names)) rownames(table) <- row.names
  is_text <- vapply(table, is.character, NA)
  if (stringsAsFactors) table[is_text] <- lapply(table[is_text], factor)
  table
}
