"""Excel workbooks and Parquet files."""

import csv
import datetime
import io
import warnings
import zipfile
from typing import IO, Any

import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.progress import progress
from fdrplug.io.tables.numerals import is_number
from fdrplug.io.tables.parquet_parts import list_parts
from fdrplug.io.tables.source import Source, check_size

LARGEST_WORKBOOK = 2**30
"""Bytes, after unpacking."""
EXCEL_ROWS = 1_048_576
_MOST_CELLS = 50_000_000


def sheet_as_text(source: Source, sheet: str | int | None) -> tuple[bytes, str, list[str]]:
    """Return a worksheet as tab-separated text, so that one set of rules finds its header; its title; the others'."""
    with source.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
        try:
            rows, title, others = _read_sheet(file, source.name, sheet)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # damaged XML raises nearly anything
            raise InputError(
                f"{source.name} is not a readable Excel workbook ({error}). Save it again.", code="damaged-file"
            ) from None
    width = max([2, *map(len, rows)])
    _check_cells(width * len(rows), source.name)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(errors="replace"), title, others


def _read_sheet(file: IO[bytes], name: str, wanted: str | int | None) -> tuple[list[list[str]], str, list[str]]:
    from openpyxl import load_workbook

    if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > LARGEST_WORKBOOK:
        raise InputError(
            f"{name} unpacks to over 1 GB, the limit for a workbook. Save the sheet as text.", code="too-large"
        )
    sheets = load_workbook(file, read_only=True, data_only=True).worksheets
    titles = [sheet.title for sheet in sheets]
    chosen = visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if wanted is not None and len(sheets) > 1:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
        chosen = chosen or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
        if not chosen:
            raise InputError(
                f"{name} has no sheet {wanted!r}, only {listing(titles)}.{did_you_mean(wanted, titles)}",
                code="no-such-sheet",
            )
    fallback = None
    for sheet in chosen:
        rows = _rows(sheet, file, name)
        found = rows, sheet.title, [other.title for other in visible if other is not sheet]
        # A cover sheet holds only a few lines of prose.
        if sum(len(row) > 1 for row in rows) > 1 or any(is_number(cell) for row in rows[:20] for cell in row):
            return found
        fallback = fallback or (found if any(rows) else None)
    if fallback is None:
        raise InputError(f"{name} is empty.", code="empty-file")
    return fallback


def _rows(sheet: Any, file: IO[bytes], name: str) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs write wrong ones
    rows: list[list[str]] = []
    cells = done = 0
    with progress("Reading", file.seek(0, io.SEEK_END)) as advance:
        for values in sheet.iter_rows(values_only=True):
            _check_cells(cells := cells + len(values), name)
            if len(rows) == EXCEL_ROWS:
                raise InputError(
                    f"{name} has more than Excel's {EXCEL_ROWS:,} rows. Save the sheet as text.", code="too-large"
                )
            row = ["" if value is None else _cell_text(value) for value in values]
            while row and not row[-1]:
                row.pop()
            rows.append(row)
            if len(rows) % 1000 == 0:
                advance(file.tell() - done)
                done = file.tell()
    return rows


def _check_cells(cells: int, name: str) -> None:
    if cells > _MOST_CELLS:
        raise InputError(
            f"{name} has over {_MOST_CELLS:,} cells, the limit for a workbook. Save the sheet as text.",
            code="too-large",
        )


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value)


def read_parquet(source: Source) -> pd.DataFrame:
    """Return the columns of a Parquet file or folder. An index that pandas stored comes first among them."""
    import pyarrow.parquet

    if source.path is not None and source.path.is_dir():
        parts = list_parts(source.path, source.name)
        check_size(source.name, 8 * parts.n_rows * len(parts.fields))
        whole = pyarrow.concat_tables([piece.read(parts.fields) for piece in parts.pieces])
        table = whole.to_pandas()
        for at, values in enumerate(whole.columns):
            if values.null_count and pyarrow.types.is_signed_integer(values.type):  # floats would round long numbers
                table.isetitem(at, values.to_pandas(types_mapper=lambda _: pd.Int64Dtype()))
        return table.set_axis(parts.names, axis=1)
    with source.seekable() as file:
        try:
            parquet = pyarrow.parquet.ParquetFile(file)
            check_size(source.name, 8 * parquet.metadata.num_rows * parquet.metadata.num_columns)
            whole = parquet.read(use_pandas_metadata=True)
            whole.validate(full=True)  # pandas 3 would keep damaged text, and fail when it is first used
            table = whole.to_pandas()
        except (InputError, MemoryError):
            raise
        except Exception as error:  # so does damaged metadata
            raise InputError(
                f"{source.name} is not a readable Parquet file ({error}). Write it again.", code="damaged-file"
            ) from None
    if table.index.names != [None] or not pd.api.types.is_integer_dtype(table.index):
        table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    return table.rename(columns=str).reset_index(drop=True)
