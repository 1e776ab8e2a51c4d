"""Coverage tracks, from bedGraph, bigWig or a DataFrame, as sorted intervals of equal coverage."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, require
from fdrplug.io.genomics.located import (
    CHROMOSOME_NAMES,
    RowCollector,
    Rows,
    as_table,
    labelled,
    on_disk,
    read_plain_rows,
    without_row_names,
)
from fdrplug.io.tables.source import Source, open_source
from fdrplug.io.tables.table import read_chunks

_BIGWIG_WINDOW = 2_000_000


@dataclass(frozen=True)
class Track:
    """Half-open intervals, sorted and apart, by chromosome key. Only bigWig states the chromosomes' `lengths`."""

    name: str
    chromosomes: dict[str, Rows]
    names: dict[str, str]
    lengths: dict[str, int] = field(default_factory=dict)


def read_track(track: Any, name: str | None = None) -> Track:
    """Read a path, bytes, an open file, or a DataFrame of chromosome, start, end and coverage."""
    if isinstance(track, pd.DataFrame):
        name = name or "the track"
        return _sorted_track(name, _from_tables([as_table(track, name)], name), {})
    with open_source(track, name) as source:
        if source.kind == "bigwig":
            return _sorted_track(source.name, *_from_bigwig(source))
        if source.head.startswith(b"BAM\x01") or re.search(rb"(?m)^(fixed|variable)Step\s", source.head):
            raise InputError(
                f"{source.name} is a BAM or wiggle file. Give its coverage as bedGraph or bigWig, which bamCoverage, "
                "bedtools genomecov -bg and wigToBigWig write.",
                code="not-a-track",
            )
        collector = read_plain_rows(source) or _from_tables(read_chunks(source, text=["column_1"]), source.name)
        return _sorted_track(source.name, collector, {})


def _from_tables(tables: Iterable[pd.DataFrame], name: str) -> RowCollector:
    collector = RowCollector()
    for table in map(without_row_names, tables):
        known = [labelled(table, names) for names in (CHROMOSOME_NAMES, ("start", "chromstart"), ("end", "chromend"))]
        place = list(table.columns[:3]) if None in known else known
        rest = [label for label in table.columns if label not in place]
        if len(rest) != 1:
            raise InputError(
                f"{name} has {table.shape[1]} columns, but a coverage track (bedGraph) has four: chromosome, start, "
                "end and coverage. Give one track per sample.",
                code="not-a-track",
            )
        collector.add_table(table, place[0], place[1], place[2], rest[0])
    return collector


def _from_bigwig(source: Source) -> tuple[RowCollector, dict[str, int]]:
    library, collector = require("pyBigWig", extra="genomics"), RowCollector()
    with on_disk(source) as path:
        try:
            with library.open(path) as file:
                lengths = file.chroms()
                for name, length in lengths.items():
                    for low in range(0, length, _BIGWIG_WINDOW):
                        found = file.intervals(name, low, min(low + _BIGWIG_WINDOW, length)) or ()
                        rows = np.fromiter(found, [("start", "u4"), ("end", "u4"), ("value", "f8")], len(found))
                        # An interval that crosses into the window came with the one before. NaN is a gap.
                        rows = rows[(rows["start"] >= low) & ~np.isnan(rows["value"])]
                        if (bad := rows[(rows["value"] < 0) | (rows["value"] >= 1e30)]).size:
                            raise InputError(
                                f"{source.name} must hold amounts of reads (0 or more; not log ratios), but "
                                f"{name}:{bad['start'][0]} holds {bad['value'][0]:g}.",
                                code="bad-value",
                            )
                        collector.add(name, Rows(rows["start"], rows["end"], rows["value"]))
        except RuntimeError:
            raise InputError(
                f"{source.name} is a damaged or cut bigWig file. Copy or download it again.", code="damaged-file"
            ) from None
    return collector, lengths


def _sorted_track(name: str, collector: RowCollector, lengths: dict[str, int]) -> Track:
    chromosomes = {key: _in_order(rows, name, collector.names[key]) for key, rows in collector.drain()}
    if not any(rows.values.any() for rows in chromosomes.values()):
        raise InputError(f"{name} holds no coverage. Check that the step that wrote it finished.", code="no-coverage")
    known = {key: lengths[written] for key, written in collector.names.items() if written in lengths}
    return Track(name, chromosomes, collector.names, known)


def _in_order(rows: Rows, name: str, chromosome: str) -> Rows:
    def interval(row: int) -> str:
        return f"{chromosome}:{rows.first[row]}-{rows.second[row]}"

    if (empty := rows.second <= rows.first).any():
        if (backwards := rows.second < rows.first).any():
            raise InputError(
                f"In {name} the interval {interval(int(backwards.argmax()))} ends before it starts.",
                code="backward-interval",
            )
        if empty.mean() > 0.01 and empty.sum() > 10:
            raise InputError(
                f"In {name} many intervals, such as {interval(int(empty.argmax()))}, hold no base. In bedGraph an "
                "interval stops before its end; if positions count from 1, subtract 1 from each start.",
                code="empty-intervals",
            )
        rows = rows.take(~empty)
    if np.any(rows.first[1:] < rows.first[:-1]):
        rows = rows.take(np.argsort(rows.first))
    if (overlaps := rows.first[1:] < rows.second[:-1]).any():
        row = int(overlaps.argmax())
        raise InputError(
            f"In {name} the intervals {interval(row)} and {interval(row + 1)} overlap, so their coverage is unclear. "
            "Give one track per file, with each base once.",
            code="overlapping-intervals",
        )
    return rows
