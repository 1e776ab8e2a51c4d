"""Efron's fits to a histogram: a smooth density, and the normal curve that matches its centre."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats

BINS = 119  # 120 breaks, as in R's locfdr
_NORMAL_IQR = 1.3489795003921634
_REACH = 10  # robust standard deviations; beyond them one outlier would squeeze the centre into a few bins
_RIDGE = 1e-8


@dataclass(frozen=True)
class Normal:
    """A normal null, and the share of all values that it accounts for."""

    mean: float
    sd: float
    share: float = 1.0

    def log_density(self, points: Floats) -> Floats:
        return -0.5 * ((points - self.mean) / self.sd) ** 2 - np.log(self.sd * np.sqrt(2 * np.pi))


def robust_normal(values: Floats) -> Normal:
    """Return the normal with the values' median and interquartile range."""
    lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75])
    return Normal(float(median), float(upper - lower) / _NORMAL_IQR)


def histogram(values: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """Return the bins' midpoints and counts. Values outside the range are left out."""
    counts, edges = np.histogram(values, BINS, (low, high))
    return (edges[1:] + edges[:-1]) / 2, counts.astype(np.float64)


def smooth_log_counts(counts: Floats, df: int = 7, offset: Floats | float = 0.0) -> Floats:
    """Return the log of the expected counts, by Poisson regression on a natural cubic spline."""
    basis = _natural_spline(counts.size, df)
    weights = counts + 0.1
    coefficients = _weighted_fit(basis, np.log(weights) - offset, weights)

    def cost(trial: Floats) -> float:
        fitted = np.minimum(offset + basis @ trial, 100)
        return float(np.exp(fitted).sum() - counts @ fitted + _RIDGE * (trial @ trial) / 2)

    for _ in range(200):
        expected = np.exp(np.minimum(offset + basis @ coefficients, 100))
        gradient = basis.T @ (counts - expected) - _RIDGE * coefficients
        step = np.linalg.lstsq((basis.T * expected) @ basis + _RIDGE * np.eye(df + 1), gradient)[0]
        before = cost(coefficients)
        while cost(coefficients + step) > before and np.abs(step).max() > 1e-12:
            step /= 2
        coefficients = coefficients + step
        if before - cost(coefficients) < 1e-9:
            break
    return offset + basis @ coefficients


def match_centre(values: Floats, leave_out: float, reach: float = _REACH) -> Normal | None:
    """Fit a parabola to the smooth log density, all but `leave_out` of the values. None if it has no peak."""
    rough = robust_normal(values)
    if rough.sd == 0:
        return None
    scaled = (values - rough.mean) / rough.sd
    points, counts = histogram(scaled, max(scaled.min(), -reach), min(scaled.max(), reach))
    low, high = np.quantile(scaled, [leave_out / 2, 1 - leave_out / 2])
    central = (points > low) & (points < high)
    if np.count_nonzero(central) < 3:
        return None
    curvature, slope, level = np.polyfit(points[central], smooth_log_counts(counts)[central], 2)
    if curvature >= 0 or not low < (mode := -slope / (2 * curvature)) < high:
        return None
    sd = (-2 * curvature) ** -0.5
    mass = np.exp(level + slope * mode / 2) * sd * np.sqrt(2 * np.pi) / (points[1] - points[0])
    return Normal(float(rough.mean + rough.sd * mode), float(rough.sd * sd), float(mass / values.size))


def _natural_spline(size: int, df: int) -> Floats:
    """An orthonormal basis, the constant included, with evenly spaced knots."""
    points, knots = np.linspace(0, 1, size)[:, None], np.linspace(0, 1, df + 1)[:-1]
    cubes = np.maximum(points - knots, 0) ** 3 / (1 - knots)
    columns = np.hstack([np.ones_like(points), points, cubes[:, :-1] - cubes[:, -1:]])
    return np.asarray(np.linalg.qr(columns)[0], dtype=np.float64)


def _weighted_fit(basis: Floats, response: Floats, weights: Floats) -> Floats:
    root = np.sqrt(weights)
    return np.asarray(np.linalg.lstsq(basis * root[:, None], response * root)[0], dtype=np.float64)
