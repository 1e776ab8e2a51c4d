"""Whether null p-values look symmetric about one half, as the mirror estimate needs.

Small p-values mix nulls with true effects, so the evidence is the rest of the histogram, which should be nearly flat.
Each test asks for a departure that is both large and far beyond chance, since correlated tests make ragged histograms.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdrplug._core.inputs import Floats

_BINS = 500
_FEWEST_TO_JUDGE = 10
_CLEAR = 5.0  # standard errors

Fault = Literal["filtered", "gap", "discrete", "conservative", "thin"]


@dataclass(frozen=True)
class Histogram:
    """Counts of p-values in equal bins, and the extremes. Those of separate chunks add up with ``+``."""

    counts: Floats
    largest: float
    last_below_half: float
    first_above_half: float

    @classmethod
    def of(cls, pvalues: Floats, weights: Floats | None = None) -> "Histogram":
        """Count the p-values that are not missing."""
        pvalues = np.where(np.isnan(pvalues), np.nan, pvalues)  # R's NA is a NaN that fmin and fmax do not skip
        # The nudge puts a rounded p-value, which lies on an edge, always on the same side of it.
        bins = np.fmin(pvalues * _BINS + 1e-7, _BINS + 1).astype(np.intp)
        counts = np.bincount(bins, weights, minlength=_BINS + 2).astype(np.float64)
        counts[_BINS - 1] += counts[_BINS]
        lower = pvalues < 0.5
        return cls(
            counts[:_BINS],
            float(np.fmax.reduce(pvalues, initial=0)),
            float(np.fmax.reduce(pvalues * lower, initial=0)),
            float(np.fmin.reduce(pvalues + lower, initial=1)),
        )

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram(
            self.counts + other.counts,
            max(self.largest, other.largest),
            max(self.last_below_half, other.last_below_half),
            min(self.first_above_half, other.first_above_half),
        )

    def between(self, low: float, high: float) -> float:
        """Count the p-values from `low` to `high`, to the nearest bin."""
        return float(self.counts[round(low * _BINS) : round(high * _BINS)].sum())


@dataclass(frozen=True)
class Asymmetry:
    """A fault, and a sentence on what was seen.

    ``"filtered"``: the large p-values are absent. ``"gap"``: the middle ones are. ``"discrete"``: they pile up at 1
    or on a few values. ``"conservative"``: they grow more common towards 1. ``"thin"``: they die out towards 1.
    """

    fault: Fault
    finding: str


def find_asymmetry(pvalues: Floats | Histogram) -> Asymmetry | None:
    """Return the gravest sign that the null p-values are not symmetric about one half, or None."""
    histogram = pvalues if isinstance(pvalues, Histogram) else Histogram.of(pvalues)
    if histogram.between(0, 1) < _FEWEST_TO_JUDGE:
        return None
    checks = (_gap, _filtered, _discrete, _conservative, _thin)
    return next((found for check in checks if (found := check(histogram))), None)


def _gap(histogram: Histogram) -> Asymmetry | None:
    low, high, upper = histogram.last_below_half, histogram.first_above_half, histogram.between(0.5, 1)
    spread_out = high < 1 and histogram.largest - high > 0.5 * (1 - high)
    if (
        upper >= _FEWEST_TO_JUDGE
        and spread_out
        and low < 0.35
        and high > 0.65
        and upper * (high - 0.5) > 30 * (1 - high)
    ):
        return Asymmetry("gap", f"No p-value lies between {low:.3g} and {high:.4g}, so the table seems to be filtered.")
    return None


def _filtered(histogram: Histogram) -> Asymmetry | None:
    largest, total, upper = histogram.largest, histogram.between(0, 1), histogram.between(0.5, 1)
    window = max(min(1 - largest, largest / 2), 1 / _BINS)
    absent = histogram.between(max(largest - window, 0), 1) * (1 - largest) / window
    # Discrete mid-p-values also stop short of 1, but they stop on a lump.
    if largest <= 0.25 or (largest < 0.995 and absent > 30 and (largest <= 0.5 or not _discrete(histogram))):
        return Asymmetry("filtered", f"No p-value exceeds {largest:.2g}, so the table seems to be filtered by p-value.")
    if total >= 100 and upper < 0.04 * total:
        finding = f"Only {upper / total:.1%} of the p-values exceed 0.5, so the table seems to be filtered."
        return Asymmetry("filtered", finding)
    return None


def _discrete(histogram: Histogram) -> Asymmetry | None:
    upper = histogram.counts[_BINS // 2 :]
    mean, spike = upper.mean(), upper[-1]
    if spike >= max(3 * mean + 2 * _CLEAR * math.sqrt(mean), 5):
        finding = f"There is a spike of p-values at 1 ({spike / histogram.between(0, 1):.1%} of them)"
    elif np.mean(np.diff(upper) ** 2) / 2 > max(8 * mean + mean**2, 1):
        finding = "The large p-values pile up on a few values"
    else:
        return None
    return Asymmetry("discrete", f"{finding}, as with discrete tests, low counts or rounding.")


def _conservative(histogram: Histogram) -> Asymmetry | None:
    ranges = [((0.5, 1), (0, 0.5)), ((0.75, 1), (0.25, 0.5)), ((0.9, 1), (0.4, 0.5)), ((0.4, 0.6), (0.02, 0.22))]
    if any(_exceeds(histogram.between(*high), histogram.between(*low), 1.15) for high, low in ranges):
        return Asymmetry(
            "conservative", "Large p-values are more common than smaller ones, as with conservative tests."
        )
    return None


def _thin(histogram: Histogram) -> Asymmetry | None:
    if _exceeds(histogram.between(0.5, 0.55), histogram.between(0.95, 1), 1.7):
        return Asymmetry("thin", "P-values near 1 are much rarer than those near 0.5.")
    return None


def _exceeds(count: float, other: float, factor: float) -> bool:
    return count > factor * other and count - other > _CLEAR * math.sqrt(count + other)
