"""Which spectrum each match belongs to."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug.io.searches import vocabulary
from fdrplug.io.tables.columns import find_column, known_column, source_of

# Percolator's ids end in the scan, the charge and the rank.
_RANKED_ID = re.compile(r"(?:target_|decoy_)?((.*)[._]\d+[._]\d)_\d")


def spectrum_key(table: pd.DataFrame, columns: str | None) -> pd.DataFrame:
    """Return the columns, if any, that name a spectrum: the user's, or ``run``, ``scan``, ``charge`` and ``mass``."""
    if columns:
        labels = [find_column(table, name.strip(), flag="--spectrum") for name in columns.split(",")]
        return pd.DataFrame({f"part_{place}": _filled(table, label) for place, label in enumerate(labels)})
    names = (vocabulary.RUNS, vocabulary.SCANS, vocabulary.CHARGES, vocabulary.MASSES, vocabulary.IDS)
    run, scan, charge, mass, psm_id = (known_column(table, known) for known in names)
    if scan is None and psm_id is None:
        return pd.DataFrame(index=table.index)
    key = {} if run is None else {"run": _run_names(_filled(table, run))}
    if scan is None:
        key["scan"] = _id_part(_filled(table, psm_id), 1, _filled(table, psm_id))
        return pd.DataFrame(key)
    if run is None and mass is None and psm_id is not None:
        key["run"] = _id_part(table[psm_id], 2, "")
    key["scan"] = _filled(table, scan)
    if charge is not None:
        key["charge"] = table[charge]
    # A mass stands in for the charge, and keeps apart the scans of runs that are not named.
    if mass is not None and (charge is None or run is None):
        key["mass"] = table[mass]
    return pd.DataFrame(key, index=table.index)


def spectrum_names(key: pd.DataFrame) -> pd.Index:
    """Name each spectrum by as few parts of its key as tell them all apart."""
    parts = sorted((part for part in key if key[part].nunique(dropna=False) > 1), key=lambda part: part != "scan")
    parts = parts or [part for part in key if part == "scan"] or list(key.columns[-1:])
    count = next((count for count in range(1, len(parts)) if not key.duplicated(parts[:count]).any()), len(parts))
    first, *others = (key[part] for part in key if part in parts[:count])
    names = first.astype(str).str.cat([part.astype(str) for part in others], sep="_", na_rep="") if others else first
    return pd.Index(names, name="spectrum")


def _filled(table: pd.DataFrame, label: Any) -> pd.Series:
    if (empty := table[label].isna()).any():
        row = int(empty.idxmax()) + 1
        raise InputError(f"Row {row:,} of {source_of(table)} names no spectrum: its {label!r} is empty.")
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
        parts.append(match[group])
    return parts
