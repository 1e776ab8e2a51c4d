\name{report}
\alias{report}
\title{Write the report of a result}
\description{
  One file with the finding, its guarantee, plots and a methods paragraph. The analysis is run again for it, from the
  input that the result keeps, so the report is of the whole analysis even if rows were removed since.
}
\usage{
report(result, file = "report.html")
}
\arguments{
  \item{result}{What a function of this package returned.}
  \item{file}{Where to write it: PDF if the name ends in \file{.pdf}, and otherwise HTML.}
}
\value{The file's name, invisibly.}
\examples{
\donttest{if (nzchar(Sys.which("fdrplug"))) report(adjust(runif(1000)^2), tempfile(fileext = ".html"))}
}
