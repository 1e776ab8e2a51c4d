"""FDR control added to another tool's finished result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.options import Option
from fdrplug._core.result import Result, amend
from fdrplug._stats.pvalues import as_pvalues, count_tested
from fdrplug._stats.shrinkage import directions
from fdrplug.methods.addon import estimates as est
from fdrplug.methods.addon.comparison import AddonRecord, comparison_notes, overlap
from fdrplug.methods.addon.family import check_family
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.methods.adjust import adjust

METHOD_HELP = "'auto' is 'ihw' with the expression level as covariate where the table allows it, and otherwise 'bh'."
LfcThreshold = Annotated[
    float, Option("Log2 fold change to exceed", "Test against this change in place of no change.", at_least=0)
]

FEWEST_FOR_IHW = 1000

_STANDARD_COLUMNS = ("mean", "log2_fold_change", "stderr", "stat", "pvalue", "direction")


def control_fdr(
    found: ToolResult, *, method: str, alpha: float, lfc_threshold: float, n_tests: int | None, seed: int
) -> Result:
    """Run a method on a tool's result, and return the two together."""
    pvalues = as_pvalues(found.table[found.roles["pvalue"]], found.roles["pvalue"])[0]
    n_tests = n_tests or found.n_tests
    warnings = [] if n_tests else check_family(found, pvalues)
    is_whole = not n_tests or n_tests <= count_tested(pvalues)
    estimates, thresholded = est.estimates_of(found, pvalues), est.is_thresholded(found, pvalues)
    notes, columns = [], {}
    if lfc_threshold and method == "iteb":
        raise InputError("'iteb' estimates its own range of uninteresting changes. Leave out lfc_threshold.")
    same_test = method != "iteb" and lfc_threshold in (0, found.lfc_threshold)
    if not same_test:
        estimates = est.required(estimates, found, "'iteb'" if method == "iteb" else "lfc_threshold")
        notes += [estimates.note] if estimates.note else []
        # A gene that the tool left untested, as DESeq2 does an outlier, stays so.
        estimates = replace(estimates, stderr=np.where(np.isnan(pvalues), np.nan, estimates.stderr))
        if lfc_threshold:
            retested = est.threshold_pvalues(estimates, lfc_threshold, found.tool)
            pvalues, thresholded = np.where(np.isnan(pvalues), np.nan, retested), True
            columns["stat"] = est.threshold_statistics(estimates, lfc_threshold)
    if not isinstance(estimates, str):
        columns["stderr"] = estimates.stderr
    if threshold := lfc_threshold or (found.lfc_threshold if same_test else 0):
        notes.append(f"A discovery is a gene whose log2 fold change exceeds {threshold:g} in size.")
    if method == "auto":
        method, reason = choose_method(count_tested(pvalues), found.covariates is not None, is_whole)
        notes.append(f"method='auto' chose {method!r}, because {reason}.")
    _check_fit(found, method, is_whole=is_whole, thresholded=thresholded)
    inner = _run(method, pvalues, found, estimates, alpha=alpha, n_tests=n_tests, seed=seed)
    # A test against a fold change puts p-values at 1 by design.
    kept = [text for text in inner.warnings if not (thresholded and "spike of p-values at 1" in text)]
    inner = amend(inner, warnings=warnings, notes=notes, summary={"addon_method": method, "warnings": kept})
    return joined(inner, found, columns, same_test=same_test)


def choose_method(tested: int, has_covariate: bool, is_whole: bool) -> tuple[str, str]:
    """The rule of ``"auto"``. It sees the table's shape, and never a p-value."""
    if not is_whole:
        return "bh", "the table holds only some of the tests"
    if not has_covariate:
        return "bh", "the table has no expression level to weight the tests by"
    if tested < FEWEST_FOR_IHW:
        return "bh", f"weights cannot be learnt from fewer than {FEWEST_FOR_IHW:,} tests"
    return "ihw", f"the table is whole, has an expression level, and holds {FEWEST_FOR_IHW:,} tests or more"


