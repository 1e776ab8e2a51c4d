"""Which matches are decoys, by a column of labels or by the names of their proteins."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug.io.searches import vocabulary
from fdrplug.io.tables.columns import find_column, fold, known_column, source_of

Mask = NDArray[np.bool_]

USUAL_PREFIXES = ("decoy_", "decoy-", "rev_", "reverse_", "reversed_", "xxx_", "_REVERSED")

_YES, _NO = ("1", "true", "+", "yes"), ("0", "-1", "false", "", "no")
_TAB_SEPARATED = ("proteinids",)


def find_decoys(table: pd.DataFrame, label: str | None, prefix: str | None) -> Mask:
    """Mark the rows that are labelled as decoys, or whose proteins all carry the prefix (by default, a usual one)."""
    column = find_column(table, label, flag="--label") if label else known_column(table, vocabulary.LABELS)
    labelled = np.zeros(len(table), dtype=bool) if column is None else _labelled_decoys(table, column)
    if prefix:
        return labelled | from_proteins(table, prefix)
    if labelled.any():
        return labelled
    if column is None and known_column(table, vocabulary.PROTEINS) is None:
        raise InputError(
            f"Cannot tell targets from decoys in {source_of(table)}: it has no column of labels or proteins among "
            f"{listing(table.columns)}. Name the labels with --label, or give a file of decoys with --decoys."
        )
    return from_proteins(table, *USUAL_PREFIXES)


def from_proteins(table: pd.DataFrame, *prefixes: str) -> Mask:
    """Mark the rows whose every protein has one of the prefixes, in any case, first or after a database's bar."""
    if (column := known_column(table, vocabulary.PROTEINS)) is None:
        return np.zeros(len(table), dtype=bool)
    # A mark such as _REVERSED follows the name.
    marks = [re.escape(text) if text.startswith("_") else rf"(?:^|\|){re.escape(text)}" for text in prefixes]
    marked = re.compile("|".join(marks), re.IGNORECASE).search
    codes, cells = pd.factorize(table[column])
    by_tabs = fold(column) in _TAB_SEPARATED or known_column(table, ["SpecId"]) is not None
    found = [bool(marked(cell)) and all(map(marked, _proteins(cell, by_tabs))) for cell in map(str, cells)]
    return np.array([*found, False])[codes]


def no_decoys_error(tables: list[pd.DataFrame], prefix: str | None) -> InputError:
    """Say why no row is a decoy."""
    files, first = listing(source_of(table) for table in tables), tables[0]
    proteins = known_column(first, vocabulary.PROTEINS)
    if prefix:
        if proteins is None:
            return InputError(f"{source_of(first)} has no column of proteins in which to find the decoy prefix.")
        seen = [usual for usual in USUAL_PREFIXES if any(from_proteins(table, usual).any() for table in tables)]
        fix = f"They seem to use {seen[0]!r}." if seen else f"Proteins look like {listing(first[proteins].head(2))}."
        return InputError(f"No decoys: no protein in {files} has the decoy prefix {prefix!r}. {fix}")
    if known_column(first, ["Spectrum File"]) is not None:
        return InputError(
            f"No decoys in {files}: FragPipe's psm.tsv is usually filtered already, and its decoys are left out. "
            "Give the unfiltered .pin files of the same search."
        )
    return InputError(
        f"No decoys in {files}: no row is labelled as one, and no protein starts with 'decoy_', 'rev_' or the like. "
        "If the results are filtered already, give the unfiltered ones; if the decoys were searched separately, add "
        "their file; if they have another prefix, name it with --decoy-prefix."
    )


def _proteins(cell: str, by_tabs: bool) -> list[str]:
    # Descriptions hold commas and semicolons, and a piece of one must not pass for a target protein.
    separators = "\t" if by_tabs or " " in cell else "[\t,;]"
    return [name for name in map(str.strip, re.split(separators, cell)) if name]


def _labelled_decoys(table: pd.DataFrame, column: Any) -> Mask:
    codes, cells = pd.factorize(table[column], use_na_sentinel=False)
    words = ["" if pd.isna(cell) else str(cell).strip().casefold().removesuffix(".0") for cell in cells]
    meanings = {"target": False, "decoy": True, "t": False, "d": True}
    if re.fullmatch("(is)?(decoy|reversed?)(hit)?", fold(column)):
        meanings = {"target": False, "decoy": True} | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
    else:
        meanings |= {"1": False, "+1": False, "true": False, "0": True, "-1": True, "false": True}
    for code, word in enumerate(words):
        if word not in meanings:
            raise InputError(
                f"Column {column!r} of {source_of(table)} must say target or decoy (or 1 or -1), but row "
                f"{int(table.index[np.argmax(codes == code)]) + 1:,} holds {word[:40]!r}."
            )
    return np.array([meanings[word] for word in words], dtype=bool)[codes]
