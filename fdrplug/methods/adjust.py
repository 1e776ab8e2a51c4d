"""The classic adjustments of p-values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_vector, match_rows, row_name
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Alpha, NTests, Option
from fdrplug._core.record import Record
from fdrplug._core.result import Result, make_result
from fdrplug._stats.fdr.ordering import sort_with_order, unsort
from fdrplug._stats.fdr.pi0 import Pi0, estimate_pi0
from fdrplug._stats.fdr.pvalues import as_pvalues, bh_qvalues, landmark_warnings, landmarks

Method = Annotated[
    Literal["bh", "by", "storey", "holm", "bonferroni"],
    Option("Procedure", "'bh', 'by' and 'storey' control the FDR; 'holm' and 'bonferroni' any false discovery."),
]
NullShare = Annotated[
    Literal["auto", "smoother", "bootstrap", "half"] | float,
    Option("Share of true nulls (pi0)", "For 'storey': an estimator, or the share.", above=0, at_most=1, advanced=True),
]

_FDR = "The false discovery rate over {tests} is at most {alpha}"
_FWER = "The chance of any false discovery among {tests} is at most {alpha}"
_PROCEDURES = {
    "bh": ("Benjamini-Hochberg", f"{_FDR}, proved for valid p-values that are independent or positively dependent."),
    "by": ("Benjamini-Yekutieli", f"{_FDR}, proved for valid p-values under any dependence."),
    "storey": ("Storey", f"{_FDR}, asymptotically, for valid p-values that are independent or weakly dependent."),
    "holm": ("Holm", f"{_FWER}, proved for valid p-values under any dependence."),
    "bonferroni": ("Bonferroni", f"{_FWER}, proved for valid p-values under any dependence."),
}
_CITED = {
    "bh": "the Benjamini-Hochberg procedure [[bh]]",
    "by": "the Benjamini-Yekutieli procedure [[by]]",
    "storey": "Storey's q-value procedure [[storey]]",
    "holm": "Holm's procedure [[holm]]",
    "bonferroni": "the Bonferroni correction",
}
FEW_TESTS = 10
NO_WEIGHT = Message("Every weight is 0. Give at least one test a positive weight.", code="no-weight")
_PARTIAL_WEIGHTS = Message(
    "The weights were scaled over the rows given, which is right only if the rest weigh the same.",
    code="partial-weights",
)


@dataclass(frozen=True, eq=False)
class AdjustRecord(Record):
    is_plain_bh: bool

    def baseline(self) -> str | None:
        return None if self.is_plain_bh else super().baseline()


@analysis("adjust")
def adjust(
    pvalues: ArrayLike,
    *,
    method: Method = "bh",
    alpha: Alpha = 0.05,
    n_tests: NTests = None,
    weights: ArrayLike | None = None,
    pi0: NullShare = "auto",
) -> Result:
    """Adjust one family of tests. ``fp.adjust`` describes the arguments."""
    if weights is None:
        values, index = as_pvalues(pvalues)
        scaled = None
    else:
        (pvalues, weights), index = match_rows(pvalues=pvalues, weights=weights)
        values = as_pvalues(pvalues)[0]
        scaled = scaled_weights(weights, values, index)
    marks, estimate = landmarks(values), partial(estimate_pi0, values, weights=scaled)
    multiplier, words = procedure(method, n_tests, pi0, marks, estimate, weighted=scaled is not None)
    weighted = values if scaled is None else divided(values, scaled)
    if method == "bonferroni":
        qvalues = np.minimum(weighted * multiplier, 1.0)
    elif method == "holm":
        qvalues = holm(weighted, scaled, unseen=multiplier - marks[0])
    else:
        qvalues = bh_qvalues(weighted, n_tests=multiplier)
    columns = {"pvalue": values, **({} if scaled is None else {"weight": scaled}), "qvalue": qvalues}
    return make_result(columns=columns, index=index, alpha=alpha, **words)


def procedure(
    method: str,
    n_tests: int | None,
    pi0: str | float,
    marks: tuple[int, float, int],
    estimate: Callable[[str], Pi0],
    *,
    weighted: bool,
) -> tuple[float, dict[str, Any]]:
    """Return what multiplies the smallest p-value, and `make_result`'s words, from the p-values' `landmarks`."""
    if pi0 != "auto" and method != "storey":
        raise InputError(
            Parameter("pi0"),
            " is an option of ",
            Parameter("method", "storey"),
            f", but the method is {method!r}.",
            code="option-of-another-method",
        )
    total = total_tests(marks[0], n_tests)
    truncated = total > marks[0]
    warnings, notes = landmark_warnings(*marks, truncated=truncated), []
    is_familywise = method in ("holm", "bonferroni")
    summary: dict[str, Any] = {"n_tests": total, "error_rate": "fwer" if is_familywise else "fdr"}
    if total < FEW_TESTS:
        warnings.append(few_tests_warning(total))
    if truncated and weighted:
        warnings.append(_PARTIAL_WEIGHTS)
    multiplier = total * harmonic(total) if method == "by" else float(total)
    if method == "storey":
        share = _null_share(pi0, estimate, truncated=truncated)
        summary |= {"pi0": share.value, "pi0_estimator": share.estimator}
        notes += [share.note] if share.note else []
        warnings += [share.warning] if share.warning else []
        multiplier *= share.value
    name, guarantee = _PROCEDURES[method][0], guarantee_of(method)
    sentence = f"P-values were adjusted by {_CITED[method]}{', with weights' * weighted}"
    sentence += f", as the smallest of {total:,} tests." if truncated else "."
    record = AdjustRecord(method == "bh" and not weighted, sentences=[sentence], is_familywise=is_familywise)
    words = {"method": f"Weighted {name}" if weighted else name, "guarantee": guarantee, "record": record}
    return multiplier, {**words, "warnings": warnings, "notes": notes, "summary": summary}


def guarantee_of(method: str, tests: str = "all tests") -> str:
    """Word a procedure's promise about these tests."""
    return _PROCEDURES[method][1].replace("{tests}", tests)


