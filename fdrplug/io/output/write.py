"""Result tables to files. The ``write_*`` functions write whole or not at all."""

import csv
import gzip
import io
import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import pandas as pd

from fdrplug._core.errors import InputError, require
from fdrplug._core.progress import progress
from fdrplug.io.output.staging import PathLike, whole_file
from fdrplug.io.tables.binary import EXCEL_ROWS

TABLE_FORMATS = ("tsv", "csv", "xlsx", "parquet")

_ROWS_PER_WRITE = 20_000
_MOST_EXCEL_ROWS = EXCEL_ROWS - 1


def format_of(path: PathLike | None, formats: Iterable[str] = TABLE_FORMATS, default: str = "tsv") -> str:
    """Return the format that a file's name asks for, looking past ``.gz``."""
    name = Path(path or "").name.casefold().removesuffix(".gz")
    return next((format for format in formats if name.endswith(f".{format.casefold()}")), default)


def write_table(table: pd.DataFrame, path: PathLike, format: str | None = None) -> None:
    """Write a table with its index first. Text formats are compressed if the name ends in ``.gz``."""
    format = format or format_of(path)
    with whole_file(path) as temporary:
        if format == "xlsx":
            _write_excel(flat(table), temporary)
        elif format == "parquet":
            require("pyarrow", extra="parquet")
            flat(table).to_parquet(temporary, index=False)
        else:
            with open_text(temporary) as file:
                write_text(table, file, separator="," if format == "csv" else "\t")


def open_text(path: Path) -> IO[str]:
    """Open a UTF-8 file for writing, through gzip if its name ends in ``.gz``."""
    if path.suffix.casefold() == ".gz":
        return gzip.open(path, "wt", compresslevel=4, encoding="utf-8", newline="")
    return path.open("w", encoding="utf-8", newline="")


def write_text(table: pd.DataFrame, file: IO[str], *, separator: str = "\t", header: bool = True) -> None:
    """Write a table to an open file, with every digit of its numbers, and missing values as R's ``NA``."""
    writer = csv.writer(file, delimiter=separator, lineterminator="\n")  # to_csv is slower at spelling floats
    if header:
        writer.writerow(flat(table.iloc[:0]).columns)
    with progress("Writing", len(table)) as advance:
        for start in range(0, len(table), _ROWS_PER_WRITE):
            rows = flat(table.iloc[start : start + _ROWS_PER_WRITE])
            writer.writerows(zip(*(_cells(values) for _, values in rows.items()), strict=True))
            advance(len(rows))


def _cells(values: pd.Series) -> list[Any]:
    is_plain = values.dtype == "float64" or values.dtype.kind in "Obiu"
    cells = (values if is_plain else values.astype(str)).to_numpy(dtype=object, copy=True)
    cells[values.isna().to_numpy()] = "NA"
    return list(cells)


def write_summary(summary: Mapping[str, Any], path: PathLike) -> None:
    """Write a result's summary as JSON."""
    with whole_file(path) as temporary, open_text(temporary) as file:
        file.write(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its index as its first columns."""
    names = [name or "feature" for name in table.index.names]
    return table.rename_axis([f"input_{name}" if name in table.columns else name for name in names]).reset_index()


def _write_excel(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(table) > _MOST_EXCEL_ROWS:
        raise InputError(
            f"An Excel sheet holds {_MOST_EXCEL_ROWS:,} rows, but the table has {len(table):,}. Write .tsv or .parquet."
        )
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("fdrplug")
    sheet.freeze_panes = "B2"

    def cell(value: Any) -> Any:
        if pd.isna(value):
            return None
        if isinstance(value, int):
            return value
        # The type is set by hand: openpyxl would make a formula of "=1+1", and keeps only 16 digits of a float.
        written = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        written.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return written

    try:
        sheet.append([cell(str(name)) for name in table.columns])
        for row in table.astype(object).itertuples(index=False):
            sheet.append([cell(value) for value in row])
        # Through memory, since openpyxl leaves its archive open if the disk is full.
        workbook.save(packed := io.BytesIO())
    except BaseException:
        # Left open, the sheet would fail again when it is collected, and print a traceback.
        with suppress(Exception):
            sheet.close()
        raise
    path.write_bytes(packed.getbuffer())
