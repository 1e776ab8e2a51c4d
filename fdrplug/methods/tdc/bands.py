"""Upper prediction bands on the null target wins before each decoy win (Ebadi et al. 2023), computed exactly.

`odds` is a null's decoy wins per target win, ``(1 - lambda) / c``, which is the paper's 1 / B.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from fdrplug._kernels import bands

Counts = NDArray[np.int64]

ROUNDING = 1e-9
"""Guards a floor or a comparison whose exact value sits on the edge."""


def false_target_limits(band: str, decoys_above: Counts, gamma: float, odds: float, d_max: int) -> Counts:
    """Bound the false ones among the first 1, 2, ... target wins, given the decoy wins above each (eq. 2 and 10)."""
    sizes = np.arange(1, decoys_above.size + 1)
    if band == "kr":
        return np.minimum(katsevich_ramdas(decoys_above, gamma, odds), sizes)
    reach = int(np.searchsorted(decoys_above, d_max))
    if reach:
        np.minimum(exact_band(band, d_max, gamma, odds)[decoys_above[:reach]], sizes[:reach], out=sizes[:reach])
    return sizes


def interpolated(limits: Counts) -> Counts:
    """Tighten the limits: a longer list has at least the true discoveries of a shorter one (eq. 15)."""
    sizes = np.arange(1, limits.size + 1)
    return sizes - np.maximum.accumulate(sizes - limits)


def katsevich_ramdas(decoy_wins: Counts, gamma: float, odds: float) -> Counts:
    """Return the band of eq. (2), rounded down."""
    constant = -math.log(gamma) / math.log1p((1 - gamma ** (1 / odds)) * odds)
    return (constant * (1 + decoy_wins / odds) + ROUNDING).astype(np.int64)


def d_max_for_fdr(n_features: int, alpha: float, odds: float) -> int:
    """Return the decoy wins, plus one, that a list with FDR `alpha` cannot exceed (eq. 14)."""
    return math.floor(alpha * (n_features + 1) / (alpha + 1 / odds) + ROUNDING)


def d_max_for_fdp(band: str, n_features: int, alpha: float, gamma: float, odds: float) -> int:
    """Return the same for a list whose FDP bound is at most `alpha` (eq. 13)."""

    def in_reach(d_max: int) -> NDArray[np.bool_]:
        return exact_band(band, d_max, gamma, odds) <= alpha * (n_features - np.arange(d_max)) + ROUNDING

    # A band only widens with d_max, so what a longer band reaches is a safe and close start.
    low, step = int(np.count_nonzero(in_reach(max(d_max_for_fdr(n_features, alpha, odds), 1)))), 1
    while step:
        if low + step <= n_features and in_reach(low + step)[-1]:
            low, step = low + step, 2 * step
        else:
            step //= 2
    return low


def crossing_probability(band: Counts, odds: float, negligible: float = 1e-18) -> float:
    """Return the chance that the null target wins ever exceed the band."""
    return bands.crossing_probability(band, odds / (1 + odds), negligible, np.empty((2, band.size + 2)))


@lru_cache(maxsize=64)
def exact_band(band: str, d_max: int, gamma: float, odds: float) -> Counts:
    """Return xi_1 to xi_d_max of the narrowest uniform or standardized band that is crossed with chance <= gamma."""
    if band == "uniform":
        start = math.log(1 + 2 * math.log(d_max)) - 0.99 * math.log(gamma)
        limits = _narrowest(partial(_uniform, d_max, odds), 0.0, start, gamma, odds)
    else:
        wins = np.arange(1, d_max + 1)
        family = partial(_standardized, wins / odds, np.sqrt(wins * (1 + odds)) / odds)
        limits = _narrowest(family, -1 / math.sqrt(1 + odds), 1.3 * math.sqrt(-2 * math.log(gamma)), gamma, odds)
    limits.setflags(write=False)
    return limits


def _uniform(d_max: int, odds: float, width: float) -> tuple[Counts, float, float]:
    limits = np.empty(d_max, np.int64)
    low, high = bands.upper_quantiles(limits, odds / (1 + odds), math.exp(-width))
    return limits, -math.log(high), -math.log(low)


def _standardized(mean: NDArray[np.float64], sd: NDArray[np.float64], width: float) -> tuple[Counts, float, float]:
    limits = np.floor(mean + width * sd)
    return limits.astype(np.int64), float(((limits - mean) / sd).max()), float(((limits + 1 - mean) / sd).min())


def _narrowest(
    family: Callable[[float], tuple[Counts, float, float]], low: float, width: float, gamma: float, odds: float
) -> Counts:
    """Search the widths from `low` up. `family` gives a width's band and the range of widths that share it.

    Bands are whole numbers, so the bracket closes exactly. Its steps are those of the Illinois method on log chance.
    """
    high, excess_low, excess_high, held_last = math.inf, -math.log(gamma), 0.0, None
    best = np.empty(0, np.int64)
    while high - low > ROUNDING:
        limits, first, last = family(width)
        excess = math.log(max(crossing_probability(limits, odds, 1e-16 * gamma) / gamma, 1e-16))
        holds = excess <= 1e-12
        if holds:
            best, high, excess_high = limits, min(first, width), min(excess, -1e-12)
            excess_low /= 2 if held_last is True else 1
        else:
            low, excess_low = max(last, width), excess
            excess_high /= 2 if held_last is False else 1
        held_last = holds
        share = min(max(excess_low / (excess_low - excess_high), 0.03), 0.97)
        width = low + (share * (high - low) if best.size else 0.1 + max(excess, abs(low) / 8))
    return best
