test_that("a matrix with a formula gives a data.frame and a report, and text stays text", {
  needs_command()
  level <- "-k'o \"$(echo x)\" <b>"
  levels(samples$condition)[2] <- level
  rownames(counts)[1:3] <- c("NA", "a\tb", "\u00e9\u03b2")
  expect_message(genes <- compare(counts, ~ batch + condition, samples, c("condition", level, "wt")), "Guarantee")
  expect_identical(class(genes), "data.frame")
  expect_identical(rownames(genes), rownames(counts))
  expect_finds_the_changes(genes)
  expect_true(is.na(genes$qvalue[400]) && !is.nan(genes$qvalue[400]))
  summary <- attr(genes, "fdrplug")$summary
  expect_match(summary$compared, level, fixed = TRUE)
  expect_false("numeric-like-factor" %in% summary$note_codes) # digits as text are levels, and no slope

  page <- readLines(report(genes[1:5, ], tempfile(fileext = ".html")), warn = FALSE)
  expect_true(any(grepl("fdrplug::compare(data = counts", page, fixed = TRUE)))
  expect_false(any(grepl("x)\" <b>", page, fixed = TRUE)))
})

test_that("successes are tested against their totals, though neither names its samples", {
  needs_command()
  totals <- matrix(rpois(4800, 60), 400)
  methylated <- matrix(rbinom(4800, totals, 0.3 + 0.3 * outer(changed, samples$condition == "ko")), 400)
  sites <- suppressMessages(compare(methylated, samples, ~condition, ko, totals = totals))
  expect_finds_the_changes(sites)
  expect_equal(mean(sites$difference[changed]), 0.3, tolerance = 0.05)
})

test_that("gene sets are tested on a result", {
  needs_command()
  genes <- suppressMessages(compare(counts, samples, ~condition, ko))
  sets <- c(split(rownames(counts), paste0("set", rep(1:20, each = 20))), lone = "g1")
  found <- suppressMessages(gene_sets(genes, sets, min_set_size = 10))
  expect_setequal(rownames(found)[found$discovery & found$direction == "up"], c("set1", "set2"))
})

test_that("numbers pass exactly, and our warnings are R's", {
  needs_command()
  pvalues <- c(NA, 5e-324, runif(200, 0, 0.05))
  expect_warning(adjusted <- suppressMessages(adjust(pvalues, alpha = 0.1 / 3)), class = "fdrplug_warning")
  expect_identical(adjusted$pvalue, pvalues)
  expect_equal(adjusted$qvalue, p.adjust(pvalues, "BH"), tolerance = 1e-14)
  expect_identical(attr(adjusted, "fdrplug")$summary$alpha, 0.1 / 3)
})

test_that("our errors are R's, in R's words", {
  needs_command()
  error <- expect_error(compare(counts, samples, ~condition, ko, lfcThreshold = 1), class = "fdrplug_error")
  expect_identical(error$code, "unknown-argument")
  expect_match(conditionMessage(error), "fdrplug::compare().*lfc_threshold")
  expect_length(list.files(tempdir(), "^fdrplug"), 0)
})

test_that("without the command, the error says how to install it", {
  before <- options(fdrplug.command = "no-such-fdrplug")
  on.exit(options(before))
  expect_error(adjust(0.1), "pip install", class = "fdrplug_error")
  expect_error(report(samples), "as a function of fdrplug returned it")
})

test_that("a sheet is taken in the order of the columns only if nothing in it could name them", {
  expect_identical(rownames(with_samples(counts, samples)$samples), colnames(counts))
  named <- cbind(samples, file = paste0("s", 12:1, ".bam"))
  expect_identical(rownames(with_samples(counts, named)$samples), as.character(1:12))
  expect_identical(rownames(with_samples(counts, samples[12:1, ])$samples), as.character(12:1))
})

test_that("text in place of a sheet is each sample's group, and a contrast there is refused", {
  groups <- with_samples(counts, as.character(samples$condition))$samples
  expect_identical(groups, data.frame(group = factor(rep(c("wt", "ko"), each = 6)), row.names = colnames(counts)))
  expect_error(compare(counts, ko), "name the argument: contrast = ", class = "fdrplug_error")
})

test_that("formulas are written as fdrplug reads them", {
  expect_identical(as_argument(~ factor(day) + as.factor(lane) + cofactor), "~C(day) + C(lane) + cofactor")
})
