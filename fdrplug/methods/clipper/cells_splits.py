"""Splits of many cells, one bit for each cell and split."""

from dataclasses import dataclass
from math import lgamma

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags
from fdrplug._kernels import cells as kernel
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

    @classmethod
    def draw(cls, marked: Flags, blocks: Codes, *, most: int, seed: int) -> "CellSplits":
        """Draw splits that keep each block's number of marked cells. The cells come block by block."""
        sizes, inside = np.bincount(blocks), np.bincount(blocks, marked).astype(np.int64)
        ways = sum(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) for n, k in zip(sizes, inside, strict=True))
        if ways < _NO_REPEATS:
            listed = list_splits(marked, blocks, most=most, seed=seed)
            return cls(_packed(listed), len(listed))
        sheets = np.zeros((-(-most // kernel.SPLITS_PER_SHEET), len(marked), _WORDS), np.uint16)
        states, ends = np.random.SeedSequence(seed).generate_state(len(sheets), np.uint64).tolist(), np.cumsum(sizes)
        run_chunks(lambda sheet, _: kernel.draw_splits(ends, inside, states[sheet], sheets[sheet]), len(sheets), 1)
        sheets[0, :, 0] = sheets[0, :, 0] & 0xFFFE | marked
        return cls(sheets, most)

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


def _packed(splits: Flags) -> NDArray[np.uint16]:
    n_sheets = -(-len(splits) // kernel.SPLITS_PER_SHEET)
    sheets = np.zeros((n_sheets, splits.shape[1], _WORDS), np.uint16)
    for number, split in enumerate(splits):
        sheet, place = divmod(number, _PLANES * _WORDS)
        sheets[sheet, :, place % _WORDS] |= split.astype(np.uint16) << place // _WORDS
    return sheets
