"""Small simulated studies for the engine of `compare`."""

import numpy as np
import pandas as pd

from fdrplug._design.model import Hypothesis, Model
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug.methods.compare.engine import compare_samples


def levels(*sizes):
    """An intercept, and a column for each group after the first."""
    matrix = np.eye(len(sizes))[np.repeat(np.arange(len(sizes)), sizes)]
    matrix[:, 0] = 1
    return matrix


def model_of(matrix, *contrasts, sheet=None):
    """Without contrasts, the last column is tested."""
    rows = [np.atleast_2d(np.asarray(each, float)) for each in contrasts or [np.eye(matrix.shape[1])[-1]]]
    hypotheses = tuple(Hypothesis(f"h{i}", each, tuple("abcde"[: len(each)])) for i, each in enumerate(rows))
    return Model(matrix, hypotheses, pd.DataFrame(sheet, index=[f"s{i}" for i in range(len(matrix))]))


def run_all(values, matrix, *contrasts, sheet=None, sizes=None, **options):
    values = np.array(values, float, order="C")
    scaling = choose_scaling(values, size_factors=sizes)
    return compare_samples(values, scaling, model_of(matrix, *contrasts, sheet=sheet), **options)


def run(values, matrix, *contrasts, **options):
    return run_all(values, matrix, *contrasts, **options)[0]


def changes(rng, n, share=0.1, size=1.5):
    return np.where(np.arange(n) < share * n, rng.choice([-size, size], n), 0)


def log_values(rng, shifts, noise=0.3):
    """Features by samples, with variances from limma's prior on 6 degrees of freedom."""
    spread = noise * np.sqrt(6 / rng.chisquare(6, (len(shifts), 1)))
    return rng.normal(20, 2, spread.shape) + shifts + spread * rng.normal(size=shifts.shape)


def counts(rng, log2_shifts, level=4.0, dispersion=0.05):
    means = rng.lognormal(level, 1.3, (len(log2_shifts), 1)) * np.exp2(log2_shifts)
    return rng.poisson(means * rng.gamma(1 / dispersion, dispersion, means.shape)) * 1.0


def false_share(result, truth):
    return (result.discoveries & ~truth).sum() / max(result.discoveries.sum(), 1)
