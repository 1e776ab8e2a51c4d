"""The slope-and-bumps threshold, and the space of ranked covariates in which it lives."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._kernels import mixture
from fdrplug._stats.covariates.scales import Codes, Scale, mid_ranks, totals

BUMPS = 5
_GRID = 64
_LANES = 8
_CATEGORY_PRIOR = 3.0  # signals


@dataclass(frozen=True)
class Points:
    """Weighted tests as the kernels take them: one row of `u` per dimension, padded with weightless points."""

    u: Floats
    pvalues: Floats
    weights: Floats

    def total(self, term: mixture.Term, coefficients: Floats, sharpness: float = 0.0) -> tuple[float, Floats]:
        """Return the weighted sum of a function of the threshold, and its gradient in the coefficients."""
        gradient = np.empty_like(coefficients)
        value = mixture.accumulate(term, coefficients, self.u, self.pvalues, self.weights, sharpness, gradient)
        return value, gradient

    def thresholds(self, coefficients: Floats) -> Floats:
        out = np.empty(self.weights.size)
        mixture.evaluate(coefficients, self.u, out)
        return out


@dataclass(frozen=True)
class Space:
    """Dimension i places the codes of covariate ``owners[i]`` at ``places[i]``, between -1/2 and 1/2.

    `grid` and `mass` are a coarse picture of where the tests lie along each dimension.
    """

    sizes: list[int]
    owners: list[int]
    places: list[Floats]
    grid: Floats
    mass: Floats

    @classmethod
    def of(cls, scales: list[Scale], codes: Codes, weights: Floats, nulls: Floats, signals: Floats) -> "Space":
        """Rank numbers, and categories by their ratio of signals to nulls. Being missing is a dimension of its own."""
        dimensions = []
        for j, scale in enumerate(scales):
            mass = totals(codes[j], weights, scale.size)
            if scale.labels is not None:
                dimensions.append((j, _by_enrichment(codes[j], mass, nulls, signals), mass))
                continue
            dimensions.append((j, np.append(mid_ranks(mass[:-1]) - 0.5, 0.0), mass))
            if mass[-1] > 0:
                dimensions.append((j, np.append(np.full(scale.spare, -0.4), 0.4), mass))
        grid, masses = np.empty((2, len(dimensions), _GRID))
        for i, (_, places, mass) in enumerate(dimensions):
            cells = np.minimum((places + 0.5) * _GRID, _GRID - 1).astype(np.intp)
            masses[i] = totals(cells, mass, _GRID) / mass.sum()
            grid[i] = totals(cells, mass * places, _GRID) / mass.sum() / np.maximum(masses[i], 1e-300)
        owners, every_place = [j for j, _, _ in dimensions], [places for _, places, _ in dimensions]
        return cls([scale.size for scale in scales], owners, every_place, grid, masses)

    def points(self, codes: Codes, pvalues: Floats, weights: Floats) -> Points:
        size = weights.size
        padded = np.zeros((len(self.owners) + 2, size + -size % _LANES))
        for row, owner, places in zip(padded, self.owners, self.places, strict=False):
            row[:size] = places[codes[owner]]
        padded[-2, :size], padded[-1, :size] = pvalues, weights
        return Points(padded[:-2], padded[-2], padded[-1])

    def table(self, coefficients: Floats) -> Floats:
        """Return each component's factor for each code, covariate after covariate: no exponential is left to take."""
        intercepts, linear, square = split(coefficients)
        logs = [np.zeros((size, len(coefficients))) for size in self.sizes]
        for i, (owner, places) in enumerate(zip(self.owners, self.places, strict=True)):
            logs[owner] += np.outer(places, linear[:, i]) + np.outer(places**2, square[:, i])
        peaks = [part.max(axis=0) for part in logs]
        level = (intercepts + sum(peaks)) / len(logs)
        return np.exp(np.concatenate([part - peak + level for part, peak in zip(logs, peaks, strict=True)]))


def split(coefficients: Floats) -> tuple[Floats, Floats, Floats]:
    """Return views of the intercepts, and of the coefficients of u and of u^2. Row 0 is the slope."""
    dimensions = coefficients.shape[1] // 2
    return coefficients[:, 0], coefficients[:, 1 : 1 + dimensions], coefficients[:, 1 + dimensions :]


def flat(dimensions: int) -> Floats:
    """Return the coefficients of the constant threshold 1."""
    coefficients = np.zeros((BUMPS + 1, 1 + 2 * dimensions))
    coefficients[:, 0] = -np.log(BUMPS + 1)
    return coefficients


def _by_enrichment(codes: Codes, mass: Floats, nulls: Floats, signals: Floats) -> Floats:
    found = totals(codes, signals, mass.size) / max(signals.sum(), 1e-300)
    expected = totals(codes, nulls, mass.size) / max(nulls.sum(), 1e-300)
    prior = _CATEGORY_PRIOR / max(int(np.count_nonzero(signals)), 1)
    order = np.argsort((found + prior) / (expected + prior), kind="stable")
    room = mass / mass.sum() + (mass > 0) / np.count_nonzero(mass)  # so that a bump can single out a small category
    places = np.empty(mass.size)
    places[order] = mid_ranks(room[order]) - 0.5
    return places
