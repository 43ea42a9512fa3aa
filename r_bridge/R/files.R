# Files in and out. The core reads, draws and writes them.

read_studies <- function(file, ...) {
  reply <- call_core("read", list(), list(path = path.expand(file), options = plain_options(list(...))))
  tell(reply$notices)
  raise_doubts(reply$warnings)
  from_core(reply$studies)
}

summary_of_findings <- function(data, ...) {
  if (!is.data.frame(data) && !rlang::is_string(data)) {
    stop("data must be a data frame, or the path of a file; got ", class(data)[1], call. = FALSE)
  }
  # A column may be named with or without quotes.
  options <- lapply(rlang::enquos(...), function(typed) {
    written <- rlang::quo_get_expr(typed)
    is_column <- is.name(written) && as.character(written) %in% names(data)
    if (is_column) as.character(written) else rlang::eval_tidy(typed)
  })
  columns <- if (is.data.frame(data)) lapply(Filter(is.atomic, as.list(data)), as_cells) else list()
  path <- if (!is.data.frame(data)) path.expand(data)
  reply <- call_core("findings", columns, list(path = path, options = plain_options(options)))
  warn_of_groups(
    setdiff(group_names(data), c(options$outcome_column, "outcome")),
    "If they are the outcomes, name their column with outcome_column = ."
  )
  raise_doubts(reply$warnings)
  structure(from_core(reply$table), notices = from_core(reply$notices))
}

as_cells <- function(column) {
  values <- if (is.numeric(column)) without_missing_codes(column) else enc2utf8(as.character(column))
  lapply(unname(values), function(value) if (is.na(value)) NaN else value)
}

plain_options <- function(options) {
  for (name in intersect(c("where", "exclude"), names(options))) {
    if (!is.null(options[[name]])) options[[name]] <- named(as.list(options[[name]]))
  }
  named(options)
}

# A factor would cross as its codes.
as_plain <- function(value) if (is.factor(value)) as.character(value) else value

write_report <- function(x, file, ...) {
  if (!inherits(x, c("meta_opt", "meta_regression_opt"))) stop("x must be a result of meta_opt", call. = FALSE)
  draw(x, "report", file, list(...))
  invisible(file)
}

draw <- function(fit, what, path, display) {
  reply <- ask_core(fit, "draw", what = what, path = path.expand(path), display = named(display))
  for (doubt in unlist(reply$warnings)) warning(doubt, call. = FALSE)
}

named <- function(options) {
  if (!rlang::is_named2(options)) stop("give each option by its name", call. = FALSE)
  # On the way to Python, NA would become TRUE or "NA", and a factor its codes.
  for (name in names(options)) {
    if (anyNA(options[[name]], recursive = TRUE)) stop(name, " must not be NA", call. = FALSE)
  }
  if (length(options)) lapply(options, as_plain)
}
