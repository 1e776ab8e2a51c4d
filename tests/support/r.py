"""One running R for all tests, with a small simulated analysis by each package."""

import functools
import importlib
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from fdrplug.r._session import start

ANALYSES = """
suppressMessages({library(DESeq2); library(edgeR)})
set.seed(1)
samples <- data.frame(
  batch = factor(rep(c("a", "b"), 6)),
  condition = factor(rep(c("wt", "ko", "oe"), each = 4), c("wt", "ko", "oe")),
  age = c(31, 45, 52, 38, 41, 29, 60, 47, 35, 55, 44, 50),
  row.names = paste0("s", 1:12)
)
changed <- 1:300 <= 60
mu <- outer(exp(rnorm(300, 4.5, 1.5)), runif(12, 0.7, 1.4))
mu[changed, samples$condition == "ko"] <- mu[changed, samples$condition == "ko"] * c(4, 1 / 4)
counts <- matrix(rnbinom(3600, mu = mu, size = 30), 300, dimnames = list(paste0("g", 1:300), rownames(samples)))
counts[300, ] <- 0
dds <- DESeq(DESeqDataSetFromMatrix(counts, samples, ~ batch + condition), quiet = TRUE)
res <- results(dds, contrast = c("condition", "ko", "wt"))
design <- model.matrix(~ batch + condition, samples)
y <- DGEList(counts, group = samples$condition, genes = data.frame(symbol = paste0("S", 1:300)))[1:299, ]
y <- estimateDisp(calcNormFactors(y), design)
glm <- glmFit(y, design); ql <- glmQLFit(y, design)
lrt <- glmLRT(glm, coef = "conditionko")
v <- voom(y, design)
fit <- eBayes(lmFit(v, design))
"""


@functools.cache
def running_r():
    """Return rpy2's ``r``, or skip."""
    if not shutil.which("R"):
        pytest.skip("needs R")
    pytest.importorskip("rpy2", reason="needs rpy2")
    start("The test")  # as fdrplug starts it, which leaves child processes working
    return importlib.import_module("rpy2.robjects").r


@functools.cache
def analysed_r():
    """Return ``r`` with the objects of ANALYSES, or skip."""
    r = running_r()
    if not r('all(c("DESeq2", "edgeR") %in% .packages(TRUE))')[0]:
        pytest.skip("needs the R packages DESeq2 and edgeR")
    r(ANALYSES)
    return r


def exported(expression, folder):
    """Return a table as R itself exports it, read without any code of ours."""
    r, path = running_r(), folder / "exported.csv"
    r("function(x, path) write.csv(as.data.frame(x), path)")(r(expression), str(path))
    return pd.read_csv(path, index_col=0)


def run_python(code, **environment):
    """Run code in a fresh process; a variable given as None is unset."""
    merged = {name: value for name, value in (os.environ | environment).items() if value is not None}
    return subprocess.run([sys.executable, "-c", code], env=merged, capture_output=True, text=True)