def untested(size: int, method: str, alpha: float, *, weighted: bool = False) -> Result:
    """Return the rows of a level that has no p-value, among levels that have."""
    columns = {name: np.full(size, np.nan) for name in ("pvalue", *["weight"] * weighted, "qvalue")}
    words = procedure(method, None, "auto", (1, 1, 0), lambda _: Pi0(1, "given"), weighted=weighted)[1]
    summary = {"n_tests": 0, "error_rate": words["summary"]["error_rate"]}
    words |= {"warnings": [], "summary": summary}
    return make_result(columns=columns, index=None, alpha=alpha, **words)


def total_tests(tested: int, n_tests: int | None) -> int:
    """Return the size of the family."""
    if tested == 0:
        raise InputError("Every p-value is missing. Check that this is the right column.", code="no-pvalues")
    if n_tests is not None and n_tests < tested:
        raise InputError(
            Parameter("n_tests"),
            f" is {n_tests:,}, but there are {tested:,} p-values. Give the number of all tests.",
            code="n-tests-too-small",
        )
    return n_tests or tested


def few_tests_warning(total: int) -> Message:
    """Word the warning about a very small family."""
    return Message(
        f"There are very few tests ({total}). If they were picked from a larger table, the guarantee does not hold: "
        "give every test, or the number of tests that were run as ",
        Parameter("n_tests"),
        ".",
        code="few-tests",
    )


def _null_share(pi0: str | float, estimate: Callable[[str], Pi0], *, truncated: bool) -> Pi0:
    if not isinstance(pi0, str):
        return Pi0(pi0, "given")
    return Pi0.unknown("the large p-values are not in the table") if truncated else estimate(pi0)


def as_weights(weights: Any, pvalues: Floats, index: pd.Index | None) -> Floats:
    """Return checked weights, with NaN where there is no test."""
    values, seen = as_vector(weights, "weights")[0], ~np.isnan(pvalues)
    if (bad := np.flatnonzero(seen & ~(np.isfinite(values) & (values >= 0)))).size:
        raise InputError(
            f"Weights must be finite and not negative, but {row_name(index, int(bad[0]))} holds {values[bad[0]]:g}.",
            code="bad-weight",
        )
    return np.where(seen, values, np.nan)


def scaled_weights(weights: Any, pvalues: Floats, index: pd.Index | None) -> Floats:
    values, seen = as_weights(weights, pvalues, index), ~np.isnan(pvalues)
    if not seen.any():
        return values
    if (largest := values[seen].max()) == 0:
        raise InputError(NO_WEIGHT)
    relative = values / largest
    return relative / np.sort(relative[seen]).mean()  # sorted, so that row order cannot change the last digit


def divided(pvalues: Floats, weights: Floats) -> Floats:
    """Return the weighted p-values."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(weights == 0, np.inf, pvalues / weights)


def holm(weighted: Floats, weights: Floats | None, *, unseen: float) -> Floats:
    """Return Holm's adjusted p-values. `unseen` is the weight of the tests, all with larger p-values, not given."""
    ranked, order = sort_with_order(weighted)
    tested = int(np.searchsorted(ranked, np.inf))
    own = np.ones(tested) if weights is None else weights[order[:tested]]
    ranked[:tested] = np.maximum.accumulate(ranked[:tested] * (np.cumsum(own[::-1])[::-1] + unseen))
    return unsort(np.minimum(ranked, 1.0), order)


def harmonic(size: int) -> float:
    if size <= 10_000:
        return float((1 / np.arange(1, size + 1)).sum())
    return float(np.log(float(size)) + np.euler_gamma + 1 / (2 * size) - 1 / (12 * size**2))
