"""Recognise the result tables of DESeq2, PyDESeq2, edgeR, limma, Seurat, scanpy and Galaxy by their columns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug.io.tables.columns import fold, numbers
from fdrplug.methods.addon.tool_result import Role, ToolResult

CELLS_WARNING = (
    "If these p-values treat cells as replicates, they are too small for claims about conditions or donors, and too "
    "small for clusters that were found in the same data. Compare samples with fp.tl.clipper."
)


@dataclass(frozen=True)
class _Tool:
    """A tool's names for each role, in lower case and without punctuation, and the roles that identify it."""

    name: str
    columns: Mapping[Role, tuple[str, ...]]
    needs_one_of: tuple[Role, ...]


_TOOLS = (
    _Tool(
        "DESeq2",
        {
            "mean": ("basemean",),
            "effect": ("log2foldchange", "log2fc"),
            "stderr": ("lfcse", "stderr"),
            "stat": ("stat", "waldstats", "waldstat"),
            "pvalue": ("pvalue",),
            "adjusted": ("padj",),
        },
        ("mean", "adjusted"),
    ),
    _Tool(
        "limma",
        {
            "mean": ("aveexpr",),
            "effect": ("logfc",),
            "stat": ("t", "f"),
            "pvalue": ("pvalue",),
            "adjusted": ("adjpval",),
        },
        ("mean", "adjusted"),
    ),
    _Tool(
        "edgeR",
        {
            "mean": ("logcpm",),
            "effect": ("logfc",),
            "stat": ("lr", "f"),
            "pvalue": ("pvalue",),
            "adjusted": ("fdr", "fwer"),
        },
        ("mean", "effect"),
    ),
    _Tool(
        "Seurat",
        {"effect": ("avglog2fc",), "pvalue": ("pval",), "adjusted": ("pvaladj",)},
        ("adjusted",),
    ),
    _Tool(
        "scanpy",
        {"effect": ("logfoldchanges",), "stat": ("scores",), "pvalue": ("pvals",), "adjusted": ("pvalsadj",)},
        ("adjusted", "stat"),
    ),
)
_NAME_COLUMNS = ("names", "gene", "geneid", "rownames", "feature", "ensembl", "id", "x", "unnamed0")


def recognise(table: pd.DataFrame, name: str = "The table") -> ToolResult:
    """Find the tool that wrote a table, and the meaning of its columns."""
    if table.empty:
        raise InputError(f"{name} has no rows. Give the tool's whole result.")
    keys = [fold(column) for column in table.columns]
    tool, roles = _best_match(table, keys, name)
    table = table.copy()
    for label in roles.values():
        values = numbers(table, label).to_numpy()
        table[label] = np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that NumPy's reductions trip on
    covariates = table[[roles["mean"]]] if "mean" in roles else None
    found = ToolResult(tool, table, roles, name, _name_column(table, keys), covariates=covariates)
    if tool == "Seurat":
        return _of_seurat(found)
    if tool == "scanpy" and "group" in table.columns and (groups := table["group"].nunique()) > 1:
        raise InputError(
            f"{name} stacks {groups} comparisons. Give one group's rows, or use fp.tl.addon on the AnnData."
        )
    return replace(found, warnings=(CELLS_WARNING,)) if tool == "scanpy" else found


def is_tool_table(columns: list[str]) -> bool:
    """Whether these are the columns of a result."""
    keys = {fold(column) for column in columns}
    return any(_fits(tool, {role for role, names in tool.columns.items() if keys & set(names)}) for tool in _TOOLS)


def is_statistic(column: str) -> bool:
    """Whether some tool gives this name to a column of its results."""
    return any(fold(column) in names for tool in _TOOLS for names in tool.columns.values())


def _fits(tool: _Tool, roles: set[Role]) -> bool:
    return "pvalue" in roles and not roles.isdisjoint(tool.needs_one_of)


def _best_match(table: pd.DataFrame, keys: list[str], name: str) -> tuple[str, dict[Role, str]]:
    matches = []
    for tool in _TOOLS:
        present = {role: key for role, names in tool.columns.items() for key in reversed(names) if key in keys}
        if _fits(tool, set(present)):
            matches.append((tool.name, present))
    if not matches and not table.attrs.get("has_header", True):
        raise InputError(
            f"{name} has no header, and by its values it is not a result of DESeq2 from Galaxy. Add the tool's column "
            "names, or use adjust or adafdr and give the p-value column's number with --pvalue."
        )
    if not matches:
        raise InputError(
            f"{name} is not a result of DESeq2, edgeR, limma, Seurat or scanpy: its columns are "
            f"{listing(table.columns, most=12)}. Keep the tool's own column names, or for any other table of "
            "p-values use adjust or adafdr."
        )
    tool_name, present = max(matches, key=lambda match: len(match[1]))
    for key in present.values():
        if keys.count(key) > 1:
            twins = [column for column, other in zip(table.columns, keys, strict=True) if other == key]
            raise InputError(f"{name} has the columns {listing(twins)}. Keep those of one comparison only.")
    return tool_name, {role: table.columns[keys.index(key)] for role, key in present.items()}


def _name_column(table: pd.DataFrame, keys: list[str]) -> str | None:
    if not isinstance(table.index, pd.RangeIndex):
        return None
    column = next((table.columns[keys.index(key)] for key in _NAME_COLUMNS if keys.count(key) == 1), None)
    return None if column is None or pd.api.types.is_float_dtype(table[column]) else column


def _of_seurat(found: ToolResult) -> ToolResult:
    """Seurat tests the genes that pass its fold-change filter, and multiplies by the number of all (Bonferroni)."""
    table, pvalues, adjusted = found.table, found.values("pvalue"), found.values("adjusted")
    found = replace(found, warnings=(CELLS_WARNING,))
    if pvalues is None or adjusted is None or not (usable := (pvalues > 1e-300) & (adjusted < 1)).any():
        return found
    genes = round(float(np.median(adjusted[usable] / pvalues[usable])))
    total = genes * (table["cluster"].nunique() if "cluster" in table.columns else 1)
    if total <= len(table):
        shares = [column for column in table.columns if fold(column) in ("pct1", "pct2")]
        note = "pct.1 and pct.2 depend on the groups, so they are not used as covariates."
        return replace(found, notes=(note,) if shares else ())
    note = (
        f"Seurat lists only the {len(table):,} tests that pass its filters, which look at the result. "
        f"Its p_val_adj shows {total:,} in all, and the error rate counts every one."
    )
    return replace(found, n_tests=total, notes=(note,))
