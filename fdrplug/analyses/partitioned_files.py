"""Partitioned Parquet into an analysis on Dask, and every row of its result out again."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd

from fdrplug._core.errors import InputError, require
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.result import Result
from fdrplug._dask.partitions import Part, Partitions, computed, in_turn
from fdrplug.analyses.partitioned import delayed_tables
from fdrplug.io.layouts.pvalues import PvalueLayout
from fdrplug.io.output.staging import PARTS_MARK, whole_file
from fdrplug.io.output.write import flat, open_text, write_text
from fdrplug.io.results.covariates import covariate_table
from fdrplug.io.results.pvalue_columns import layout_of, pvalue_label, read_column, reading_note, with_names
from fdrplug.io.tables.columns import file_columns, find_column, numbers
from fdrplug.io.tables.parquet_parts import Parts, Piece
from fdrplug.io.tables.table import from_columns


@dataclass(frozen=True)
class _Reader:
    """Reads any piece alike. `fields` are Arrow's, by label; `index` is the label of the row names."""

    fields: dict[str, Any]
    index: str | None
    index_name: Any
    pvalue: str
    weights: list[str]
    covariates: list[str]
    layout: PvalueLayout

    def read(self, whole: bool, piece: Piece) -> Part:
        whole = whole or bool(self.layout.left_out)
        labels = list(self.fields if whole else dict.fromkeys([self.pvalue, *self.weights, *self.covariates]))
        table = piece.read([self.fields[label] for label in labels]).to_pandas(types_mapper=_steady_type)
        table.columns, table.attrs["source"] = labels, piece.name
        others = pd.DataFrame({label: numbers(table, label) for label in self.weights}, index=table.index)
        pvalues, others = read_column(table, self.pvalue), table[self.covariates] if self.covariates else others
        if not whole:
            return Part(piece.name, pvalues, others)
        if self.index is None:
            index = pd.RangeIndex(piece.start, piece.start + piece.size)
        else:
            index = pd.Index(table.pop(self.index).astype("string").fillna("")).rename(self.index_name)
        table.index = index
        keep = self.layout.kept(table)[0] if self.layout.left_out else slice(None)
        return Part(piece.name, pvalues.set_axis(index)[keep], others.set_axis(index)[keep], table[keep])


def read_partitions(
    parts: Parts,
    *,
    pvalue: str | None,
    weights: str | None,
    covariates: Sequence[str] | None,
    categorical: Sequence[str],
) -> tuple[Partitions, list[str], list[Message]]:
    """Pick the columns as in memory. Return the partitions, the covariates that are `categorical`, and notes."""
    delayed, first = require("dask", extra="dask").delayed, parts.pieces[0]
    top = first.read(parts.fields, most=1000)
    head = from_columns(top.to_pandas().set_axis(parts.names, axis=1), parts.name)
    head = with_names(head, layout := layout_of(head))
    labels, tested = file_columns(head), str(pvalue_label(head, layout, pvalue))
    chosen = [] if covariates is None else list(covariate_table(head, covariates, categorical, pvalue=tested))
    forced = [find_column(head, wanted) for wanted in categorical]
    position = head.attrs["index_position"]
    reader = _Reader(
        {label: field for label, field in zip(labels, parts.fields, strict=True) if label is not None},
        None if position is None else labels[position],
        head.index.name,
        tested,
        [] if weights is None else [find_column(head, weights, parameter="weights")],
        chosen,
        layout,
    )
    notes = [reading_note(head, layout, {"p-values": [tested], "weights": reader.weights, "covariates": chosen})]
    if kinds := dict.fromkeys(rows.what for rows in layout.left_out):
        notes.append(Message(f"Left out any {' and '.join(kinds)}.", code="rows-left-out"))
    # Tasks that depend on nothing are queued by the scheduler, so reading cannot run ahead and fill the memory.
    lean, full = ([delayed(partial(reader.read, whole, piece))() for piece in parts.pieces] for whole in (False, True))
    columns = top.rename_columns(list(map(str, labels))).select([*reader.weights, *chosen]).slice(0, 0).to_pandas()
    return Partitions(lean, full, columns, partial(_tidied, parts.name, forced)), forced, notes


def write_every_row(result: Result, path: Path | None, format: str) -> None:
    """Write the rows of all partitions: to a new folder of Parquet parts, or as text, by default to standard output."""
    tables = delayed_tables(result)
    if format == "parquet" and path is not None:
        _write_parts(tables, path.resolve())
    elif format not in ("tsv", "csv"):
        raise InputError(
            *("On Dask, ", Parameter("output"), " takes a .parquet folder, or a .tsv or .csv file. "),
            *(Parameter("discoveries"), " takes any format."),
            code="format-on-dask",
        )
    elif path is None:
        _write_text(tables, sys.stdout, format)
    else:
        with open_text(path) as file:
            _write_text(tables, file, format)


def _steady_type(kind: Any) -> Any:
    """Keep Arrow's type where pandas would choose by the values, and so differently from part to part."""
    from pyarrow import types

    return None if types.is_floating(kind) or types.is_dictionary(kind) else pd.ArrowDtype(kind)


def _tidied(name: str, forced: list[str], cells: pd.Series) -> pd.Series:
    table = cells.to_frame()
    table.attrs["source"] = name
    return covariate_table(table, [str(cells.name)], [str(cells.name)] * (cells.name in forced)).iloc[:, 0]


def _write_text(tables: list[Any], file: IO[str], format: str) -> None:
    for number, table in enumerate(in_turn(tables)):
        write_text(table, file, separator="," if format == "csv" else "\t", header=number == 0)
    file.flush()


def _write_parts(tables: list[Any], folder: Path) -> None:
    delayed, digits = require("dask", extra="dask").delayed, max(len(str(len(tables))), 5)
    folder.mkdir()
    (folder / PARTS_MARK).touch()
    paths = [folder / f"part-{number:0{digits}}.parquet" for number in range(len(tables))]
    computed([delayed(_write_part)(table, path) for table, path in zip(tables, paths, strict=True)])
    for left_over in folder.glob(".*"):  # by a worker that was stopped while it wrote
        left_over.unlink(missing_ok=True)


def _write_part(table: pd.DataFrame, path: Path) -> None:
    import pyarrow.parquet

    if not (path.parent / PARTS_MARK).exists():
        raise InputError(
            "A Dask worker cannot see the output's folder. Write to a disk that all workers share.",
            code="folder-not-shared",
        )
    rows = pyarrow.Table.from_pandas(flat(table), preserve_index=False).replace_schema_metadata()
    for at, field in enumerate(rows.schema):
        if pyarrow.types.is_dictionary(field.type):  # the width of its codes would differ from part to part
            rows = rows.set_column(at, field.name, rows[at].cast(pyarrow.dictionary("int32", field.type.value_type)))
    with whole_file(path) as temporary:
        pyarrow.parquet.write_table(rows, temporary)
