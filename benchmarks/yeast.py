"""Draws with a known truth from the clean yeast replicates, and the R peers that are run on them."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED
from fdrplug._stats.expression.normalization import choose_scaling

FOLD_CHANGES = (1.3, 3.0)

_PEERS = """
options(warn = -1)  # limma remarks on every gene without variance
design_of <- function(treated, block) {
  if (length(unique(block)) > 1) model.matrix(~ treated + factor(block)) else model.matrix(~ treated)
}
list(
  `limma-trend` = function(logs, treated, block) {
    fit <- limma::eBayes(limma::lmFit(logs, design_of(treated, block))[, 2], trend = TRUE)
    p.adjust(fit$p.value[, 1], "BH")
  },
  voom = function(counts, treated, block) {
    design <- design_of(treated, block)
    voomed <- limma::voom(edgeR::calcNormFactors(edgeR::DGEList(counts)), design)
    p.adjust(limma::eBayes(limma::lmFit(voomed, design))$p.value[, 2], "BH")
  },
  DESeq2 = function(counts, treated, block) suppressMessages({
    data <- DESeq2::DESeqDataSetFromMatrix(counts, data.frame(treated = factor(treated)), ~ treated)
    DESeq2::results(DESeq2::DESeq(data, quiet = TRUE), alpha = 0.05)$padj
  })
)
"""


@dataclass(frozen=True)
class Case:
    """A design, and what is done to the real replicates before genes are changed."""

    sizes: tuple[int, int]
    strain: str = "WT"
    changed: float = 0.1
    up: float = 0.5
    n_blocks: int = 1
    reads_kept: tuple[float, float] | None = None
    noisy: tuple[int, float] | None = None
    """How many treated samples get extra noise, and by how much that multiplies each gene's standard deviation."""
    missing: float = 0.0
    lone_gene: bool = False


@dataclass(frozen=True)
class Draw:
    counts: np.ndarray
    treated: np.ndarray
    blocks: np.ndarray
    truth: np.ndarray

    def clipper(self, **options: Any) -> fp.Result:
        blocks = self.blocks if self.blocks.any() else None
        return fp.clipper(self.counts[:, self.treated], self.counts[:, ~self.treated], blocks=blocks, **options)

    def logs(self) -> np.ndarray:
        """log2(count + 1) after TMM scaling."""
        return choose_scaling(self.counts, "tmm").apply(self.counts.copy())

    def peer_qvalues(self, name: str) -> np.ndarray:
        from rpy2 import robjects

        values = self.logs() if name == "limma-trend" else self.counts
        with (robjects.default_converter + _numpy_rules()).context():
            return np.asarray(_peers()[name](values, self.treated.astype(float), self.blocks.astype(float)))


def draw(case: Case, seed: int, n_genes: int | None = None) -> Draw:
    """Pick replicates of one strain at random, and plant changes in them by thinning."""
    rng, (m, n), pool = np.random.default_rng([seed, 2015]), case.sizes, _clean_replicates(case.strain)
    counts, treated = pool[:, rng.permutation(pool.shape[1])[: m + n]], np.arange(m + n) < m
    if n_genes:
        counts = counts[rng.permutation(len(counts))[:n_genes]]
    if case.reads_kept:
        counts = rng.binomial(counts, np.where(treated, *case.reads_kept))
    if case.noisy:
        k, times = case.noisy
        spread = np.log2(counts / counts.mean(axis=0) * counts.mean() + 1).std(axis=1, ddof=1, keepdims=True)
        extra = rng.standard_normal((len(counts), k)) * spread * np.sqrt(times**2 - 1)
        counts[:, :k] = np.rint(np.maximum((counts[:, :k] + 1) * 2**extra - 1, 0))
    counts = counts[counts.any(axis=1)]
    changed = fp.simulate.thin(
        counts[:, :m], counts[:, m:], changed=case.changed, up=case.up, fold_change=FOLD_CHANGES, seed=seed
    )
    counts, truth = np.hstack([changed.treatment, changed.control]).astype(float), changed.truth
    if case.lone_gene:
        gene = rng.choice(np.flatnonzero(counts.min(axis=1) > 100))
        counts[gene, :m], truth[gene] = 8 * counts[gene, :m], True
    if case.missing:
        counts[rng.random(counts.shape) < case.missing] = np.nan
    return Draw(counts, treated, np.r_[np.arange(m), np.arange(n)] % case.n_blocks, truth)


@cache
def _clean_replicates(strain: str) -> np.ndarray:
    sheet = pd.read_csv(SHARED / "data/yeast/samples.tsv", sep="\t")
    names = sheet["sample"][(sheet["condition"] == strain) & (sheet["quality"] != "bad")]
    return pd.read_csv(SHARED / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)[names].to_numpy()


def _numpy_rules() -> Any:
    from rpy2.robjects import numpy2ri

    return numpy2ri.converter


@cache
def _peers() -> dict[str, Any]:
    from rpy2 import robjects

    with robjects.default_converter.context():
        return dict(robjects.r(_PEERS).items())
