# Installing the Python core, from where this package itself came.

install_pyinvprop <- function(source = NULL, python = NULL) {
  requirement <- if (is.null(source)) own_source() else as_requirement(source)
  environment <- home_environment()
  is_new <- !dir.exists(environment)
  is_done <- FALSE
  on.exit(if (is_new && !is_done) unlink(environment, recursive = TRUE))
  if (!is.null(python) || !is_recent(python_in(environment))) {
    run_step("making a Python environment", recent_python(python), c("-m", "venv", environment))
  }
  message("Installing ", requirement, " in ", environment, ". This can take a few minutes.")
  pip <- c("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
  run_step("installing the core", python_in(environment), c(pip, requirement))
  # pip would keep another commit that has the same version.
  if (!is_new) run_step("replacing the core", python_in(environment), c(pip, "--force-reinstall", "--no-deps", requirement))
  is_done <- TRUE
  message(what_next(python_in(environment)))
  invisible(python_in(environment))
}

what_next <- function(python) {
  chosen <- setdiff(chosen_python(), c(python, home_environment()))
  is_running <- reticulate::py_available(initialize = FALSE)
  found <- if (!is_running) python_with_core()
  if (is_running) {
    "Done. R is already using a Python, so restart R before you use pyinvprop."
  } else if (length(chosen) || !identical(found, python)) {
    paste0("Done. But R would use ", c(chosen, found, "another Python")[1], ". To use the new one, ", how_to_use(python))
  } else {
    "Done. pyinvprop will find it from now on."
  }
}

# remotes, pak and renv write down where they got a package.
own_source <- function(about = utils::packageDescription("pyinvprop")) {
  type <- c(about$RemoteType, "")[1]
  if (type == "github" && about$RemoteHost == "api.github.com") {
    return(sprintf("https://github.com/%s/%s/archive/%s.zip", about$RemoteUsername, about$RemoteRepo, about$RemoteSha))
  }
  if (grepl("^x?git(2r)?$", type)) return(paste0(as_git_url(about$RemoteUrl), "@", about$RemoteSha))
  if (type == "local") {
    copy <- Find(is_repository, c(about$RemoteUrl, dirname(about$RemoteUrl)))
    if (!is.null(copy)) return(copy)
  }
  stop(
    "this R package does not say where it came from. Name your copy of the repository, or its git URL:\n",
    '  install_pyinvprop("path/to/pyinvprop")',
    call. = FALSE
  )
}

is_repository <- function(folder) file.exists(file.path(folder, "pyproject.toml"))

as_requirement <- function(source) {
  if (!rlang::is_string(source)) stop("source must be one path or URL", call. = FALSE)
  if (is_repository(source) || utils::file_test("-f", source)) return(normalizePath(source))
  # A bare name would make pip look on PyPI, where a package of that name is not ours.
  if (!grepl("://|^[^/]+@[^/]+:", source)) {
    stop("source must be a copy of the repository, a wheel, or a URL; got ", source, call. = FALSE)
  }
  if (grepl("^git[+]|[.](whl|zip|tar[.]gz)$", source)) source else as_git_url(source)
}

as_git_url <- function(url) {
  if (dir.exists(url)) url <- paste0("file:///", sub("^/", "", utils::URLencode(normalizePath(url, "/"))))
  if (!grepl("://", url)) url <- paste0("ssh://", sub(":", "/", url, fixed = TRUE))
  paste0("git+", url)
}

is_recent <- function(python) {
  probe <- "import sys; sys.exit(sys.version_info < (3, 11))"
  file.exists(python) && suppressWarnings(system2(python, c("-c", shQuote(probe)), FALSE, FALSE)) == 0
}

recent_python <- function(python) {
  names <- if (is.null(python)) c("python3", "python", "py", paste0("python3.", 14:11)) else path.expand(python)
  found <- Find(is_recent, unname(Sys.which(names)))
  if (is.null(found)) {
    stop(
      if (is.null(python)) "no Python 3.11 or later was found. " else paste(python, "is not Python 3.11 or later. "),
      "Install one from python.org and restart R, or name one: install_pyinvprop(python = ).",
      call. = FALSE
    )
  }
  found
}

run_step <- function(what, python, arguments) {
  # On Linux, R puts the system's libraries first, and another Python would load the wrong libpython.
  own <- file.path(dirname(dirname(normalizePath(python))), "lib")
  path <- paste(c(own, Filter(nzchar, Sys.getenv("LD_LIBRARY_PATH"))), collapse = ":")
  said <- with_variables(c(LD_LIBRARY_PATH = path), suppressWarnings(system2(python, shQuote(arguments), TRUE, TRUE)))
  if (!is.null(attr(said, "status"))) {
    stop(what, " failed:\n", paste(utils::tail(said, 12), collapse = "\n"), call. = FALSE)
  }
}
