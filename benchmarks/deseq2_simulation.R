# DESeq2 p-values with a known truth, and R's IHW on them. Usage: Rscript deseq2_simulation.R AIRWAY_COUNTS FOLDER DRAWS
# Counts are drawn from the means and dispersions of 16,000 airway genes: 4 against 4, a tenth changed 1.3 to 3 fold.
suppressMessages({library(DESeq2); library(IHW)})
arguments <- commandArgs(TRUE)
airway <- as.matrix(read.csv(arguments[1], row.names = 1))
set.seed(0)
airway <- airway[sample(which(rowSums(airway) > 0), 16000), ]
samples <- data.frame(cell = factor(rep(1:4, each = 2)), treated = factor(rep(1:2, 4)))
real <- estimateDispersions(estimateSizeFactors(DESeqDataSetFromMatrix(airway, samples, ~ cell + treated)), quiet = TRUE)
means <- mcols(real)$baseMean
groups <- data.frame(group = factor(rep(c("a", "b"), each = 4)))
for (draw in seq_len(as.integer(arguments[3]))) {
  path <- file.path(arguments[2], sprintf("deseq2_%d.tsv", draw))
  if (file.exists(path)) next
  set.seed(draw)
  truth <- runif(length(means)) < 0.1
  fold <- ifelse(truth, runif(length(means), 1.3, 3)^sample(c(-1, 1), length(means), TRUE), 1)
  expected <- cbind(matrix(means, length(means), 4), matrix(means * fold, length(means), 4))
  counts <- matrix(rnbinom(length(expected), mu = expected, size = 1 / dispersions(real)), ncol = 8)
  found <- results(DESeq(DESeqDataSetFromMatrix(counts, groups, ~group), quiet = TRUE), alpha = 0.1)
  table <- na.omit(data.frame(p = found$pvalue, mean = found$baseMean, truth = truth))
  table$ihw <- adj_pvalues(ihw(table$p, table$mean, 0.1, seed = 1))
  write.table(table, path, sep = "\t", row.names = FALSE)
}
