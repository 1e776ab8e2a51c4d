"""Decoy labellings, which show how far the model's p-values can be believed."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes
from fdrplug._kernels import regression as kernel
from fdrplug.methods.compare.variances import Variances, fullest

N_LABELLINGS = 100
_LEVELS = 10 ** -np.array([1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7.5, 9, 12, 16, 24])
_ENOUGH_DECOYS = 10
_DECOYS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Calibration:
    """The share of the decoys that reach each of `_LEVELS`, or the level itself if that is more."""

    shares: Floats

    def __call__(self, pvalues: Floats) -> Floats:
        """Return corrected p-values, in the same order."""
        levels, ratios = np.r_[0, np.log(_LEVELS)], np.r_[0, np.log(self.shares / _LEVELS)]
        if not ratios.any():
            return pvalues
        return pvalues * np.exp(np.interp(-np.log(np.maximum(pvalues, 1e-300)), -levels, ratios))


def shuffles(n_samples: int, seed: int) -> Codes:
    """Return labellings by samples: the order in which each deals out the tested columns."""
    return np.random.default_rng(seed).permuted(np.tile(np.arange(n_samples), (N_LABELLINGS, 1)), axis=1)


def labellings(tested: Floats, basis: Floats, orders: Codes) -> Floats:
    """Shuffle the tested columns and remove the whole design from them, so that no real effect reaches a decoy.

    Return labellings by samples by effects, orthonormal within each, with no more effects than there is room for.
    """
    size = min(tested.shape[1], basis.shape[0] - basis.shape[1])
    # The trace of noise gives a direction to a shuffle that the design holds whole, and is lost in any other.
    shuffled = tested[:, :size][orders] + 1e-6 * np.sin(orders[:, :, None] * np.sqrt(2 + np.arange(size)))
    shuffled -= basis @ (basis.T @ shuffled)
    return shuffled / np.linalg.norm(shuffled, axis=1, keepdims=True) if size == 1 else np.linalg.qr(shuffled)[0]


def calibrate(residuals: Floats, columns: Floats, size: int, variances: Variances, df: int) -> Calibration:
    """Test the residuals against each labelling: `size` neighbouring `columns`, in a design that leaves `df`."""
    from scipy.special import betaincinv

    rows = np.flatnonzero(fullest(variances.df) & (variances.df + variances.prior_df > size + 0.5))
    if not rows.size:
        return Calibration(_LEVELS)
    own = variances.df[rows]
    distinct = np.unique(rounded := np.round(own / own.max() * 16) * own.max() / 16)
    left = np.maximum(variances.prior_df + distinct - size, 0.5)
    limits = 1 / np.maximum(betaincinv(left[:, None] / 2, size / 2, _LEVELS), 1e-300) - 1
    which, seen = np.searchsorted(distinct, rounded), np.maximum(own, 0.5) / df  # gaps shorten every labelling
    squares, least = (
        (variances.prior_squares + variances.squares)[rows] * seen,
        variances.floor[rows] * left[which] * seen,
    )
    columns = np.ascontiguousarray(columns)

    def work(start: int, stop: int) -> Codes:
        part = slice(start, stop)
        return kernel.tally_decoys(
            residuals[rows[part]] @ columns, size, squares[part], least[part], which[part], limits
        )

    total = len(rows) * columns.shape[1] // size
    counts = np.sum(run_chunks(work, len(rows), max(64, _DECOYS_AT_ONCE // columns.shape[1])), axis=0)
    shares, ratio = np.empty(len(_LEVELS)), 1.0
    for place, level in enumerate(_LEVELS):  # where the decoys run out, the last ratio is carried on
        shares[place] = max(level, counts[place] / total, min(ratio * level, _ENOUGH_DECOYS / total))
        ratio = shares[place] / level
    # A decoy has one degree of freedom less than the test, so it leans more on the prior and errs more.
    shares = _LEVELS * (shares / _LEVELS) ** (df / (df + 2))
    steps = 1.05 ** np.arange(len(_LEVELS))  # keeps distinct p-values distinct
    return Calibration(np.minimum(np.maximum.accumulate((shares * steps)[::-1])[::-1] / steps, 0.9 / steps))
