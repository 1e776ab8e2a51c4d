"""Search results of any engine, from one file or several, as one table of matches."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug.io.searches import labels, vocabulary
from fdrplug.io.searches.labels import Mask
from fdrplug.io.searches.spectra import spectrum_key
from fdrplug.io.tables.columns import find_column, known_column, numbers, source_of
from fdrplug.io.tables.table import read_table

_FEWEST_TO_JUDGE = 30
_MOST_SHARED = 0.05  # of two runs' spectra may have the same scan and mass by chance


@dataclass(frozen=True)
class Matches:
    """Peptide-spectrum matches. `table` has the files' own columns, and the other fields follow its rows.

    `spectrum` numbers the distinct rows of `key`. In `key`, ``file`` keeps apart the runs that only their file names.
    """

    table: pd.DataFrame
    score_name: str
    scores: Floats
    is_decoy: Mask
    key: pd.DataFrame
    spectrum: NDArray[np.intp]
    notes: list[str]

    def text(self, names: Iterable[str], rows: NDArray[np.intp]) -> pd.Series | None:
        """Return these rows of the first of the named columns, with empty cells filled from the later ones."""
        found = [self.table[label].iloc[rows] for name in names if (label := known_column(self.table, [name]))]
        return reduce(lambda cells, other: cells.astype(object).where(cells.notna(), other), found) if found else None


def read_matches(
    searches: Any,
    decoys: Any = None,
    *,
    score: str | None = None,
    label: str | None = None,
    spectrum: str | None = None,
    decoy_prefix: str | None = None,
) -> Matches:
    """Read files or DataFrames, one or a list of each. Every row of `decoys` is a decoy, whatever its proteins."""
    tables, decoy_tables = _read_all(searches, "searches"), _read_all(decoys, "decoys")
    if not tables:
        raise InputError("No search results were given.")
    _refuse_repeats(tables + decoy_tables)
    marks = [_decoys_of(table, label, decoy_prefix, needed=not decoy_tables) for table in tables]
    tables += decoy_tables
    marks += [np.ones(len(table), dtype=bool) for table in decoy_tables]
    if not any(mark.any() for mark in marks) or (
        decoy_prefix and not any(labels.from_proteins(table, decoy_prefix).any() for table in tables)
    ):
        raise labels.no_decoys_error(tables, decoy_prefix)
    if all(mark.all() for mark in marks):
        cause = f"Check the decoy prefix {decoy_prefix!r}" if decoy_prefix else "Add the results of the target search"
        raise InputError(f"No targets: every match in {listing(map(source_of, tables))} is a decoy. {cause}.")

    name = str(find_column(tables[0], score, known=vocabulary.SCORES, what="score", flag="--score"))
    scores = np.concatenate([numbers(table, find_column(table, name, flag="--score")) for table in tables])
    notes = [note for table in tables for note in table.attrs.get("notes", ())]
    if (missing := np.isnan(scores)).any():
        notes.append(f"Matches without a score ({missing.sum():,}) were left out.")
    is_decoy, kept = np.concatenate(marks), ~missing & np.concatenate([_top_rank(table, name) for table in tables])
    for kind, rows in (("target", ~is_decoy), ("decoy", is_decoy)):
        if missing[rows].all():
            raise InputError(f"No {kind} has a score in column {name!r}. Name another with --score.")
    if lower := np.count_nonzero(~kept & ~missing):
        notes.append(f"Matches below the top rank ({lower:,}) were left out.")

    key = _joint_key(tables, marks, spectrum, notes)
    files = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    codes = key.groupby(list(key.columns), sort=False, dropna=False).ngroup().to_numpy()
    _check_runs(key, is_decoy, files, tables)
    _check_separate_searches(codes, files, marks, tables, notes)
    whole = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    if not kept.all():
        whole, key = whole[kept], key[kept]
    return Matches(whole, name, scores[kept], is_decoy[kept], key, pd.factorize(codes[kept])[0], notes)


def _read_all(sources: Any, name: str) -> list[pd.DataFrame]:
    given = [] if sources is None else list(sources) if isinstance(sources, list | tuple) else [sources]
    tables = []
    for place, source in enumerate(given):
        if isinstance(source, pd.DataFrame):
            named = any(level is not None and level not in source.columns for level in source.index.names)
            table = source.reset_index(drop=not named)
            table.attrs = {"source": source.attrs.get("source", name if len(given) == 1 else f"{name}[{place}]")}
        else:
            table = read_table(source, index=False)
        tables.append(_without_default_direction(table))
        if tables[-1].empty:
            raise InputError(f"{source_of(table)} holds no matches.")
    return tables


def _without_default_direction(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the row of starting weights in Percolator's input, whose dashes turn columns of numbers into text."""
    if table.empty or not (weights := table.iloc[:, 0].isin(["DefaultDirection", "defaultdirection"])).any():
        return table
    dashed = [label for label, cell in table[weights].iloc[0].items() if isinstance(cell, str)][1:]
    table = table[~weights].copy()
    for label in dashed:
        with suppress(ValueError):
            cells = table[label]
            table[label] = pd.to_numeric(cells.str.replace(",", ".") if table.attrs.get("decimal") == "," else cells)
    return table


