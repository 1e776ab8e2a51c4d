"""Any table, as users save it, as a DataFrame."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug.io.tables.binary import read_parquet, sheet_as_text
from fdrplug.io.tables.headerless import known_names
from fdrplug.io.tables.layout import Layout, is_feature_heading, sniff
from fdrplug.io.tables.settings import Encoding, SheetRead, chosen_sheet, reading, sheets_read
from fdrplug.io.tables.source import Source, open_source
from fdrplug.io.tables.text import Columns, read_blocks, read_columns

Choice = bool | Literal["auto"]

_NOT_TABLES = {
    "hdf5": "an HDF5 file, not a table. An .h5ad file is for clipper, iteb, discrete or addon, and a cooler for hic",
    "rds": "an R object, not a table. Give it alone to addon, clipper or iteb, or save it from R with write.csv",
    "bigwig": "a bigWig track, not a table",
    "xls": "an old (.xls) or password-protected Excel file. Save it as .xlsx or as text",
    "tar": "a tar archive. Unpack it, and give the files in it",
    "mtx": "a sparse matrix without names. Read it with scanpy (read_10x_mtx), and give it as .h5ad",
    "html": "a web page, not a table. If it was downloaded, the link may need a login",
    "lfs": "a Git LFS pointer, not the table itself. Fetch it with 'git lfs pull'",
    "binary": "not a table. Give tab- or comma-separated text (plain, gzip, bzip2, xz or zip), .xlsx or Parquet",
}
_DISTINCT = 0.9
_PEEKED_ROWS = 10_000
_TOTALS = ("total", "totals", "sum", "grand total")
_TRUTHS = {"True": True, "TRUE": True, "true": True, "False": False, "FALSE": False, "false": False}


def read_table(
    source: Any,
    *,
    index: Choice = "auto",
    header: Choice = "auto",
    text: bool | Iterable[str] = False,
    usecols: Iterable[str] | None = None,
    sheet: str | int | None = None,
    name: str | None = None,
    encoding: Encoding = None,
) -> pd.DataFrame:
    """Read a table, whose format is recognised from its content.

    Text may use tabs, commas, semicolons or spaces, decimal commas, any common encoding, and gzip, bzip2, xz or zip.
    Excel (.xlsx) and Parquet (a file, or a folder of parts) work too. Titles and comments above the header are
    skipped. Numbers keep every digit, and feature names such as ``NA``, ``007`` and ``1e5`` stay as written. The limit
    is 20 GB, unpacked.

    Parameters
    ----------
    source
        A path, ``"-"`` for standard input, bytes, or an open file.
    index
        Whether the first column names the rows. By default it does if it holds text or is headed like ``gene_id``.
    header
        Whether there is a row of column names. Without one they are ``column_1``, ``column_2`` and so on, except
        that the output of Galaxy's DESeq2 tool gets DESeq2's names.
    text
        The columns to keep as text although they hold numbers, or True for all.
    usecols
        The columns to read, which saves time and memory. The row names are always read.
    sheet
        A workbook's sheet, by name or by number from 1. The default is the first that holds a table.
    name
        What messages call the file.
    encoding
        The encoding of a text file, such as ``"shift_jis"``. By default it is found from the content.

    Returns
    -------
    DataFrame
        Its ``attrs["notes"]`` say what was left out, such as a row of totals.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.read_table(b"gene;pvalue\\n007;0,01\\nNA;0,5\\n")["pvalue"].to_dict()
    {'007': 0.01, 'NA': 0.5}
    """
    for option, value in (("index", index), ("header", header)):
        if not isinstance(value, bool) and value != "auto":
            raise InputError(Parameter(option), f" must be True, False or 'auto', not {value!r}.", code="bad-option")
    kept = None if usecols is None else _as_list(usecols)
    with reading(encoding, sheet), _table_source(source, name) as (opened, notes):
        if opened.kind == "parquet":
            return from_columns(read_parquet(opened), opened.name, index, text, kept)
        layout = sniff(opened, header=header)
        top = next(read_blocks(opened, layout, range(len(layout.names)), (), size=2**16), None)
        if top is None:
            raise InputError(f"{opened.name} has column names but no rows.", code="empty-file")
        if not layout.has_header and header == "auto" and (names := known_names(list(top.values()))):
            layout = replace(layout, names=names)
        labels = _labels(layout.names)
        row_names, skipped = _row_names(layout.names, top, index)
        wanted = _positions(labels, kept, opened.name)
        naming = [] if row_names is None else [row_names]
        as_text = _text_positions(labels, text).union(naming)
        wanted = sorted(at for at in {*wanted, *naming} if at >= skipped)
        columns = read_columns(opened, layout, wanted, as_text)
    if layout.titles:
        titles = listing(layout.titles, most=3)
        notes.append(
            Message(f"Left out what stands above the rows of {opened.name}: {titles}.", code="titles-left-out")
        )
    notes += _drop_totals(columns, min(columns, default=0) if row_names is None else row_names)
    table = _frame(columns, labels, as_text, row_names, layout.names)
    _describe(table, opened.name, layout.names, row_names, skipped)
    table.attrs.update(has_header=any(layout.names), notes=[*opened.doubts, *notes], decimal=layout.decimal)
    return table


def read_chunks(
    source: Any,
    *,
    header: Choice = "auto",
    text: bool | Iterable[str] = False,
    usecols: Iterable[str] | None = None,
    rows: int = 1_000_000,
    name: str | None = None,
) -> Generator[pd.DataFrame, None, None]:
    """Yield a table in pieces of at most `rows` rows, indexed by their place in it, without holding it all."""
    with _table_source(source, name) as (opened, _):
        if opened.kind == "parquet":
            pieces: Iterable[pd.DataFrame] = [read_table(opened, index=False, text=text, usecols=usecols)]
        else:
            pieces = _text_pieces(opened, sniff(opened, header=header), text, usecols)
        done = 0
        for piece in pieces:
            piece.index = pd.RangeIndex(done, done := done + len(piece))
            yield from (piece.iloc[start : start + rows] for start in range(0, len(piece), rows))


def read_features(source: Any, *, is_used: Callable[[pd.DataFrame], bool] = lambda table: False) -> pd.DataFrame:
    """Read a table of features. A first column of identifiers names the rows, even if they look like numbers.

    `is_used` tells, of a table without row names, whether the caller needs that column as numbers.
    """
    with open_source(source) as opened:
        table = read_table(opened)
        if opened.kind == "parquet" or not lacks_row_names(table) or is_used(table):
            return table
        if starts_with_identifiers(table) or _merges_names(opened, table):
            return read_table(opened, index=True)
        return table


def lacks_row_names(table: pd.DataFrame) -> bool:
    """Tell whether no column was taken to name the rows, although the table has one to spare."""
    return table.attrs["index_position"] is None and table.shape[1] > 1


def starts_with_identifiers(table: pd.DataFrame) -> bool:
    """Tell whether a table without row names starts with a column like Entrez's: whole numbers that seldom repeat."""
    first = table.iloc[:, 0].dropna()
    if first.dtype.kind in "iuf" and not (first % 1 == 0).all():
        return False
    return first.nunique() > _DISTINCT * len(first)


