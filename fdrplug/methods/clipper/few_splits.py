"""Two refinements for designs with few splits. Both treat every split alike, so neither looks at the labels."""

from dataclasses import replace

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._stats.shrinkage import fit_groups, residual_prior
from fdrplug.methods.clipper.caveats import FEW_SPLITS
from fdrplug.methods.clipper.scores import SplitScores

_MOST_SPLITS = 49
_FEWEST_FEATURES = 500
_USUAL_WIDTH = 1.3  # changing a tenth of the features widens a split by about this much
_MOST_DAMPING = 1.2  # more would cut deep into the lists of conditions that really move most features
_MOST_DAMPING_OF_FOUR = 1.6  # with four splits or fewer the FDR needs more


def refined(scores: SplitScores, sample: Floats) -> SplitScores:
    """Return `scores` with a sharper prior and, with ten splits or fewer, damping. `sample` holds some of its rows.

    With few samples, real effects are much of the variance around a feature's mean, so the prior is taken from the
    residuals of whichever split explains most. And a difference between samples that touches every feature lines up
    with one of the few splits: that split is damped, whether it is the true one or a decoy.
    """
    if len(scores.splits) > _MOST_SPLITS:
        return scores
    sample = sample[fit_groups(sample, scores.splits[0], scores.blocks).total > 0]
    if len(sample) < _FEWEST_FEATURES:
        return scores
    squared_t = replace(scores, values=sample).squared_t()
    best = scores.splits[np.argmax(np.log1p(squared_t / scores.df).sum(axis=1))]
    scores = replace(scores, prior=residual_prior(fit_groups(sample, best, scores.blocks)))
    if len(scores.splits) > FEW_SPLITS:
        return scores
    widths = np.median(squared_t, axis=1)
    usual = _USUAL_WIDTH * np.median(widths)
    if not widths.max() > usual > 0:
        return scores
    most = _MOST_DAMPING if len(widths) > 4 else _MOST_DAMPING_OF_FOUR
    return replace(scores, damping=np.clip(widths / usual, 1, most))
