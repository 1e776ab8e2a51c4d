"""The last step: scale the weights into thresholds whose estimated share of false discoveries is alpha."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._stats.fdr.competition import seqstep_qvalues
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.adafdr.plan import Plan


@dataclass(frozen=True)
class Tally:
    """Exact sums of weights, over all tests and over those that count as null. Chunks' tallies add up with ``+``."""

    everything: float
    upper: float
    upper_count: int
    heaviest: float

    @classmethod
    def of(cls, pvalues: Floats, weights: Floats, plan: Plan) -> "Tally":
        tested, upper = weights * ~np.isnan(pvalues), pvalues >= plan.null_from
        return cls(tested.sum(), (weights * upper).sum(), int(np.count_nonzero(upper)), tested.max(initial=0))

    def __add__(self, other: "Tally") -> "Tally":
        sums = self.everything + other.everything, self.upper + other.upper, self.upper_count + other.upper_count
        return Tally(*sums, max(self.heaviest, other.heaviest))

    def all_mass(self, plan: Plan) -> float:
        """Return the weight of all tests, the filtered ones included."""
        if plan.estimate == "none":
            return plan.total
        return self.everything + plan.unseen * self.upper / max(self.upper_count, 1)

    def null_mass(self, plan: Plan) -> float:
        """Return the wide mirror's false discoveries per unit of scale.

        The paper's mirror counts 1 for a p-value within t of 1. This one counts t / (1 - null_from) for any p-value
        from `null_from` on: the same on average, with far less noise. The "+ 1" is one more such test.
        """
        if plan.estimate == "none" or plan.all_null:
            return self.all_mass(plan)
        return min((self.upper + self.heaviest) / (1 - plan.null_from), self.all_mass(plan))


def wide_qvalues(pvalues: Floats, weights: Floats, null_mass: float) -> Floats:
    """Return the q-values of the tests below `Plan.reach`."""
    return bh_qvalues(pvalues / weights, n_tests=null_mass)


def narrow_qvalues(target_scores: Floats, mirror_scores: Floats, offset: float) -> Floats:
    """Return one fold's q-values, given p / weight below the reach and (1 - p) / weight for their mirror images."""
    return seqstep_qvalues(-target_scores, -mirror_scores, offset=offset)


def select(
    pvalues: Floats, weights: Floats, folds: NDArray[np.bool_], tally: Tally, plan: Plan, alpha: float, offset: float
) -> tuple[Floats, tuple[float, float]]:
    """Return all q-values, and each fold's scale: a test below the reach is found if p / weight is at most that."""
    if plan.estimate == "none":
        qvalues = bh_qvalues(pvalues, n_tests=plan.total)
        return qvalues, (alpha * max(int(np.count_nonzero(qvalues <= alpha)), 1) / plan.total,) * 2
    qvalues = np.where(np.isnan(pvalues), np.nan, 1.0)
    if plan.estimate == "wide":
        targets, mass = np.flatnonzero(pvalues < plan.reach), tally.null_mass(plan)
        qvalues[targets] = wide_qvalues(pvalues[targets], weights[targets], mass)
        return qvalues, (alpha * max(int(np.count_nonzero(qvalues <= alpha)), 1) / mass,) * 2
    reach, scales = narrow_reach(plan), []
    for members in (~folds, folds):
        targets, mirrors = np.flatnonzero(members & (pvalues < reach)), np.flatnonzero(members & (pvalues > 1 - reach))
        scores = pvalues[targets] / weights[targets]
        qvalues[targets] = found = narrow_qvalues(scores, (1 - pvalues[mirrors]) / weights[mirrors], offset)
        scales.append(float(scores.max(where=found <= alpha, initial=0)))
    return qvalues, (scales[0], scales[1])


def narrow_reach(plan: Plan) -> float:
    """Return the limit of targets whose mirror images are in the table too."""
    return min(plan.reach, 1 - plan.null_from)


def thresholds(pvalues: Floats, products: Floats, found: NDArray[np.bool_], plan: Plan) -> Floats:
    """Cap the `products` of weight and scale, and settle the last digit so that found means p <= threshold."""
    capped = np.minimum(products, {"none": 1.0, "wide": plan.reach, "narrow": narrow_reach(plan)}[plan.estimate])
    wrong = np.flatnonzero((pvalues <= capped) != found)
    capped[wrong] = np.where(found[wrong], pvalues[wrong], np.nextafter(pvalues[wrong], -1))
    capped[np.isnan(pvalues)] = np.nan
    return capped
