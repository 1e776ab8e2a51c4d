"""Moderated variances that never fall under the counting noise, and the model's p-values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Flags
from fdrplug._stats.expression.shrinkage import VariancePrior, binned_means, interpolate
from fdrplug._stats.expression.student import StudentTail
from fdrplug.methods.compare.prepare import spaced
from fdrplug.methods.compare.regression import Regressors

_ROWS = 3000
_PRIOR_DFS = np.geomspace(1, 200, 12)
_DF_PER_KNOT, _MOST_KNOTS = 500, 10
_CAUTION = 1.0  # log likelihood: about 1.4 standard errors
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
        rows = np.flatnonzero((df > 0.5) & (squares + floor > 0))
        rows = rows[spaced(len(rows), _ROWS)]
        prior = cautious_prior(squares[rows], df[rows], level[rows])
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


def cautious_prior(squares: Floats, df: Floats, level: Floats) -> VariancePrior:
    """Fit the prior by likelihood, and give it the fewest degrees of freedom that the data allow.

    With one or two residual degrees of freedom, the moments of the logs often take unequal variances for equal ones.
    """
    from scipy.special import gammaln

    if not squares.any():
        return VariancePrior(1.0, np.zeros(1), np.zeros(1))
    variances, bins = squares / df, int(np.clip(df.sum() // _DF_PER_KNOT, 1, _MOST_KNOTS))
    knots, trend = binned_means(level, np.log(variances + 0.3 * np.median(variances[variances > 0])), bins)
    scaled, prior_dfs = squares / np.exp(interpolate(level, knots, trend)), _PRIOR_DFS[:, None]
    scales, total_df = np.ones_like(prior_dfs), prior_dfs + df
    for _ in range(5):
        weights = total_df / (prior_dfs * scales + scaled)
        scales = np.maximum(weights @ scaled / (weights @ df), 1e-9)[:, None]
    distinct, counts = np.unique(df, return_counts=True)
    likelihood = (gammaln((prior_dfs + distinct) / 2) - gammaln(prior_dfs / 2)) @ counts
    likelihood -= (total_df * np.log1p(scaled / (prior_dfs * scales))).sum(axis=1) / 2
    likelihood -= df.sum() * np.log(prior_dfs * scales)[:, 0] / 2
    # A parabola through the best three points, or the climb to the last, says where the likelihood is that much lower.
    places, best = np.log(_PRIOR_DFS), int(np.clip(np.argmax(likelihood), 1, len(_PRIOR_DFS) - 2))
    fine = np.linspace(places[0], places[-1], 221)
    curve, near = np.interp(fine, places, likelihood), np.abs(fine - places[best]) <= places[1]
    curve[near] = np.polyval(np.polyfit(places[best - 1 : best + 2], likelihood[best - 1 : best + 2], 2), fine[near])
    chosen = fine[np.argmax(curve >= curve.max() - _CAUTION)]
    return VariancePrior(float(np.exp(chosen)), knots, trend + np.interp(chosen, places, np.log(scales[:, 0])))


def fullest(df: Floats) -> Flags:
    """Mark the features with hardly any gap, or the better half if those are few."""
    return df >= min(0.9 * df.max(), float(np.median(df)))


def scaled_sample(residuals: Floats, variances: Variances) -> Floats:
    """Return the residuals of enough features to judge the samples by, each over its standard deviation."""
    rows = np.flatnonzero(fullest(variances.df))
    rows = rows[spaced(len(rows), _ROWS)]
    return residuals[rows] / np.sqrt(variances.posterior[rows])[:, None]


def sample_noise(scaled: Floats, design: Regressors) -> Floats:
    """Return each sample's variance, with a mean of 1. A sample that the design fits exactly gets 1."""
    squares, expected = np.einsum("ij,ij->j", scaled, scaled), np.count_nonzero(scaled, axis=0) * design.spare
    judged, noise = design.judged & (expected > 0), np.ones(len(squares))
    if squares[judged].any():
        noise[judged] = squares[judged] / expected[judged] * expected[judged].sum() / squares[judged].sum()
    return noise
