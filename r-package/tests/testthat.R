library(testthat)
library(fdrplug)

test_check("fdrplug")
