"""The weighted and the generalized FDR procedures of Chen and Doerge, as published and with guards."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.plot_data import GroupWeights
from fdrplug._core.record import Record
from fdrplug._kernels import discrete_sums
from fdrplug._stats.fdr.ordering import sort_with_order, unsort
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.discrete.collection import DiscreteTests
from fdrplug.methods.discrete.nulls import SLACK, Ints, Jumps, list_jumps
from fdrplug.methods.discrete.pi0 import Tally

LARGEST_HELPED = 0.5
"""Unless `published`, a p-value above this gets no better q-value than BH's."""

_SHAPING_PI0 = (0.15, 0.98)  # beyond these, the odds of an effect are mostly noise
_USUAL_THRESHOLDS = (1e-3, 0.1)


@dataclass(frozen=True)
class WeightedRecord(Record):
    groups: GroupWeights

    def group_weights(self) -> GroupWeights:
        return self.groups


@dataclass(frozen=True)
class Fit:
    """Each test's q-value, and each group's pi0 and weight."""

    qvalues: Floats
    pi0: Floats
    weights: Floats


def generalized(tests: DiscreteTests, tally: Tally, epsilon: float, *, published: bool) -> Fit:
    """Run equation (17): BH at the level alpha / pi0."""
    one_group = np.zeros(tally.counts.size, np.int64)
    pi0 = tally.generalized(one_group, epsilon)
    pvalues, size = tests._pvalues, tally.counts.sum()
    if published:
        return Fit(bh_qvalues(pvalues, n_tests=size * pi0[0]), pi0, np.ones(1))
    pi0 = np.maximum(pi0, tally.cautious(one_group) / 2)
    helped = bh_qvalues(np.where(pvalues > LARGEST_HELPED * SLACK, np.inf, pvalues), n_tests=size * pi0[0])
    return Fit(np.minimum(helped, bh_qvalues(pvalues)), pi0, np.ones(1))


def published_weighted(tests: DiscreteTests, tally: Tally, groups: Ints, epsilon: float) -> Fit:
    """Run equations (12) to (16)."""
    pi0, sizes = tally.generalized(groups, epsilon), np.bincount(groups, tally.counts)
    effects = ((1 - pi0) * sizes).sum() / sizes.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.where(pi0 < 1, (1 - pi0) / (pi0 * effects), 0)
        weighted = tests._pvalues / weights[groups][tests._null_of]
    weighted[np.isnan(weighted) & (tests._null_of >= 0)] = np.inf  # a p-value of 0 at weight 0
    return Fit(bh_qvalues(weighted), pi0, weights)


def guarded_weighted(tests: DiscreteTests, tally: Tally, groups: Ints, epsilon: float) -> Fit:
    """Weight the groups by their odds of an effect, as the paper does, but none below BH's 1 and none without limit.

    The floor spends error on groups that the paper gives up. It is won back by counting, at a threshold t, the sum
    of pi0 F(t weight) false discoveries in place of the sum of pi0 t weight: tests with few counts cannot reach a
    small p-value, and so cost nothing. The weights are scaled so that this sum is about BH's m t.
    """
    pi0, jumps = tally.cautious(groups), list_jumps(tests._nulls, tally.counts, up_to=LARGEST_HELPED * SLACK)
    null_tests = pi0[groups] * tally.counts
    costs = np.bincount(groups, null_tests * _spent_share(jumps)) / tally.counts.sum()
    estimates = tally.generalized(groups, epsilon)
    # A small null p-value flatters its own group. So a group gets the weight that it would have with one more
    # large p-value, and is charged for the full one.
    one_more = np.diag(1 / ((1 - tally.cutoff) * np.bincount(groups, tally.counts)))
    weights = np.array([_weights(estimates + shift, costs)[group] for group, shift in enumerate(one_more)])
    charged = _weights(estimates, costs)[groups]

    points, order = sort_with_order(jumps.points / charged[jumps.owners])
    sums = np.append(0, np.cumsum((jumps.increases(jumps.points) * null_tests[jumps.owners])[order]))
    slope = (null_tests * charged)[jumps.uniform].sum()
    del jumps

    weighted = tests._pvalues / weights[groups][tests._null_of]
    weighted[tests._pvalues > LARGEST_HELPED * SLACK] = np.nan
    ranked, order = sort_with_order(weighted)
    discrete_sums.weighted_step_up(ranked, points, sums, slope, SLACK)
    qvalues = unsort(ranked, order)
    del weighted, ranked, order
    return Fit(np.fmin(qvalues, bh_qvalues(tests._pvalues), out=qvalues), pi0, weights)


def _spent_share(jumps: Jumps) -> Floats:
    """Return each null's F(t) / t, averaged over the usual thresholds on a log scale, and at least 0.1."""
    low, high = _USUAL_THRESHOLDS
    areas = jumps.increases(jumps.points) * (1 / np.clip(jumps.points, low, high) - 1 / high) / np.log(high / low)
    return np.where(jumps.uniform, 1, np.maximum(np.bincount(jumps.owners, areas, jumps.uniform.size), 0.1))


def _weights(pi0: Floats, costs: Floats) -> Floats:
    """Return max(1, c * odds of an effect), with the c that makes the weights times their `costs` sum to 1."""
    odds, free = 1 / np.clip(pi0, *_SHAPING_PI0) - 1, np.ones(pi0.size, bool)
    while free.any():
        scale = (1 - costs[~free].sum()) / (costs * odds)[free].sum()
        if (scale * odds[free]).min() >= 1:
            return np.where(free, scale * odds, 1)
        free &= scale * odds >= 1
    return np.ones(odds.size)
