"""Candidate peaks from MACS, HOMER and BED files, and called peaks as files that a genome browser opens."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.io.genomics.located import CHROMOSOME_NAMES, as_table, chromosomes, labelled, positions
from fdrplug.io.output.write import open_text
from fdrplug.io.tables.columns import fold, source_of
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import has_header, read_table

PEAK_FORMATS = ("bed", "narrowPeak", "broadPeak")

_BED_COLUMNS = ("chrom", "start", "end", "name", "score", "strand")
_ENCODE_COLUMNS = ("signal_value", "neg_log10_pvalue", "neg_log10_qvalue", "summit")


def read_peaks(peaks: Any) -> pd.DataFrame:
    """Return ``chrom``, ``start`` and ``end`` (from 0, half-open) and the input's other columns, indexed by peak."""
    table = as_table(peaks, "the peaks") if isinstance(peaks, pd.DataFrame) else _read(peaks)
    source = source_of(table)
    if table.shape[1] < 3 or table.empty:
        raise InputError(f"{source} must list peaks, each with a chromosome, a start and an end.")
    place = [labelled(table, names) for names in (CHROMOSOME_NAMES, ("start", "chromstart"), ("end", "chromend"))]
    if None in place:
        table.columns = _unnamed_columns(table)
        place = ["chrom", "start", "end"]
    codes, names = chromosomes(table, place[0])
    start, end = (positions(table, label).astype(np.int64) for label in place[1:])
    notes = list(table.attrs.get("notes", []))
    if _counts_from_one(table, start, end):
        start = np.maximum(start - 1, 0)
        notes.append(f"The positions in {source} count from 1; the result's count from 0, as in BED.")
    if (backwards := end < start).any():
        row = int(backwards.argmax())
        raise InputError(f"In {source} the peak in row {row + 1:,} ends ({end[row]}) before it starts ({start[row]}).")
    located = pd.DataFrame({"chrom": np.array(names, dtype=object)[codes], "start": start, "end": end})
    name = next((label for label in table if fold(label).startswith("peakid")), None) or labelled(table, ["name"])
    others = table.drop(columns=place)
    if name is not None and table[name].is_unique and not (table[name].isna() | table[name].isin(["", "."])).any():
        index = others.pop(name).astype(str)
    else:
        index = located["chrom"] + ":" + located["start"].astype(str) + "-" + located["end"].astype(str)
    result = pd.concat([located, others], axis=1).set_axis(pd.Index(index, name="peak"))
    result.attrs = {"source": source, "notes": notes}
    return result


def _read(peaks: Any) -> pd.DataFrame:
    with open_source(peaks) as source:
        table = read_table(source, index=False)
        # Names such as 01 and 1e5 must stay as written.
        text = [
            label
            for at, label in enumerate(table.columns)
            if fold(label) in (*CHROMOSOME_NAMES, "name")
            or (at in (0, 3) and not has_header(table) and not (at and _is_homer_layout(table)))
        ]
        return read_table(source, index=False, text=text)


def _is_homer_layout(table: pd.DataFrame) -> bool:
    return table.shape[1] >= 5 and bool(table.iloc[:, 4].isin(["+", "-"]).all())


def _unnamed_columns(table: pd.DataFrame) -> list[Any]:
    known: tuple[str, ...] = _BED_COLUMNS
    if _is_homer_layout(table) and pd.api.types.is_integer_dtype(table.iloc[:, 3]):
        known = ("PeakID", "chrom", "start", "end", "strand")
    elif has_header(table):
        known = _BED_COLUMNS[:3]
    elif table.shape[1] in (9, 10) and table.iloc[:, 5].isin(["+", "-", "."]).all() and not _has_thick_part(table):
        known = _BED_COLUMNS + _ENCODE_COLUMNS
    return [known[at] if at < len(known) else label for at, label in enumerate(table.columns)]


def _has_thick_part(table: pd.DataFrame) -> bool:
    """Tell BED's own columns 7 and 8, which are positions, from the statistics of narrowPeak and broadPeak."""
    if not all(pd.api.types.is_integer_dtype(table.iloc[:, at]) for at in (1, 6, 7)):
        return False
    return bool((table.iloc[:, 6] >= table.iloc[:, 1]).all())


def _counts_from_one(table: pd.DataFrame, start: Any, end: Any) -> bool:
    """HOMER counts from 1, and so do MACS's .xls and R's GRanges, whose widths give them away."""
    if (width := labelled(table, ("length", "width"))) is not None and (table[width] == end - start + 1).all():
        return True
    return fold(table.columns[0]).startswith("peakid") and labelled(table, ("strand",)) is not None


def browser_score(qvalues: Any) -> Any:
    """Return BED's score, which shades a feature: -10 log10 q, at most 1000."""
    return np.minimum(-10 * np.log10(np.maximum(qvalues, 1e-300)), 1000).astype(np.int64)


def write_peaks(result: Result, path: Path, format: str = "bed") -> None:
    """Write the discoveries, sorted by position, as BED6, narrowPeak or broadPeak."""
    table = result._table
    called = table[table["discovery"]].sort_values(["chrom", "start", "end"], kind="stable")
    strand = labelled(called, ("strand",))
    columns = {
        "chrom": called["chrom"],
        "start": called["start"],
        "end": called["end"],
        "name": called.index.str.replace(r"\s+", "_", regex=True),
        "score": browser_score(called["qvalue"].to_numpy()),
        "strand": "." if strand is None else called[strand].where(called[strand].isin(["+", "-"]), "."),
    }
    if format != "bed":
        columns["signal"] = called.get("signal_value", called["score"])
        columns["pvalue"] = called.get("neg_log10_pvalue", -1)
        columns["qvalue"] = -np.log10(called["qvalue"]).round(5)
    if format == "narrowPeak":
        columns["summit"] = called.get("summit", -1)
    arrays = {name: np.asarray(values) if np.ndim(values) else values for name, values in columns.items()}
    with open_text(path) as file:
        pd.DataFrame(arrays).to_csv(file, sep="\t", header=False, index=False, na_rep="-1", lineterminator="\n")
