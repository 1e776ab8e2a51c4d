"""Candidate peaks from MACS, HOMER and BED files, and called peaks as files that a genome browser opens."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message
from fdrplug._core.record import Record
from fdrplug._core.result import Result
from fdrplug.io.genomics.located import CHROMOSOME_NAMES, as_table, chromosomes, labelled, positions
from fdrplug.io.layouts.frame import headed, matching
from fdrplug.io.layouts.genomics import PEAKS, Peaks
from fdrplug.io.layouts.read import columns_note
from fdrplug.io.output.write import open_text
from fdrplug.io.tables.columns import fold, source_of
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import has_header, read_table

PEAK_FORMATS = ("bed", "narrowPeak", "broadPeak")

_PLACE = (CHROMOSOME_NAMES, ("start", "chromstart"), ("end", "chromend"))
_ANY_TABLE = Peaks(tool="", names=("chrom", "start", "end"))


def read_peaks(peaks: Any) -> pd.DataFrame:
    """Return ``chrom``, ``start`` and ``end`` (from 0, half-open) and the input's other columns, indexed by peak."""
    table = as_table(peaks, "the peaks") if isinstance(peaks, pd.DataFrame) else _read(peaks)
    source = source_of(table)
    if table.shape[1] < 3 or table.empty:
        raise InputError(f"{source} must list peaks, each with a chromosome, a start and an end.", code="not-peaks")
    layout, labels = _layout(table), list(table.columns)
    if None in [labelled(table, names) for names in _PLACE]:
        table.columns = [name or label for name, label in zip(layout.names + ("",) * len(labels), labels, strict=False)]
    place, own_label = [labelled(table, names) for names in _PLACE], dict(zip(table.columns, labels, strict=True))
    codes, names = chromosomes(table, place[0])
    start, end = (positions(table, label).astype(np.int64) for label in place[1:])
    notes = list(table.attrs.get("notes", []))
    # MACS's .xls and R's GRanges count from 1, which their widths give away.
    width = labelled(table, ("length", "width"))
    if layout.origin or (width is not None and (table[width] == end - start + 1).all()):
        start = np.maximum(start - 1, 0)
        counting = f"The positions in {source} count from 1; the result's count from 0, as in BED."
        notes.append(Message(counting, code="positions-shifted"))
    if (backwards := end < start).any():
        row = int(backwards.argmax())
        cause = f"In {source} the peak in row {row + 1:,} ends ({end[row]}) before it starts ({start[row]})."
        raise InputError(cause, code="backward-interval")
    located = pd.DataFrame({"chrom": np.array(names, dtype=object)[codes], "start": start, "end": end})
    name = next((label for label in table if fold(label).startswith("peakid")), None) or labelled(table, ["name"])
    others = table.drop(columns=place)
    if name is not None and table[name].is_unique and not (table[name].isna() | table[name].isin(["", "."])).any():
        index = others.pop(name).astype(str)
    else:
        index = located["chrom"] + ":" + located["start"].astype(str) + "-" + located["end"].astype(str)
    result = pd.concat([located, others], axis=1).set_axis(pd.Index(index, name="peak"))
    read = dict(zip(("chromosome", "start", "end"), place, strict=True)) | _statistics(others, layout)
    columns = {role: own_label[label] for role, label in read.items()}
    note = columns_note(source, layout, columns)
    result.attrs = {"source": source, "notes": notes, "columns": columns, "columns_note": note, "layout": layout}
    return result


def _read(peaks: Any) -> pd.DataFrame:
    with open_source(peaks) as source:
        table = read_table(source, index=False)
        # Names such as 01 and 1e5 must stay as written.
        text = [
            label
            for at, label in enumerate(table.columns)
            if fold(label) in (*CHROMOSOME_NAMES, "name")
            or (at in (0, 3) and not has_header(table) and not (at and _layout(table).names[at] != "name"))
        ]
        return read_table(source, index=False, text=text)


def _layout(table: pd.DataFrame) -> Peaks:
    """Go by the headings where they name the positions, and else by the cells."""
    if None not in [labelled(table, names) for names in _PLACE]:
        found = [layout for layout in PEAKS if matching([layout], table.columns)]
    else:
        found = [layout for layout in PEAKS if layout.names and (layout.origin or not has_header(table))]
    return next((layout for layout in found if layout.table_fits(table)), _ANY_TABLE)


def _statistics(table: pd.DataFrame, layout: Peaks) -> dict[str, Any]:
    found = {role: headed(table.columns, getattr(layout, role)) for role in ("signal", "pvalue", "summit")}
    return {role: labels[0] for role, labels in found.items() if labels}


def callers_statistics(peaks: pd.DataFrame) -> pd.DataFrame:
    """Return the signal, -log10 p and summit that the caller gave to `read_peaks`' peaks, as narrowPeak has them."""
    layout = peaks.attrs["layout"]
    own = {role: pd.to_numeric(peaks[label], errors="coerce") for role, label in _statistics(peaks, layout).items()}
    if "pvalue" in own and layout.per_log10 != 1:
        pvalues = own["pvalue"]
        own["pvalue"] = (pvalues / layout.per_log10 if layout.per_log10 else 0 - np.log10(pvalues.clip(1e-300))).round(
            5
        )
    if "summit" in own:
        # A summit is given from the peak's start or from the chromosome's, and only one of them falls in the peak.
        summit, start, width = own["summit"] - layout.summit_origin, peaks["start"], peaks["end"] - peaks["start"]
        summit -= start * ((summit - start).between(0, width).sum() > summit.between(0, width).sum())
        own["summit"] = summit.where(summit.between(0, width), -1).astype(np.int64)
    return pd.DataFrame({role: values.to_numpy() for role, values in own.items()}, index=range(len(peaks)))


@dataclass(frozen=True, eq=False)
class CallersRecord(Record):
    """A record with the `callers_statistics`, for a narrowPeak output."""

    statistics: pd.DataFrame


def browser_score(qvalues: Any) -> Any:
    """Return BED's score, which shades a feature: -10 log10 q, at most 1000."""
    return np.minimum(-10 * np.log10(np.maximum(qvalues, 1e-300)), 1000).astype(np.int64)


def write_peaks(result: Result, path: Path, format: str = "bed") -> None:
    """Write the discoveries, sorted by position, as BED6, narrowPeak or broadPeak."""
    table = result._table
    rows = table[["chrom", "start", "end"]].reset_index(drop=True)[result.discoveries]
    rows = rows.sort_values(["chrom", "start", "end"], kind="stable").index
    statistics = result._record.statistics if isinstance(result._record, CallersRecord) else pd.DataFrame()
    called, own = table.iloc[rows], statistics.reindex(rows)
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
        columns["signal"] = own.get("signal", called["score"])
        columns["pvalue"] = own.get("pvalue", -1)
        columns["qvalue"] = -np.log10(called["qvalue"]).round(5)
    if format == "narrowPeak":
        columns["summit"] = own.get("summit", -1)
    arrays = {name: np.asarray(values) if np.ndim(values) else values for name, values in columns.items()}
    with open_text(path) as file:
        pd.DataFrame(arrays).to_csv(file, sep="\t", header=False, index=False, na_rep="-1", lineterminator="\n")
