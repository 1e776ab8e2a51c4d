"""Search results of any engine, from one file or several, as one table of matches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug.io.layouts.read import columns_note
from fdrplug.io.layouts.searches import layout_of
from fdrplug.io.searches import labels
from fdrplug.io.searches.files import read_all
from fdrplug.io.searches.labels import Mask
from fdrplug.io.searches.scores import is_qvalue, scores_of
from fdrplug.io.searches.spectra import has_scans, spectrum_columns, spectrum_key
from fdrplug.io.tables.columns import find_column, known_column, numbers, source_of

_SPECTRUM = Parameter("spectrum")
_FEWEST_TO_JUDGE = 30
_MOVED_AT_ONCE = 5_000_000  # cells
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
    notes: list[Message]
    columns: dict[str, Any]
    """What was read of the first file, by role."""

    def text(self, role: str, rows: NDArray[np.intp]) -> pd.Series | None:
        """Return these rows of the first of a role's columns, with empty cells filled from the later ones."""
        names = getattr(layout_of(self.table), role)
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
    tables = read_all(searches, "searches")
    if not (n_searches := len(tables)):
        raise InputError("No search results were given.", code="no-input")
    tables += read_all(decoys, "decoys")
    _refuse_repeats(tables)
    first, layout = tables[0], layout_of(tables[0])
    notes = [note for table in tables for note in table.attrs.get("notes", ())]
    label_of = [
        find_column(table, label, parameter="label") if label else known_column(table, layout_of(table).label)
        for table in tables[:n_searches]
    ]
    marks, label_of = _find_decoys(tables, label_of, decoy_prefix, notes), label_of + [None] * len(tables)

    # mzTab numbers its scores, and the reader names them.
    numbered = first.attrs.get("numbered_scores", {})
    known = (*layout.score, *sorted(numbered.values(), key=is_qvalue))
    name = str(find_column(first, numbered.get(score, score), known=known, what="score", parameter="score"))
    found = [find_column(table, name, parameter="score") for table in tables]
    scores = np.concatenate(list(map(scores_of, tables, found, label_of, marks)))
    if (missing := np.isnan(scores)).any():
        notes.append(Message(f"Matches without a score ({missing.sum():,}) were left out.", code="unscored-matches"))
    is_decoy, kept = np.concatenate(marks), ~missing & np.concatenate([_top_rank(table, name) for table in tables])
    for kind, rows in (("target", ~is_decoy), ("decoy", is_decoy)):
        if missing[rows].all():
            cause = f"No {kind} has a score in column {name!r}. Name another with "
            raise InputError(cause, Parameter("score"), ".", code="no-scores")
    if lower := np.count_nonzero(~kept & ~missing):
        notes.append(Message(f"Matches below the top rank ({lower:,}) were left out.", code="lower-ranks"))

    by_scan = all(map(has_scans, tables))
    parts = [spectrum_columns(table, spectrum, by_scan=by_scan) for table in tables]
    key = _joint_key(tables, marks, list(map(spectrum_key, tables, parts)), notes)
    files = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    codes = key.groupby(list(key.columns), sort=False, dropna=False).ngroup().to_numpy()
    _check_runs(key, is_decoy, files, tables)
    _check_separate_searches(codes, files, marks, tables, notes)
    key = key if kept.all() else key[kept]
    naming = [label for part, label in parts[0].items() if part != "run_in_id" or key["run"].iloc[0]]
    columns = {"score": name, "label": label_of[0], "spectrum": naming}
    columns |= {"peptide": known_column(first, layout.peptide), "proteins": known_column(first, layout.proteins)}
    notes.append(columns_note(source_of(first), layout, columns))
    whole = first
    if len(tables) > 1 or not kept.all():
        pieces = [piece[kept] for piece in taken_apart(tables)]
        whole = pd.DataFrame({label: cells for piece in pieces[::-1] for label, cells in piece.items()}, copy=False)
        whole.attrs = first.attrs if len(tables) == 1 else {}
    return Matches(whole, name, scores[kept], is_decoy[kept], key, pd.factorize(codes[kept])[0], notes, columns)


