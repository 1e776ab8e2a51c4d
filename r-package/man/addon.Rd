\name{addon}
\alias{addon}
\alias{adjust}
\title{Control the false discovery rate of finished tests}
\description{
  \code{addon} takes a result of DESeq2, edgeR or limma, and compares its list with the tool's own. \code{adjust} takes
  plain p-values.
}
\usage{
addon(results, contrast = NULL, coef = NULL, ...)
adjust(pvalues, ...)
}
\arguments{
  \item{results}{A DESeqResults, a DESeqDataSet after \code{DESeq()}, the result of one of edgeR's tests, a limma fit
    after \code{eBayes()}, or the whole table of any of them.}
  \item{contrast, coef}{What to test in a fit: \code{c(factor, treatment, control)}, or a coefficient's name or number.}
  \item{pvalues}{A vector. An \code{NA} keeps its row, and does not count as a test.}
  \item{\dots}{Further arguments of the Python function of the same name, such as \code{method} and \code{alpha}.}
}
\value{As for \code{\link{compare}}. In a DESeqResults, DESeq2's own adjusted p-values are \code{input_padj}.}
\examples{
\donttest{if (nzchar(Sys.which("fdrplug"))) adjust(c(a = 0.001, b = NA, c = 0.04, d = 0.7), method = "by")}
}
