"""IHW's weights, from p-values counted on a logarithmic grid: past the counting, the number of tests costs nothing."""

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._kernels import binweights

FOLDS = 5
CELLS = 255
_DISCOVERIES_PER_BIN = 30

# A cell is an eighth of a binary order of magnitude, which the leading bits of a float give without a logarithm.
_SHIFT = 49
_TOP = int(np.float64(1).view(np.int64)) >> _SHIFT
EDGES = np.append(0.0, (np.arange(_TOP - CELLS + 1, _TOP + 1) << _SHIFT).view(np.float64))


def cells_of(pvalues: Floats) -> NDArray[np.int64]:
    """Return the cell c for which ``EDGES[c] < p <= EDGES[c + 1]``."""
    return np.clip(((pvalues.view(np.int64) - 1) >> _SHIFT) - (_TOP - CELLS), 0, CELLS - 1) * (pvalues > 0)


def fold_weights(counts: Floats, linked: int, alpha: float, unsplit: bool) -> Floats:
    """Return each fold's weights, learned from the other folds, given counts by fold, inner fold, bin and cell."""
    bins, by_inner_fold = counts.shape[2], counts.sum(axis=0)
    if bins == 1:
        return np.ones((FOLDS, 1))
    limits = sorted({1, bins / 8, bins / 4, bins / 2, bins, np.inf})
    if unsplit:
        return np.tile(_in_sample(by_inner_fold.sum(axis=0), linked, alpha), (FOLDS, 1))
    weights = np.ones((FOLDS, bins))
    for fold, held_out in enumerate(counts):
        training, sizes = by_inner_fold - held_out, held_out.sum(axis=(0, 2))
        if limit := _best_limit(training, linked, alpha, limits):
            learned = bin_weights(training.sum(axis=0), linked, alpha, [limit])[0]
            if (mass := np.sum(learned * sizes)) > 0:
                weights[fold] = learned * (sizes.sum() / mass)
    return weights


def bin_weights(counts: Floats, linked: int, alpha: float, limits: list[float]) -> list[Floats]:
    """Return the best weights for counts by bin and cell, under each limit on their variation.

    Ordered bins vary from neighbour to neighbour. Categories (none `linked`) vary from 1, and are shrunk towards it.
    """
    if not counts.any():
        return [np.ones(len(counts)) for _ in limits]
    heights, slopes = np.empty((len(counts), CELLS + 1)), np.empty(counts.shape)
    binweights.majorants(counts, EDGES, heights, slopes)
    programme = binweights.Programme(heights, slopes, EDGES, linked, alpha)
    if linked:
        return [programme.weights(limit) for limit in limits]
    departures = programme.weights(np.inf) - 1
    return [1 + departures * min(1.0, limit / max(np.abs(departures).sum(), 1e-300)) for limit in limits]


def _best_limit(counts: Floats, linked: int, alpha: float, limits: list[float]) -> float:
    """Return the limit that gives the most discoveries in nested cross-validation; 0 stands for equal weights."""
    everything, found = counts.sum(axis=0), np.zeros(len(limits) + 1)
    for held_out in counts:
        below = _cumulated(held_out)
        options = [np.ones(len(held_out)), *bin_weights(everything - held_out, linked, alpha, limits)]
        found += [round(binweights.discoveries(below, EDGES, weights, alpha)) for weights in options]
    return [0.0, *limits][int(np.argmax(found))]


def _in_sample(counts: Floats, linked: int, alpha: float) -> Floats:
    """Fit the tests' own weights, and keep them only if the list is too long for luck in a bin to matter."""
    (weights,) = bin_weights(counts, linked, alpha, [len(counts)])
    found = binweights.discoveries(_cumulated(counts), EDGES, weights, alpha)
    return weights if found >= _DISCOVERIES_PER_BIN * len(counts) else np.ones(len(counts))


def _cumulated(counts: Floats) -> Floats:
    below = np.zeros((len(counts), CELLS + 1))
    np.cumsum(counts, axis=1, out=below[:, 1:])
    return below
