# Finding a Python that has the core, and starting it.

state <- new.env(parent = emptyenv())

# Where install_pyinvprop puts the core.
home_environment <- function() {
  file.path(path.expand(Sys.getenv("WORKON_HOME", "~/.virtualenvs")), "pyinvprop")
}

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

has_core <- function(python) {
  probe <- "import importlib.util, sys; sys.exit(not importlib.util.find_spec('pyinvprop'))"
  file.exists(python) && system2(python, c("-P", "-c", shQuote(probe)), FALSE, FALSE) == 0
}

# reticulate keeps a request of use_python() to itself.
chosen_python <- function() {
  requested <- get0(".globals", asNamespace("reticulate"))$required_python_version
  is_managed <- tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) %in% c("true", "1", "yes")
  variables <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
  c(Filter(nzchar, variables), requested, if (is_managed) "managed")
}

# What has been asked of reticulate's own environment, from version 1.41, apart from its defaults.
requirements <- function() {
  py_require <- get0("py_require", asNamespace("reticulate"))
  requests <- if (!is.null(py_require)) py_require()$history
  asked <- Filter(function(request) request$requested_from != "reticulate", requests)
  unlist(lapply(asked, `[`, c("packages", "python_version")), use.names = FALSE)
}

py_require_hint <- 'reticulate::py_require("pyinvprop @ file:///path/to/your/copy")'

# A Python that the user chose, or that is already running, is never overridden. A mere hint
# would be: reticulate puts any project's environment first, whether or not it has the core.
choose_python <- function() {
  if (length(chosen_python()) || reticulate::py_available(initialize = FALSE)) return(invisible())
  required <- requirements()
  if (any(grepl("pyinvprop", required))) return(invisible())
  python <- python_with_core()
  if (is.null(python)) python <- found_by_reticulate()
  if (is.null(python)) stop("no Python that has it was found.")
  if (length(required)) {
    warning(
      "pyinvprop is starting ", python, ", so reticulate will not install what py_require asked for: ",
      toString(required), ". Install that there. Or restart R, and add to those requests:\n  ", py_require_hint,
      call. = FALSE
    )
  }
  reticulate::use_python(python, required = TRUE)
}

# Its search starts no Python. Left to itself it would end by fetching one, which lacks the core.
found_by_reticulate <- function() {
  offline <- c(RETICULATE_USE_MANAGED_VENV = "false", RETICULATE_MINICONDA_ENABLED = "false")
  found <- with_variables(offline, try(reticulate::py_discover_config("pyinvprop"), silent = TRUE))
  if (is.list(found)) Find(has_core, found$python)
}

with_variables <- function(values, code) {
  before <- Sys.getenv(names(values), NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(values))
    if (!all(is.na(before))) do.call(Sys.setenv, as.list(before[!is.na(before)]))
  })
  do.call(Sys.setenv, as.list(values))
  code
}

python_with_core <- function() {
  command <- Sys.which("pyinvprop")
  beside_command <- if (nzchar(command)) dirname(dirname(normalizePath(command)))
  projects <- c(Sys.getenv("VIRTUAL_ENV"), file.path(getwd(), c(".venv", "venv")))
  environments <- Filter(nzchar, c(projects, home_environment(), beside_command))
  Find(has_core, c(python_in(environments), unname(Sys.which(c("python3", "python")))))
}

# Older reticulate probes Python with the module imp, which 3.12 removed. Lend it one for that.
with_imp_module <- function(code) {
  if (utils::packageVersion("reticulate") < "1.34") {
    folder <- tempfile()
    dir.create(folder)
    writeLines(
      c(
        "import importlib.util",
        "def find_module(name): return None, importlib.util.find_spec(name).origin, None"
      ),
      file.path(folder, "imp.py")
    )
    on.exit(unlink(folder, recursive = TRUE))
    path <- paste(c(Filter(nzchar, Sys.getenv("PYTHONPATH")), folder), collapse = .Platform$path.sep)
    return(with_variables(c(PYTHONPATH = path), code))
  }
  code
}

how_to_use <- function(python) {
  paste0(
    "restart R, and before anything else run:\n",
    "  Sys.setenv(RETICULATE_PYTHON = ", encodeString(python, quote = '"'), ")"
  )
}

install_call <- function() {
  if (inherits(try(own_source(), silent = TRUE), "try-error")) 'install_pyinvprop("path/to/your/copy")' else "install_pyinvprop()"
}

setup_message <- function(cause) {
  start <- paste0("pyinvprop needs its Python core, which could not be loaded: ", trimws(cause), "\n")
  running <- if (reticulate::py_available(initialize = FALSE)) reticulate::py_config()$python
  if (!is.null(running)) {
    start <- paste0(start, "R is using ", running, ", and cannot change Python until it restarts.\n")
  }
  if (!is.null(installed <- python_with_core()) && !identical(installed, running)) {
    start <- paste0(start, "The core is installed in ", installed, ". To use that, ", how_to_use(installed))
    # Someone who named another Python may want the core there.
    if (!nzchar(Sys.getenv("RETICULATE_PYTHON"))) return(start)
    start <- paste0(start, "\nOr install it again. ")
  }
  python <- python_in(home_environment())
  paste0(
    start, "To install it, run:\n  ", install_call(), "\n",
    if (is.null(running) && !length(chosen_python())) "Then try again." else paste0("Then ", how_to_use(python)),
    if (length(requirements())) {
      paste0("\nOr, beside your other calls of py_require and before Python starts, run:\n  ", py_require_hint)
    },
    if (!is.null(running)) {
      paste0(
        "\nOr, to keep the Python in use, run this in a terminal, in your copy of the repository:\n  ",
        shQuote(running), " -m pip install ."
      )
    }
  )
}

core <- function() {
  if (is.null(state$module)) {
    state$module <- tryCatch(
      with_imp_module({
        choose_python()
        reticulate::import("pyinvprop.r_bridge.for_r_package")
      }),
      error = function(e) stop(setup_message(conditionMessage(e)), call. = FALSE)
    )
    compare_versions()
  }
  state$module
}

compare_versions <- function() {
  ours <- as.character(utils::packageVersion("pyinvprop"))
  theirs <- reticulate::import("pyinvprop")$`__version__`
  if (ours != theirs) {
    python <- reticulate::py_config()$python
    warning(
      "The R package pyinvprop is version ", ours, ", but its Python core in ", python, " is ", theirs,
      ", so some calls may fail. To match them, run ", install_call(), " and restart R.",
      if (utils::compareVersion(theirs, ours) > 0) " Or install the newer R package.",
      call. = FALSE
    )
  }
}
