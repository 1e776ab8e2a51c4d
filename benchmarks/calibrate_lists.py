"""Genes from transcripts, and stacked tables

Simulated z-tests, of which the true effects are about 4 standard errors. There are 2,000 genes of 1 to 20 transcripts,
correlated at 0.3 within a gene; in a tenth of the genes, half of the transcripts change. The second stage's FDR is the
false share within a selected gene, averaged over those genes. The stacked table has two cell types of 3,000 genes, with
40% and 1% changed, and the second one's list is judged.
"""

from dataclasses import replace

import numpy as np
from scipy import special

import fdrplug as fp
from benchmarks.harness import Calibration, calibration, report

DRAWS, ALPHA = 200, 0.05


def _pvalues(rng: np.random.Generator, truth: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return 2 * special.ndtr(-np.abs(noise + truth * rng.normal(4, 0.7, truth.size)))


def _held(row: Calibration) -> Calibration:
    return replace(row, target="FDR at most alpha", met=bool(row.fdr <= ALPHA + 2 * row.fdr_error))


def of_genes(draws: int = DRAWS) -> list[Calibration]:
    ours, naive, second, shares = [], [], [], []
    for seed in range(draws):
        rng = np.random.default_rng([seed, 19])
        genes = np.repeat(range(2000), rng.integers(1, 21, 2000))
        truth = (genes < 200) & (rng.random(genes.size) < 0.5)
        noise = 0.3**0.5 * rng.normal(size=2000)[genes] + 0.7**0.5 * rng.normal(size=genes.size)
        pvalues, has_changed = _pvalues(rng, truth, noise), np.bincount(genes, truth) > 0
        result = fp.adjust(pvalues, feature_key=genes)
        confirmed = fp.second_stage(result).discoveries
        ours.append((result.discoveries, has_changed))
        naive.append((np.bincount(genes, fp.adjust(pvalues).discoveries) > 0, has_changed))
        second.append((confirmed, truth))
        false = np.bincount(genes, confirmed & ~truth) / np.maximum(np.bincount(genes, confirmed), 1)
        shares.append(false.sum() / max(result.n_discoveries, 1))
    inside = calibration("transcripts within the selected genes", "second_stage", ALPHA, second)
    return [
        _held(calibration("genes", "feature_key", ALPHA, ours)),
        calibration("genes", "those with a transcript on BH's list", ALPHA, naive),
        _held(replace(inside, fdr=np.mean(shares), fdr_error=np.std(shares, ddof=1) / np.sqrt(draws))),
    ]


def of_levels(draws: int = DRAWS) -> list[Calibration]:
    levels, truth = np.repeat(["busy", "quiet"], 3000), np.r_[np.arange(3000) < 1200, np.arange(3000) < 30]
    each, whole = [], []
    for seed in range(draws):
        rng = np.random.default_rng([seed, 20])
        pvalues = _pvalues(rng, truth, rng.normal(size=truth.size))
        for runs, scope in ((each, "comparison"), (whole, "overall")):
            runs.append((fp.adjust(pvalues, within=levels, fdr_scope=scope).discoveries[3000:], truth[3000:]))
    case = "a quiet cell type beside a busy one"
    return [
        _held(calibration(case, "within", ALPHA, each)),
        calibration(case, "its part of one list for all", ALPHA, whole),
    ]


def measure() -> list[Calibration]:
    return [*of_genes(), *of_levels()]


if __name__ == "__main__":
    report(__file__, measure())
