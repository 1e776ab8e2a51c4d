"""The first threshold: the density of the signals over that of the nulls, each fitted by EM."""

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._kernels import mixture
from fdrplug.methods.adafdr.model import BUMPS, Points, Space, flat, split

_SLOPE_RIDGE = 0.005  # the paper's c
_SHARPEST = 5000.0  # a bump's standard deviation is at least 1% of the ranks
_LEAST_GAIN = 5.0  # in log likelihood
_PRIOR_POINTS = 0.5
_LEAST_NULL_DENSITY = 0.1
_FREE_STEPS, _STEPS = 12, 30


def initial_threshold(space: Space, nulls: Points, signals: Points, rng: np.random.Generator) -> Floats:
    """Fit the nulls, then the signals, each weighted by one over the nulls' density."""
    null_density = signals.thresholds(fit_density(space, nulls, rng, steps=_STEPS // 2))
    weights = signals.weights / np.maximum(null_density, _LEAST_NULL_DENSITY)
    return fit_density(space, Points(signals.u, signals.pvalues, weights), rng)


def fit_density(space: Space, points: Points, rng: np.random.Generator, steps: int = _STEPS) -> Floats:
    """Fit a slope and bumps to weighted points, as a density relative to the product of the covariates' own.

    A component ignores each dimension that adds little to its log likelihood.
    """
    if points.weights.size == 0:
        return flat(len(space.owners))
    # Weights that add up to the effective number of points put the prior and the gains on the scale of evidence.
    points = Points(points.u, points.pvalues, points.weights * (points.weights.sum() / np.sum(points.weights**2)))
    prior = _PRIOR_POINTS * np.concatenate([[1.0], *((space.mass * space.grid**power).sum(axis=1) for power in (1, 2))])
    coefficients = _seeded(space, points, rng)
    for step in range(steps):
        sums = points.total(mixture.Term.RESPONSIBILITY, coefficients)[1] + prior
        gain = _LEAST_GAIN if step >= _FREE_STEPS else 0.0
        mixture.maximise(sums, space.grid, space.mass, _SLOPE_RIDGE, _SHARPEST, gain, coefficients)
    return coefficients


def _seeded(space: Space, points: Points, rng: np.random.Generator) -> Floats:
    """Give half of the mass to a flat slope, and centre the bumps on points far apart (k-means++).

    The bumps start narrow only along dimensions in which the points differ from all tests, or noise would steer them.
    """
    unevenness = np.array(
        [_unevenness(*parts, points.weights) for parts in zip(points.u, space.grid, space.mass, strict=True)]
    )
    precision = 0.5 + 20 * np.minimum(unevenness / max(min(unevenness.max(), 30.0), 1e-9), 1) ** 2
    coefficients = flat(len(space.owners))
    intercepts, linear, square = split(coefficients)
    distance = np.ones(points.weights.size)
    for k in range(1, BUMPS + 1):
        chances = np.cumsum(points.weights * distance)
        centre = points.u[:, np.searchsorted(chances, rng.random() * chances[-1])]
        to_centre = (precision[:, None] * (points.u - centre[:, None]) ** 2).sum(axis=0) + 1e-9
        distance = to_centre if k == 1 else np.minimum(distance, to_centre)
        linear[k], square[k] = 2 * precision * centre, -precision
        spread = (space.mass * np.exp(-precision[:, None] * (space.grid - centre[:, None]) ** 2)).sum(axis=1)
        intercepts[k] = np.log(0.5 / BUMPS) - np.sum(precision * centre**2 + np.log(spread))
    intercepts[0] = np.log(0.5)
    return coefficients


def _unevenness(u: Floats, grid: Floats, mass: Floats, weights: Floats) -> float:
    """Return the excess of Pearson's chi-square over its mean, in eight cells."""
    cells = [np.minimum((places + 0.5) * 8, 7).astype(np.intp) for places in (u, grid)]
    seen, expected = np.bincount(cells[0], weights, 8), np.bincount(cells[1], mass, 8) * weights.sum()
    return max(float(np.sum((seen - expected) ** 2 / (expected + 1))) - np.count_nonzero(expected) + 1, 0.0)
