"""Adaptive SeqStep, the engine of Clipper, target-decoy competition and AdaFDR's mirror estimate."""

import math

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._kernels import stepwise
from fdrplug._stats.fdr.ordering import sort_with_order, unsort


def seqstep_qvalues(
    target_scores: Floats,
    decoy_scores: Floats,
    *,
    decoy_weights: Floats | None = None,
    offset: float = 1.0,
    odds: float = 1.0,
) -> Floats:
    """Return the q-value of each target win, given the scores of target and decoy wins (higher is better, no NaN).

    At a cut-off the FDP is estimated as ``(D + offset) / (odds * T)``, where D and T count the wins that score at
    least as much and `odds` is a null's decoy wins per target win, ``(1 - lambda) / c``. Ties are never split.
    """
    targets, order = sort_with_order(target_scores, descending=True)
    if decoy_weights is None:
        decoys, weights = np.ascontiguousarray(np.sort(np.asarray(decoy_scores, dtype=np.float64))[::-1]), np.empty(0)
    else:
        decoys, decoy_order = sort_with_order(decoy_scores, descending=True)
        weights = np.asarray(decoy_weights, dtype=np.float64)[decoy_order]
    stepwise.seqstep(targets, decoys, weights, offset, odds)
    return unsort(targets, order)


def fewest_discoveries(alpha: float, *, offset: float = 1.0, odds: float = 1.0) -> int:
    """Return the shortest list that can pass: one without a single decoy win."""
    return max(1, math.ceil(offset / (odds * alpha) - 1e-9))
