"""A sharper prior and, with few splits, damping. Both treat every split alike, so neither looks at the labels."""

from dataclasses import replace

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._stats.expression.shrinkage import fit_groups, residual_prior
from fdrplug.methods.clipper.caveats import FEW_SPLITS
from fdrplug.methods.clipper.scores import SplitScores

_MOST_SPLITS_ON_EVERY_ROW = 49
_SPLITS_AT_ONCE = 128
_FEWEST_FOR_TREND, _FEWEST_FOR_DAMPING = 200, 500  # features
_USUAL_WIDTH = 1.3  # changing a tenth of the features widens a split by about this much
_MOST_DAMPING = 1.2  # more would cut deep into the lists of conditions that really move most features
_MOST_DAMPING_OF_FOUR = 1.6  # with four splits or fewer the FDR needs more


def refined(scores: SplitScores, subset: Floats, few_rows: Floats) -> SplitScores:
    """Return `scores` with a sharper prior and, with ten splits or fewer, damping. The matrices are some of its rows.

    Real effects are part of the variance around a feature's mean. Where they also set that mean, as in log ratios, a
    trend in that variance would explain them away. So the prior comes from the residuals of whichever split explains
    most. And a difference between samples that touches every feature lines up with one of few splits: that split is
    damped, whether it is the true one or a decoy.
    """
    varies = fit_groups(subset, scores.splits[0], scores.blocks).total > 0
    if varies.sum() < _FEWEST_FOR_TREND:
        return scores
    subset = subset if varies.all() else subset[varies]
    trial = replace(scores, values=subset if len(scores.splits) <= _MOST_SPLITS_ON_EVERY_ROW else few_rows)
    explained = []
    for first in range(0, len(scores.splits), _SPLITS_AT_ONCE):
        squared_t = trial.squared_t(slice(first, first + _SPLITS_AT_ONCE))
        explained.append(np.log1p(squared_t / scores.df).sum(axis=1))
    best = scores.splits[np.argmax(np.concatenate(explained))]
    scores = replace(scores, prior=residual_prior(fit_groups(subset, best, scores.blocks), scores.prior.floor))
    if len(scores.splits) > FEW_SPLITS or len(subset) < _FEWEST_FOR_DAMPING:
        return scores
    widths = np.median(squared_t, axis=1)
    usual = _USUAL_WIDTH * np.median(widths)
    if not widths.max() > usual > 0:
        return scores
    most = _MOST_DAMPING if len(widths) > 4 else _MOST_DAMPING_OF_FOUR
    return replace(scores, damping=np.clip(widths / usual, 1, most))
