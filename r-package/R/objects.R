is_table <- function(x) !isS4(x) && !is.null(dim(x)) || methods::is(x, "Matrix")

# Samples are matched by name. A sheet that names none is in the order of the columns, as DESeq2 and limma take it.
with_samples <- function(data, samples) {
  if (is.character(samples) && is.null(dim(samples)) && length(samples) > 1 && !is.null(dim(data))) {
    if (length(samples) != ncol(data)) { # as in results(dds, c("condition", "treated", "untreated"))
      text <- "`samples` holds %d labels for %d samples. If they are a contrast, name the argument: contrast = c(...)."
      refuse(sprintf(text, length(samples), ncol(data)), "wrong-type")
    }
    samples <- factor(samples)
  }
  if (is.null(samples) || is.character(samples) || is.null(dim(data))) return(list(data = data, samples = samples))
  samples <- if (is.factor(samples)) data.frame(group = samples) else as.data.frame(samples, optional = TRUE)
  if (nrow(samples) == ncol(data)) {
    own <- colnames(data)
    could_name <- function(x) !anyDuplicated(x) && (is.character(x) || is.factor(x) || any(x %in% own))
    has_row_names <- .row_names_info(samples) > 0
    if (is.null(own) || !has_row_names && !any(vapply(samples, could_name, NA))) {
      if (is.null(own)) own <- if (has_row_names) rownames(samples) else paste0("sample", seq_len(ncol(data)))
      colnames(data) <- rownames(samples) <- make.unique(own)
    }
  }
  list(data = data, samples = with_factors(samples))
}

# In R's formulas, text is a factor even if it is all digits.
with_factors <- function(samples) {
  for (i in seq_len(ncol(samples))) if (is.character(samples[[i]])) samples[[i]] <- factor(samples[[i]])
  samples
}

from_row_data <- function(key, data) {
  if (!is.character(key) || length(key) != 1 || !methods::is(data, "SummarizedExperiment")) return(key)
  columns <- SummarizedExperiment::rowData(data)
  if (!key %in% names(columns)) {
    held <- if (ncol(columns)) paste0(" It has ", listing(names(columns)), ".")
    refuse(paste0("`feature_key` is '", key, "', but rowData() has no such column.", held), "no-such-column")
  }
  as_text(columns[[key]])
}

# as.character() writes the id 100000 as 1e+05.
as_text <- function(x) if (is.numeric(x)) ifelse(is.na(x), NA, sprintf("%.15g", unname(x))) else as.character(x)

as_argument <- function(x) {
  if (!inherits(x, "formula")) return(portable(x))
  text <- paste(deparse(x, width.cutoff = 500), collapse = " ")
  gsub("(?<![\\w.`])(as\\.)?factor\\(", "C(", text, perl = TRUE)
}

# A copy that holds data alone, which can be read without R.
portable <- function(x) {
  if (methods::is(x, "SummarizedExperiment")) {
    # Values that DESeq2 has transformed keep their size factors, which must not be applied again.
    if (methods::is(x, "DESeqTransform")) x$sizeFactor <- NULL
    samples <- with_factors(SummarizedExperiment::colData(x))
    plain <- SummarizedExperiment::SummarizedExperiment(
      lapply(SummarizedExperiment::assays(x), as.matrix),
      rowData = SummarizedExperiment::rowData(x), colData = samples,
      metadata = S4Vectors::metadata(x)[names(S4Vectors::metadata(x)) == "countsFromAbundance"]
    )
    if (!methods::is(x, "DESeqDataSet")) return(without_code(plain))
    plain <- without_code(plain)
    attr(plain, "design") <- without_code(DESeq2::design(x))
    attr(plain, "class") <- structure("DESeqDataSet", package = "DESeq2")
    return(plain)
  }
  if (inherits(x, "DGEList")) x$samples <- with_factors(x$samples)
  if (is.array(x) && length(dim(x)) == 1) x <- c(x) # as tapply() gives
  without_code(x)
}

