"""Correlation between neighbouring rows, as between variants or sites in genomic order."""

import numpy as np

from fdrplug._core.inputs import Floats

MOST_ROWS = 100_000  # longer tables hold enough independent rows anyway
_FEWEST_ROWS, _ENOUGH_ROWS = 100, 1000
_CLEAR = 0.25


def correlated_neighbours(scores: Floats) -> str | None:
    """Say so if neighbours are so alike that under a thousand independent scores would be worth as much."""
    if scores.size > MOST_ROWS or (scores := scores[np.isfinite(scores)]).size < _FEWEST_ROWS:
        return None
    if (independent := _independent_rows(scores)) >= min(scores.size, _ENOUGH_ROWS):
        return None
    return f"Neighbouring rows are correlated: about {scores.size / independent:.0f} count as one independent test."


def _independent_rows(scores: Floats) -> int:
    """Return how many independent scores would fix the spread as well as these do."""
    size = scores.size
    sides, far = np.sign(scores - np.median(scores[:: 1 + size // 4000])), size // 10
    sides -= sides.mean()
    if sides[1:] @ sides[:-1] <= max(_CLEAR, 4 / size**0.5) * (sides @ sides):
        return size
    products = np.fft.irfft(np.abs(np.fft.rfft(sides, 2 * size)) ** 2)[: far + 1]
    agreement = products / products[0]
    if agreement[far] > agreement[1] / 2:  # a sorted table, whose distant rows agree too
        return size
    correlations = np.sin(np.pi / 2 * agreement[1:][np.minimum.accumulate(agreement[1:]) > 0])
    return max(round(size / (1 + 2 * float(correlations @ correlations))), 1)
