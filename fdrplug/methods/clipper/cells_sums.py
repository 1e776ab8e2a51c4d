"""The pass that sums each gene's terms over every split of the cells, for many comparisons at once.

A rare gene's values are each added to all splits. Common genes are spread out into dense tiles, once for all
comparisons, and only the cells of a split's smaller side are added up: so all groups against the rest cost about as
much as one. Both ways give the same whole numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Flags
from fdrplug._kernels import cells_splits as kernel
from fdrplug._stats.cells.matrix import Pass, Piece, Sums
from fdrplug.methods.clipper.cells_scores import Residuals

_VALUES_PER_TRANSPOSE = 1 << 21
_VALUES_PER_TASK = 1 << 20
_FEWEST_TASKS = 8
_TILE = kernel.GENES_PER_TILE
# Measured nanoseconds. Only their ratios matter, and only to the speed.
_PER_VALUE, _PER_VALUE_AND_SHEET = 1.5, 6.0
_PER_ENTRY, _PER_ENTRY_AND_SPLIT, _TO_SPREAD, _TO_LIST = 0.4, 0.03, 0.5, 3.0


@dataclass(frozen=True)
class SplitSums(Pass):
    """For each comparison, three sums of each gene's terms: by split, by block, and two of products."""

    label: ClassVar[str] = "Scoring splits"
    comparisons: list[Residuals]

    def empty(self) -> Sums:
        n_genes, ends = len(self.comparisons[0].scale), np.cumsum([own.splits.width for own in self.comparisons])
        # One array, written at once, takes far fewer page faults than many of untouched zeros.
        by_split = np.split(np.full(n_genes * ends[-1], 0, np.int64), n_genes * ends[:-1])
        sums: Sums = []
        for own, splits in zip(self.comparisons, by_split, strict=True):
            by_block = np.zeros((n_genes, own.cells.blocks[-1] + 1), np.int64)
            sums += [splits.reshape(n_genes, -1), by_block, np.zeros((n_genes, 2))]
        return sums

    def add(self, sums: Sums, piece: Piece) -> None:
        for numbers, wanted in _overlapping([own.cells.rank[piece.cells] >= 0 for own in self.comparisons]):
            own_sums = [[part[piece.genes] for part in sums[3 * number : 3 * number + 3]] for number in numbers]
            _add_parts([self.comparisons[number] for number in numbers], _by_gene(piece, wanted), own_sums)


def _overlapping(members: list[Flags]) -> Iterator[tuple[list[int], Flags]]:
    """Yield runs of comparisons that each have most of the run's cells, with those cells, to transpose once."""
    numbers: list[int] = []
    union, fewest = members[0], 0
    for number, own in enumerate(members):
        if not (size := int(np.count_nonzero(own))):
            continue
        if numbers and 3 * min(fewest, size) < 2 * np.count_nonzero(union | own):
            yield numbers, union
            numbers = []
        union, fewest = (union | own, min(fewest, size)) if numbers else (own, size)
        numbers.append(number)
    if numbers:
        yield numbers, union


def _by_gene(piece: Piece, wanted: Flags) -> list[Piece]:
    if not piece.by_cell:
        return [piece]
    parts, first = piece.parts(int(_VALUES_PER_TRANSPOSE / max(wanted.mean(), 1e-3))), piece.cells.start
    flags = [wanted[part.cells.start - first : part.cells.stop - first] for part in parts]
    return run_chunks(lambda which, _: parts[which].by_gene(flags[which]), len(parts), 1)


class _Summer:
    """Adds one comparison's terms in some parts of a piece. Its `n_tiled` most common genes come from tiles."""

    def __init__(self, own: Residuals, parts: list[Piece], n_tiled: int, sums: Sums) -> None:
        self.n_tiled, self.arrays = n_tiled, (own.weights(parts[0].genes), *sums)
        self.cells, self.sheets, self.members = [], [], []
        n_marked = int(np.count_nonzero(own.cells.is_treatment == own.cells.is_treatment[0]))
        unmarked = 2 * n_marked > len(own.level)
        for part in parts:
            rank = own.cells.rank[part.cells]
            level, sheets = np.where(rank < 0, -1, own.level[rank]), np.take(own.splits.sheets, rank, axis=1)
            self.cells.append((level, own.cells.blocks[rank].astype(np.int32), own.cells.depth[rank]))
            self.sheets.append(sheets)
            if n_tiled:
                lists = kernel.list_members(sheets, level, own.splits.count, unmarked, int(own.cells.sizes.min()))
                self.members.append((*lists, unmarked))

    def add(self, which: int, part: Piece, tiles: NDArray[np.floating], genes: NDArray[np.int64], first: int) -> None:
        """Enter some genes of a part, of which the `first` is so far down the order of commonness."""
        cut = max(self.n_tiled - first, 0)
        if cut:
            kernel.member_sums(tiles, genes[:cut], *self.cells[which], *self.members[which], *self.arrays)
        if cut < len(genes):
            kernel.split_sums(*part.arrays, genes[cut:], *self.cells[which], self.sheets[which], *self.arrays)


def _add_parts(comparisons: list[Residuals], parts: list[Piece], sums: list[Sums]) -> None:
    filled = np.sum([np.diff(part.starts) for part in parts], axis=0)
    order = np.argsort(-filled, kind="stable")
    by_tile, rows = (
        np.add.reduceat(filled[order], np.arange(0, len(order), _TILE)),
        slice(parts[0].cells.start, parts[-1].cells.stop),
    )
    cuts = [_n_tiled(own, by_tile, rows, len(comparisons)) for own in comparisons]
    order[max(cuts) :].sort()  # the rest are read in the order in which they lie
    summers = run_chunks(lambda own, _: _Summer(comparisons[own], parts, cuts[own], sums[own]), len(comparisons), 1)
    heights = [part.cells.stop - part.cells.start for part in parts]

    def work(start: int, stop: int) -> None:
        genes = order[start:stop]
        tiled = genes[: max(max(cuts) - start, 0)]
        for which, part in enumerate(parts):
            tiles = np.zeros((-(-len(tiled) // _TILE), heights[which], _TILE), part.values.dtype)
            kernel.spread_out(*part.arrays, tiled, tiles)
            for summer in summers:
                summer.add(which, part, tiles, genes, start)

    step = min(_VALUES_PER_TASK // max(heights), len(order) // _FEWEST_TASKS)
    run_chunks(work, len(order), _TILE * max(1, step // _TILE))


def _n_tiled(own: Residuals, filled: NDArray[np.int64], rows: slice, n_sharing: int) -> int:
    """Return how many genes are quicker to take from tiles, given the number of values in each tile, descending."""
    n_pairs = np.count_nonzero(own.cells.rank[rows] >= 0) * own.splits.count * own.cells.sizes.min() / len(own.level)
    tile = _TILE * ((rows.stop - rows.start) * (_PER_ENTRY + _TO_SPREAD / n_sharing) + n_pairs * _PER_ENTRY_AND_SPLIT)
    savings = np.maximum(filled * (_PER_VALUE + _PER_VALUE_AND_SHEET * len(own.splits.sheets)) - tile, 0)
    return _TILE * int(np.count_nonzero(savings)) if savings.sum() > n_pairs * _TO_LIST else 0
