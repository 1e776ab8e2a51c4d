"""Which of a table's columns a reader sees first: what identifies a row, and then its evidence."""

import re

import pandas as pd

from fdrplug._core.annotate import symbol_column
from fdrplug._core.result import Result

# Headings are matched in lower case, without what is neither letter nor digit. The more telling kinds come first.
_IDENTIFIERS = [
    r"(modified|stripped)?(peptide|sequence)|variant(id)?|snp|rsid",
    r"(chr|chrom|chromosome|seqnames)[12]?|(start|end)[12]?|pos|position|genpos|bp",
    r"(pg)?protein(s|ids?|names?|group|descriptions?)?|geneid|name|description",
]
_EFFECTS = ("log2_fold_change", "difference", "effect", "log2FoldChange", "logFC", "avg_log2FC", "slope", "beta")
_SIZES = ("n_genes", "n_features", "n_confirmed", "n_identified_peptides", "n_cells")
_MOST_IDENTIFIERS = 3
_ROWS_JUDGED = 2000


def identifiers(table: pd.DataFrame) -> list[str]:
    """Name the columns that say what a row is: symbol, position, peptide, variant, or else other text that varies."""
    folded = {name: re.sub(r"[\W_]", "", str(name).casefold()).removeprefix("input") for name in table.columns}
    kinds = [[name for name, text in folded.items() if re.fullmatch(kind, text)] for kind in _IDENTIFIERS]
    peptides, places, proteins = ([name for name in kind if table[name].notna().any()] for kind in kinds)
    proteins = [] if re.fullmatch(_IDENTIFIERS[2], str(table.index.names[-1])) and peptides else proteins
    if known := [*filter(None, [symbol_column(table)]), *peptides[:1], *places, *proteins[:1]]:
        return known
    some = table.iloc[:: max(len(table) // _ROWS_JUDGED, 1)].select_dtypes(exclude=["number", "bool"])
    varied = [name for name in some if 20 * some[name].astype(str).nunique() > len(some) and name != "direction"]
    return varied[:_MOST_IDENTIFIERS]


def label(table: pd.DataFrame) -> str | None:
    """Name the column that says best what a row is, if its id does not."""
    is_serial = table.index.names[-1] == "spectrum" or table.index.dtype.kind in "iu"
    texts = (name for name in identifiers(table) if table[name].dtype.kind == "O")
    return symbol_column(table) or (next(texts, None) if is_serial else None)


def evidence(result: Result) -> list[str]:
    """Name the columns of a row's level, effect and significance, with an add-on's own padj."""
    table, theirs = result._table, (result._summary.get("source") or {}).get("columns", {}).get("adjusted")
    choices = [("mean", "baseMean"), _EFFECTS, ("pvalue", "score"), ("local_fdr", "weight")]
    choices += [(f"input_{theirs}", theirs)] if theirs else []
    numbers = table.select_dtypes("number").columns.drop("qvalue")
    firsts = [next((name for name in names if name in numbers), None) for names in choices]
    flags = [name for name in ("only_in", "is_target") if name in table]
    lacks_effects = firsts[1] and "direction" in table and table[firsts[1]][result.discoveries].isna().any()
    sizes = [name for name in _SIZES if name in numbers]
    return [*sizes, *filter(None, firsts), *(flags or ["direction"] * bool(lacks_effects)), "qvalue", "discovery"]


def feature_names(index: pd.Index) -> list[str]:
    return [" / ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in index.tolist()]


def feature_heading(index: pd.Index) -> str:
    return " / ".join(str(name or "feature") for name in index.names)