def with_covariates(found: ToolResult, names: str | Sequence[str] | None) -> ToolResult:
    """Replace the recognised covariate by columns of the user's choice."""
    if not names:
        return found
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in found.table.columns:
            raise InputError(f"{found.name} has no column {name!r}.{did_you_mean(name, found.table.columns)}")
        if any(label == name for role, label in found.roles.items() if role != "mean"):
            raise InputError(
                f"{name!r} is part of the test's outcome, so as a covariate it would void the guarantee. "
                "Use what is known without the groups, such as the expression level or the length."
            )
    return replace(found, covariates=found.table[names])


def joined(inner: Result, found: ToolResult, columns: dict[str, Any], *, same_test: bool) -> Result:
    """Lead a method's result with the standard columns and the user's own, and compare it with the tool's list."""
    effect, alpha = found.values("effect"), inner._summary["alpha"]
    standard = {
        "mean": found.values("mean"),
        "log2_fold_change": effect,
        "stderr": found.values("stderr"),
        "stat": found.values("stat"),
        "pvalue": found.values("pvalue"),
        "direction": None if effect is None else directions(effect),
        **columns,
        **{name: inner._table[name] for name in _STANDARD_COLUMNS if name in inner._table},
    }
    leading = {name: values for name, values in standard.items() if values is not None}
    covariates = [] if found.covariates is None else [str(name) for name in found.covariates.columns]
    repeated = {found.roles.get("stat"), found.roles["pvalue"]} if same_test else set()
    for position, label in enumerate(found.table.columns):
        name = str(label)
        if label == found.name_column or (label in repeated and name in leading):
            continue
        while name in leading or (name in inner._table and name not in covariates):
            name = f"input_{name}"
        leading[name] = found.table.iloc[:, position].copy()
    source = {"tool": found.tool, "class": found.r_class, "comparison": found.comparison, "columns": found.roles}
    return amend(
        inner,
        leading=leading,
        index=found.table.index if found.name_column is None else pd.Index(found.table[found.name_column]),
        record=AddonRecord(inner._record, found, same_test),
        warnings=found.warnings,
        notes=[*found.notes, *comparison_notes(found, inner.discoveries, alpha, same_test=same_test)],
        summary={"source": source, "comparison": overlap(found.values("adjusted"), inner.discoveries, alpha)},
    )


def _check_fit(found: ToolResult, method: str, *, is_whole: bool, thresholded: bool) -> None:
    if not is_whole and method not in ("bh", "storey"):
        raise InputError(f"{found.name} holds only some of the tests, and {method!r} needs them all. Use 'bh'.")
    if method in ("ihw", "adafdr") and found.covariates is None:
        raise InputError(
            f"{method!r} needs a covariate, but {found.name} has no baseMean, logCPM or AveExpr, only "
            f"{listing(found.table.columns)}. Name one with covariate (--covariate), or use 'bh' or 'storey'."
        )
    if method == "adafdr" and thresholded:
        raise InputError(
            "'adafdr' counts large p-values to estimate the false among the small ones, which fails for a test "
            "against a fold change, whose null p-values are not symmetric. Use 'ihw' or 'bh'."
        )


def _run(
    method: str,
    pvalues: Floats,
    found: ToolResult,
    estimates: est.Estimates | str,
    *,
    alpha: float,
    n_tests: int | None,
    seed: int,
) -> Result:
    if method == "iteb" and not isinstance(estimates, str):
        from fdrplug.methods.iteb import iteb_from_estimates

        return iteb_from_estimates(estimates.effect, estimates.stderr, estimates.df, alpha=alpha)
    if method in ("bh", "storey") or found.covariates is None:
        return adjust(pvalues, method="storey" if method == "storey" else "bh", alpha=alpha, n_tests=n_tests)
    covariates = found.covariates.reset_index(drop=True)
    if method == "ihw":
        from fdrplug.methods.ihw import ihw

        return ihw(pvalues, covariates.iloc[:, :1], alpha=alpha, seed=seed)
    from fdrplug.methods.adafdr import adafdr

    return adafdr(pvalues, covariates, alpha=alpha, seed=seed)
