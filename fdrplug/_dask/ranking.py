"""Q-values of scores that lie in many partitions; a lower score is better.

One pass counts the scores in narrow bins. The counts show past which bin no discovery is possible, and a second pass
gathers the scores before it. Each discovery gets its exact q-value from those. Later scores get that of their bin's
upper edge, which is never too low.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.adafdr.selection import narrow_qvalues
from fdrplug.methods.adjust import holm

ALWAYS_GATHERED = 250_000
"""The best scores are gathered up to this number even if they cannot be discoveries."""

Keys = NDArray[np.int64]

_SHIFT = 40  # leaves 12 bits of a float's fraction, so a bin is at most 0.025% wide
_LOWEST, _HIGHEST = 2.0**-100, 2.0**100
_SLACK = 1 + 1e-9  # covers rounding


@dataclass(frozen=True)
class Bins:
    """The number and the weight of the scores in each occupied bin. Bins of partitions add up with ``+``."""

    keys: Keys
    counts: Floats
    weights: Floats

    @classmethod
    def of(cls, scores: Floats, weights: Floats | None = None) -> "Bins":
        """Count the scores, leaving out those that are missing or too high to matter."""
        kept = scores < _HIGHEST
        keys = np.maximum(scores[kept], _LOWEST).view(np.int64) >> _SHIFT
        return cls._merged(keys, None, None if weights is None else weights[kept])

    @classmethod
    def _merged(cls, keys: Keys, counts: Floats | None, weights: Floats | None) -> "Bins":
        first = keys.min() if keys.size else 0
        totals = np.bincount(keys - first, counts).astype(np.float64)
        masses = totals if weights is None else np.bincount(keys - first, weights).astype(np.float64)
        occupied = np.flatnonzero(totals)
        return cls(occupied + first, totals[occupied], masses[occupied])

    def __add__(self, other: "Bins") -> "Bins":
        keys, counts = np.append(self.keys, other.keys), np.append(self.counts, other.counts)
        return self._merged(keys, counts, np.append(self.weights, other.weights))

    @property
    def lower(self) -> Floats:
        edges = (self.keys << _SHIFT).view(np.float64)
        return np.where(edges == _LOWEST, 0.0, edges)

    @property
    def upper(self) -> Floats:
        """The highest score that each bin can hold."""
        return (((self.keys + 1) << _SHIFT) - 1).view(np.float64)

    def before(self, keys: Keys) -> Floats:
        """Count the scores in the bins before each key."""
        return np.append(0.0, np.cumsum(self.counts))[np.searchsorted(self.keys, keys)]

    def limit(self, wanted: NDArray[np.bool_]) -> float:
        """Return the score up to which to gather, so as to take in the `wanted` bins."""
        taken = np.flatnonzero(wanted | (np.cumsum(self.counts) <= ALWAYS_GATHERED))
        return float(self.upper[taken[-1]]) if taken.size else -1.0


@dataclass(frozen=True)
class Steps:
    """A score has the q-value of the first limit that it does not exceed, and 1 past the last."""

    limits: Floats
    qvalues: Floats

    @classmethod
    def through(cls, scores: Floats, qvalues: Floats) -> "Steps":
        """Join ascending scores' q-values, lowering each to the least that follows it."""
        qvalues = np.minimum.accumulate(np.minimum(qvalues, 1.0)[::-1])[::-1]
        last = np.diff(qvalues, append=1.0) > 0
        return cls(scores[last], np.append(qvalues[last], 1.0))

    @property
    def best(self) -> float:
        return float(self.qvalues[0])

    def __call__(self, scores: Floats) -> Floats:
        return self.qvalues[np.searchsorted(self.limits, scores)]

    def cutoff(self, alpha: float) -> float:
        """Return the highest score among the discoveries, or 0."""
        return float(self.limits.max(where=self.qvalues[:-1] <= alpha, initial=0))


def bh_limit(bins: Bins, multiplier: float, alpha: float) -> float:
    """Return a score that no discovery of BH exceeds."""
    return bins.limit(multiplier * bins.lower / np.cumsum(bins.counts) <= alpha * _SLACK)


def bh_steps(bins: Bins, limit: float, gathered: Floats, multiplier: float) -> Steps:
    """Return BH's q-values, given the scores up to `limit`."""
    scores, later = np.sort(gathered), bins.upper > limit
    bounds = multiplier / np.cumsum(bins.counts) * bins.upper
    exact = bh_qvalues(scores, n_tests=multiplier)
    return Steps.through(np.append(scores, bins.upper[later]), np.append(exact, bounds[later]))


def holm_limit(bins: Bins, unseen: float) -> float:
    """Return a score past which Holm's adjusted p-values are all 1."""
    remaining = np.cumsum(bins.weights[::-1])[::-1] + unseen
    return bins.limit(~np.logical_or.accumulate(remaining * bins.lower >= _SLACK))


def holm_steps(bins: Bins, limit: float, gathered: Floats, weights: Floats, unseen: float) -> Steps:
    """Return Holm's adjusted p-values, given the scores up to `limit` with their weights."""
    order, later = np.argsort(gathered), bins.weights[bins.upper > limit].sum()
    return Steps.through(gathered[order], holm(gathered[order], weights[order], unseen=unseen + later))


def mirror_limit(targets: Bins, mirrors: Bins, offset: float, alpha: float) -> float:
    """Return a score that no discovery of the mirror estimate exceeds."""
    return targets.limit((offset + mirrors.before(targets.keys)) / np.cumsum(targets.counts) <= alpha * _SLACK)


def mirror_steps(targets: Bins, mirrors: Bins, limit: float, gathered: Floats, images: Floats, offset: float) -> Steps:
    """Return the mirror estimate's q-values, given the targets and the mirror `images` up to `limit`."""
    scores, later = np.sort(gathered), targets.upper > limit
    bounds = (offset + mirrors.before(targets.keys + 1)) / np.cumsum(targets.counts)
    exact = narrow_qvalues(scores, images, offset)
    return Steps.through(np.append(scores, targets.upper[later]), np.append(exact, bounds[later]))


def joined(first: list[Floats], second: list[Floats]) -> list[Floats]:
    """Add up what two partitions gathered."""
    return [np.concatenate(pair) for pair in zip(first, second, strict=True)]
