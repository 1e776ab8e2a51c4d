"""Each gene's change and residuals, on one scale and relative to genes of similar abundance."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.levels import Codes
from fdrplug._stats.expression.shrinkage import fit_prior

_MOST_STRATA, _GENES_PER_STRATUM = 10, 500
_LARGEST_SCORE = 3.0  # in robust standard deviations, so that one gene cannot carry a small set
_FILLING_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Scores:
    """Rows are genes. Each stratum's scores and residuals average 0."""

    scores: Floats
    ranking: Floats
    """The scores before the largest were cut down and the strata centred."""
    residuals: Floats
    """Genes by samples. Without a change, a score varies as its gene's residuals do in any one direction."""
    df: int
    strata: Codes
    noise: Floats
    """For each stratum, the variance of a score from the samples' noise."""
    spread: Floats
    """For each stratum, what the genes' true changes add to that."""
    excess: float
    """How much noisier the samples behind the scores are than those behind the residuals; at least 1."""


def score_genes(values: Floats, design: Floats, contrast: Floats, genes: Codes | None = None) -> Scores:
    """Score a contrast of the design's columns in log values, features by samples, with NaN for missing.

    `genes` numbers each feature's gene from 0, where a gene may have several.
    """
    (n, rank), gaps = design.shape, np.isnan(values)
    left, lengths, right = np.linalg.svd(design / (sizes := np.linalg.norm(design, axis=0)), full_matrices=False)
    tested = left @ (right @ (contrast / sizes) / lengths)
    tested /= np.linalg.norm(tested)
    nuisance = np.linalg.svd(left - np.outer(tested, tested @ left), full_matrices=False)[0][:, : rank - 1]
    seen = n - np.count_nonzero(gaps, axis=1)
    level = np.einsum("ij->i", np.where(gaps, 0, values)) / np.maximum(seen, 1)
    scaled = _without(nuisance, np.where(gaps, level[:, None], values), gaps)
    # The scale is blind to the labels. A set's sum is then as likely to point along the contrast as any other way.
    df = np.maximum(seen - rank + 1, 1).astype(np.float64)
    scaled = _standardised(scaled, df, level)
    if genes is not None and (parts := np.bincount(genes)).size < genes.size:
        # A gene that changes takes all its peptides along, and must count in a set once.
        scaled = np.column_stack([np.bincount(genes, each) for each in scaled.T]) / np.sqrt(parts)[:, None]
        level = np.bincount(genes, level) / parts
        scaled = _standardised(scaled, np.bincount(genes, df) / parts, level)
    size = np.abs(ranking := np.einsum("ij,j->i", scaled, tested))
    largest = _LARGEST_SCORE * max(1.4826 * float(np.median(size)), 1)
    scaled *= (largest / np.maximum(size, largest))[:, None]
    strata = _strata(level)
    counts = np.bincount(strata)
    scaled -= np.column_stack([np.bincount(strata, each) / counts for each in scaled.T])[strata]
    scores = np.einsum("ij,j->i", scaled, tested)
    residuals = scaled - scores[:, None] * tested
    noise = np.bincount(strata, np.einsum("ij,ij->i", residuals, residuals)) / counts / (n - rank)
    excess = _excess(residuals, tested, 1 - (left**2).sum(axis=1))
    spread = np.maximum(np.bincount(strata, scores**2) / counts - excess * noise, 0)
    return Scores(scores, ranking, residuals, n - rank, strata, noise, spread, excess)


def _standardised(residuals: Floats, df: Floats, level: Floats) -> Floats:
    squares = np.einsum("ij,ij->i", residuals, residuals)
    return residuals / np.sqrt(fit_prior(squares, df, level).moderate(squares, df, level))[:, None]


def _without(nuisance: Floats, values: Floats, gaps: np.ndarray) -> Floats:
    """Return the residuals from these orthonormal columns. A gap takes its fitted value, and so leaves none."""

    def fitted(rows: Floats) -> Floats:  # not by BLAS, which rounds differently with each number of threads
        return np.einsum("ik,kj->ij", np.einsum("ij,kj->ik", rows, across), across)

    across = np.ascontiguousarray(nuisance.T)
    if len(across) > 1 and (rows := np.flatnonzero(gaps.any(axis=1))).size:
        filled = values[rows]
        for _ in range(_FILLING_ROUNDS):
            filled = np.where(gaps[rows], fitted(filled), filled)
        values[rows] = filled
    return values - fitted(values)


def _strata(level: Floats) -> Codes:
    """Bright genes show a change more readily than faint ones, and depth moves the faint ones together."""
    count, rounded = int(np.clip(level.size // _GENES_PER_STRATUM, 1, _MOST_STRATA)), level.astype(np.float32)
    edges = np.unique(np.sort(rounded)[np.arange(1, count) * level.size // count])
    return np.searchsorted(edges[edges > rounded.min()], rounded, side="right")


def _excess(residuals: Floats, tested: Floats, spare: Floats) -> float:
    """A few noisy samples against many quiet ones give scores that vary more than the residuals do."""
    squares, judged = np.einsum("ij,ij->j", residuals, residuals), spare > 0.05
    if not squares.sum() > 0:
        return 1.0
    own = np.where(judged, squares / np.where(judged, spare, 1) / (squares.sum() / spare.sum()), 1)
    return max(float(tested**2 @ own), 1.0)
