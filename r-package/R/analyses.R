compare <- function(data, samples = NULL, design = NULL, contrast = NULL, ...) {
  if (inherits(samples, "formula")) { # compare(counts, ~ group, samples), in the order of lm()
    sheet <- design
    design <- samples
    samples <- sheet
  }
  if (is.null(samples) && inherits(design, "formula") && is_table(data)) samples <- stats::get_all_vars(design)
  given <- with_samples(data, samples)
  arguments <- list(samples = given$samples, design = design, contrast = contrast, ...)
  arguments[["feature_key"]] <- from_row_data(arguments[["feature_key"]], data)
  if (is_table(arguments[["totals"]]) && is.null(colnames(arguments[["totals"]])) && is.null(colnames(data))) {
    if (identical(ncol(arguments[["totals"]]), ncol(data))) colnames(arguments[["totals"]]) <- colnames(given$data)
  }
  analyse("compare", given$data, arguments, match.call())
}

clipper <- function(data, samples = NULL, contrast = NULL, ...) {
  given <- with_samples(data, samples)
  analyse("clipper", given$data, list(samples = given$samples, contrast = contrast, ...), match.call())
}

iteb <- function(data, samples = NULL, contrast = NULL, ...) {
  given <- with_samples(data, samples)
  analyse("iteb", given$data, list(samples = given$samples, contrast = contrast, ...), match.call())
}

addon <- function(results, contrast = NULL, coef = NULL, ...) {
  arguments <- list(contrast = contrast, coef = coef, ...)
  if (methods::is(results, "DESeqDataSet") && !permutes(arguments)) {
    results <- deseq2_results(results, contrast, coef, arguments[["lfc_threshold"]])
    arguments[c("contrast", "coef")] <- NULL
  }
  analyse("addon", results, arguments, match.call())
}

adjust <- function(pvalues, ...) {
  analyse("adjust", pvalues, list(...), match.call())
}

gene_sets <- function(result, sets, ...) {
  request <- origin_of(result)$request
  if (!is.null(request$gene_sets)) refuse("Give the result for the genes, not one for gene sets.", "wrong-type")
  # A set of one gene must stay a list, and ids that are numbers must match row names.
  sets <- if (is.list(sets)) lapply(sets, function(genes) as.list(as_text(genes))) else path.expand(sets)
  request$gene_sets <- as_arguments(list(sets = sets, ...))
  call <- match.call()
  call$result <- quote(genes)
  request$typed <- sprintf("genes <- %s; %s", request$typed, typed(call, "gene_sets"))
  request$as_deseq2 <- FALSE
  result_of(request)
}

report <- function(result, file = "report.html") {
  before <- origin_of(result)
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  # The plots need the samples' values and the fit, which the table lacks.
  again <- ask(c(before$request, report = file), folder)
  if (!isTRUE(all.equal(again$summary, before$summary))) {
    refuse("The installed fdrplug does not repeat this result. Run the analysis again, and report that.", "not-repeated")
  }
  if (dir.exists(file) || !suppressWarnings(file.copy(file.path(folder, "report"), file, overwrite = TRUE))) {
    refuse(sprintf("Cannot write '%s'. Name a file in a folder that you may write to.", file), "cannot-write")
  }
  invisible(file)
}

analyse <- function(analysis, data, arguments, call) {
  if (is.null(data)) refuse("The data are NULL.", "wrong-type")
  request <- list(
    analysis = analysis, data = data, arguments = as_arguments(arguments), label = label_of(call),
    typed = typed(call, analysis), as_deseq2 = inherits(data, c("DESeqDataSet", "DESeqResults"))
  )
  result_of(request)
}

as_arguments <- function(arguments) {
  if (length(arguments) && (is.null(names(arguments)) || !all(nzchar(names(arguments))))) {
    refuse("Further arguments need their names, as in alpha = 0.1.", "unnamed-argument")
  }
  lapply(Filter(Negate(is.null), arguments), as_argument)
}

result_of <- function(request) {
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  answer <- ask(request, folder)
  table <- readRDS(file.path(folder, "table.rds"))
  message(answer$text, if (request$as_deseq2 && request$analysis != "addon") note_on_summary(table))
  summary <- answer$summary
  for (i in seq_along(summary$warnings)) {
    warning(warningCondition(summary$warnings[[i]], code = summary$warning_codes[[i]], class = "fdrplug_warning"))
  }
  origin <- list(summary = summary, request = request)
  if (request$as_deseq2) as_deseq2(table, origin) else structure(table, fdrplug = origin)
}

origin_of <- function(result) {
  origin <- if (inherits(result, "DESeqResults")) S4Vectors::metadata(result)$fdrplug else attr(result, "fdrplug")
  if (is.null(origin)) refuse("Give the result as a function of fdrplug returned it.", "wrong-type")
  origin
}

permutes <- function(arguments) identical(tolower(arguments[["method"]]), "permutation")

label_of <- function(call) {
  data <- as.list(call)[[2]]
  if (is.name(data)) as.character(data) else "the data"
}

# Under do.call(), a call holds its data in place of their names.
typed <- function(call, name) {
  call[[1]] <- call("::", quote(fdrplug), as.name(name))
  for (i in seq_along(call)[-1]) {
    if (!is.language(call[[i]]) && utils::object.size(call[[i]]) > 1000) call[[i]] <- as.name(names(call)[i])
  }
  paste(trimws(deparse(call, width.cutoff = 500)), collapse = " ")
}
