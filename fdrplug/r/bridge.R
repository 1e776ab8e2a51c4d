# Everything that fdrplug runs in R. Python passes values to these functions and never builds code.

# Returns the outcome as a value, so that an error reaches Python as one message and nothing is printed.
guarded <- function(f, ...) {
  tryCatch(
    list("value", suppressWarnings(suppressMessages(f(...)))),
    missing_package = function(e) list("package", conditionMessage(e)),
    interrupt = function(e) list("interrupt", NULL),
    error = function(e) list("error", conditionMessage(e))
  )
}

# R looks this up from the caller when it first applies `$` to an S4 object of edgeR 4, and only base is in sight here.
getGeneric <- methods::getGeneric

need <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) stop(errorCondition(package, class = "missing_package"))
}

attribute <- function(x, name) {
  value <- attr(x, name, exact = TRUE)
  if (identical(value, as.name("\001NULL\001"))) NULL else value
}

# rpy2 would convert a vector by its attributes, and has a different NA for each type.
bare <- function(x) {
  attributes(x) <- NULL
  if (is.logical(x)) as.integer(x) else x
}

# All the strings as one run of bytes, each ended by a zero: rpy2 is slow to fetch them one by one.
text_and_gaps <- function(x) {
  x <- bare(x)
  gaps <- is.na(x)
  x[gaps] <- ""
  native <- Encoding(x) == "unknown" & validUTF8(x)
  if (any(native)) Encoding(x)[native] <- "UTF-8"
  list(as.integer(writeBin(enc2utf8(x), raw(), useBytes = TRUE)), as.integer(gaps))
}

read_file <- function(path, is_workspace) {
  if (!is_workspace) return(list(readRDS(path)))
  objects <- new.env()
  mget(load(path, objects), objects)
}

with_gaps <- function(values, gaps) replace(values, gaps != 0L, NA)

as_factor <- function(codes, levels) structure(codes, levels = levels, class = "factor")

as_frame <- function(names, row_names, ...) {
  structure(list(...), names = names, row.names = row_names, class = "data.frame")
}

deseq_names <- function(dds) {
  need("DESeq2")
  DESeq2::resultsNames(dds)
}

deseq_result <- function(dds, name, contrast, lfc, wald) {
  arguments <- list(dds, lfcThreshold = lfc)
  if (length(name)) arguments$name <- name
  if (length(contrast)) arguments$contrast <- contrast
  if (wald) arguments$test <- "Wald"
  do.call(DESeq2::results, arguments)
}

is_quasi <- function(fit) !is.null(fit$df.prior)

# edgeR 4 renamed the variances, and adjusts the deviances.
either <- function(fit, new, old) fit[[if (is.null(fit[[new]])) old else new]]

edger_test <- function(fit, weights, lfc) {
  need("edgeR")
  if (is_quasi(fit)) {
    if (is.null(fit[["df.residual.zeros"]]) && utils::packageVersion("edgeR") < "4.0") {
      stop("this fit is from edgeR 4, which edgeR ", utils::packageVersion("edgeR"), " cannot test. Update edgeR, or ",
           "save the result of glmQLFTest().")
    }
    fit$s2.post <- fit$var.post <- either(fit, "s2.post", "var.post")
  }
  if (lfc > 0) return(edgeR::glmTreat(fit, contrast = weights, lfc = lfc))
  if (is_quasi(fit)) edgeR::glmQLFTest(fit, contrast = weights) else edgeR::glmLRT(fit, contrast = weights)
}

