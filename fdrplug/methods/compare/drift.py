"""What moves most intensities a little between groups of runs, and is no change of any one protein."""

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._stats.expression.shrinkage import interpolate
from fdrplug.methods.compare.lean import central_width

_FEWEST_FEATURES = 200
_KNOTS = (0.03, 0.35, 0.65, 0.97)
_TOO_WIDE = 1.3
_REACH = 1.5  # standard errors
_LEAST_DRIFT, _CLEAR = 0.5, 25.0  # a typical standard error; a chi-squared on three degrees of freedom


def shift_of_most(stats: Floats, stderrs: Floats, df: float) -> float:
    """Return the typical size of the shifts that features have beyond their noise, or 0 if those are not most."""
    if len(stats := stats[~np.isnan(stats)]) < _FEWEST_FEATURES or (width := central_width(stats, df)) < _TOO_WIDE:
        return 0.0
    return float(np.nanmedian(stderrs) * np.sqrt(width**2 - 1))


def drift_at(levels: Floats, level: Floats, effects: Floats, variances: Floats) -> Floats:
    """Return the commonest effect at each of the `levels`, from some features' `effects`, whose mode is 0.

    It is 0 throughout unless it clearly depends on the level. The curve climbs from 0 to the nearest ridge of the
    effects, so changed features do not pull it, even at levels where they are the majority.
    """
    knots = np.unique(np.quantile(level, _KNOTS)) if len(level) >= _FEWEST_FEATURES else level[:0]
    if len(knots) < len(_KNOTS):
        return np.zeros(len(levels))
    basis = np.stack([interpolate(level, knots, own) for own in np.eye(len(knots))], axis=1)
    heights: np.ndarray = np.zeros(len(knots))
    ridge = np.eye(len(knots)) / np.median(variances)
    for _ in range(15):
        squares = (effects - basis @ heights) ** 2 / (_REACH**2 * variances)
        weights = np.exp(-0.5 * np.minimum(squares, 200)) / variances
        heights = np.linalg.solve(basis.T * weights @ basis + ridge, basis.T * weights @ effects)
    # The sandwich: a wide ridge places the curve far less well than the weights suggest.
    slope = basis.T * (weights * (1 - squares)) @ basis + ridge
    scatter = basis.T * (weights * (effects - basis @ heights)) ** 2 @ basis
    steps = np.diff(np.eye(len(knots)), axis=0) @ np.linalg.pinv(slope)
    is_clear = np.diff(heights) @ np.linalg.pinv(steps @ scatter @ steps.T) @ np.diff(heights) >= _CLEAR
    is_large = np.ptp(heights) >= _LEAST_DRIFT * np.sqrt(np.median(variances))
    return interpolate(levels, knots, heights) if is_clear and is_large else np.zeros(len(levels))
