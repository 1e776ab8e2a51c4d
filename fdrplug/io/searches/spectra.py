"""Which spectrum each match belongs to."""

import re
import sys
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug.io.layouts.searches import layout_of
from fdrplug.io.tables.columns import find_column, known_column, source_of

# Percolator's ids end in the scan, the charge and the rank.
_RANKED_ID = re.compile(r"(?:target_|decoy_)?((.*)[._]\d+[._]\d)_\d")
_SPECTRUM, _RUN = 1, 2  # its groups
_MOST_RANKS = 30


def spectrum_columns(table: pd.DataFrame, asked: str | None, *, by_scan: bool) -> dict[str, Any]:
    """Return the labels, if any, that name a spectrum: the user's, or ``run``, ``scan``, ``charge`` and ``mass``.

    Where only a match's id tells the scan or the run, its part is ``scan_in_id`` or ``run_in_id``.
    """
    if asked:
        labels = [find_column(table, name.strip(), parameter="spectrum") for name in asked.split(",")]
        return {f"part_{place}": label for place, label in enumerate(labels)}
    layout = layout_of(table)
    names = (layout.run + layout.run_number, layout.scan, layout.charge, layout.mass, layout.match_id)
    run, scan, charge, mass, match_id = (known_column(table, known) for known in names)
    if scan is None or not by_scan:
        if scan is not None and (match_id is None or _are_placeholders(table[match_id])):
            raise InputError(
                f"Column {scan!r} of {source_of(table)} does not tell the spectra apart. Name the columns that do "
                "with ",
                Parameter("spectrum"),
                ".",
                code="no-scan-numbers",
            )
        parts = {} if match_id is None else {"run": run, "scan_in_id": match_id}
    else:
        parts = {"run_in_id": match_id} if run is None and mass is None else {"run": run}
        # A mass stands in for the charge, and keeps apart the scans of runs that are not named.
        parts |= {"scan": scan, "charge": charge, "mass": mass if charge is None or run is None else None}
    return {part: label for part, label in parts.items() if label is not None}


def has_scans(table: pd.DataFrame) -> bool:
    """Tell whether the scan numbers, if any, are real. For an MGF file that has none, engines write -1 or 0."""
    return (scan := known_column(table, layout_of(table).scan)) is None or not _are_placeholders(table[scan])


def spectrum_key(table: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """Return each row's values of the `spectrum_columns`."""
    key = {}
    for part, label in columns.items():
        cells = table[label] if part in ("charge", "mass", "run_in_id") else _filled(table, label)
        if part.endswith("_in_id"):
            cells = _id_part(cells, _SPECTRUM, cells) if part == "scan_in_id" else _id_part(cells, _RUN, "")
        key[part.removesuffix("_in_id")] = _run_names(cells) if part == "run" else cells
    return pd.DataFrame(key, index=table.index)


def spectrum_names(key: pd.DataFrame) -> pd.Index:
    """Name each spectrum by as few parts of its key as tell them all apart."""
    parts = sorted((part for part in key if key[part].nunique(dropna=False) > 1), key=lambda part: part != "scan")
    parts = parts or [part for part in key if part == "scan"] or list(key.columns[-1:])
    count = next((count for count in range(1, len(parts)) if not key.duplicated(parts[:count]).any()), len(parts))
    first, *others = (key[part] for part in key if part in parts[:count])
    names = first.astype(str).str.cat([part.astype(str) for part in others], sep="_", na_rep="") if others else first
    return pd.Index(names, name="spectrum")


def _are_placeholders(cells: pd.Series) -> bool:
    if cells.dtype.kind in "if" and ((cells < 0).any() or (cells == 0).sum() > max(_MOST_RANKS, 0.05 * len(cells))):
        return True
    return bool(cells.isna().all() or (len(cells) > _MOST_RANKS and (cells == cells.iloc[0]).all()))


def _filled(table: pd.DataFrame, label: Any) -> pd.Series:
    if (empty := table[label].isna()).any():
        row = int(empty.idxmax()) + 1
        raise InputError(
            f"Row {row:,} of {source_of(table)} has no {label!r} to name its spectrum.", code="no-spectrum"
        )
    return table[label]


def _run_names(paths: pd.Series) -> Any:
    """Drop the folders, which may differ between two searches of a run, unless they alone tell runs apart."""
    codes, whole = pd.factorize(paths)
    short = [re.split(r"[/\\]", str(path))[-1] for path in whole]
    return np.array(short if len(set(short)) == len(short) else list(map(str, whole)), dtype=object)[codes]


def _id_part(ids: pd.Series, group: int, otherwise: Any) -> Any:
    parts = []
    for text in ids.tolist():
        if (match := _RANKED_ID.fullmatch(str(text))) is None:
            return otherwise
        parts.append(sys.intern(match[group]) if group == _RUN else match[group])
    return parts
