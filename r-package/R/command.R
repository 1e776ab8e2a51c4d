# The command gets a folder's name and nothing else, so no text of the user's meets a shell.
ask <- function(request, folder) {
  command <- find_command()
  data <- request$data
  # Permutation runs the user's own analysis again, which needs the whole object.
  if (!permutes(request$arguments)) data <- portable(data)
  request$data <- NULL
  if (isS4(data)) save_plain(data, folder, "object.rds") else request$data <- data
  save_plain(request, folder, "call.rds")

  restore <- without_system_libraries()
  on.exit(restore())
  log <- file.path(folder, "log")
  status <- suppressWarnings(system2(command, c("r", shQuote(folder)), stdout = log, stderr = log))
  if (status != 0) {
    said <- if (file.exists(log)) utils::tail(readLines(log, encoding = "UTF-8", warn = FALSE), 20)
    needs <- "This package needs fdrplug 0.2.0 or later, with its 'rds' extra."
    refuse(paste(c(sprintf("%s stopped with status %d.", command, status), said, needs), collapse = "\n"), "failed")
  }
  answer <- readRDS(file.path(folder, "answer.rds"))
  if (!is.null(answer$error)) refuse(answer$error, answer$code)
  answer
}

find_command <- function() {
  wanted <- getOption("fdrplug.command", "fdrplug")
  found <- unname(Sys.which(path.expand(wanted)))
  if (!nzchar(found)) {
    refuse(paste0(
      "The command '", wanted, "' was not found. Install it by running pip install \".[rds]\" in the fdrplug folder. ",
      "Then put it on the PATH before you start R, or say where it is: ",
      "options(fdrplug.command = \"/path/to/bin/fdrplug\")."
    ), "not-installed")
  }
  found
}

# R puts the system's library folders first, where a Python from pyenv or conda would load the wrong libpython.
# The loader searches them last in any case. Returns a function that undoes this.
without_system_libraries <- function() {
  before <- Sys.getenv("LD_LIBRARY_PATH")
  if (!nzchar(before)) return(function() NULL)
  folders <- strsplit(before, ":", fixed = TRUE)[[1]]
  is_system <- grepl("^(/usr)?/lib(64|/[^/]+-linux-gnu)?/?$", folders)
  Sys.setenv(LD_LIBRARY_PATH = paste(folders[!is_system], collapse = ":"))
  function() Sys.setenv(LD_LIBRARY_PATH = before)
}

new_folder <- function() {
  folder <- tempfile("fdrplug", tempdir(check = TRUE))
  dir.create(folder)
  folder
}

# Version 2 writes every vector out, whichever package made it.
save_plain <- function(value, folder, name) saveRDS(value, file.path(folder, name), compress = FALSE, version = 2)

refuse <- function(text, code) stop(errorCondition(text, code = code, class = "fdrplug_error"))
