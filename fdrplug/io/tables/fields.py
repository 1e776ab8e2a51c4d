"""A block of text lines, split into fields."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrplug._kernels import delimited

Offsets = NDArray[np.int32]


@dataclass(frozen=True)
class Fields:
    """Where each field of `text` starts and ends. Row i holds `counts[i]` fields, from number `firsts[i]` on."""

    text: bytes
    starts: Offsets
    ends: Offsets
    firsts: Offsets
    counts: Offsets
    used: int
    """The bytes that these rows take. A quoted field may run on into the next block."""

    def row(self, row: int) -> list[str]:
        """Return the cells of a row."""
        cells = slice(self.firsts[row], self.firsts[row] + self.counts[row])
        return decode(self.text, self.starts[cells], self.ends[cells]).tolist()

    def column(self, position: int) -> tuple[Offsets, Offsets]:
        """Return the starts and ends of a column's cells, which are empty in rows that stop short of it."""
        present = self.counts > position
        if present.all():
            return self.starts.take(self.firsts + position), self.ends.take(self.firsts + position)
        cells = self.firsts + position * present
        return self.starts[cells], np.where(present, self.ends[cells], self.starts[cells])

    def line(self, row: int) -> int:
        """Return how many lines of the block lie above a row."""
        return self.text.count(b"\n", 0, self.starts[self.firsts[row]])


def split(text: bytes, separator: str, *, width: int = 2**30, is_last: bool = True) -> Fields:
    """Split whole lines at `separator`. `width`, the table's, tells a stray quote from a cell of several lines."""
    starts, ends, firsts = (np.empty(len(text) + 1, dtype=np.int32) for _ in range(3))
    rows, used = delimited.split(text, ord(separator), width, is_last, starts, ends, firsts)
    return Fields(text, starts, ends, firsts[:rows], np.diff(firsts[: rows + 1]), used)


def decode(text: bytes, starts: Offsets, ends: Offsets) -> NDArray[np.object_]:
    """Return cells as strings."""
    cells = np.empty(len(starts), dtype=object)
    delimited.strings(text, starts, ends, cells)
    return cells
