"""FDP-SD, the step-down procedure that controls the false discovery proportion (Luo et al. 2023)."""

import math

import numpy as np

from fdrplug.methods.tdc.bands import ROUNDING, Counts


def first_step(alpha: float, gamma: float, odds: float) -> int:
    """Return the shortest list that can pass."""
    run_of_targets = math.ceil(math.log(gamma) / -math.log1p(odds) - ROUNDING)
    return max(1, math.ceil((run_of_targets - 1) / alpha - ROUNDING))


def wins_passed(targets_above: Counts, n_targets: int, alpha: float, gamma: float, odds: float) -> int:
    """Return how many wins, of either kind, come before the first failed test, given the targets above each decoy."""
    from scipy.special import betainc

    def fails(targets: Counts, decoys: Counts) -> np.ndarray:
        tolerated = np.floor(targets * alpha + ROUNDING)
        return betainc(tolerated + 1, decoys + 1, 1 / (1 + odds)) > gamma * (1 + 1e-12)

    first, total = first_step(alpha, gamma, odds), n_targets + targets_above.size
    ranks = targets_above + np.arange(1, targets_above.size + 1)
    start = int(np.searchsorted(ranks, first, side="right"))
    if total < first or fails(np.array([first - start]), np.array([start]))[0]:
        return 0
    # From here only a decoy win can fail the test, and nearly all decoys lie past the first that does.
    while start < ranks.size:
        stop = min(2 * start + 64, ranks.size)
        if (failed := np.flatnonzero(fails(targets_above[start:stop], np.arange(start + 1, stop + 1)))).size:
            return int(ranks[start + failed[0]]) - 1
        start = stop
    return total
