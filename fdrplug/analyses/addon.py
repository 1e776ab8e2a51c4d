"""FDR control added to a finished DESeq2, edgeR, limma, muscat, Seurat or scanpy result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Function, Parameter, joined
from fdrplug._core.options import Alpha, NTests, Option, Seed, Threads
from fdrplug._core.record import Revision
from fdrplug._core.result import Result, amend
from fdrplug._run.stack import StackedRecord, stacked
from fdrplug.io.rds.design import Choice
from fdrplug.io.rds.file import is_r_file
from fdrplug.io.rds.results import check_no_choice, holds_result
from fdrplug.io.results.tool_files import read_tool_table
from fdrplug.io.results.tool_tables import recognise
from fdrplug.io.tables.columns import column, find_column
from fdrplug.io.tables.settings import takes_settings
from fdrplug.io.tables.source import open_source
from fdrplug.methods.addon import METHOD_HELP, LfcThreshold, control_fdr, with_covariate
from fdrplug.methods.addon.comparison import AddonRecord, overlap_note
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.r._engines import Engine, NPermutations
from fdrplug.r._fits import result_of
from fdrplug.r._objects import ObjectName, open_object
from fdrplug.r._permutation import permutation_result
from fdrplug.r._session import is_live

Method = Annotated[
    Literal["auto", "ihw", "adafdr", "iteb", "storey", "bh", "permutation"],
    Option("Method", f"{METHOD_HELP} 'permutation' needs R and the counts."),
]
Covariate = Annotated[
    str | None,
    Option("Covariate", "A column, by name or number, to use in place of the expression level.", advanced=True),
]


@analysis("addon")
@takes_settings
def addon(
    results: Any,
    *,
    method: Method = "auto",
    alpha: Alpha = 0.05,
    coef: str | int | None = None,
    contrast: Sequence[str] | None = None,
    lfc_threshold: LfcThreshold = 0,
    covariate: Covariate = None,
    n_tests: NTests = None,
    object_name: ObjectName = None,
    engine: Engine = "auto",
    n_permutations: NPermutations = "auto",
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Control the false discovery rate of a finished analysis, and compare with the tool's own list.

    Parameters
    ----------
    results
        A table of DESeq2, PyDESeq2, edgeR, limma, muscat, Seurat, scanpy or their Galaxy tools, as a DataFrame or a
        file. Or a DESeqResults, DESeqDataSet, DGEExact, DGELRT, DGEGLM, TopTags, MArrayLM or a fit of dream, live in
        rpy2 or in an .rds or .RData file. Only a DESeqDataSet and a DGEGLM need R.
    method
        ``"auto"`` is ``"ihw"`` for a whole table of 3,000 tests or more with an expression level, and otherwise
        ``"bh"``; the p-values play no part in the choice. It keeps DESeq2's independent filtering, which the methods
        do not when named. ``"iteb"`` asks which changes stand out from a general shift.
        ``"permutation"`` [1]_ runs the analysis again in R with labels permuted within blocks, and lets the p-values
        compete; it takes a DESeqDataSet, DGEList, DGEGLM or EList.
    alpha
        The false discovery rate to hold.
    coef, contrast
        What to test in a fit: a coefficient's name or its number from 1, or ``(factor, treatment, control)``.
    lfc_threshold
        Test that the log2 fold change exceeds this in size. Filtering a list afterwards controls no error rate.
    covariate
        A column to weight the tests by, in place of baseMean, logCPM or AveExpr. It must not depend on the groups.
    n_tests
        The number of tests that were run in each comparison, if the table holds only its top rows.
    object_name
        Which object of an .RData file to use.
    engine, n_permutations
        For ``"permutation"``; see `fdrplug.r.audit`.

    Returns
    -------
    Result
        The standard columns, the tool's own, ``qvalue`` and ``discovery``. The summary's ``source`` says what was
        recognised, ``addon_method`` what ran, ``hypothesis`` what the p-values test, and ``comparison`` how the list
        differs from the tool's. A table of several clusters gives one list for each, indexed by group and feature.

    References
    ----------
    .. [1] Ge, Chen, Song and others (2021), Genome Biology 22, 288.

    Examples
    --------
    >>> import fdrplug as fp
    >>> result = fp.addon({"baseMean": [90, 12, 40], "pvalue": [0.001, 0.7, 0.02], "padj": [0.003, 0.7, 0.03]})
    >>> result.summary["source"]["tool"], result.summary["comparison"]["both"]
    ('DESeq2', 2)
    """
    choice = Choice.checked(coef, contrast)
    if method == "permutation":
        if lfc_threshold or covariate or n_tests:
            others = joined(map(Parameter, ("lfc_threshold", "covariate", "n_tests")), last=" and ")
            raise InputError(Parameter("method", method), " takes none of ", *others, ".", code="option-does-not-apply")
        return permutation_result(results, choice, object_name, engine, n_permutations, alpha=alpha, seed=seed)
    if engine != "auto" or n_permutations != "auto":
        raise InputError(
            Parameter("engine"),
            " and ",
            Parameter("n_permutations"),
            f" are options of 'permutation', but the method is {method!r}.",
            code="option-does-not-apply",
        )
    found = _tool_result(results, choice, lfc_threshold, object_name)
    if covariate:
        label = find_column(found.table, covariate, what="covariate", parameter="covariate")
        found = with_covariate(found, column(found.table, label))
    results = {
        labels: control_fdr(part, method=method, alpha=alpha, lfc_threshold=lfc_threshold, n_tests=n_tests, seed=seed)
        for labels, part in found.comparisons().items()
    }
    return results[()] if found.groups is None else _stacked(results, found, list(found.groups.columns))


