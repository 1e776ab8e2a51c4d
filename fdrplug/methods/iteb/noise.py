"""P-values that allow for the uncertainty of each feature's variance.

The paper's degrees of freedom grow as a feature's estimated variance shrinks. With few replicates some estimates are
tiny by chance, and those features get p-values that are far too small. Averaging the null over the true variances
that could have given the estimate avoids this (Ignatiadis and Sen, Empirical partially Bayes multiple testing).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug.methods.iteb.estimates import CHUNK, Estimates

FEWEST_VARIANCES = 50
MOST_DF = 30  # past this an estimated variance is as good as known

_BIN_WIDTH = 0.1  # in log variance
_LAST_BIN = 300
_DF_CLASSES = 24
_GRID_SIZE = 48
_FLAT_STEP = 0.4  # in log variance
_EM_STEPS = 100  # stopping early leaves the distribution smooth and its tails a little heavy, which is the safe side
_PSEUDO_FEATURES = 3  # spread over the grid, so that a few features cannot rule out a large variance
_TABLE_SIZE = 192


@dataclass(frozen=True)
class Bins:
    """Features of like variance and df: each feature's `bin`, and each bin's size, log variance and df."""

    bin: NDArray[np.intp]
    counts: Floats
    logs: Floats
    df: Floats

    def likelihood(self, grid: Floats) -> Floats:
        """Return each bin's likelihood, up to a factor, at each true log variance."""
        gaps = self.logs[:, None] - grid
        logs = self.df[:, None] / 2 * (gaps - np.exp(gaps))
        return np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -200))


@dataclass(frozen=True)
class Prior:
    """The `weights` of the true log variances in `grid`."""

    grid: Floats
    weights: Floats


def binned(estimates: Estimates) -> Bins:
    """Sort features into bins."""
    logs, df = np.log(estimates.variance), np.clip(estimates.df, 0.5, MOST_DF)
    centre = float(logs.mean())
    steps = np.clip(np.rint((logs - centre) / _BIN_WIDTH), -_LAST_BIN, _LAST_BIN).astype(np.intp)
    keys = (steps + _LAST_BIN) * _DF_CLASSES + np.rint(3 * np.log2(2 * df)).astype(np.intp)
    tally = np.bincount(keys)
    filled = np.flatnonzero(tally)
    place, counts = (np.cumsum(tally > 0) - 1)[keys], tally[filled].astype(np.float64)
    return Bins(
        place, counts, centre + _BIN_WIDTH * (filled // _DF_CLASSES - _LAST_BIN), np.bincount(place, df) / counts
    )


def fit_prior(bins: Bins) -> Prior:
    """Estimate the true variances' distribution, by EM."""
    lowest = bins.logs[np.searchsorted(np.cumsum(bins.counts), 0.005 * bins.bin.size)]
    grid = np.linspace(lowest, bins.logs[-1] + 1, _GRID_SIZE)
    likelihood, weights = bins.likelihood(grid), np.ones(_GRID_SIZE)
    for _ in range(_EM_STEPS):
        weights = weights * ((bins.counts / (likelihood @ weights)) @ likelihood) + 1e-100
    return Prior(grid, weights + _PSEUDO_FEATURES / _GRID_SIZE)


def flat_prior(bins: Bins) -> Prior:
    """Assume nothing about the variances. This gives Behrens and Fisher's test, which at tau2 = 0 is the t-test."""
    grid = np.arange(bins.logs[0] - 3, bins.logs[-1] + 2 + min(50 / bins.df.min(), 30), _FLAT_STEP)
    return Prior(grid, np.ones(grid.size))


def look_moderated(bins: Bins, prior: Prior) -> bool:
    """Whether there are fewer small variances than chance gives at these df, as when limma has shrunk them."""
    from scipy.special import gammainc

    below = np.cumsum(bins.counts)
    edge = bins.logs[np.searchsorted(below, max(5, 0.01 * below[-1]))] + _BIN_WIDTH / 2
    half = bins.df[:, None] / 2
    shares = gammainc(half, half * np.exp(edge - prior.grid)) @ prior.weights / prior.weights.sum()
    observed = bins.counts[bins.logs < edge].sum()
    return bool(bins.counts @ shares > 1.2 * observed + 3 * np.sqrt(observed))


def averaged_pvalues(effect: Floats, bins: Bins, prior: Prior, tau2: float) -> Floats:
    """Return two-sided p-values, interpolated in a table of each bin's log tail against the effect's size."""
    from scipy.special import erfc

    posterior = bins.likelihood(prior.grid) * prior.weights
    posterior /= posterior.sum(axis=1, keepdims=True)
    scales = np.sqrt(2 * (tau2 + np.exp(prior.grid)))
    unit = scales[0] / 4
    step = np.arcsinh(27 * scales[-1] / unit) / (_TABLE_SIZE - 1)
    sizes = unit * np.sinh(step * np.arange(_TABLE_SIZE))
    tails = np.einsum("ck,ks->cs", posterior, erfc(sizes / scales[:, None]))
    table, out = np.log(np.clip(tails, 1e-300, 1)), np.empty(effect.size)

    def work(start: int, stop: int) -> None:
        size, row = np.minimum(np.abs(effect[start:stop]), sizes[-1]), bins.bin[start:stop]
        left = np.minimum((np.arcsinh(size / unit) / step).astype(np.intp), _TABLE_SIZE - 2)
        along = (size - sizes[left]) / (sizes[left + 1] - sizes[left])
        out[start:stop] = np.exp((1 - along) * table[row, left] + along * table[row, left + 1])

    run_chunks(work, effect.size, CHUNK)
    return np.minimum(out, 1.0)
