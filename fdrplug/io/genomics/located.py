"""What coverage tracks, peak lists and contact maps share: chromosome names, and rows placed on a chromosome."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.progress import progress
from fdrplug._kernels import located
from fdrplug.io.tables.columns import fold, numbers, source_of
from fdrplug.io.tables.source import Source

Positions = NDArray[np.uint32]

LONGEST_CHROMOSOME = 4_000_000_000
CHROMOSOME_NAMES = ("chrom", "chr", "chromosome", "seqnames", "seqname", "chrname", "contig")

_PLAIN_HEADER = re.compile(rb"(?i)\Achr\w*[ \t]+\w*start[ \t]+\w*end[ \t]+\w+\n")


class Rows(NamedTuple):
    """One chromosome's rows: two positions and a value each."""

    first: Positions
    second: Positions
    values: Floats

    def take(self, which: Any) -> "Rows":
        """Return the rows that an index, a mask or a slice picks."""
        return Rows(self.first[which], self.second[which], self.values[which])


def chromosome_key(name: object) -> str:
    """Return the same text for UCSC's and Ensembl's names of a chromosome: ``chr1`` and ``1``, ``chrM`` and ``MT``."""
    key = str(name).strip().casefold().removeprefix("chr")
    return "m" if key == "mt" else key


class RowCollector:
    """Gathers rows that come in any order. `names` maps each chromosome's key to its name as first written."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self._pieces: dict[str, list[Rows]] = {}

    def add(self, name: str, rows: Rows) -> None:
        """Add rows of one chromosome."""
        if len(rows.values):
            key = chromosome_key(name)
            self.names.setdefault(key, name)
            self._pieces.setdefault(key, []).append(rows)

    def add_mixed(self, names: Sequence[Any], codes: NDArray[Any], rows: Rows) -> None:
        """Add rows whose chromosomes are given as positions in `names`."""
        if np.any(codes[1:] < codes[:-1]):
            order = np.argsort(codes, kind="stable")
            codes, rows = codes[order], rows.take(order)
        starts = np.flatnonzero(np.r_[codes.size > 0, codes[1:] != codes[:-1]]).tolist()
        for start, stop in zip(starts, [*starts[1:], codes.size], strict=False):
            name = names[codes[start]]
            self.add(name.decode() if isinstance(name, bytes) else str(name), rows.take(slice(start, stop)))

    def add_table(self, table: pd.DataFrame, chromosome: Any, first: Any, second: Any, value: Any) -> None:
        """Add the rows of a table, given the labels of four of its columns."""
        codes, names = chromosomes(table, chromosome)
        self.add_mixed(names, codes, Rows(positions(table, first), positions(table, second), amounts(table, value)))

    def drain(self) -> Iterator[tuple[str, Rows]]:
        """Yield each chromosome's key and rows, letting go of the pieces on the way."""
        for key in list(self._pieces):
            yield key, Rows(*map(np.concatenate, zip(*self._pieces.pop(key), strict=True)))


def read_plain_rows(source: Source) -> RowCollector | None:
    """Read blank-separated lines of a chromosome, two positions and a value; None if the file is of any other form."""
    if source.kind != "text":
        return None
    collector = RowCollector()
    names: dict[bytes, int] = {}
    with progress(f"Reading {source.name}", source.size) as advance:
        for block in source.blocks(advance=advance):
            text = block if names else _PLAIN_HEADER.sub(b"", block)
            size = int(np.count_nonzero(np.frombuffer(text, np.uint8) == 10))
            codes = np.empty(size, np.int32)
            rows = Rows(np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size))
            count, odd_line = located.parse(text, names, codes, *rows)
            if odd_line >= 0:
                return None
            collector.add_mixed(list(names), codes[:count], rows.take(slice(count)))
    return collector


def labelled(table: pd.DataFrame, names: Sequence[str]) -> Any:
    """Return the label of the first column that has one of `names`, in any case or punctuation, or None."""
    return next((label for name in names for label in table.columns if fold(label) == name), None)


def chromosomes(table: pd.DataFrame, label: Any) -> tuple[NDArray[np.intp], list[str]]:
    """Return a column of chromosomes as codes and names."""
    codes, found = pd.factorize(table[label])
    names = [f"{name:.0f}" if isinstance(name, float) else str(name).strip() for name in found]
    require_rows(table, label, (codes >= 0) & np.array([*map(bool, names), False])[codes], "chromosome names")
    return codes, names


def positions(table: pd.DataFrame, label: Any) -> Positions:
    """Return a column of genome positions."""
    values = numbers(table, label).to_numpy()
    valid = (values >= 0) & (values < LONGEST_CHROMOSOME) & (values == np.floor(values))
    require_rows(table, label, valid, "positions: whole numbers from 0 to 4 billion")
    return values.astype(np.uint32)


def amounts(table: pd.DataFrame, label: Any) -> Floats:
    """Return a column of coverage or counts."""
    values = numbers(table, label).to_numpy()
    require_rows(table, label, (values >= 0) & (values < 1e30), "amounts of reads (0 or more; not log ratios)")
    return values


def require_rows(table: pd.DataFrame, label: Any, valid: NDArray[np.bool_], what: str) -> None:
    """Name the first row that is not `valid`, and `what` its column must hold."""
    if not valid.all():
        row = int(np.argmin(valid))
        number = table.index[row] if pd.api.types.is_integer_dtype(table.index) else row
        cell = table[label].iloc[row]
        found = "is empty" if pd.isna(cell) or cell == "" else f"holds {str(cell).removesuffix('.0')}"
        cause = f"Column {label!r} of {source_of(table)} must hold {what}, but row {number + 1:,} {found}."
        raise InputError(cause, " Correct the row, or remove it.", code="bad-value")


def as_table(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return a caller's DataFrame under a name for messages, without touching the original."""
    table = frame.reset_index(drop=True)
    table.attrs = {"source": name, "has_header": not pd.api.types.is_integer_dtype(table.columns)}
    return table


def without_row_names(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the unnamed first column that R and pandas write before the named ones."""
    is_unnamed = table.attrs.get("has_header", True) and list(table.columns[:1]) in (["column_1"], ["Unnamed: 0"])
    return table.iloc[:, 1:] if is_unnamed and "column_2" not in table.columns else table


def replicates(inputs: Any, condition: str) -> list[tuple[Any, str | None]]:
    """Return one input or several as a list, each with what messages call it if it has no file name."""
    items = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
    if not items:
        raise InputError(f"The {condition} needs at least one file.", code="no-input")
    return [
        (item, f"{condition} {number}" if isinstance(item, pd.DataFrame | bytes) else None)
        for number, item in enumerate(items, 1)
    ]


@contextmanager
def on_disk(source: Source) -> Iterator[str]:
    """Yield the path of a plain file with the source's content, for libraries that open files themselves."""
    if source.path is not None:
        with source.path.open("rb") as file:
            is_plain = file.read(4) == source.head[:4]
        if is_plain:
            yield str(source.path.resolve())
            return
    with tempfile.TemporaryDirectory(prefix="fdrplug-") as folder:
        with Path(folder, "input").open("wb") as copy:
            copy.writelines(source.blocks())
        yield copy.name
