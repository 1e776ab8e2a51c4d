"""Local FDR against scores from swapped samples, whatever the shape of their distribution."""

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._stats.fdr.density import Normal


def hidden_shift(ranked: Floats, swapped: Floats, shape: Normal) -> float:
    """Return how far the centre of the sorted scores lies from that of the swapped ones; 0 unless it is clear.

    A factor that the features share moves all scores of one labelling together, and those of a swap elsewhere.
    """
    shift = _centre(ranked, shape.sd) - _centre(swapped, shape.sd)
    error = 1.6 * np.sqrt(1 / ranked.size + 1 / swapped.size)
    return shift if abs(shift) > shape.sd * max(3 * error, 0.1) else 0.0


def _centre(ranked: Floats, sd: float) -> float:
    """The median of the scores within two deviations of it, which true effects on one side barely move."""
    centre = ranked[ranked.size // 2]
    for _ in range(4):
        centre = ranked[np.searchsorted(ranked, [centre - 2 * sd, centre + 2 * sd]).sum() // 2]
    return float(centre)


def null_share(ranked: Floats, swapped: Floats) -> float:
    """Compare the shares of the two sorted lists that fall in the middle half of the swapped one."""
    low, high = swapped[swapped.size // 4], swapped[-1 - swapped.size // 4]
    real, null = (np.searchsorted(side, high, side="right") - np.searchsorted(side, low) for side in (ranked, swapped))
    return min(float((real + 1) / ranked.size / (null / swapped.size)), 1.0)


def rates_against_swapped(ranked: Floats, swapped: Floats, share: float) -> Floats:
    """Return share * swapped density / real density at each sorted score, never rising away from the centre."""
    centre = swapped[swapped.size // 2]
    first_above, first_at = np.searchsorted(ranked, centre, side="right"), np.searchsorted(ranked, centre)
    ratios = np.full(ranked.size, np.inf)
    ratios[:first_at] = _lower_tail(ranked[:first_at], swapped)
    ratios[first_above:] = _lower_tail(-ranked[first_above:][::-1], -swapped[::-1])[::-1]
    return np.minimum(ratios * (share * ranked.size / swapped.size), 1.0)


def _lower_tail(ranked: Floats, swapped: Floats) -> Floats:
    """Swapped scores per real one, as the slopes of the convex minorant of one count against the other.

    One swapped score is added beyond the most extreme, or pure noise would give discoveries in half of all runs.
    """
    from scipy.optimize import isotonic_regression

    if ranked.size == 0:
        return ranked
    values, ties = np.unique(ranked, return_counts=True)
    gained = np.diff(np.searchsorted(swapped, values, side="right") + 1, prepend=0)
    return np.repeat(isotonic_regression(gained / ties, weights=ties).x, ties)
