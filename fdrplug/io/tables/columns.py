"""Columns of a table, picked as users name them and turned into numbers."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.messages import Parameter
from fdrplug.io.tables.numerals import has_decimal_mark, is_blank, is_number, to_number

PVALUE_NAMES = (
    *("pvalue", "pval", "pvals", "pvalues", "pval_nominal", "nom_pval", "p_nominal", "nominal_p", "raw_p", "p_raw"),
    *("raw_pvalue", "p_wald", "p_lrt", "Pr(>|t|)", "Pr(>|z|)", "Pr(>F)", "Pr(>Chisq)", "p"),
)
"""Unadjusted p-values as DESeq2, edgeR, limma, Seurat, scanpy and QTL tools head them, in any case or punctuation."""


def source_of(table: pd.DataFrame) -> str:
    """Return what messages call a table."""
    return str(table.attrs.get("source", "the table"))


def fold(name: object) -> str:
    """Drop the letter case, spaces and punctuation of a name, so that ``P.Value`` equals ``p_value``."""
    # A sign in front is kept: -log10(p) is not log10(p).
    return re.sub(r"(?!^-)[\W_]", "", str(name).casefold())


def file_columns(table: pd.DataFrame) -> list[Any]:
    """Return the labels of the file's own columns, in its order, the row names included."""
    labels = list(table.columns)
    position = table.attrs.get("index_position")
    labels = [None] * table.attrs.get("skipped_columns", 0) + labels
    if position is not None and table.index.nlevels == 1:
        labels.insert(position, table.index.name or f"column_{position + 1}")
        return labels
    return [name for name in table.index.names if name is not None and name not in labels] + labels


def known_column(table: pd.DataFrame, names: Iterable[str]) -> Any:
    """Return the label of the first of `names` that the table has, in any case or punctuation, or None."""
    labels = file_columns(table)
    return next((label for name in names if (label := _named(table, labels, name)) is not None), None)


def find_column(
    table: pd.DataFrame,
    wanted: str | int | None,
    *,
    known: Sequence[str] = (),
    what: str = "column",
    parameter: str | None = None,
    flag: str | None = None,
) -> Any:
    """Return the label of the column that the user asked for, by name or by number from 1, or else of a `known` one.

    A name wins over a number, but ``column:5``, as Galaxy passes it, is the fifth column whatever the headings.
    Messages name the `parameter` that takes the column.
    """
    option = Parameter(parameter) if parameter else flag
    labels, source = file_columns(table), source_of(table)
    names = [label for label in labels if label is not None]
    if wanted is None or wanted == "":
        if (label := known_column(table, known)) is not None:
            return label
        subject = what if what.endswith("column") else f"{what} column"
        way = (" with ", option, ".") if option else (".",)
        if not table.attrs.get("has_header", True):
            raise InputError(f"{source} has no header. Give the {subject}'s number", *way, code="no-header")
        raise InputError(
            f"Cannot tell which is the {subject} of {source}, among {listing(names, most=12)}. Name it",
            *way,
            code="column-not-named",
        )
    if position := re.fullmatch("column:([0-9]{1,9})", str(wanted)):
        wanted = int(position[1])
    if not isinstance(wanted, int) and (label := _named(table, labels, wanted)) is not None:
        return label
    if number := re.fullmatch(r"(?:c|column_)?([0-9]{1,9})", str(wanted).strip()):
        if 1 <= int(number[1]) <= len(labels) and (label := labels[int(number[1]) - 1]) is not None:
            return label
        raise InputError(
            f"{source} has no column {number[1]} to use: it has {len(labels)}, counted from 1.", code="no-such-column"
        )
    hint = did_you_mean(wanted, names) or f" Its columns are {listing(names, most=12)}."
    raise InputError(
        f"{source} has no column {wanted!r}", *((" for ", option) if option else ()), f".{hint}", code="no-such-column"
    )


def is_asked_for(table: pd.DataFrame, label: Any, asked: Iterable[str | int]) -> bool:
    """Tell whether any of the names or numbers picks this column."""
    for wanted in asked:
        with suppress(InputError):  # reported later, with its parameter
            if find_column(table, wanted) == label:
                return True
    return False


def _named(table: pd.DataFrame, labels: list[Any], name: str) -> Any:
    for key in (str, lambda label: str(label).casefold().strip(), fold):
        wanted = key(name)
        found = [label for label in labels if label is not None and key(label) == wanted] if wanted else []
        if len(found) > 1 or (found and found[0] in table.attrs.get("repeated", ())):
            raise InputError(
                f"{source_of(table)} has several columns named {name!r}. Rename them, or give the column's number.",
                code="repeated-column",
            )
        if found:
            return found[0]
    return None


def column(table: pd.DataFrame, label: Any) -> pd.Series:
    """Return a column, even if it serves as the table's index."""
    if label in table.columns:
        return table[label]
    level = label if label in table.index.names else 0
    return pd.Series(table.index.get_level_values(level), index=table.index, name=label)


def numbers(table: pd.DataFrame, label: Any) -> pd.Series:
    """Return a column as floats, with NaN for missing values. Text is an error that names the file, row and cell."""
    cells = column(table, label)
    if pd.api.types.is_numeric_dtype(cells) and cells.dtype.kind not in "bc":
        return pd.Series(cells.to_numpy(dtype=np.float64, na_value=np.nan), index=table.index, name=label, copy=False)
    written = ["" if absent else str(cell).strip() for cell, absent in zip(cells, cells.isna(), strict=True)]
    marks = [mark for mark in ".," if any(mark in cell and has_decimal_mark(cell, mark) for cell in written)]
    decimal = marks[0] if len(marks) == 1 else table.attrs.get("decimal", ".")
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(written):
        if not is_blank(cell):
            if (value := to_number(cell, decimal, grouped=len(marks) == 1)) is None:
                raise _text_error(table, label, written, row)
            values[row] = value
    return pd.Series(values, index=table.index, name=label, copy=False)


def _text_error(table: pd.DataFrame, label: Any, cells: list[str], row: int) -> InputError:
    fix = "Write numbers with one kind of decimal mark and no thousands separator."
    # Numbers such as 1,234 stay text beside a cell of real text, which is then the one to name.
    if (
        word := next((at for at, cell in enumerate(cells) if not (is_blank(cell) or is_number(cell))), None)
    ) is not None:
        row, fix = word, "Correct it, or write NA for a missing value."
    if cells[row] == str(label):
        fix = "The header is repeated there, as when files are joined: remove that line."
    name = "" if pd.api.types.is_integer_dtype(table.index) else f" ({table.index[row]!r:.60})"
    number = table.index[row] if isinstance(table.index, pd.RangeIndex) else row
    return InputError(
        f"Column {label!r} of {source_of(table)} must hold numbers, but row {number + 1:,}{name} holds "
        f"{cells[row][:60]!r}. {fix}",
        code="not-a-number",
    )


def pvalue_column(table: pd.DataFrame, wanted: str | int | None = None) -> pd.Series:
    """Return a table's p-values, from the column asked for or the one that the usual tools write."""
    if wanted is None and not table.attrs.get("has_header", True) and table.shape[1] == 1:
        return numbers(table, table.columns[0])
    return numbers(table, find_column(table, wanted, known=PVALUE_NAMES, what="p-value", parameter="pvalue"))