def decimal_names(source: Source, table: pd.DataFrame) -> list[str]:
    """Return the top of a first column of decimals as written, if they seldom repeat, as masses do. Else nothing."""
    if table.dtypes.iloc[0].kind != "f":
        return []
    with closing(read_chunks(source, text=True, rows=_PEEKED_ROWS)) as pieces:
        cells = next(pieces).iloc[:, table.attrs["skipped_columns"]].tolist()
    return cells if len(set(cells)) > _DISTINCT * len(cells) else []


def _merges_names(source: Source, table: pd.DataFrame) -> bool:
    """Other decimals lose nothing as a column of numbers, but 1.1 and 1.10 would become one."""
    names = decimal_names(source, table)
    return len(set(names)) > table.iloc[: len(names), 0].nunique(dropna=False)


def has_header(table: pd.DataFrame) -> bool:
    """Tell whether a table's columns have real names, in place of ``column_1`` and so on."""
    return bool(table.attrs.get("has_header", True))


def _text_pieces(
    source: Source, layout: Layout, text: bool | Iterable[str], usecols: Iterable[str] | None
) -> Iterator[pd.DataFrame]:
    labels = _labels(layout.names)
    as_text = _text_positions(labels, text)
    wanted = _positions(labels, None if usecols is None else _as_list(usecols), source.name)
    for columns in read_blocks(source, layout, wanted, as_text):
        piece = _frame(columns, labels, as_text, None, layout.names)
        piece.attrs.update(source=source.name, has_header=layout.has_header, decimal=layout.decimal)
        yield piece


@contextmanager
def _table_source(source: Any, name: str | None) -> Iterator[tuple[Source, list[str]]]:
    with open_source(source, name) as opened:
        if opened.kind in _NOT_TABLES:
            raise InputError(f"{opened.name} is {_NOT_TABLES[opened.kind]}.", code="not-a-table")
        if opened.kind != "xlsx":
            yield opened, []
            return
        text, title, others = sheet_as_text(opened, chosen_sheet.get())
        with reading("utf-8"), open_source(text, opened.name) as converted:
            if others and (seen := sheets_read.get()) is not None:
                seen.append(SheetRead(opened.name, title, others, set(sniff(converted).names)))
            note = f"Read the sheet {title!r} of {opened.name}, which has {len(others) + 1}."
            yield converted, [Message(note, code="sheet-read")] if others else []