def _refuse_repeats(tables: Sequence[pd.DataFrame]) -> None:
    for place, table in enumerate(tables):
        for earlier in tables[:place]:
            if len(earlier) == len(table) and earlier.head().equals(table.head()) and earlier.equals(table):
                raise InputError(f"{source_of(earlier)} and {source_of(table)} hold the same matches. Give them once.")


def _decoys_of(table: pd.DataFrame, label: str | None, prefix: str | None, *, needed: bool) -> Mask:
    if needed or label or known_column(table, (*vocabulary.LABELS, *vocabulary.PROTEINS)) is not None:
        return labels.find_decoys(table, label, prefix)
    return np.zeros(len(table), dtype=bool)


def _top_rank(table: pd.DataFrame, score: str) -> Mask:
    label = known_column(table, (f"{score} rank", *vocabulary.RANKS))
    if label is None or not pd.api.types.is_numeric_dtype(table[label]):
        return np.ones(len(table), dtype=bool)
    ranks = numbers(table, label).to_numpy()
    # A column that numbers the rows is no rank within a spectrum.
    top = ~(ranks > np.fmin.reduce(ranks))
    return top if top.sum() > 1 or len(table) <= _FEWEST_TO_JUDGE else np.ones(len(table), dtype=bool)


def _joint_key(tables: list[pd.DataFrame], marks: list[Mask], columns: str | None, notes: list[str]) -> pd.DataFrame:
    keys = [spectrum_key(table, columns) for table in tables]
    for table, key in zip(tables, keys, strict=True):
        if list(key.columns) != list(keys[0].columns):
            raise InputError(
                f"{source_of(tables[0])} and {source_of(table)} name their spectra in different ways. Give results of "
                "one search engine, or name the columns with --spectrum."
            )
    is_whole = [mark.any() and not mark.all() for mark in marks]
    if keys[0].columns.empty:
        if not all(is_whole):
            raise InputError(
                "Separate searches are joined by spectrum, but no column is named 'scan', 'ScanNr', 'SpecId' or the "
                f"like in {source_of(tables[0])}. Name it with --spectrum."
            )
        notes.append("No column names the spectrum, so each row is taken as the winner of its own (see --spectrum).")
        keys = [pd.DataFrame({"row": np.arange(1, len(table) + 1)}) for table in tables]
    if len(tables) > 1 and any(is_whole):
        # Files with targets and decoys are searches of their own, unless their rows name the same run.
        for place, (table, key) in enumerate(zip(tables, keys, strict=True)):
            named = "run" in key and known_column(table, vocabulary.RUNS[:-1]) is not None
            key.insert(0, "file", place + 1 if is_whole[place] and not named else 0)
    return pd.concat(keys, ignore_index=True)


def _check_runs(key: pd.DataFrame, is_decoy: Mask, files: NDArray[np.intp], tables: list[pd.DataFrame]) -> None:
    if not (parts := [part for part in ("file", "run") if part in key]):
        return
    runs = key.groupby(parts, sort=False).ngroup().to_numpy()
    unopposed = (np.bincount(runs, is_decoy) == 0) & (np.bincount(runs) >= _FEWEST_TO_JUDGE)
    if unopposed.any():
        row = int(np.argmax(unopposed[runs]))
        run = f"run {key['run'].iloc[row]!r} in " if "run" in key and key["run"].iloc[row] else ""
        raise InputError(
            f"No decoys for {run}{source_of(tables[files[row]])}. Add the decoy search of the same spectra; if it is "
            "there under another run name, say which columns to join on with --spectrum."
        )


def _check_separate_searches(
    codes: NDArray[np.intp], files: NDArray[np.intp], marks: list[Mask], tables: list[pd.DataFrame], notes: list[str]
) -> None:
    seen = np.zeros((2, codes.max() + 1), dtype=bool)
    for place, mark in enumerate(marks):
        if mark.any() != mark.all():
            continue
        spectra, kind = codes[files == place], int(mark[0])
        if seen[kind, spectra].mean() > _MOST_SHARED:
            if not kind:
                raise InputError(
                    f"{source_of(tables[place])} repeats the spectra of another file of targets. If it holds decoys, "
                    "give it with --decoys or name their prefix with --decoy-prefix; if it is another run, analyse "
                    "the runs one by one, or add a column named 'file'."
                )
            notes.append("Several files hold decoys for the same spectra: see --decoys-per-target.")
        seen[kind, spectra] = True
    if seen[0].any() and seen[1].any() and not (seen[0] & seen[1]).any():
        notes.append("The target and decoy files share no spectrum, so they are taken to have competed already.")
