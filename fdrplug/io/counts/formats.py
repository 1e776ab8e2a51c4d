"""Which columns of a table are samples, and which rows are features, in each counting tool's output."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug.io.counts.maxquant import is_maxquant, protein_table
from fdrplug.io.tables.columns import PVALUE_NAMES, fold, known_column, numbers, source_of
from fdrplug.io.tables.layout import is_feature_heading
from fdrplug.io.tables.numerals import is_blank, is_number
from fdrplug.io.tables.table import has_header

STRANDS = ("unstranded", "forward", "reverse")

_HTSEQ_ROWS = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
_STAR_ROWS = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")
SUMMARY_ROWS = (*_HTSEQ_ROWS, *(f"{prefix}{row}" for row in _HTSEQ_ROWS for prefix in ("__", "X__")), *_STAR_ROWS)
_GDC_STRANDS = ("unstranded", "stranded_first", "stranded_second")
_ESTIMATES = {"numreads": "Salmon", "estcounts": "kallisto", "expectedcount": "RSEM"}
_EXONS = ["chr", "start", "end", "strand", "length"]
_DESCRIPTIONS = re.compile(
    r"chr|chrom(osome)?|seqnames|start|end|stop|strand|width|(gene|transcript|effective)?length|gc(content)?"
    r"|entrez(gene)?(id)?|(gene)?(id|name|symbol|type|biotype)|description"
)
_STRANDED_SHARE = 0.8


@dataclass(frozen=True)
class CountTable:
    """One input's samples, and the columns that describe its features."""

    values: pd.DataFrame
    annotations: pd.DataFrame
    notes: list[str]
    heading_names_sample: bool = True
    is_intensity: bool = False
    strand: str | None = None


def count_table(table: pd.DataFrame, *, strand: str, intensity: str) -> CountTable:
    """Recognise the tool that wrote a table, and keep what can be tested."""
    table = _with_row_names(table)
    notes = list(table.attrs.get("notes", ()))
    if is_maxquant(table):
        values, annotations, more = protein_table(table, intensity)
        found = CountTable(values, annotations, more, is_intensity=True)
    else:
        _refuse_other_tables(table)
        is_summary = table.index.isin(SUMMARY_ROWS)
        if set(_GDC_STRANDS) <= set(table.columns):
            table = table[list(_GDC_STRANDS)]
        is_unlabelled = not has_header(table) or tuple(table.columns) == _GDC_STRANDS
        is_star = is_unlabelled and table.shape[1] == 3 and table.index[is_summary].isin(_STAR_ROWS).any()
        if is_summary.any():
            notes.append(f"Left out the summary rows {listing(table.index[is_summary])}.")
            table = table[~is_summary]
        found = _star(table, strand) if is_star else _estimates(table) or _matrix(table)
    if found.values.empty:
        what = "features" if found.values.shape[1] else f"column of numbers, only {listing(table.columns)}"
        raise InputError(f"{source_of(table)} has no {what}. Give counts with features in rows and samples in columns.")
    if repeated := [name for name in table.attrs.get("repeated", ()) if name in found.values.columns]:
        raise InputError(
            f"{source_of(table)} has more than one column named {listing(repeated)}. Give each sample its own name."
        )
    return replace(found, notes=notes + found.notes)


def _with_row_names(table: pd.DataFrame) -> pd.DataFrame:
    table = table.set_axis(table.columns.map(str), axis=1)
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise InputError(f"{source_of(table)} has more than one column named {listing(repeated)}. Rename them.")
    if isinstance(table.index, pd.RangeIndex) and table.shape[1] > 1:
        described = [name for name in table.columns if not _holds_numbers(table[name])]
        first = table.columns[0]
        if names := [first] * is_feature_heading(first) or described:
            return table.set_index(names[0])
    return table


def _refuse_other_tables(table: pd.DataFrame) -> None:
    if table.index.name == "Status" and "Assigned" in table.index:
        raise InputError(f"{source_of(table)} is featureCounts' summary. Give the counts, without the .summary files.")
    folded = {fold(name) for name in table.columns}
    if folded & set(map(fold, PVALUE_NAMES)) and all(map(_is_statistic, folded)):
        raise InputError(f"{source_of(table)} holds test results, not counts. Use fdrplug addon or fdrplug adjust.")


def _is_statistic(folded: str) -> bool:
    return bool(
        re.fullmatch(
            r"p|pval.*|padj|adjpval|fdr|.*log2?(fc|foldchange|cpm)|basemean|lfcse|stat|aveexpr|[tbf]|lr", folded
        )
    )


def _holds_numbers(cells: pd.Series) -> bool:
    """Tell a sample, even one with a few cells of text, from a description."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.dtype.kind != "b" and bool(cells.notna().any())
    filled = [cell for cell in map(str, cells.dropna().iloc[:200]) if not is_blank(cell)]
    return 2 * sum(map(is_number, filled)) > len(filled)


def _matrix(table: pd.DataFrame) -> CountTable:
    # featureCounts lists every exon's position, which would swamp the output.
    if [fold(name) for name in table.columns[:5]] == _EXONS and table.shape[1] > 5:
        table = table.iloc[:, 5:]
    is_sample = np.array(
        [_holds_numbers(table[name]) and not _DESCRIPTIONS.fullmatch(fold(name)) for name in table.columns], dtype=bool
    )
    return CountTable(table.loc[:, is_sample], table.loc[:, ~is_sample], [], has_header(table))


def _estimates(table: pd.DataFrame) -> CountTable | None:
    if not any(fold(name) == "tpm" for name in table.columns) or (label := known_column(table, _ESTIMATES)) is None:
        return None
    note = f"Used {_ESTIMATES[fold(label)]}'s estimated counts ({label})."
    return CountTable(table[[label]], table[[]], [note], heading_names_sample=False)


def _star(table: pd.DataFrame, strand: str) -> CountTable:
    note = f"Used STAR's {strand} counts."
    if strand == "auto":
        forward, reverse = (numbers(table, label).sum() for label in table.columns[1:])
        is_stranded = max(forward, reverse) > _STRANDED_SHARE * (forward + reverse)
        strand = "unstranded" if not is_stranded else "forward" if forward > reverse else "reverse"
        note = f"Used STAR's {strand} counts, judging by the reads on each strand; --strand overrides this."
    values = table.iloc[:, [STRANDS.index(strand)]]
    return CountTable(values, table[[]], [note], heading_names_sample=False, strand=strand)
