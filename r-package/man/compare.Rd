\name{compare}
\alias{compare}
\alias{clipper}
\alias{iteb}
\alias{fdrplug}
\title{Find the features that change, from replicates}
\description{
  \code{compare} tests any design: several groups, batches, covariates, slopes or interactions. \code{clipper} compares
  two conditions without a model. \code{iteb} finds the strong effects of a perturbation that moves everything.
}
\usage{
compare(data, samples = NULL, design = NULL, contrast = NULL, ...)
clipper(data, samples = NULL, contrast = NULL, ...)
iteb(data, samples = NULL, contrast = NULL, ...)
}
\arguments{
  \item{data}{A DESeqDataSet, DGEList or SummarizedExperiment, which brings its samples, its design and its size factors
    or offsets. Or a matrix or data.frame of counts, intensities or logs, with features in rows.}
  \item{samples}{A data.frame with a row for each sample, matched to the columns by its row names or by a column of
    names. If it names no samples, it is taken in the order of the columns. A factor, or a label for each sample, stands
    for a data.frame with the one column \code{group}.}
  \item{design}{A formula of the samples' columns, with \code{+ - : * /}, \code{factor()}, \code{log()} and
    \code{spline(column, 3)}. For a matrix without \code{samples}, its variables are looked up as \code{lm} does.}
  \item{contrast}{\code{c(column, treatment, control)}, or for \code{compare} a list of them. The treatment may be
    \code{"each"}. Without it, an object's levels are compared with the first of them.}
  \item{\dots}{Further arguments of the Python function of the same name, such as \code{alpha}, \code{blocks},
    \code{within}, \code{sample_key} and \code{seed}; for \code{compare} also \code{test} and \code{lfc_threshold}.
    Its \code{feature_key} joins guides into genes, or peptides into proteins: a label for each row, or the name of a
    column of \code{rowData()} or of a DGEList's \code{genes}. Its \code{totals} is a matrix of the trials, such as all
    reads, where \code{data} holds the successes, such as the methylated ones.}
}
\details{
  The work is done by the \command{fdrplug} command, which is looked for on the PATH, or where
  \code{options(fdrplug.command)} says. The finding and its guarantee are shown as a message. What weakens the guarantee
  is a warning of class \code{fdrplug_warning}, and bad input an error of class \code{fdrplug_error}. Both have a
  \code{code}.
}
\value{
  One row for each feature, in the input's order; the column \code{discovery} marks the list. For DESeq2's objects it is
  a DESeqResults with the q-values as \code{padj}, and otherwise a data.frame. Several comparisons are stacked, and
  columns name the comparison and the feature.

  What ran is in \code{attr(result, "fdrplug")$summary}, or for a DESeqResults in
  \code{metadata(result)$fdrplug$summary}.
}
\seealso{\code{\link{addon}}, \code{\link{gene_sets}}, \code{\link{report}}}
\examples{
set.seed(1)
group <- rep(c("control", "treated"), each = 5)
counts <- matrix(rnbinom(5000, mu = 100, size = 20), 500)
counts[1:50, group == "treated"] <- 3 * counts[1:50, group == "treated"]
if (nzchar(Sys.which("fdrplug"))) {
  genes <- compare(counts, ~ group, contrast = c("group", "treated", "control"))
  head(genes[genes$discovery, ])
}
}
