"""P-values that allow for how far correlation inflates the variance of a set's score, which few samples tell poorly.

The sets of one size teach a prior for that factor, and each p-value is averaged over the set's own posterior
(Ignatiadis and Sen's partially Bayes test). A flat prior on the factor's log would give Student's t.
"""

import numpy as np

from fdrplug._core.inputs import Floats

_MOST_SIZE_CLASSES, _SETS_PER_CLASS = 5, 300
_ROUNDS = 30
_BLUR = 0.25  # in the factor's log: sets share genes and factors, so they teach less than their number suggests
_LEAST_FLAT, _FLAT_SETS = 0.1, 30


def set_pvalues(sums: Floats, noise: Floats, spread: Floats, inflation: Floats, df: int, sizes: Floats) -> Floats:
    """Test sums whose variance is ``factor * noise + spread``. `inflation` estimates the factor, which is 1 or more."""
    from scipy.special import erfc

    count = int(np.clip(sizes.size // _SETS_PER_CLASS, 1, _MOST_SIZE_CLASSES))
    classes = np.searchsorted(np.sort(sizes)[np.arange(1, count) * sizes.size // count], sizes, side="right")
    pvalues = np.empty(sizes.size)
    for each in np.unique(classes):
        rows = classes == each
        factors, chances = _posterior(inflation[rows], df, sizes[rows].max())
        tails = erfc(np.abs(sums[rows, None]) / np.sqrt(2 * (factors * noise[rows, None] + spread[rows, None])))
        pvalues[rows] = np.einsum("ij,ij->i", chances, tails)
    return np.clip(pvalues, 1e-300, 1)


def _posterior(inflation: Floats, df: int, largest_size: float) -> tuple[Floats, Floats]:
    """Return a grid of factors, and each set's chances along it. Perfect correlation gives the set's size."""
    step = min(_BLUR, np.sqrt(2 / df))
    logs = np.arange(0, np.log(2 * max(largest_size, inflation.max())) + step, step)
    fit = -df / 2 * (logs + inflation[:, None] * np.exp(-logs))
    fit = np.exp(fit - fit.max(axis=1, keepdims=True))
    prior = flat = np.full(logs.size, 1 / logs.size)
    for _ in range(_ROUNDS):
        prior = prior * np.einsum("ij,i->j", fit, 1 / np.einsum("ij,j->i", fit, prior)) / inflation.size
    blur = np.exp(-(((logs[:, None] - logs) / _BLUR) ** 2) / 2)
    doubt = max(_LEAST_FLAT, _FLAT_SETS / (_FLAT_SETS + inflation.size))
    fit *= (1 - doubt) * (blur * (prior / blur.sum(axis=0))).sum(axis=1) + doubt * flat
    return np.exp(logs), fit / fit.sum(axis=1, keepdims=True)
