"""An annotation, from a file or from memory, as a table of text."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fdrplug._core.annotate import symbol_column
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._design.levels import as_text
from fdrplug.io.annotation.gtf import is_gtf, read_gtf
from fdrplug.io.tables.layout import is_feature_heading
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import has_header, read_table

_MISSING = ["", "NA", "#N/A", "N/A", "<NA>", "-", "---"]
_ROWS_PEEKED = 200


@dataclass(frozen=True)
class Annotation:
    name: str
    table: pd.DataFrame
    """Text, or NaN. Any of its columns may be the one that holds the features' ids."""
    is_gtf: bool = False


def read_annotation(source: Any) -> Annotation:
    """Read a table, a GTF or a GFF3; or take a DataFrame, or a Series or a mapping of symbols by id."""
    if isinstance(source, Annotation):
        return source
    if isinstance(source, Mapping | pd.Series):
        source = pd.Series(source).rename("symbol").to_frame().rename_axis("id").reset_index()
    if isinstance(source, pd.DataFrame):
        name = str(source.attrs.get("source", "the annotation"))
        is_numbered = isinstance(source.index, pd.RangeIndex) and source.index.name is None
        index = source.index.name if source.index.name not in (None, *source.columns) else "id"
        table = source if is_numbered else source.reset_index(names=index if source.index.nlevels == 1 else None)
        table = table.astype(object).map(as_text).rename(columns=str)
    else:
        with open_source(source) as opened:
            if is_gtf(opened):
                return Annotation(opened.name, read_gtf(opened), is_gtf=True)
            name, table = opened.name, read_table(opened, index=False, text=True)
            table = _with_headings(table.fillna("") if opened.kind != "parquet" else table.astype(object).map(as_text))
    table = table.mask(table.isin(_MISSING)).dropna(axis=1, how="all")
    if table.shape[1] < 2:
        raise InputError(
            f"{name} has nothing to add. Give as ",
            *(Parameter("annotation"), " a column of ids and one of symbols, or a GTF."),
            code="annotation-one-column",
        )
    return Annotation(name, table.loc[:, ~table.columns.duplicated()].reset_index(drop=True))


def _with_headings(table: pd.DataFrame) -> pd.DataFrame:
    """Name the columns of a table without a header, such as Cell Ranger's features.tsv: ids, then symbols."""
    if has_header(table):
        first = str(table.columns[0])
        shapes = table.iloc[:_ROWS_PEEKED, 0].str.replace(r"\d+", "0", regex=True)
        is_id = re.search(r"\d", first) and shapes.eq(re.sub(r"\d+", "0", first)).any()
        if not is_id or symbol_column(table) or any(map(is_feature_heading, table.columns)):
            return table
        top = [re.sub(r" \(column \d+\)$", "", label) for label in table.columns]
        table = pd.concat([pd.DataFrame([top], columns=table.columns), table])
    return table.set_axis(
        ["id", "symbol", *(f"column_{at + 1}" for at in range(2, table.shape[1]))][: table.shape[1]], axis=1
    )
