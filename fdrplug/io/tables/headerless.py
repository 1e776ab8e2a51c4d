"""Column names for the tables that well-known tools write without a header."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrplug.io.tables.numerals import is_blank, to_number

_DESEQ2 = ("GeneID", "baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj")
_ANNOTATION = ("Chromosome", "Start", "End", "Strand")


def known_names(columns: Sequence[NDArray[Any]]) -> tuple[str, ...] | None:
    """Return the names of Galaxy's DESeq2 table, plain or annotated, if the values fit it."""
    if not _is_deseq2(columns):
        return None
    extra = columns[len(_DESEQ2) :]
    is_annotated = len(extra) >= 4 and set(extra[3].tolist()) <= {"+", "-", ".", "NA", ""}
    names = _DESEQ2 + _ANNOTATION * is_annotated + ("Feature", "GeneName") * (is_annotated and len(extra) == 6)
    return names + ("",) * (len(columns) - len(names))


def _is_deseq2(columns: Sequence[NDArray[Any]]) -> bool:
    if len(columns) < len(_DESEQ2):
        return False
    statistics = [_numbers(values) for values in columns[1:7]]
    if any(len(values) < len(columns[0]) for values in statistics):
        return False
    mean, change, stderr, stat, pvalue, adjusted = statistics
    broken = (mean < 0) | (stderr < 0) | (pvalue < 0) | (pvalue > 1) | (adjusted > 1) | (adjusted < 0.9 * pvalue)
    tested = np.isfinite(pvalue) & np.isfinite(stat) & np.isfinite(change)
    if broken.any() or not np.any(pvalue[tested] % 1):
        return False
    # Shrinkage breaks the tie between fold change and statistic, but the p-value always falls as the statistic grows.
    by_size = pvalue[tested][np.argsort(abs(stat[tested]))]
    return bool(np.all(np.diff(by_size) <= 0.01))


def _numbers(cells: NDArray[Any]) -> NDArray[np.float64]:
    """Return a column's numbers, or none if it is text. A spoilt cell is NaN here, and named where it is used."""
    if cells.dtype != object:
        return cells.astype(np.float64)
    values = np.array([to_number(cell.replace(",", ".")) for cell in cells], dtype=np.float64)
    return (
        values if 3 * np.count_nonzero(~np.isnan(values)) >= sum(not is_blank(cell) for cell in cells) else values[:0]
    )