# Each rerun fits from the counts, with the object's own normalisation. Sample i gets the label of sample from[i].
# Given `true`, the rerun on the true labels, it returns p-values alone, and keeps that fit's trend and prior of the
# variances. Under other labels the changed genes would inflate them, and so handicap the decoys.
rerun_deseq <- function(dds, contrast, from, true) {
  need("DESeq2")
  samples <- SummarizedExperiment::colData(dds)
  samples[[contrast[1]]] <- factor(samples[[contrast[1]]])[from]
  samples$replaceable <- NULL
  fresh <- DESeq2::DESeqDataSetFromMatrix(DESeq2::counts(dds), samples, DESeq2::design(dds))
  for (name in intersect(c("normalizationFactors", "avgTxLength", "weights"), SummarizedExperiment::assayNames(dds))) {
    SummarizedExperiment::assay(fresh, name) <- SummarizedExperiment::assay(dds, name)
  }
  trend <- attr(DESeq2::dispersionFunction(dds), "fitType")
  arguments <- list(fresh, quiet = TRUE, betaPrior = isTRUE(attr(dds, "betaPrior")))
  if (isTRUE(trend %in% c("local", "mean"))) arguments$fitType <- trend
  reduced <- attr(dds, "reducedModelMatrix")
  if (identical(attr(dds, "test"), "LRT") && !is.null(reduced)) {
    kept <- names(attr(reduced, "contrasts"))
    kept <- union(kept, intersect(colnames(reduced), names(samples)))
    if (!contrast[1] %in% kept) arguments[c("test", "reduced")] <- list("LRT", stats::reformulate(c("1", kept)))
  }
  if (!is.null(true)) return(deseq_with_trend(fresh, attr(true, "trend"), arguments$reduced, contrast))
  fit <- do.call(DESeq2::DESeq, arguments)
  structure(DESeq2::results(fit, contrast = contrast), trend = DESeq2::dispersionFunction(fit))
}

# Outliers are neither replaced nor flagged: they weigh on every labelling alike.
deseq_with_trend <- function(dds, trend, reduced, contrast) {
  if (is.null(DESeq2::sizeFactors(dds)) && is.null(DESeq2::normalizationFactors(dds))) {
    dds <- DESeq2::estimateSizeFactors(dds)
  }
  dds <- DESeq2::`dispersionFunction<-`(DESeq2::estimateDispersionsGeneEst(dds, quiet = TRUE), value = trend)
  attr(dds, "dispersionFunction") <- trend  # the setter estimates the trend's spread anew
  dds <- DESeq2::estimateDispersionsMAP(dds, dispPriorVar = attr(trend, "dispPriorVar"), quiet = TRUE)
  dds <- if (is.null(reduced)) DESeq2::nbinomWaldTest(dds) else DESeq2::nbinomLRT(dds, reduced = reduced)
  DESeq2::results(dds, contrast = contrast, cooksCutoff = FALSE, independentFiltering = FALSE)$pvalue
}

posterior_variance <- function(squares, df, prior, prior_df) {
  if (is.finite(prior_df)) (squares + prior_df * prior) / (df + prior_df) else rep_len(prior, length(squares))
}

as_dge <- function(x) {
  need("edgeR")
  if (inherits(x, "DGEList")) return(x)
  y <- edgeR::DGEList(x$counts, lib.size = x$samples$lib.size, norm.factors = x$samples$norm.factors)
  y$genes <- x$genes
  y$offset <- edgeR::expandAsMatrix(x$offset, dim(x$counts))
  if (!is.null(x$weights)) y$weights <- edgeR::expandAsMatrix(x$weights, dim(x$counts))
  y
}

rerun_edger <- function(x, design, weights, quasi, true) {
  y <- as_dge(x)
  design <- matrix(design, ncol(y))
  if (!is.null(true)) return(edger_with_prior(y, design, weights, true))
  y <- edgeR::estimateDisp(y, design, robust = length(x[["prior.df"]]) > 1)
  fit <- if (quasi) edgeR::glmQLFit(y, design, robust = length(x[["df.prior"]]) > 1) else edgeR::glmFit(y, design)
  edger_test(fit, weights, 0)
}

edger_with_prior <- function(y, design, weights, true) {
  fit <- edgeR::glmQLFit(y, design, dispersion = true[["dispersion"]])
  squares <- pmax(either(fit, "deviance.adj", "deviance"), 0)
  df <- either(fit, "df.residual.adj", "df.residual.zeros")
  fit$df.prior <- max(true[["df.prior"]])
  posterior <- posterior_variance(squares, df, either(true, "s2.prior", "var.prior"), fit$df.prior)
  fit$s2.post <- fit$var.post <- posterior
  edgeR::glmQLFTest(fit, contrast = weights)$table$PValue
}

