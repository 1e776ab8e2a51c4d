"""Q-values that give more of alpha to the kinds of site where changes are found."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._stats.fdr.pvalues import bh_qvalues

FULL_WEIGHT = 15  # reads of the rarer kind
_FOLDS, _STRETCHES = 5, 20
_SMALL, _ADAPTIVE = 0.01, 1 / 3
_BORROWED = 5.0  # small p-values, spread over the levels as if all were alike


def weighted_qvalues(pvalues: Floats, n_rarer: NDArray[np.uint8], strata: NDArray[np.int8]) -> tuple[Floats, float]:
    """Return the q-values and the weighted pi0.

    A site with few reads of one kind can say little, and has little weight. So has a level of the mean at which few
    sites change, as near 0 or 1. That is learnt in other stretches of the table, since neighbours are correlated.
    """
    weights = np.where(np.isnan(pvalues), 0, n_rarer / FULL_WEIGHT)
    edges = np.linspace(0, len(pvalues), _STRETCHES + 1).astype(int)
    stretches = [slice(*ends) for ends in pairwise(edges)]
    n_levels = max(int(strata.max()), 0) + 1
    tallies = np.zeros((_FOLDS, 3, n_levels))
    for number, own in enumerate(stretches):
        for tally, counts in zip(tallies[number % _FOLDS], (1, pvalues[own] < _SMALL, pvalues[own] > 0.5), strict=True):
            tally += np.bincount(strata[own].clip(0), weights[own] * counts, n_levels)
    _, small, large = (tallies.sum(axis=0) - tallies).swapaxes(0, 1)
    overall = (small.sum(axis=1, keepdims=True) + 1) / (large.sum(axis=1, keepdims=True) + 1)
    odds, sizes = (small + _BORROWED) / (large + _BORROWED / overall), tallies[:, 0]
    odds *= (sizes.sum(axis=1) / np.maximum((odds * sizes).sum(axis=1), 1e-300))[:, None]
    for number, own in enumerate(stretches):
        weights[own] *= odds[number % _FOLDS, strata[own].clip(0)]
    if not (total := weights.sum()):
        return pvalues.copy(), 1.0
    pi0 = min(2 * (weights.sum(where=pvalues > 0.5) + weights.max()) / total, 1.0)
    # Unchanged sites have slightly too few large p-values, so only part of Storey's gain is taken.
    np.divide(pvalues * (total * pi0**_ADAPTIVE / len(pvalues)), weights, out=weights, where=weights > 0)
    qvalues = bh_qvalues(np.where(np.isnan(pvalues), np.nan, weights), n_tests=len(pvalues))
    # However few sites seem unchanged, none is listed with a p-value above alpha.
    return np.maximum(qvalues, pvalues, out=qvalues), float(pi0)
