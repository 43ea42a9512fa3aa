# Finding a Python that has the core, and starting it.

state <- new.env(parent = emptyenv())

# Where the set-up message tells users to install.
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
  c(Filter(nzchar, Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))), requested)
}

# A Python that the user chose, or that is already running, is never overridden. A mere hint
# would be: reticulate puts any project's environment first, whether or not it has the core.
choose_python <- function() {
  if (length(chosen_python()) || reticulate::py_available(initialize = FALSE)) return(invisible())
  python <- python_with_core()
  if (!is.null(python)) reticulate::use_python(python, required = TRUE)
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
    before <- Sys.getenv("PYTHONPATH", NA)
    Sys.setenv(PYTHONPATH = paste(c(before[!is.na(before)], folder), collapse = .Platform$path.sep))
    on.exit({
      unlink(folder, recursive = TRUE)
      if (is.na(before)) Sys.unsetenv("PYTHONPATH") else Sys.setenv(PYTHONPATH = before)
    })
  }
  code
}

setup_message <- function(cause) {
  start <- paste0("pyinvprop needs its Python core, which could not be loaded: ", trimws(cause), "\n")
  in_terminal <- "run this in a terminal, in your copy of the pyinvprop repository:\n"
  use <- function(python) {
    paste0(
      "restart R, and before anything else run:\n",
      "  Sys.setenv(RETICULATE_PYTHON = ", encodeString(python, quote = '"'), ")"
    )
  }
  running <- if (reticulate::py_available(initialize = FALSE)) reticulate::py_config()$python
  if (!is.null(running)) {
    start <- paste0(start, "R is using ", running, ", and cannot change Python until it restarts.\n")
  }
  if (!is.null(installed <- python_with_core()) && !identical(installed, running)) {
    start <- paste0(start, "The core is installed in ", installed, ". To use that, ", use(installed))
    # Someone who named another Python may want the core there.
    if (!nzchar(Sys.getenv("RETICULATE_PYTHON"))) return(start)
    start <- paste0(start, "\nOr install it again. ")
  }
  python <- python_in(home_environment())
  launcher <- if (.Platform$OS.type == "windows") "py" else "python3"
  paste0(
    start, "With Python 3.11 or later, ", in_terminal,
    "  ", launcher, " -m venv ", shQuote(home_environment()), "\n",
    "  ", shQuote(python), " -m pip install .\n",
    "Then ", use(python),
    if (!is.null(running)) {
      paste0("\nOr, to keep the Python in use, ", in_terminal, "  ", shQuote(running), " -m pip install .")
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
  }
  state$module
}
