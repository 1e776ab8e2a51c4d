"""FDR control added to another tool's finished result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Option
from fdrplug._core.result import Result, amend
from fdrplug._stats.expression.shrinkage import directions
from fdrplug._stats.fdr.pvalues import as_pvalues, count_tested, landmark_warnings, landmarks
from fdrplug.methods.addon.comparison import AddonRecord, comparison_notes, filtered_by_tool, overlap
from fdrplug.methods.addon.family import check_family
from fdrplug.methods.addon.hypotheses import Tests, tests_of
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.methods.addon.tool_test import ToolTest
from fdrplug.methods.adjust import adjust

METHOD_HELP = "'auto' is 'ihw' with the expression level as covariate where the table allows it, and otherwise 'bh'."
LfcThreshold = Annotated[
    float, Option("Log2 fold change to exceed", "Test against this change in place of no change.", at_least=0)
]

FEWEST_FOR_IHW = 3000

_STANDARD_COLUMNS = ("mean", "log2_fold_change", "stderr", "stat", "pvalue", "direction")


@dataclass(frozen=True, eq=False)
class Posed:
    """One comparison of a tool, ready for a method."""

    found: ToolResult
    tests: Tests
    method: str
    n_tests: int | None
    filtered: NDArray[np.bool_] | None
    """The genes that the tool's own filter removed, if it is kept."""
    warnings: list[Message]
    notes: list[Message]
    is_auto: bool

    @property
    def counted(self) -> Floats:
        """The p-values that the method sees."""
        return self.tests.pvalues if self.filtered is None else np.where(self.filtered, np.nan, self.tests.pvalues)

    def run(self, alpha: float, seed: int) -> Result:
        inner = _run(self.method, self.counted, self.found, self.tests, alpha=alpha, n_tests=self.n_tests, seed=seed)
        if self.method != "ihw" or inner._summary["n_bins"] > 1:
            return self.dress(inner)
        reason = f"the {count_tested(self.counted):,} tests do not fill two bins of the covariate"
        plain = replace(self, method="bh", notes=[_chosen("bh", reason, is_auto=self.is_auto)])
        return plain.dress(_as_bh(inner, self.counted, alpha))

    def dress(self, inner: Result) -> Result:
        """Return a method's result together with the tool's."""
        found, tests, filtered = self.found, self.tests, self.filtered
        if filtered is not None:
            name = f"{inner._summary['method']} after DESeq2's filter on {found.roles.get('mean', 'the mean')}"
            columns = {"pvalue": tests.pvalues, "qvalue": np.where(filtered, 1.0, inner.qvalues)}
            n_tested = count_tested(columns["qvalue"])
            inner = amend(
                inner, columns=columns, summary={"method": name, "n_tested": n_tested, "n_filtered": filtered.sum()}
            )
        # A composite null hypothesis puts a spike of p-values at 1 by design.
        spike = landmark_warnings(*landmarks(self.counted), truncated=True) if tests.hypothesis.is_composite else []
        remaining = [warning for warning in inner.warnings if warning.code not in {each.code for each in spike}]
        notes = [*tests.notes, *tests.hypothesis.notes(), *self.notes]
        summary = {"addon_method": self.method, "warnings": remaining}
        inner = amend(inner, warnings=self.warnings, notes=notes, summary=summary)
        record = AddonRecord(inner._record, found, tests.are_the_tools, filtered, sentences=tests.steps)
        return with_tool_columns(inner, record, tests.hypothesis, tests.columns)


def pose(found: ToolResult, method: str, lfc_threshold: float, n_tests: int | None, *, why_bh: str = "") -> Posed:
    """Settle what is tested, and by which method. ``"auto"`` is BH if the caller says `why_bh`."""
    pvalues = as_pvalues(found.table[found.roles["pvalue"]], found.roles["pvalue"])[0]
    n_tests = n_tests or found.n_tests
    warnings = [] if n_tests else check_family(found, pvalues)
    is_whole = not n_tests or n_tests <= count_tested(pvalues)
    tests = tests_of(found, pvalues, lfc_threshold, for_iteb=method == "iteb")
    filtered = filtered_by_tool(found) if method == "auto" and not n_tests else None
    notes = []
    if is_auto := method == "auto":
        own = choose_method(count_tested(pvalues), found.covariates is not None, is_whole)
        method, reason = ("bh", why_bh) if why_bh else own
        notes = [_chosen(method, reason, is_auto=True)]
    _check_fit(found, method, is_whole=is_whole, is_composite=tests.hypothesis.is_composite)
    return Posed(found, tests, method, n_tests, filtered, warnings, notes, is_auto)


def control_fdr(
    found: ToolResult, *, method: str, alpha: float, lfc_threshold: float, n_tests: int | None, seed: int
) -> Result:
    """Run a method on one comparison of a tool, and return the two together."""
    return pose(found, method, lfc_threshold, n_tests).run(alpha, seed)


def _chosen(method: str, reason: str, *, is_auto: bool) -> Message:
    choice = f" chose {method!r}, because {reason}." if is_auto else f" is plain BH here, because {reason}."
    return Message(Parameter("method", "auto" if is_auto else "ihw"), choice, code="method-chosen")


