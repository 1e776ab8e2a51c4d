"""The distribution of the features' true variances, which both checks the paper's test and can stand in for it.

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
_EM_STEPS = 100  # stopping early leaves the distribution smooth and its tails a little heavy, which is the safe side
_TABLE_SIZE = 192


@dataclass(frozen=True)
class NoiseModel:
    """Features in cells of like variance and df. A cell's row of `posterior` weighs the true variances in `grid`."""

    cell: NDArray[np.intp]
    counts: Floats
    variance: Floats
    df: Floats
    grid: Floats
    posterior: Floats

    def expected_null_calls(self, tau2: float, cutoff: float) -> float:
        """Return how many features would get a published p-value below `cutoff` if all were null."""
        from scipy.special import erfc, stdtrit

        critical = -stdtrit(self.df * (1 + tau2 / self.variance) ** 2, cutoff / 2) * np.sqrt(tau2 + self.variance)
        tails = (self.posterior * erfc(critical[:, None] / np.sqrt(2 * (tau2 + self.grid)))).sum(axis=1)
        return float((self.counts * np.where(self.df < MOST_DF, tails, cutoff)).sum())

    def pvalues(self, effect: Floats, tau2: float) -> Floats:
        """Return two-sided p-values, interpolated in a table of each cell's log tail against the effect's size."""
        from scipy.special import erfc

        scales = np.sqrt(2 * (tau2 + self.grid))
        unit = scales[0] / 4
        step = np.arcsinh(27 * scales[-1] / unit) / (_TABLE_SIZE - 1)
        sizes = unit * np.sinh(step * np.arange(_TABLE_SIZE))
        tails = np.einsum("ck,ks->cs", self.posterior, erfc(sizes / scales[:, None]))
        table, out = np.log(np.clip(tails, 1e-300, 1)), np.empty(effect.size)

        def work(start: int, stop: int) -> None:
            size, cell = np.minimum(np.abs(effect[start:stop]), sizes[-1]), self.cell[start:stop]
            left = np.minimum((np.arcsinh(size / unit) / step).astype(np.intp), _TABLE_SIZE - 2)
            along = (size - sizes[left]) / (sizes[left + 1] - sizes[left])
            out[start:stop] = np.exp((1 - along) * table[cell, left] + along * table[cell, left + 1])

        run_chunks(work, effect.size, CHUNK)
        return np.minimum(out, 1.0)


def fit_noise(estimates: Estimates) -> NoiseModel:
    """Estimate the true variances' distribution on a grid, by EM on the binned estimates."""
    logs, df = np.log(estimates.variance), np.clip(estimates.df, 0.5, MOST_DF)
    centre = float(logs.mean())
    bins = np.clip(np.rint((logs - centre) / _BIN_WIDTH), -_LAST_BIN, _LAST_BIN).astype(np.intp)
    keys = (bins + _LAST_BIN) * _DF_CLASSES + np.rint(3 * np.log2(2 * df)).astype(np.intp)
    tally = np.bincount(keys)
    filled = np.flatnonzero(tally)
    cell, counts = (np.cumsum(tally > 0) - 1)[keys], tally[filled].astype(np.float64)
    cell_logs, cell_df = centre + _BIN_WIDTH * (filled // _DF_CLASSES - _LAST_BIN), np.bincount(cell, df) / counts

    lowest = cell_logs[np.searchsorted(np.cumsum(counts), 0.005 * len(estimates))]
    grid = np.linspace(lowest, cell_logs[-1] + 1, _GRID_SIZE)
    gaps = cell_logs[:, None] - grid
    log_likelihood = cell_df[:, None] / 2 * (gaps - np.exp(gaps))
    likelihood = np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=1, keepdims=True), -200))
    weights = np.ones(_GRID_SIZE)
    for _ in range(_EM_STEPS):
        weights = np.maximum(weights * ((counts / (likelihood @ weights)) @ likelihood), 1e-100)
    posterior = likelihood * weights
    posterior /= posterior.sum(axis=1, keepdims=True)
    return NoiseModel(cell, counts, np.exp(cell_logs), cell_df, np.exp(grid), posterior)
