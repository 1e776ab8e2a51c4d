"""`read_result`: from a table and a summary, or an AnnData entry, to a Result."""

import json
import os
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Parameter
from fdrplug._core.result import Result
from fdrplug.analyses.stored.record import rebuilt
from fdrplug.analyses.stored.summary import restored
from fdrplug.io.counts.anndata_file import is_anndata, open_anndata
from fdrplug.io.output.workbook import ABOUT
from fdrplug.io.output.write import flat
from fdrplug.io.tables.binary import sheet_as_text
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import read_chunks, read_table
from fdrplug.tl._store import read_entry


def read_result(table: Any, summary: Any = None, *, key: str = "fdrplug") -> Result:
    """Reopen a saved result, of this release or an earlier one.

    It prints, plots, reports and changes alpha. A method that is fitted at one level, such as IHW, says so when `at`
    asks for another. The samples' values are not saved, so the plots of them are missing.

    Parameters
    ----------
    table
        The whole table, as a file (.tsv, .csv, .xlsx or .parquet) or a DataFrame. Or an AnnData object or its file.
    summary
        The summary of the same run, as a JSON file or a dict. AnnData holds its own.
    key
        For AnnData: the ``key_added`` under which the result is in ``.uns``.

    Examples
    --------
    >>> import fdrplug as fp
    >>> result = fp.adjust([0.001, 0.04, 0.9])
    >>> fp.read_result(result.table, result.summary).at(0.1).n_discoveries
    2
    """
    if hasattr(table, "uns"):
        table, summary = _from_cells(table, summary, key)
    elif summary is None:
        table, summary = _from_file_of_cells(table, key)
    about = restored(summary if isinstance(summary, Mapping) else _read_json(summary))
    rows = _as_columns(table) if isinstance(table, pd.DataFrame) else _read_rows(table, about)
    return rebuilt(_checked(_indexed(rows, about), about), about)


def _from_cells(cells: Any, summary: Any, key: str) -> tuple[Any, Any]:
    if summary is not None:
        cause = "AnnData holds its own summary. To choose among its results, use "
        raise InputError(cause, Parameter("key"), ".", code="option-does-not-apply")
    return read_entry(cells, key)


def _from_file_of_cells(source: Any, key: str) -> tuple[Any, Any]:
    if not (isinstance(source, str | os.PathLike)) or not is_anndata(source):
        cause = "A table does not say what ran. Give the JSON file of the same run as "
        raise InputError(cause, Parameter("summary"), ".", code="summary-missing")
    with open_anndata(source) as file:
        return read_entry(file, key)


def _read_json(source: Any) -> Any:
    with open_source(source) as opened:
        try:
            return json.loads(b"".join(opened.blocks()))
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            cause = f"{opened.name} is not a whole JSON file. Give the table first, and then its summary."
            raise InputError(cause, code="not-a-summary") from None


def _as_columns(table: pd.DataFrame) -> pd.DataFrame:
    is_numbered = not any(table.index.names) and table.index.dtype.kind in "iu"
    return table.reset_index(drop=True) if is_numbered else flat(table)


def _read_rows(source: Any, about: Mapping[str, Any]) -> pd.DataFrame:
    with open_source(source) as opened:
        if opened.kind != "xlsx":
            return _read_sheet(opened, about)
        text, first, others = sheet_as_text(opened, 1)
        texts = [text] if first != ABOUT else [sheet_as_text(opened, name)[0] for name in others]
    return pd.concat([_read_sheet(text, about) for text in texts or [text]], ignore_index=True)


def _read_sheet(source: Any, about: Mapping[str, Any]) -> pd.DataFrame:
    """Read names such as 007 and NA as they were written."""
    with open_source(source) as opened:
        with closing(read_chunks(opened, header=True, rows=1)) as pieces:
            top = next(pieces, pd.DataFrame())
        naming, text = _naming(top, about), about["record"]["text"]
        table = read_table(opened, index=False, header=True, text=naming if text is None else text)
    for name in table.columns.intersection(text or []).difference(naming):
        table[name] = table[name].mask(table[name].isin(["NA", ""]))
    return table


def _naming(table: pd.DataFrame, about: Mapping[str, Any]) -> list[str]:
    """Return the columns that were the index. In 0.1.0 they are the comparison's labels and the next."""
    if (names := about["record"]["index"]) is not None:
        return list(names)
    labels = about["comparisons"][0] if "comparisons" in about else {}
    return list(table.columns[: 1 + sum(name in labels for name in table.columns[:2])])


def _indexed(table: pd.DataFrame, about: Mapping[str, Any]) -> pd.DataFrame:
    naming = _naming(table, about)
    if absent := [name for name in (*naming, "qvalue", "discovery") if name not in table]:
        cause = f"The table lacks {listing(absent)}, so it is not the one that was written with this summary."
        raise InputError(cause, code="not-a-result")
    table = table.set_index(naming).rename_axis([(about["record"]["index"] or {}).get(name, name) for name in naming])
    numbers = pd.RangeIndex(len(table), name=table.index.name)
    if (
        about["record"]["index"] is None
        and table.index[:1].tolist() == ["0"]
        and table.index.equals(numbers.astype(str))
    ):
        table.index = numbers
    table.attrs = {}
    return table


def _checked(table: pd.DataFrame, about: Mapping[str, Any]) -> pd.DataFrame:
    """Refuse a table that was cut, edited, or written by another run."""
    if table["discovery"].dtype != bool or table["qvalue"].dtype.kind not in "fiu":
        cause = "The table's qvalue must hold numbers, and its discovery True or False. Give it as it was written."
        raise InputError(cause, code="not-a-result")
    size, found = len(table), int(table["discovery"].sum())
    if (size, found) != (about["n_features"], about["n_discoveries"]):
        raise InputError(
            f"The table has {size:,} rows and {found:,} discoveries, but the summary tells of {about['n_features']:,} "
            f"and {about['n_discoveries']:,}. Give the whole table, not the discoveries alone, and the summary of the "
            "same run.",
            code="summary-of-another-table",
        )
    table["qvalue"], table["discovery"] = table["qvalue"].astype(np.float64), table.pop("discovery")
    return table
