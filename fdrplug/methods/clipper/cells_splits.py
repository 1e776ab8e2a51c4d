"""Splits of many cells, one bit for each cell and split."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lgamma

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags
from fdrplug._kernels import cells_splits as kernel
from fdrplug.methods.clipper.splits import list_splits

_WORDS = 16
_PLANES = kernel.SPLITS_PER_SHEET // _WORDS
_NO_REPEATS = 40.0  # among e ** 40 splits, 100,000 draws repeat one with a chance of 2e-8


@dataclass(frozen=True)
class CellSplits:
    """Split 0 is the true one. The splits mark the first cell's side, so swapping the sides changes nothing."""

    sheets: NDArray[np.uint16]
    """Sheets by cells by words, as the kernels take them."""
    count: int

    @property
    def width(self) -> int:
        """The number of splits with the last sheet's padding."""
        return len(self.sheets) * kernel.SPLITS_PER_SHEET

    def totals(self, values: Floats, level: NDArray[np.int32]) -> Floats:
        """Return levels by splits: the sum of the values of the marked cells of each level."""
        out = np.zeros((len(self.sheets), level.max() + 1, kernel.SPLITS_PER_SHEET))
        for sheet, own in zip(self.sheets, out, strict=True):
            kernel.split_totals(sheet, level, values, own)
        return np.hstack(list(out))[:, : self.count]


def draw_splits(comparisons: Sequence[tuple[Flags, Codes, int]], seed: int) -> list[CellSplits]:
    """Draw splits for each comparison, given its marked cells, their blocks, and the most splits that it wants.

    The cells come block by block, and a split keeps each block's number of marked cells. Comparisons whose blocks have
    the same sizes would draw the same random numbers, so they share them.
    """
    drawn: dict[int, CellSplits] = {}
    alike: dict[tuple[int, ...], dict[int, NDArray[np.int64]]] = {}
    for number, (marked, blocks, most) in enumerate(comparisons):
        sizes, inside = np.bincount(blocks), np.bincount(blocks, marked).astype(np.int64)
        ways = sum(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) for n, k in zip(sizes, inside, strict=True))
        if ways < _NO_REPEATS:
            listed = list_splits(marked, blocks, most=most, seed=seed)
            drawn[number] = CellSplits(_packed(listed), len(listed))
        else:
            alike.setdefault((most, *sizes.tolist()), {})[number] = inside
    for (most, *shared), members in alike.items():
        all_sheets = _random_sheets(np.cumsum(shared), np.array(list(members.values())), most, seed)
        for number, sheets in zip(members, all_sheets, strict=True):
            sheets[0, :, 0] = sheets[0, :, 0] & 0xFFFE | comparisons[number][0]
            drawn[number] = CellSplits(sheets, most)
    return [drawn[number] for number in range(len(comparisons))]


def _random_sheets(ends: NDArray[np.int64], inside: NDArray[np.int64], most: int, seed: int) -> NDArray[np.uint16]:
    n_sheets = -(-most // kernel.SPLITS_PER_SHEET)
    sheets = np.empty((len(inside), n_sheets, ends[-1], _WORDS), np.uint16)
    states = np.random.SeedSequence(seed).generate_state(n_sheets, np.uint64).tolist()
    run_chunks(lambda sheet, _: kernel.draw_splits(ends, inside, states[sheet], sheet, sheets), n_sheets, 1)
    return sheets


def _packed(splits: Flags) -> NDArray[np.uint16]:
    n_sheets = -(-len(splits) // kernel.SPLITS_PER_SHEET)
    sheets = np.zeros((n_sheets, splits.shape[1], _WORDS), np.uint16)
    for number, split in enumerate(splits):
        sheet, place = divmod(number, _PLANES * _WORDS)
        sheets[sheet, :, place % _WORDS] |= split.astype(np.uint16) << place // _WORDS
    return sheets