def _as_list(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _labels(names: Sequence[str]) -> list[str]:
    labels: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        label = name or f"column_{number}"
        while label in labels:
            label = f"{label} (column {number})"
        labels[label] = None
    return list(labels)


def _positions(labels: list[str], wanted: list[str] | None, name: str) -> list[int]:
    kept = set(labels if wanted is None else wanted)
    if absent := sorted(kept - set(labels), key=str):
        raise InputError(
            f"{name} has no column {listing(absent)}.{did_you_mean(absent[0], labels)}", code="no-such-column"
        )
    return [position for position, label in enumerate(labels) if label in kept]


def _text_positions(labels: list[str], text: bool | Iterable[str]) -> set[int]:
    names = set(labels if text is True else () if text is False else _as_list(text))
    return {position for position, label in enumerate(labels) if label in names}


def _row_names(names: Sequence[str], top: Columns, index: Choice) -> tuple[int | None, int]:
    """Return the column that names the rows, and how many columns at the left are empty or only number the rows."""
    if index is False:
        return None, 0
    start = next((at for at, name in enumerate(names) if name or not pd.isna(top[at]).all()), 0)
    if len(names) == start + 1 and index == "auto":
        return None, start
    first, is_text = top[start], [values.dtype == object for values in top.values()]
    is_whole = first.dtype.kind in "iu"
    counts_up = is_whole and first[0] in (0, 1) and bool(np.all(np.diff(first) == 1))
    named = [at for at, name in enumerate(names) if is_text[at] and is_feature_heading(name)]
    if counts_up and not names[start] and any(names) and named:  # as pandas and R write a table without row names
        return named[0], start + 1
    if index is True or is_text[start] or (names[start] and is_feature_heading(names[start])):
        return start, start
    if not names[start] and (any(names) or (is_whole and pd.Index(first).is_unique and not any(is_text))):
        return start, start
    return named[0] if named and any(names) and is_text.count(True) == 1 else None, start


def _drop_totals(columns: Columns, names: int) -> list[str]:
    if names not in columns or (label := str(columns[names][-1])).casefold().rstrip(":") not in _TOTALS:
        return []
    with np.errstate(all="ignore"):
        numeric = [values for values in columns.values() if values.dtype != object and len(values) > 2]
        # Rows may have been deleted since the sums were taken, so they can be too large.
        if not any(values[-1] >= 0.999 * np.nansum(values[:-1]) > 0 for values in numeric):
            return []
    columns.update({position: values[:-1] for position, values in columns.items()})
    return [Message(f"Left out the last row, {label!r}, which holds the columns' sums.", code="totals-left-out")]


def _frame(
    columns: Columns, labels: list[str], as_text: set[int], row_names: int | None, names: Sequence[str]
) -> pd.DataFrame:
    index = None if row_names is None else pd.Index(columns.pop(row_names), name=names[row_names] or None)
    data = {labels[at]: values if at in as_text else _typed(values) for at, values in columns.items()}
    return pd.DataFrame(data, index=index, copy=len(data) > 50)  # pandas is slow on many separate arrays


def _typed(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype != object:
        return values
    if all(cell in _TRUTHS for cell in values):
        return np.array([_TRUTHS[cell] for cell in values], dtype=bool)
    values[values == ""] = np.nan
    return values


def _describe(table: pd.DataFrame, name: str, names: Sequence[str], row_names: int | None, skipped: int) -> None:
    table.attrs.update(
        source=name,
        index_position=row_names,
        skipped_columns=skipped,
        has_row_numbers=skipped > 0,
        repeated=[name for name, count in Counter(names).items() if name and count > 1],
    )


def from_columns(
    table: pd.DataFrame,
    name: str,
    index: Choice = "auto",
    text: bool | Iterable[str] = False,
    usecols: list[str] | None = None,
) -> pd.DataFrame:
    """Give the typed columns of a Parquet file the row names and labels that `read_table` gives."""
    if table.empty:
        raise InputError(f"{name} has no rows.", code="empty-file")
    names = list(table.columns)
    table.columns = labels = _labels(names)
    top = {at: table[label].iloc[:1000].to_numpy() for at, label in enumerate(labels)}
    row_names, skipped = _row_names(names, top, index)
    for position in _text_positions(labels, text).union([] if row_names is None else [row_names]):
        values = table[labels[position]]
        table[labels[position]] = values.astype(str).where(values.notna(), "")
    wanted = [labels[at] for at in _positions(labels, usecols, name) if at != row_names and at >= skipped]
    if row_names is not None:
        table = table.set_index(labels[row_names]).rename_axis(names[row_names] or None)
    table = table.loc[:, wanted]
    table.attrs = {"notes": []}
    _describe(table, name, names, row_names, skipped)
    return table
