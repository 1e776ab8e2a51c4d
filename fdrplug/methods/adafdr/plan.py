"""Which estimate of the false discoveries suits these p-values, and what the user must be told."""

import math
from dataclasses import dataclass
from typing import Literal

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._stats.covariates.profiles import bh_cutoff
from fdrplug._stats.covariates.study import Study, Subset
from fdrplug._stats.fdr.pi0 import CLEAR_PVALUE, weak_effects
from fdrplug._stats.fdr.pvalues import filtered_warning
from fdrplug._stats.fdr.symmetry import Asymmetry, find_asymmetry
from fdrplug.methods.adjust import total_tests

FEWEST_TESTS = 500
MANY_MIRROR_POINTS = 2_000

Estimate = Literal["narrow", "wide", "none"]

_TOO_FEW = Message(
    f"Fewer than {FEWEST_TESTS} tests are too few to learn from covariates, so this is BH.", code="plain-bh"
)
_ONE_SIDED_FILTER = Message(
    "Some tests are left out, and not just those with middling p-values, so the nulls cannot be counted and the "
    "covariates were not used: this is BH over ",
    Parameter("n_tests"),
    ". Keep the largest p-values as well as the smallest.",
    code="plain-bh",
)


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
    With `all_null` the large p-values are not trusted to show how many tests are null, and every test counts as one.
    """

    estimate: Estimate
    total: int
    unseen: float = 0.0
    reach: float = 0.5
    null_from: float = 0.5
    asymmetry: Asymmetry | None = None
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()
    all_null: bool = False

    def weights(self, subset: Subset) -> tuple[Floats, Floats]:
        """Return how many tests, and how many nulls, each sampled row stands for; large p-values cover the unseen."""
        upper = subset.weights * (subset.pvalues >= self.null_from * (1 - 1e-8))
        return subset.weights + upper * (self.unseen / max(upper.sum(), 1)), upper / (1 - self.null_from)


def make_plan(study: Study, settings: Settings) -> Plan:
    """Choose the estimate.

    The paper's mirror, with 1 added in each fold, is used where it is precise: with symmetric p-values, and so many
    discoveries that it counts thousands of points. Elsewhere its noise and the 1s cost power, so it is widened.
    """
    asymmetry, total = find_asymmetry(study.histogram), total_tests(study.tested, settings.n_tests)
    gap = asymmetry if asymmetry and asymmetry.fault == "gap" else None
    if total > study.tested and not gap:
        return Plan("none", total, notes=(_ONE_SIDED_FILTER,))
    if asymmetry and asymmetry.fault == "filtered":
        return Plan("none", total, warnings=(filtered_warning(asymmetry.finding),))
    if settings.mirror != "auto":
        narrow = settings.mirror == "narrow"
    elif settings.published:
        narrow = True
    elif total < FEWEST_TESTS:
        return Plan("none", total, notes=(_TOO_FEW,), warnings=_unsized(gap, settings))
    else:
        narrow = asymmetry is None and _mirror_is_precise(study, settings.alpha)
    estimate: Estimate = "narrow" if narrow else "wide"
    if not gap and not settings.published and (finding := _weak_effects(study)):
        note = Message(f"{finding}, so every test counts as a possible null, as in BH.", code="weak-effects")
        return Plan("wide", total, asymmetry=asymmetry, notes=(note,), all_null=True)
    if not gap:
        return Plan(estimate, total, asymmetry=asymmetry)
    low, high = study.histogram.last_below_half, study.histogram.first_above_half
    if total == study.tested:
        total += round(study.histogram.between(0.5, 1) * (high - low) / (1 - high))
    return Plan(estimate, total, total - study.tested, math.nextafter(low, 1), high, warnings=_unsized(gap, settings))


def _mirror_is_precise(study: Study, alpha: float) -> bool:
    """Whether the mirror of BH's threshold holds many points, and about as many as the upper half implies."""
    pvalues, weights = study.subset.pvalues, study.subset.weights
    cutoff = bh_cutoff(pvalues, weights, alpha)
    counted, implied = weights[pvalues >= 1 - cutoff].sum(), 2 * cutoff * study.histogram.between(0.5, 1)
    return bool(not study.unsplit and counted >= MANY_MIRROR_POINTS and 0.75 * implied <= counted <= 1.05 * implied)


def _weak_effects(study: Study) -> str | None:
    histogram = study.histogram
    pi0 = histogram.between(0.5, 1) * 2 / study.tested
    return weak_effects(pi0, study.tested, histogram.between(0, CLEAR_PVALUE))


def _unsized(gap: Asymmetry | None, settings: Settings) -> tuple[Message, ...]:
    return (filtered_warning(gap.finding),) if gap and settings.n_tests is None else ()
