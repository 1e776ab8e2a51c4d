"""Which estimate of the false discoveries suits these p-values, and what the user must be told."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._stats.covariates.profiles import bh_cutoff
from fdrplug._stats.covariates.study import Sample, Study
from fdrplug._stats.symmetry import Asymmetry, find_asymmetry
from fdrplug.methods.adjust import total_tests

FEWEST_TESTS = 500
MANY_MIRROR_POINTS = 2_000


@dataclass(frozen=True)
class Settings:
    """The options of `adafdr`."""

    alpha: float = 0.05
    fast: bool = False
    published: bool = False
    mirror: str = "auto"
    n_tests: int | None = None


@dataclass(frozen=True)
class Plan:
    """Tests below `reach` can be discovered, and those from `null_from` on count as null. `unseen` were filtered out.

    `estimate` is ``"narrow"`` for the paper's mirror, ``"wide"`` for the wide one, and ``"none"`` for plain BH.
    """

    estimate: Literal["narrow", "wide", "none"]
    total: int
    unseen: float = 0.0
    reach: float = 0.5
    null_from: float = 0.5
    asymmetry: Asymmetry | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def weights(self, sample: Sample) -> tuple[Floats, Floats]:
        """Return how many tests, and how many nulls, each sampled row stands for. Large p-values speak for the unseen."""
        upper = sample.weights * (sample.pvalues >= self.null_from * (1 - 1e-8))
        return sample.weights + upper * (self.unseen / max(upper.sum(), 1)), upper / (1 - self.null_from)


def make_plan(study: Study, settings: Settings) -> Plan:
    """Choose the estimate.

    The paper's mirror, with 1 added in each fold, is used where it is precise: with symmetric p-values, and so many
    discoveries that it counts thousands of points. Elsewhere its noise and the 1s cost power, and the mirror is widened.
    """
    histogram, asymmetry = study.histogram, find_asymmetry(study.histogram)
    total = total_tests(study.tested, settings.n_tests)
    fault, declared = asymmetry and asymmetry.fault, total > study.tested
    if asymmetry and fault == "filtered" and not declared:
        advice = (
            "The error rate may be far above alpha. Give every test, or the number of tests that were run (n_tests)."
        )
        return Plan("none", total, asymmetry=asymmetry, warnings=(f"{asymmetry.finding} {advice}",))
    if declared and fault != "gap":
        note = (
            "Some tests are left out, and not just those with middling p-values, so the nulls cannot be counted and "
            "the covariates were not used: this is BH over n_tests. Keep the largest p-values as well as the smallest."
        )
        return Plan("none", total, notes=(note,))
    if total < FEWEST_TESTS and not settings.published and settings.mirror == "auto":
        note = f"Fewer than {FEWEST_TESTS} tests are too few to learn from covariates, so this is BH."
        plan = Plan("none", total, notes=(note,))
    elif settings.mirror == "auto":
        plan = Plan("narrow" if settings.published else "wide", total)
    else:
        plan = Plan("narrow" if settings.mirror == "narrow" else "wide", total)
    if asymmetry and fault == "gap":
        low, high = histogram.last_below_half, histogram.first_above_half
        unseen = total - study.tested if declared else round(histogram.between(0.5, 1) * (high - low) / (1 - high))
        advice = f"{asymmetry.finding} Give the number of tests that were run (n_tests); it was estimated."
        plan = replace(plan, total=study.tested + unseen, unseen=unseen, null_from=high, reach=np.nextafter(low, 1))
        plan, asymmetry = replace(plan, warnings=() if declared else (advice,)), None
    if plan.estimate == "wide" and settings.mirror == "auto" and asymmetry is None and not study.unsplit:
        sample, weights = study.sample, plan.weights(study.sample)[0]
        cutoff = bh_cutoff(sample.pvalues, weights, settings.alpha)
        if cutoff * weights.sum() >= MANY_MIRROR_POINTS and not plan.unseen:
            plan = replace(plan, estimate="narrow")
    if asymmetry:
        plan = replace(plan, asymmetry=asymmetry, warnings=(_asymmetry_warning(asymmetry, plan.estimate),))
    return plan


def _asymmetry_warning(asymmetry: Asymmetry, estimate: str) -> str:
    if asymmetry.fault == "thin":
        outcome = "the mirror estimate may miss false discoveries. Check the test's model, or use fp.ihw"
    elif estimate == "narrow":
        outcome = "the paper's mirror estimate is unreliable. Use the default settings, or fp.ihw"
    else:
        outcome = "the estimate of false discoveries is rough, and power may be lost. Leave out near-empty features"
    return f"{asymmetry.finding} The null p-values are then not symmetric about one half, so {outcome}."