def choose_method(tested: int, has_covariate: bool, is_whole: bool) -> tuple[str, str]:
    """The rule of ``"auto"``. It sees the table's shape, and never a p-value."""
    if not is_whole:
        return "bh", "the table holds only some of the tests"
    if not has_covariate:
        return "bh", "the table has no expression level to weight the tests by"
    if tested < FEWEST_FOR_IHW:
        return "bh", f"weights cannot be learnt from fewer than {FEWEST_FOR_IHW:,} tests"
    return "ihw", f"the table is whole, has an expression level, and holds {FEWEST_FOR_IHW:,} tests or more"


def with_covariate(found: ToolResult, column: pd.Series) -> ToolResult:
    """Replace the recognised covariate by a column of the user's choice."""
    if any(label == column.name for role, label in found.roles.items() if role != "mean"):
        raise InputError(
            f"{column.name!r} is part of the test's outcome, so as a covariate it would void the guarantee. "
            "Use what is known without the groups, such as the expression level or the length.",
            code="covariate-from-test",
        )
    return replace(found, covariates=column.to_frame())


def with_tool_columns(inner: Result, record: AddonRecord, hypothesis: ToolTest, columns: Mapping[str, Any]) -> Result:
    """Lead a method's result with the standard columns and the user's own, and compare it with the tool's list."""
    found, same_test = record.found, record.same_test
    effect, alpha = found.values("effect"), inner._summary["alpha"]
    standard = {
        "mean": found.values("mean"),
        "log2_fold_change": effect,
        "stderr": found.values("stderr"),
        "stat": found.values("stat"),
        "pvalue": found.values("pvalue"),
        "direction": None if effect is None else directions(np.where(hypothesis.has_direction, effect, 0)),
        **columns,
        **{name: inner._table[name] for name in _STANDARD_COLUMNS if name in inner._table},
    }
    leading = {name: values for name, values in standard.items() if values is not None}
    covariates = [] if found.covariates is None else [str(name) for name in found.covariates.columns]
    repeated = {found.roles.get("stat"), found.roles["pvalue"]} if same_test else set()
    for position, label in enumerate(found.table.columns):
        name = str(label)
        if label in (found.features.name, *found.levels) or (label in repeated and name in leading):
            continue
        while name in leading or (name in inner._table and name not in covariates):
            name = f"input_{name}"
        leading[name] = found.table.iloc[:, position].copy()
    source = {"tool": found.tool, "class": found.r_class, "comparison": found.comparison, "columns": found.roles}
    return amend(
        inner,
        leading=leading,
        index=found.features,
        record=record,
        warnings=found.warnings,
        notes=[*found.notes, *comparison_notes(record, inner.discoveries, alpha)],
        summary={
            "compared": found.comparison or f"the contrast in {found.tool}'s table (not named there)",
            "source": source,
            "hypothesis": asdict(hypothesis),
            "comparison": overlap(found.values("adjusted"), inner.discoveries, alpha),
        },
    )


def _check_fit(found: ToolResult, method: str, *, is_whole: bool, is_composite: bool) -> None:
    if not is_whole and method not in ("bh", "storey"):
        raise InputError(
            f"{found.name} holds only some of the tests, and {method!r} needs them all. Use ",
            Parameter("method", "bh"),
            ".",
            code="needs-every-test",
        )
    if method in ("ihw", "adafdr") and found.covariates is None:
        raise InputError(
            f"{method!r} needs a covariate, but {found.name} has no baseMean, logCPM or AveExpr, only "
            f"{listing(found.table.columns)}. Name one with ",
            Parameter("covariate"),
            ", or use 'bh' or 'storey'.",
            code="no-covariate",
        )
    if method == "adafdr" and is_composite:
        raise InputError(
            "'adafdr' counts large p-values to estimate the false among the small ones, which fails for a one-sided "
            "test or one against a fold change, whose null p-values are not symmetric. Use 'ihw' or 'bh'.",
            code="asymmetric-null",
        )


def _as_bh(weighted: Result, pvalues: Floats, alpha: float) -> Result:
    """With one bin every weight is 1, so IHW is BH: give it BH's name, guarantee and plots."""
    estimates = {key: weighted._summary[key] for key in ("covariates", "covariates_used", "n_bins")}
    plain = adjust(pvalues, alpha=alpha)
    return amend(
        plain,
        leading=dict(weighted._table[["pvalue", "weight"]].items()),
        warnings=weighted.warnings,
        summary=estimates,
    )


def _run(
    method: str,
    pvalues: Floats,
    found: ToolResult,
    tests: Tests,
    *,
    alpha: float,
    n_tests: int | None,
    seed: int,
) -> Result:
    if (estimates := tests.estimates) is not None:
        from fdrplug.methods.iteb import iteb_from_estimates

        return iteb_from_estimates(estimates.effect, estimates.stderr, estimates.df(), alpha=alpha)
    if method in ("bh", "storey") or found.covariates is None:
        return adjust(pvalues, method="storey" if method == "storey" else "bh", alpha=alpha, n_tests=n_tests)
    covariates = found.covariates.reset_index(drop=True)
    if method == "ihw":
        from fdrplug.methods.ihw import ihw

        return ihw(pvalues, covariates.iloc[:, :1], alpha=alpha, seed=seed)
    from fdrplug.methods.adafdr import adafdr

    return adafdr(pvalues, covariates, alpha=alpha, seed=seed)