def taken_apart(tables: Sequence[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Yield the stacked tables some columns at a time, from the last, and use them up: none is held twice."""
    names = list(dict.fromkeys(label for table in tables for label in table.columns))
    width = max(_MOVED_AT_ONCE // sum(map(len, tables)), 1)
    while names:
        names, moved = names[:-width], names[-width:]
        own = [[label for label in moved if label in table] for table in tables]
        yield pd.concat([table[present] for table, present in zip(tables, own, strict=True)], ignore_index=True)[moved]
        for table, present in zip(tables, own, strict=True):
            for label in present * bool(names):
                del table[label]


def _refuse_repeats(tables: Sequence[pd.DataFrame]) -> None:
    for place, table in enumerate(tables):
        for earlier in tables[:place]:
            if len(earlier) == len(table) and earlier.head().equals(table.head()) and earlier.equals(table):
                both = f"{source_of(earlier)} and {source_of(table)}"
                raise InputError(f"{both} hold the same matches. Give them once.", code="repeated-file")


def _find_decoys(
    tables: list[pd.DataFrame], label_of: list[Any], prefix: str | None, notes: list[Message]
) -> list[Mask]:
    """Go by the labels, or else the proteins. The tables beyond `label_of` hold only decoys."""
    marks = [np.full(len(table), place >= len(label_of)) for place, table in enumerate(tables)]
    for place, (table, label) in enumerate(zip(tables, label_of, strict=False)):
        if label is not None:
            marks[place] = labels.labelled_decoys(table, label)
        elif len(tables) == len(label_of) and not prefix and known_column(table, layout_of(table).proteins) is None:
            raise InputError(
                f"Cannot tell targets from decoys in {source_of(table)}: it has no column of labels or proteins among "
                f"{listing(table.columns)}. Name the labels with ",
                Parameter("label"),
                ", or give a file of decoys with ",
                Parameter("decoys"),
                ".",
                code="no-labels",
            )
    unlabelled = [place for place in range(len(label_of)) if prefix or not marks[place].any()]
    used = labels.prefixes_in_use(tables, [prefix] if prefix else labels.USUAL_PREFIXES) if unlabelled else []
    for place in unlabelled:
        marks[place] = marks[place] | labels.from_proteins(tables[place], used)
    if not any(mark.any() for mark in marks) or (prefix and not used):
        raise labels.no_decoys_error(tables, prefix)
    if all(mark.all() for mark in marks):
        cause = f"Check the decoy prefix {prefix!r}" if prefix else "Add the results of the target search"
        files = listing(map(source_of, tables))
        raise InputError(f"No targets: every match in {files} is a decoy. {cause}.", code="no-targets")
    if used:
        notes.append(Message(f"A match is a decoy if all its proteins have {listing(used)}.", code="decoy-prefix"))
    return marks


def _top_rank(table: pd.DataFrame, score: str) -> Mask:
    label = known_column(table, (f"{score} rank", *layout_of(table).rank))
    if label is None or not pd.api.types.is_numeric_dtype(table[label]):
        return np.ones(len(table), dtype=bool)
    ranks = numbers(table, label).to_numpy()
    # A column that numbers the rows is no rank within a spectrum.
    top = ~(ranks > np.fmin.reduce(ranks))
    return top if top.sum() > 1 or len(table) <= _FEWEST_TO_JUDGE else np.ones(len(table), dtype=bool)


def _joint_key(tables: list[pd.DataFrame], marks: list[Mask], keys: list[Any], notes: list[Message]) -> pd.DataFrame:
    for table, key in zip(tables, keys, strict=True):
        if list(key.columns) != list(keys[0].columns):
            raise InputError(
                f"{source_of(tables[0])} and {source_of(table)} name their spectra in different ways. Give results of "
                "one search engine, or name the columns with ",
                _SPECTRUM,
                ".",
                code="unlike-spectra",
            )
    is_whole = [mark.any() and not mark.all() for mark in marks]
    if keys[0].columns.empty:
        if not all(is_whole):
            raise InputError(
                "Separate searches are joined by spectrum, but no column is named 'scan', 'ScanNr', 'SpecId' or the "
                f"like in {source_of(tables[0])}. Name it with ",
                _SPECTRUM,
                ".",
                code="no-spectrum",
            )
        taken = "No column names the spectrum, so each row is taken as the winner of its own (see "
        notes.append(Message(taken, _SPECTRUM, ").", code="no-spectrum"))
        keys = [pd.DataFrame({"row": np.arange(1, len(table) + 1)}) for table in tables]
    if len(tables) > 1 and any(is_whole):
        # Files with targets and decoys are searches of their own, unless their rows name the same run.
        for place, (table, key) in enumerate(zip(tables, keys, strict=True)):
            named = "run" in key and known_column(table, layout_of(table).run) is not None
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
            "there under another run name, say which columns to join on with ",
            _SPECTRUM,
            ".",
            code="run-without-decoys",
        )


def _check_separate_searches(
    codes: NDArray[np.intp],
    files: NDArray[np.intp],
    marks: list[Mask],
    tables: list[pd.DataFrame],
    notes: list[Message],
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
                    "give it with ",
                    Parameter("decoys"),
                    " or name their prefix with ",
                    Parameter("decoy_prefix"),
                    "; if it is another run, analyse the runs one by one, or add a column named 'file'.",
                    code="repeated-spectra",
                )
            several = "Several files hold decoys for the same spectra: see "
            notes.append(Message(several, Parameter("decoys_per_target"), ".", code="several-decoys"))
        seen[kind, spectra] = True
    if seen[0].any() and seen[1].any() and not (seen[0] & seen[1]).any():
        competed = "The target and decoy files share no spectrum, so they are taken to have competed already."
        notes.append(Message(competed, code="competed-already"))
