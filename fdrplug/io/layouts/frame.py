"""What every layout has, and how one is matched to a table."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.messages import Message
from fdrplug.io.tables.columns import column, file_columns, fold, source_of

L = TypeVar("L", bound="Layout")


@dataclass(frozen=True)
class Rows:
    """Rows that are no features or no tests. `what` names them in the plural, as in "contaminant rows"."""

    what: str
    heading: str | None
    """The column that tells. None is the features' names."""
    cells: str
    """A regular expression for the whole cell."""
    others: bool = False
    """Whether the rows to leave out are those that do not match, if any row does."""

    def among(self, table: pd.DataFrame) -> NDArray[np.bool_]:
        """Mark these rows. A table that lacks the column has none."""
        labels = headed(file_columns(table), self.heading) if self.heading else [None]
        if not labels:
            return np.zeros(len(table), dtype=bool)
        cells = table.index if labels[0] is None else column(table, labels[0])
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        fits = re.compile(self.cells).fullmatch
        found = np.array([bool(fits(str(cell))) for cell in distinct.tolist()], dtype=bool)[codes]
        return ~found if self.others and found.any() else found


@dataclass(frozen=True, kw_only=True)
class Layout:
    """One tool's file. Headings match in any case or punctuation; ``a|b`` is either, and ``*`` is any text."""

    family: ClassVar[str]
    """What the subclass's files hold, such as "Counts", for the manual."""

    tool: str
    file: str = ""
    """What the tool calls the file, for the manual."""
    needs: tuple[str, ...] = ()
    """The headings that tell the file from others. With none, `matching` never picks it."""
    names: tuple[str, ...] = ()
    """The columns of a file that has no header."""
    fits: Callable[[Sequence[NDArray[Any]]], bool] | None = None
    """Whether the top of each column of a headerless file is this tool's. If so, `read_table` gives it `names`."""
    ids: str = ""
    """The heading of the features' names."""
    left_out: tuple[Rows, ...] = ()
    reads: str = ""
    """What is read, for the manual, where `described` cannot tell it from the other fields."""

    def described(self) -> str:
        """Say for the manual what is read."""
        return self.reads

    def kept(self, table: pd.DataFrame) -> tuple[NDArray[np.bool_], list[Message]]:
        """Mark the rows that are not `left_out`, and count the others in a note."""
        marks: dict[str, NDArray[np.bool_]] = {}
        for rows in self.left_out:
            marks[rows.what] = rows.among(table) | marks.get(rows.what, False)
        keep = ~np.any([np.zeros(len(table), dtype=bool), *marks.values()], axis=0)
        if keep.all():
            return keep, []
        counts = ", ".join(f"{mark.sum():,} {what}" for what, mark in marks.items() if mark.any())
        note = f"Left out {np.count_nonzero(~keep):,} of the {len(table):,} rows of {source_of(table)}: {counts}."
        return keep, [Message(note, code="rows-left-out")]


def headed(labels: Iterable[Any], heading: str) -> list[Any]:
    """Return the labels that fit a heading: those of its first alternative that any label fits."""
    folded = [(label, fold(label)) for label in labels if label is not None]
    found = ([label for label, key in folded if fits(key)] for fits in _alternatives(heading))
    return next(filter(None, found), [])


def matching(layouts: Iterable[L], labels: Iterable[Any]) -> L | None:
    """Return the first layout that finds all it `needs` among a table's labels, so list the particular ones first."""
    keys = {fold(label) for label in labels if label is not None}

    def is_there(heading: str) -> bool:
        return any(any(map(fits, keys)) for fits in _alternatives(heading))

    return next((layout for layout in layouts if layout.needs and all(map(is_there, layout.needs))), None)


@cache
def _alternatives(heading: str) -> list[Callable[[str], Any]]:
    options = filter(None, heading.split("|"))
    return [re.compile(".+".join(re.escape(fold(part)) for part in each.split("*"))).fullmatch for each in options]
