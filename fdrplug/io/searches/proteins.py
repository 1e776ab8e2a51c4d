"""The proteins that the matches name, and which target each decoy was made from."""

import os.path
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug.io.layouts.searches import Search, layout_of
from fdrplug.io.searches import labels
from fdrplug.io.searches.matches import Matches

# Where in the protein the peptide lies, as Tide and MS-GF+ add.
_PLACE = re.compile(r"\((?:\d+|pre=.,post=.)\)(?=[\t,;]|$)")
_SPACED_LIST = re.compile(r"\S+(?:(?:[,;] |\t)\S+)+")
_LONGEST_PREFIX = 20


@dataclass(frozen=True)
class Proteins:
    """Match i names the proteins ``lists[codes[i]]``, by their places in `names`, `is_decoy` and `pairs`.

    A target and its decoy have one number in `pairs`.
    """

    codes: NDArray[np.intp]
    lists: list[frozenset[int]]
    names: list[str]
    is_decoy: NDArray[np.bool_]
    pairs: NDArray[np.intp]


def proteins_of(matches: Matches, rows: NDArray[np.intp], decoy_prefix: str | None) -> Proteins:
    """Read the proteins of these rows."""
    layout, (written, cells) = layout_of(matches.table), pd.factorize(_cells(matches, rows))
    sided, distinct = pd.factorize(2 * written + matches.is_decoy[rows])
    sides = (distinct % 2 == 1).tolist()
    split = [_split(str(cell), layout) for cell in cells[distinct // 2]]
    marks = labels.prefixes_in_use([matches.table], [decoy_prefix] if decoy_prefix else labels.USUAL_PREFIXES)
    mark = re.compile(labels.pattern(marks or _own_prefix(split, sides)) or "(?!)")
    numbers: dict[tuple[str, bool], int] = {}
    lists: dict[frozenset[int], int] = {}
    codes = np.empty(distinct.size, np.intp)
    for place, (names, side) in enumerate(zip(split, sides, strict=True)):
        found = [numbers.setdefault((name, bool(side or mark.search(name))), len(numbers)) for name in names]
        codes[place] = lists.setdefault(frozenset(found), len(lists))
    origins = [
        mark.sub(lambda found: "|" * found[0].startswith("|"), name) if is_decoy else name for name, is_decoy in numbers
    ]
    return Proteins(
        codes[sided],
        list(lists),
        [name for name, _ in numbers],
        np.array([is_decoy for _, is_decoy in numbers], dtype=bool),
        pd.factorize(np.array(origins, dtype=object))[0],
    )


def _split(cell: str, layout: Search) -> list[str]:
    cell = _PLACE.sub("", cell)
    return labels.listed(cell.replace(" ", "") if _SPACED_LIST.fullmatch(cell) else cell, layout)


def _own_prefix(lists: list[list[str]], is_decoy: list[bool]) -> list[str]:
    """Find what all labelled decoys begin with, if without it they have the names of targets."""
    targets, decoys = (
        {name for names, side in zip(lists, is_decoy, strict=True) if side == wanted for name in names}
        for wanted in (False, True)
    )
    shared = os.path.commonprefix(list(decoys))[:_LONGEST_PREFIX]  # noqa: RUF071 - these are no paths
    paired = [0, *(sum(name[size + 1 :] in targets for name in decoys) for size in range(len(shared)))]
    return [shared[: np.argmax(paired)]] if any(paired) else []


def _cells(matches: Matches, rows: NDArray[np.intp]) -> pd.Series:
    if (cells := matches.text("proteins", rows)) is None:
        raise InputError(
            "The protein level needs a column named 'proteins' or 'protein', but the columns are "
            f"{listing(matches.table.columns, most=12)}.",
            code="no-proteins",
        )
    if (empty := (cells.isna() | (cells.astype(str).str.strip("\t ,;") == "")).to_numpy()).any():
        raise InputError(
            f"The best matches of {empty.sum():,} peptides, {matches.is_decoy[rows][empty].sum():,} of them decoys, "
            f"name no protein in column {cells.name!r}. The protein level needs the proteins of targets and decoys "
            "alike: export the search with them.",
            code="no-proteins",
        )
    if (others := matches.text("other_proteins", rows)) is None:
        return cells
    return cells.where(others.isna(), cells.astype(str) + "\t" + others.astype(str).str.replace(", ", "\t"))
