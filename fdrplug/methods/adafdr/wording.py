"""What an AdaFDR result says of itself."""

from typing import Any

import numpy as np

from fdrplug._core.messages import Function, Message, Parameter, Part
from fdrplug._stats.covariates.study import Study, covariates_phrase
from fdrplug._stats.fdr.symmetry import Fault, Histogram, find_asymmetry
from fdrplug.methods.adafdr.fitting import Shape
from fdrplug.methods.adafdr.plan import Estimate, Plan, Settings
from fdrplug.methods.adjust import FEW_TESTS, few_tests_warning

_ASYMMETRIC = "The null p-values are then not symmetric about one half"
_ASSUMPTION = (
    "for independent or weakly dependent tests whose null p-values are uniform at every value of the covariates"
)
_NO_PLUS_ONE = Message(
    "The published mirror estimate lacks the '+ 1', so with few or no true signals it makes false discoveries in most "
    "runs. Its error rate is also above alpha with short lists, and with tests that share a hidden factor. Leave out ",
    Parameter("published"),
    " unless you are reproducing the paper.",
    code="published-mirror",
)


def wording(study: Study, plan: Plan, shape: Shape, settings: Settings) -> dict[str, Any]:
    """Return `make_result`'s method, guarantee, warnings and notes."""
    warnings, notes = [*plan.warnings, *study.warnings], [*study.notes, *plan.notes]
    if settings.published and plan.estimate == "narrow":
        warnings.append(_NO_PLUS_ONE)
    if plan.asymmetry and plan.estimate == "wide" and shape.power > 0 and not _asymmetry_matters(study, plan, shape):
        text = f"{plan.asymmetry.finding} {_ASYMMETRIC}, but only among tests that were given little weight."
        notes.append(Message(text, code="asymmetric-nulls"))
    elif plan.asymmetry:
        consequence = _consequence(plan.asymmetry.fault, plan.estimate)
        warnings.append(
            Message(f"{plan.asymmetry.finding} {_ASYMMETRIC}, so ", *consequence, ".", code="asymmetric-nulls")
        )
    if plan.total < FEW_TESTS:
        warnings.append(few_tests_warning(plan.total))
    if shape.power == 0 and plan.estimate != "none":
        text = "No covariate clearly predicts small p-values, so every test has the same threshold."
        notes.append(Message(text, code="covariates-not-used"))
    if plan.estimate == "none":
        basis = "proved for valid p-values that are independent or positively dependent"
    elif settings.published:
        basis = f"asymptotically in the number of discoveries, {_ASSUMPTION}"
    else:
        basis = f"asymptotically, and as measured where signals are few, {_ASSUMPTION}"
    variant = ", ".join(name for name in ("fast", "published") if getattr(settings, name))
    return {
        "method": f"AdaFDR ({variant})" if variant else "AdaFDR",
        "guarantee": f"The false discovery rate over all tests is at most {{alpha}}, {basis}.",
        "warnings": warnings,
        "notes": notes,
    }


def sentence(study: Study, shape: Shape, settings: Settings) -> str:
    """Word the methods paragraph."""
    how = " in fast mode" * settings.fast + ", with fdrplug's safeguards for few signals" * (not settings.published)
    return f"P-values were tested with AdaFDR [[adafdr]]{how}{covariates_phrase(study, used=shape.power > 0)}"


def _asymmetry_matters(study: Study, plan: Plan, shape: Shape) -> bool:
    """Whether the p-values are still asymmetric when each counts as much as its threshold."""
    subset = study.subset
    weights = plan.weights(subset)[0] * shape.weights(subset.hashes, subset.codes)
    evidence = weights * (weights.sum() / np.sum(weights**2 / subset.copies))  # as noisy as plain counts
    return find_asymmetry(Histogram.of(subset.pvalues, evidence)) is not None


def _consequence(fault: Fault, estimate: Estimate) -> tuple[Part, ...]:
    if estimate == "narrow":
        return "the paper's mirror estimate is unreliable. Use the default settings, or ", Function("ihw")
    if fault == "thin":
        return "the mirror estimate may miss false discoveries. Check the test's model, or use ", Function("ihw")
    return ("the estimate of false discoveries is rough and power is lost. Leave out features with almost no counts",)