without_code <- function(x) {
  if (is.null(x) || is.function(x) || is.environment(x)) return(NULL)
  if (is.name(x)) return(x)
  if (inherits(x, "formula")) return(structure(x, .Environment = emptyenv()))
  if (isS4(x) && methods::is(x, "Matrix")) return(as.matrix(x))
  was_s4 <- isS4(x)
  kept <- attributes(x)
  if (typeof(x) == "list") {
    attributes(x) <- NULL
    x <- lapply(x, without_code)
    attributes(x) <- kept
  }
  for (name in setdiff(names(kept), c("class", "names", "dim", "dimnames", "row.names", "levels"))) {
    attr(x, name) <- without_code(kept[[name]])
  }
  asS4(x, was_s4, complete = FALSE)
}

deseq2_results <- function(dds, contrast, coef, threshold) {
  if (!is.null(contrast) && !is.null(coef)) refuse("Give `coef` or `contrast`, not both.", "coef-and-contrast")
  fitted <- DESeq2::resultsNames(dds)
  if (!length(fitted)) {
    refuse("The DESeqDataSet has not been fitted. Run DESeq() on it, or give it to fdrplug::compare().", "no-pvalues")
  }
  if (!is.null(coef) && !isTRUE(coef %in% if (is.numeric(coef)) seq_along(fitted) else fitted)) {
    refuse(sprintf("The fit has no coefficient %s. It has %s.", listing(coef), listing(fitted)), "unknown-coefficient")
  }
  if (is.character(contrast) && length(contrast) == 3) check_levels(SummarizedExperiment::colData(dds), contrast)
  asked <- list(contrast = contrast, name = if (is.numeric(coef)) fitted[coef] else coef)
  asked <- c(Filter(Negate(is.null), asked), if (isTRUE(threshold > 0)) list(lfcThreshold = threshold))
  # A likelihood ratio test is not of one comparison.
  if (length(asked) && identical(attr(dds, "test"), "LRT")) asked$test <- "Wald"
  do.call(function(...) DESeq2::results(dds, ...), asked)
}

# DESeq2's own refusals name neither the levels nor the factors.
check_levels <- function(samples, contrast) {
  held <- lapply(Filter(is.factor, as.list(samples)), levels)
  column <- contrast[1]
  if (!column %in% names(held)) {
    has <- if (length(held)) sprintf(" They have %s.", listing(names(held)))
    refuse(paste0(sprintf("The samples have no factor '%s'.", column), has), "no-such-column")
  }
  for (level in setdiff(contrast[-1], held[[column]])) {
    others <- utils::head(names(Filter(function(levels) level %in% levels, held)), 1)
    fix <- sprintf(" To compare by '%s', choose the column '%s', which holds it.", level, others)
    text <- sprintf("Column '%s' has no level '%s'. It holds %s.", column, level, listing(held[[column]]))
    refuse(paste0(text, fix), "unknown-level")
  }
}

listing <- function(names) toString(sQuote(names, FALSE), width = 200)

note_on_summary <- function(table) {
  untested <- sum(table$baseMean > 0 & is.na(table$pvalue), na.rm = TRUE)
  text <- "\nNote: What summary() calls outliers are the %s rows that have reads but were not tested."
  if (untested) sprintf(text, format(untested, big.mark = ","))
}

as_deseq2 <- function(table, origin) {
  summary <- origin$summary
  own <- c("baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj")
  result <- DESeq2::DESeqResults(S4Vectors::DataFrame(table[union(own, names(table))], check.names = FALSE))
  described <- c(
    "mean of normalized counts", paste(c("log2 fold change", summary$compared), collapse = ": "), "standard error",
    "test statistic", paste("p-value, in fdrplug's", summary$method), "q-value"
  )
  S4Vectors::mcols(result) <- S4Vectors::DataFrame(
    type = c("intermediate", rep("results", ncol(result) - 1)), description = c(described, names(result)[-(1:6)])
  )
  # DESeq2 counts what is below alpha, and our lists include what is at it.
  alpha <- summary$alpha * (1 + .Machine$double.eps * any(table$padj == summary$alpha, na.rm = TRUE))
  S4Vectors::metadata(result) <- list(alpha = alpha, lfcThreshold = summary$parameters$lfc_threshold, fdrplug = origin)
  result
}
