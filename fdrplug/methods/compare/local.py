"""Variances for an effect that rests on few of the samples, whose noise may differ feature by feature."""

from dataclasses import replace

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes
from fdrplug.methods.compare.prepare import spaced
from fdrplug.methods.compare.regression import Regressors
from fdrplug.methods.compare.variances import Variances, cautious_prior, fullest

_HEAVY, _LEAST_SHARE = 1.8, 0.7  # such samples weigh this much more than the average, and this share of it all
_ROWS, _FEWEST_ROWS = 1000, 200
_CLEARLY_FEWER = 0.5


def samples_behind(tested: Floats, design: Regressors) -> Codes:
    """Return the few samples that an effect rests on, such as the smaller group; none if it rests on many."""
    weights = (tested**2).mean(axis=1)
    heavy = np.flatnonzero(weights * len(weights) >= _HEAVY)
    df = design.spare[heavy].sum()
    return heavy if weights[heavy].sum() >= _LEAST_SHARE and 0.9 < df < design.df - 0.9 else heavy[:0]


def localised(pooled: Variances, own: Floats, share: float, *other_guides: Floats) -> Variances:
    """Moderate those samples' sums of squares, which have this `share` of the degrees of freedom, towards the rest's.

    Return `pooled` itself if the rest predict them about as well as equal variances would. Else the guide is whichever
    predicts best: the rest's variance, another guide, or their geometric mean.
    """
    df, rest = pooled.df * share, variance_of_rest(pooled, own, share)
    rows = np.flatnonzero(fullest(df) & (df > 0.5))
    if len(rows := rows[spaced(len(rows), _ROWS)]) < _FEWEST_ROWS:
        return pooled

    def guided(guide: Floats) -> tuple[float, float, Floats]:
        prior = cautious_prior(own[rows] / guide[rows], df[rows], np.zeros(len(rows)))
        return prior.df, float(np.exp(prior.log_variances[0])), guide

    if (first := guided(rest))[0] > _CLEARLY_FEWER * min(float((pooled.total_df - df).max()), 30):
        return pooled
    others = [guided(guide) for other in other_guides for guide in (other, np.sqrt(other * rest))]
    prior_df, scale, guide = max([first, *others], key=lambda each: each[0])
    # How much noisier those samples are on the whole is allowed for elsewhere.
    usual = float(np.mean(own[rows] / df[rows] / pooled.posterior[rows]))
    return replace(
        pooled, squares=own / usual, df=df, prior_df=prior_df, prior_squares=prior_df * guide * scale / usual
    )


def variance_of_rest(pooled: Variances, own: Floats, share: float) -> Floats:
    squares = pooled.prior_squares + np.maximum(pooled.squares - own, 0)
    return np.maximum(squares / (pooled.total_df - pooled.df * share), pooled.floor)
