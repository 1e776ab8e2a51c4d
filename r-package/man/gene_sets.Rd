\name{gene_sets}
\alias{gene_sets}
\title{Find the sets of genes that change}
\description{
  Lists the pathways or other sets that moved up or down more than the other genes did, allowing for genes that vary
  together. The analysis of the genes is run again for it, from the input that the result keeps.
}
\usage{
gene_sets(result, sets, ...)
}
\arguments{
  \item{result}{What \code{\link{compare}} or \code{\link{clipper}} returned.}
  \item{sets}{A named list with the genes of each set, or the name of a \file{.gmt} file.}
  \item{\dots}{Further arguments of the Python function, such as \code{alpha} and \code{min_set_size}.}
}
\value{A data.frame with a row for each set; the column \code{discovery} marks the list.}