class _StackedAddonRecord(StackedRecord):
    """Keeps the totals of the comparisons with the tool's lists up to date."""

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        revision = super().at(table, alpha)
        record = _StackedAddonRecord(**vars(revision.record))
        return replace(revision, summary={**revision.summary, "comparison": record.overlap()}, record=record)

    def overlap(self) -> dict[str, int] | None:
        counts = [part._summary["comparison"] for part in self.parts.values()]
        return None if counts[0] is None else {key: sum(each[key] for each in counts) for key in counts[0]}


def _stacked(results: Mapping[tuple[str, ...], Result], found: ToolResult, levels: list[str]) -> Result:
    whole, first = stacked(results, levels), next(iter(results.values()))
    record = _StackedAddonRecord(**vars(whole._record))
    counts, alpha = record.overlap(), whole._summary["alpha"]
    notes = [note for note in whole.notes if note.code != "tool-comparison"]
    if counts is not None:
        same_test = isinstance(first._record, AddonRecord) and first._record.same_test
        notes.append(overlap_note(found, counts, alpha, same_test=same_test))
    summary = {
        "addon_method": ", ".join(dict.fromkeys(part._summary["addon_method"] for part in results.values())),
        "source": first._summary["source"],
        "hypothesis": first._summary["hypothesis"],
        "comparison": counts,
        "notes": notes,
    }
    return amend(whole, record=record, summary=summary)


def _tool_result(results: Any, choice: Choice, lfc_threshold: float, object_name: str | None) -> ToolResult:
    if is_live(results):
        return result_of(open_object(results, holds_result, object_name), choice, lfc_threshold)
    if hasattr(results, "uns"):
        raise InputError("This is an AnnData object. Use ", Function("tl.addon"), ".", code="wrong-type")
    results = getattr(results, "results_df", results)  # PyDESeq2's DeseqStats
    if isinstance(results, pd.DataFrame | Mapping):
        found = recognise(_as_frame(results))
    else:
        with open_source(results) as source:
            if is_r_file(source):
                return result_of(open_object(source, holds_result, object_name), choice, lfc_threshold)
            found = read_tool_table(source)
    check_no_choice(found, choice)
    return found


def _as_frame(columns: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    try:
        return columns if isinstance(columns, pd.DataFrame) else pd.DataFrame(dict(columns))
    except (ValueError, TypeError):
        raise InputError(
            "A mapping must hold one column of the table under each name, all of one length.", code="wrong-type"
        ) from None
