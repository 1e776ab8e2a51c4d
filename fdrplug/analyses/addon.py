"""FDR control added to a finished DESeq2, edgeR, limma, Seurat or scanpy result."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.options import Alpha, NTests, Option, Seed, Threads
from fdrplug._core.result import Result
from fdrplug.io.rds.design import Choice
from fdrplug.io.rds.results import check_no_choice, holds_result
from fdrplug.io.results.tool_files import read_tool_table
from fdrplug.io.results.tool_tables import recognise
from fdrplug.io.tables.columns import column, find_column
from fdrplug.io.tables.source import open_source
from fdrplug.methods.addon import METHOD_HELP, LfcThreshold, control_fdr, with_covariate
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
        A table of DESeq2, PyDESeq2, edgeR, limma, Seurat, scanpy or their Galaxy tools, as a DataFrame or a file. Or
        a DESeqResults, DESeqDataSet, DGEExact, DGELRT, DGEGLM, TopTags or MArrayLM, live in rpy2 or in an .rds or
        .RData file. Only a DESeqDataSet and a DGEGLM need R.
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
        The number of tests that were run, if the table holds only its top rows.
    object_name
        Which object of an .RData file to use.
    engine, n_permutations
        For ``"permutation"``; see `fdrplug.r.audit`.

    Returns
    -------
    Result
        The standard columns, the tool's own, ``qvalue`` and ``discovery``. The summary's ``source`` says what was
        recognised, ``addon_method`` what ran, and ``comparison`` how the list differs from the tool's.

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
            raise InputError("method='permutation' takes none of lfc_threshold, covariate and n_tests.")
        return permutation_result(results, choice, object_name, engine, n_permutations, alpha=alpha, seed=seed)
    if engine != "auto" or n_permutations != "auto":
        raise InputError(f"engine and n_permutations are options of 'permutation', but the method is {method!r}.")
    found = _tool_result(results, choice, lfc_threshold, object_name)
    if covariate:
        label = find_column(found.table, covariate, what="covariate", flag="--covariate")
        found = with_covariate(found, column(found.table, label))
    return control_fdr(found, method=method, alpha=alpha, lfc_threshold=lfc_threshold, n_tests=n_tests, seed=seed)


def _tool_result(results: Any, choice: Choice, lfc_threshold: float, object_name: str | None) -> ToolResult:
    if is_live(results):
        return result_of(open_object(results, holds_result, object_name), choice, lfc_threshold)
    if hasattr(results, "uns"):
        raise InputError("This is an AnnData object. Use fp.tl.addon.")
    results = getattr(results, "results_df", results)  # PyDESeq2's DeseqStats
    if isinstance(results, pd.DataFrame | Mapping):
        found = recognise(_as_frame(results))
    else:
        with open_source(results) as source:
            if source.kind == "rds":
                return result_of(open_object(source, holds_result, object_name), choice, lfc_threshold)
            found = read_tool_table(source)
    check_no_choice(found, choice)
    return found


def _as_frame(columns: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    try:
        return columns if isinstance(columns, pd.DataFrame) else pd.DataFrame(dict(columns))
    except (ValueError, TypeError):
        raise InputError("A mapping must hold one column of the table under each name, all of one length.") from None
