"""Local FDR against scores from swapped samples, whatever the shape of their distribution."""

import numpy as np

from fdrplug._core.inputs import Floats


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