rerun_exact <- function(x, sides) {
  y <- as_dge(x)[, sides != 0]
  y$samples$group <- factor(sides[sides != 0], c(-1, 1))
  edgeR::exactTest(edgeR::estimateDisp(y, stats::model.matrix(~ y$samples$group)))
}

# voom's weights depend on the labels, so they must be made again from the counts.
voom_again <- function(x, design) {
  sizes <- x$targets$lib.size
  counts <- pmax(t(t(2^x$E) * (sizes + 1) / 1e6) - 0.5, 0)
  again <- limma::voom(counts, design, lib.size = sizes, save.plot = TRUE)
  again$genes <- x$genes
  again
}

is_repeatable <- function(x) {
  need("limma")
  is.null(x$weights) || (!is.null(x$targets$lib.size) &&
    isTRUE(all.equal(c(voom_again(x, x$design)$weights), c(x$weights), tolerance = 1e-4)))
}

rerun_limma <- function(x, design, weights, trend, true) {
  need("limma")
  if (!inherits(x, "EList")) x <- as_dge(x)
  design <- matrix(design, ncol(x))
  if (!inherits(x, "EList")) {
    x <- limma::voom(x, design, save.plot = TRUE)
  } else if (!is.null(x$weights)) {
    x <- voom_again(x, design)
  }
  if (!is.null(true)) return(limma_with_prior(x, design, weights, true))
  fit <- limma::eBayes(limma::contrasts.fit(limma::lmFit(x, design), weights), trend = trend)
  structure(fit, trend = x$voom.line)
}

limma_with_prior <- function(x, design, weights, true) {
  if (!is.null(line <- attr(true, "trend"))) {
    counts <- t(qr.fitted(qr(design), t(x$E)) + log2((x$targets$lib.size + 1) / 1e6))
    x$weights[] <- stats::approx(line$x, line$y, counts, rule = 2, ties = mean)$y^-4
  }
  fit <- limma::contrasts.fit(limma::lmFit(x, design), weights)
  df <- fit$df.residual
  variance <- posterior_variance(ifelse(df > 0, df * fit$sigma^2, 0), df, true$s2.prior, max(true$df.prior))
  2 * stats::pt(-abs(c(fit$coefficients / fit$stdev.unscaled)) / sqrt(variance), df + max(true$df.prior))
}

# Each package's usual analysis of two groups, as adjusted p-values. A feature that its filter drops gets 1.
two_group_samples <- function(treated, block) {
  samples <- data.frame(block = factor(block), treated = factor(treated))
  list(table = samples, formula = if (nlevels(samples$block) > 1) ~ block + treated else ~ treated)
}

edger_qvalues <- function(counts, treated, block, sizes, alpha) {
  need("edgeR")
  samples <- two_group_samples(treated, block)
  design <- stats::model.matrix(samples$formula, samples$table)
  y <- edgeR::DGEList(matrix(counts, ncol = length(treated)))
  kept <- edgeR::filterByExpr(y, group = treated)
  y <- y[kept, , keep.lib.sizes = FALSE]
  if (is.null(sizes)) y <- edgeR::calcNormFactors(y) else y$samples$lib.size <- sizes * mean(y$samples$lib.size)
  test <- edgeR::glmQLFTest(edgeR::glmQLFit(edgeR::estimateDisp(y, design), design))
  replace(rep(1, length(kept)), kept, stats::p.adjust(test$table$PValue, "BH"))
}

deseq_qvalues <- function(counts, treated, block, sizes, alpha) {
  need("DESeq2")
  samples <- two_group_samples(treated, block)
  dds <- DESeq2::DESeqDataSetFromMatrix(matrix(counts, ncol = length(treated)), samples$table, samples$formula)
  if (!is.null(sizes)) dds$sizeFactor <- sizes
  adjusted <- DESeq2::results(DESeq2::DESeq(dds, quiet = TRUE), alpha = alpha)$padj
  replace(adjusted, is.na(adjusted), 1)
}
