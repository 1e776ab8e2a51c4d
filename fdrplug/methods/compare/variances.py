"""Moderated variances that never fall under the counting noise, and the model's p-values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Flags
from fdrplug._stats.expression.shrinkage import fit_prior
from fdrplug._stats.expression.student import StudentTail
from fdrplug.methods.compare.prepare import spaced
from fdrplug.methods.compare.regression import Regressors

_ROWS_FOR_PRIOR = 5000
_ROWS_WORTH_A_TABLE = 3000


@dataclass(frozen=True, eq=False)
class Variances:
    """Rows follow the features."""

    squares: Floats
    df: Floats
    level: Floats
    floor: Floats
    prior_df: float
    prior_squares: Floats

    @classmethod
    def of(cls, squares: Floats, df: Floats, level: Floats, floor: Floats) -> "Variances":
        rows = spaced(len(df), _ROWS_FOR_PRIOR)
        usable = np.where(df > 0.5, df, 0)[rows]
        prior = fit_prior(np.maximum(squares, 0.02 * floor * df)[rows], usable, level[rows])  # tied counts leave 0
        return cls(squares, df, level, floor, prior.df, prior.df * prior.variance(level))

    @cached_property
    def total_df(self) -> Floats:
        return self.prior_df + self.df

    @cached_property
    def posterior(self) -> Floats:
        return self.moderate(self.squares)

    def moderate(self, squares: Floats) -> Floats:
        return np.maximum((self.prior_squares + squares) / self.total_df, self.floor)

    def t_pvalues(self, stat: Floats) -> Floats:
        from scipy.special import stdtr

        if len(stat) < _ROWS_WORTH_A_TABLE:
            return 2 * stdtr(self.total_df, -np.abs(stat))
        return self._tail.pvalues(stat, self.total_df)

    @cached_property
    def t_quantiles(self) -> Floats:
        """The half widths of 95% intervals, in standard errors."""
        from scipy.special import stdtrit

        distinct, which = np.unique(self.total_df.astype(np.float32), return_inverse=True)
        return stdtrit(distinct.astype(np.float64), 0.975)[which]

    @cached_property
    def _tail(self) -> StudentTail:
        return StudentTail(float(self.total_df.max()))


def fullest(df: Floats) -> Flags:
    """Mark the features with hardly any gap, or the better half if those are few."""
    return df >= min(0.9 * df.max(), float(np.median(df)))


def scaled_sample(residuals: Floats, variances: Variances) -> Floats:
    """Return the residuals of enough features to judge the samples by, each over its standard deviation."""
    rows = np.flatnonzero(fullest(variances.df))
    rows = rows[spaced(len(rows), _ROWS_FOR_PRIOR)]
    return residuals[rows] / np.sqrt(variances.posterior[rows])[:, None]


def sample_noise(scaled: Floats, design: Regressors) -> Floats:
    """Return each sample's variance, with a mean of 1. A sample that the design fits exactly gets 1."""
    squares, expected = np.einsum("ij,ij->j", scaled, scaled), np.count_nonzero(scaled, axis=0) * design.spare
    judged, noise = design.judged & (expected > 0), np.ones(len(squares))
    if squares[judged].any():
        noise[judged] = squares[judged] / expected[judged] * expected[judged].sum() / squares[judged].sum()
    return noise
