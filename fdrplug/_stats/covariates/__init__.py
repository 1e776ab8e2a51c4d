"""What AdaFDR and IHW share: reading covariates, a sample that ignores row order, ranks, folds and checks."""
