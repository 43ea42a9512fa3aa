# Finding a Python that has the core, and starting it.

state <- new.env(parent = emptyenv())

# Where the set-up message tells users to install, and so where we look first.
home_environment <- function() {
  file.path(path.expand(Sys.getenv("WORKON_HOME", "~/.virtualenvs")), "pyinvprop")
}

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# A Python that the user chose, or that is already running, is never overridden.
suggest_python <- function() {
  if (nzchar(Sys.getenv("RETICULATE_PYTHON")) || reticulate::py_available(initialize = FALSE)) {
    return(invisible())
  }
  command <- Sys.which("pyinvprop")
  beside_command <- if (nzchar(command)) python_in(dirname(dirname(normalizePath(command))))
  found <- Filter(file.exists, c(python_in(home_environment()), beside_command))
  if (length(found)) reticulate::use_python(found[[1]], required = FALSE)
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
  python <- python_in(home_environment())
  launcher <- if (.Platform$OS.type == "windows") "py" else "python3"
  paste0(
    "pyinvprop needs its Python core, which could not be loaded: ", trimws(cause), "\n",
    "With Python 3.11 or later, run this in a terminal, in your copy of the pyinvprop repository:\n",
    "  ", launcher, " -m venv ", shQuote(home_environment()), "\n",
    "  ", shQuote(python), " -m pip install .\n",
    "Then restart R, and before anything else run:\n",
    "  Sys.setenv(RETICULATE_PYTHON = ", encodeString(python, quote = '"'), ")"
  )
}

core <- function() {
  if (is.null(state$module)) {
    state$module <- tryCatch(
      with_imp_module({
        suggest_python()
        reticulate::import("pyinvprop.r_bridge.for_r_package")
      }),
      error = function(e) stop(setup_message(conditionMessage(e)), call. = FALSE)
    )
  }
  state$module
}
