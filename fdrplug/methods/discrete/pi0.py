"""Estimates of pi0, the share of true nulls, that allow for discrete p-values."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug.methods.discrete.collection import DiscreteTests
from fdrplug.methods.discrete.nulls import SLACK, Ints

LAMBDAS = tuple(step / 20 for step in range(20))
EPSILONS = tuple(step / 10 for step in range(11))


@dataclass(frozen=True)
class Tally:
    """For each null: its tests, those whose p-value is above lambda, and its F(lambda)."""

    cutoff: float
    counts: Ints
    above: Ints
    cdf: Floats

    @classmethod
    def of(cls, tests: DiscreteTests, cutoff: float, cdf: Floats | None = None) -> "Tally":
        above = np.bincount(tests._null_of[tests._pvalues > cutoff * SLACK], minlength=tests._counts.size)
        return cls(cutoff, tests._counts, above, tests._nulls.cdf([cutoff])[0] if cdf is None else cdf)

    def generalized(self, groups: Ints, epsilon: float) -> Floats:
        """Return each group's equation (12), clipped to [0, 1]. With epsilon 0 it is Storey's estimate."""
        excess = self.above - epsilon * self.counts * (self.cutoff - self.cdf)
        return np.clip(np.bincount(groups, excess) / ((1 - self.cutoff) * np.bincount(groups, self.counts)), 0, 1)

    def cautious(self, groups: Ints) -> Floats:
        """Return estimates that err upwards, and are never 0.

        Equation (12) subtracts a correction for the true effects too, so it runs low where they are many. Here a
        p-value above lambda counts as 1 / (1 - F(lambda)) nulls, which is unbiased for the nulls and adds nothing
        negative for the rest. One more such p-value and one standard error are added.
        """
        worth = 1 / (1 - self.cdf)
        nulls = np.bincount(groups, self.above * worth) + 1 / (1 - self.cutoff)
        variance = np.bincount(groups, self.above * worth**2 * self.cdf)
        return np.minimum((nulls + np.sqrt(variance)) / np.bincount(groups, self.counts), 1)


def bootstrap_tuning(tests: DiscreteTests) -> tuple[float, float]:
    """Choose lambda and epsilon as in Appendix D.

    The estimate is a mean over tests, so its bootstrap variance has a closed form: this is the limit of endless
    resamples, and needs no seed.

    The appendix searches only pairs whose bias is not negative; among all pairs the winner is often an estimate of 0.
    The bias is unknown, so a pair counts if its estimate is at least one whose bias never is negative: that which
    takes a p-value above lambda for 1 / (1 - F(lambda)) nulls. Epsilon 0 always counts.
    """
    size, epsilons = tests._counts.sum(), np.array(EPSILONS)
    estimates, variances = [], []
    for cutoff, cdf in zip(LAMBDAS, tests._nulls.cdf(LAMBDAS), strict=True):
        above, gap = Tally.of(tests, cutoff, cdf).above, cutoff - cdf
        mean = (above.sum() - epsilons * (tests._counts * gap).sum()) / size
        square = (
            above.sum() - 2 * epsilons * (above * gap).sum() + epsilons**2 * (tests._counts * gap**2).sum()
        ) / size
        estimate, safe = mean / (1 - cutoff), (above / (1 - cdf)).sum() / size
        estimates.append(np.where(estimate * SLACK >= safe, np.minimum(estimate, 1), np.inf))
        variances.append((square - mean**2) / (size * (1 - cutoff) ** 2))
    errors = np.array(variances) + (np.array(estimates) - np.min(estimates)) ** 2
    row, column = np.unravel_index(np.argmin(errors), errors.shape)
    return LAMBDAS[row], EPSILONS[column]
