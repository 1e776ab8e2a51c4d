"""A sample of the tests that is the same however the rows are ordered or cut into chunks.

In each stratum of p-values it keeps the distinct rows with the smallest hashes, and how often each occurs. Small
p-values have strata of their own, so rare signals are all kept, and tied rows cannot crowd out the others.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._kernels import rows
from fdrplug._stats.fdr.symmetry import Histogram

_EDGES = np.array([1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.75, 0.95, 0.99, 0.999])
_STARTS = np.arange(_EDGES.size + 2, dtype=np.uint64) << np.uint64(60)
ROWS_PER_STRATUM = 12_000


def hash_seed(seed: int) -> int:
    """Spread a user's seed over 64 bits."""
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


@dataclass(frozen=True)
class Sketch:
    """Distinct rows in the order of their keys, with totals over all rows. Sketches of chunks add up with ``+``."""

    keys: NDArray[np.uint64]
    copies: Floats
    pvalues: Floats
    values: Floats
    stratum_sizes: NDArray[np.intp]
    histogram: Histogram

    @classmethod
    def of(cls, pvalues: Floats, values: Floats, seed: int) -> "Sketch":
        """Sketch one chunk: its p-values, of which missing ones are skipped, and its `block` of covariates."""
        keys = np.empty(pvalues.size, np.uint64)
        rows.sampling_keys(pvalues, values, _EDGES, hash_seed(seed), keys)
        ranked = np.sort(keys)
        first = np.ones(ranked.size, dtype=bool)
        first[1:] = ranked[1:] != ranked[:-1]
        distinct = ranked[first]
        limits = np.zeros(16, np.uint64)
        for stratum, (_, stop) in enumerate(_kept_ranges(distinct)):
            limits[stratum] = distinct[stop - 1] + np.uint64(1) if stop else 0
        chosen = np.flatnonzero(keys < limits[(keys >> np.uint64(60)).view(np.int64)])
        kept = pvalues[chosen]
        rows.coarsen(kept)
        sizes = np.diff(np.searchsorted(ranked, _STARTS))
        return cls(keys[chosen], np.ones(kept.size), kept, values[:, chosen], sizes, Histogram.of(pvalues))._trimmed()

    def __add__(self, other: "Sketch") -> "Sketch":
        return Sketch(
            np.concatenate([self.keys, other.keys]),
            np.concatenate([self.copies, other.copies]),
            np.concatenate([self.pvalues, other.pvalues]),
            np.concatenate([self.values, other.values], axis=1),
            self.stratum_sizes + other.stratum_sizes,
            self.histogram + other.histogram,
        )._trimmed()

    def weights(self) -> Floats:
        """Return how many of all the tests each row stands for."""
        strata = (self.keys >> np.uint64(60)).astype(np.intp)
        sampled = np.bincount(strata, self.copies, minlength=self.stratum_sizes.size)
        return self.copies * (self.stratum_sizes / np.maximum(sampled, 1))[strata]

    def _trimmed(self) -> "Sketch":
        if self.keys.size == 0:
            return self
        order = np.argsort(self.keys)
        ranked = self.keys[order]
        starts = np.flatnonzero(np.append(True, ranked[1:] != ranked[:-1]))
        copies = np.add.reduceat(self.copies[order], starts)
        kept = np.concatenate([np.arange(start, stop) for start, stop in _kept_ranges(ranked[starts])])
        at = order[starts[kept]]
        values = self.values.take(at, axis=1)
        return Sketch(self.keys[at], copies[kept], self.pvalues[at], values, self.stratum_sizes, self.histogram)


def _kept_ranges(distinct: NDArray[np.uint64]) -> list[tuple[int, int]]:
    bounds = np.searchsorted(distinct, _STARTS).tolist()
    return [(start, min(stop, start + ROWS_PER_STRATUM)) for start, stop in pairwise(bounds)]
