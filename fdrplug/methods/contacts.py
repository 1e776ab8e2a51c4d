"""Replicate contact maps as one matrix of pixels by samples, and each sample's depth at each distance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats

Keys = NDArray[np.int64]
"""Pixels as their distance in bins times 2**32, plus their first bin. Sorted, they come diagonal by diagonal."""

_FEWEST_PIXELS = 20
_FEWEST_CONTACTS = 500
_TRIMMING_ROUNDS = 3


@dataclass(frozen=True)
class Pixels:
    """One chromosome's pixels, in order of distance, and their counts in each sample."""

    keys: Keys
    counts: Floats

    @property
    def distances(self) -> Keys:
        return self.keys >> 32

    @property
    def first_bins(self) -> Keys:
        return self.keys & 0xFFFFFFFF


def pixel_keys(first: NDArray[np.uint32], second: NDArray[np.uint32]) -> Keys:
    """Return the same key for a pixel and its mirror image."""
    low = np.minimum(first, second)
    return (np.maximum(first, second) - low).astype(np.int64) << 32 | low


def join_samples(samples: Sequence[tuple[Keys, Floats]], min_count: float) -> tuple[Pixels, int]:
    """Join sorted, distinct pixels, absent ones being 0. Keep those whose mean count is high enough; count the rest."""
    keys = np.concatenate([own for own, _ in samples])
    keys.sort()
    keys = keys[np.r_[keys.size > 0, keys[1:] != keys[:-1]][: keys.size]]
    totals = np.zeros(keys.size)
    for own, counts in samples:
        totals[np.searchsorted(keys, own)] += counts
    tested = keys[(totals >= min_count * len(samples)) & (totals > 0)]
    matrix = np.zeros((tested.size, len(samples)))
    for column, (own, counts) in enumerate(samples):
        if own.size:
            at = np.minimum(np.searchsorted(own, tested), own.size - 1)
            matrix[:, column] = np.where(own[at] == tested, counts[at], 0)
    return Pixels(tested, matrix), int(np.count_nonzero(totals)) - tested.size


def equalize_distances(pixels: Pixels, sizes: Floats) -> None:
    """Rescale the counts, in place, so that at every distance the samples' depths stand in the proportion `sizes`."""
    for band in _bands(pixels):
        pixels.counts[band] *= sizes / sizes.sum() / _shares(pixels.counts[band])


def _bands(pixels: Pixels) -> list[slice]:
    """Give each distance its own band, but pool those with too few pixels or contacts to show a depth."""
    starts = np.flatnonzero(np.diff(pixels.distances, prepend=-1))
    stops = [*starts[1:].tolist(), pixels.keys.size]
    bounds, contacts = [0], np.zeros(pixels.counts.shape[1])
    for stop, totals in zip(stops, np.add.reduceat(pixels.counts, starts), strict=True):
        contacts += totals
        if stop - bounds[-1] >= _FEWEST_PIXELS and contacts.min() >= _FEWEST_CONTACTS:
            bounds.append(stop)
            contacts[:] = 0
    bounds = [*(bounds[:-1] or [0]), pixels.keys.size]
    return list(map(slice, bounds[:-1], bounds[1:]))


def _shares(counts: Floats) -> Floats:
    """Return each sample's share of the contacts, leaving out the pixels that fit worst, since they may be changed.

    The fit is Pearson's chi-square over all samples, which knows nothing of the conditions.
    """
    from scipy.special import chdtri

    df, totals = counts.shape[1] - 1, counts.sum(axis=1)
    reach = chdtri(df, 0.01) / chdtri(df, 0.5)
    shares = counts.sum(axis=0) / totals.sum()
    for _ in range(_TRIMMING_ROUNDS):
        misfit = np.einsum("ij,ij,j->i", counts, counts, 1 / shares) / totals - totals
        fitting = np.einsum("i,ij->j", misfit <= reach * max(np.median(misfit), chdtri(df, 0.5)), counts)
        if not fitting.all():
            break
        shares = fitting / fitting.sum()
    return shares


def bins_missed(pixels: Pixels) -> tuple[NDArray[np.int64], int]:
    """Count, for each sample, the bins in which it has no contact although it should have many; and count all bins."""
    first = pixels.first_bins
    codes, bins = pd.factorize(np.concatenate([first, first + pixels.distances]))
    sums = np.stack([np.bincount(codes, np.tile(column, 2)) for column in pixels.counts.T], axis=1)
    expected = np.outer(sums.sum(axis=1), sums.sum(axis=0) / sums.sum())
    return np.count_nonzero((sums == 0) & (expected >= 20), axis=0), len(bins)
