"""The score of every split of the cells, from the values that are not zero.

A Pearson residual is ``(x - rate * depth) * weight``. Its weight is taken at the cell's level of depth, so the part
that a zero also has is a product of two small matrices. The other part is summed in whole numbers, which gives one
answer whatever the matrix's layout, pieces or threads.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Flags
from fdrplug._kernels import cells as kernel
from fdrplug._stats.cells.matrix import Pass, Piece, Sums
from fdrplug._stats.cells.model import Cells, Genes
from fdrplug._stats.expression.shrinkage import fit_prior
from fdrplug.methods.clipper.cells_splits import CellSplits

_VALUES_PER_TRANSPOSE = 1 << 21
_SCORES_IN_CACHE = 1 << 16
_LEAST_EXCESS = -0.5  # near a count of 0 the deviance overstates how rare the count is


@dataclass(frozen=True)
class Residuals:
    """What it takes to sum a comparison's residuals. Values that are not counts are their own residuals."""

    cells: Cells
    splits: CellSplits
    level: NDArray[np.int32]
    level_depth: Floats
    rate: Floats
    """All 0 for values that are not counts."""
    dispersion: Floats
    scale: Floats
    """What brings a gene's terms to the range of whole numbers; 0 for one that is not tested."""

    @classmethod
    def of(cls, cells: Cells, genes: Genes, splits: CellSplits, tested: Flags, *, linear: bool) -> "Residuals":
        level, level_depth = cells.levels()
        rate = genes.rate(cells) if linear else np.zeros(len(tested))
        dispersion = genes.dispersion(cells) if linear else rate
        # No value exceeds the root of the sum of squares. A power of two keeps equal values' terms equal.
        room = np.minimum(2.0**20 * np.sqrt(genes.detected.sum(axis=1)), 2.0**30)
        largest = np.sqrt(genes.squares.sum(axis=1)) * _weights(rate[:, None] * level_depth[0], dispersion)[:, 0]
        scale = np.zeros(len(tested))
        scale[tested] = np.exp2(np.floor(np.log2(room[tested] / largest[tested]) - 1e-6))
        return cls(cells, splits, level, level_depth, rate, dispersion, scale)

    def weights(self, genes: slice) -> Floats:
        """Return genes by levels, scaled."""
        return _weights(self.rate[genes, None] * self.level_depth, self.dispersion[genes]) * self.scale[genes, None]

    def describe(self, rows: slice) -> tuple[NDArray[np.int32], NDArray[np.int32], Floats, NDArray[np.uint16]]:
        """Return the levels, blocks, depths and splits of some rows of the matrix. Other cells' level is -1."""
        rank = self.cells.rank[rows]
        level, blocks = np.where(rank < 0, -1, self.level[rank]), self.cells.blocks[rank].astype(np.int32)
        return level, blocks, self.cells.depth[rank], np.take(self.splits.sheets, rank, axis=1)

    @property
    def step(self) -> int:
        return max(16, _SCORES_IN_CACHE // self.splits.width)


@dataclass(frozen=True)
class SplitSums(Pass):
    """For each comparison, three sums of each gene's terms: by split, by block, and two of products."""

    label: ClassVar[str] = "Scoring splits"
    comparisons: list[Residuals]

    def empty(self) -> Sums:
        return [
            np.zeros((len(own.scale), width), kind)
            for own in self.comparisons
            for width, kind in ((own.splits.width, np.int64), (own.cells.blocks[-1] + 1, np.int64), (2, np.float64))
        ]

    def add(self, sums: Sums, piece: Piece) -> None:
        wanted, tiles = None, [piece]
        for number, own in enumerate(self.comparisons):
            if piece.by_cell and (wanted is None or not np.array_equal(wanted, own.cells.rank >= 0)):
                wanted = own.cells.rank >= 0
                tiles = _by_gene(piece, wanted)
            _add_tiles(own, tiles, sums[3 * number : 3 * number + 3])


def _by_gene(piece: Piece, wanted: Flags) -> list[Piece]:
    parts = piece.parts(int(_VALUES_PER_TRANSPOSE / max(wanted[piece.cells].mean(), 1e-3)))
    return run_chunks(lambda which, _: parts[which].by_gene(wanted), len(parts), 1)


def _add_tiles(own: Residuals, tiles: list[Piece], sums: Sums) -> None:
    first, described = tiles[0].genes.start, [own.describe(tile.cells) for tile in tiles]

    def work(start: int, stop: int) -> None:
        genes = slice(first + start, first + stop)
        weights, by_split, by_block, products = own.weights(genes), *(part[genes] for part in sums)
        for tile, cells in zip(tiles, described, strict=True):
            starts = tile.starts[start : stop + 1]
            kernel.split_sums(tile.values, tile.places, starts, *cells, weights, by_split, by_block, products)

    run_chunks(work, tiles[0].genes.stop - first, own.step)


@dataclass(frozen=True)
class CellScores:
    """The squared moderated t of each gene (rows) and split, 0 if it is not tested, and the true split's sign."""

    squared_t: Floats
    sign: Floats
    """Positive if the marked cells have the higher residuals."""
    tested: Flags
    df: float
    prior_df: float


def score_splits(
    own: Residuals, by_split: NDArray[np.int64], by_block: NDArray[np.int64], products: Floats
) -> CellScores:
    """Turn the sums of `SplitSums` into scores."""
    cells, n_levels, every = own.cells, len(own.level_depth), slice(None)
    sizes = np.bincount(cells.blocks)
    share = np.bincount(cells.blocks, cells.is_treatment == cells.is_treatment[0]) / sizes
    information, df = float((sizes * share * (1 - share)).sum()), len(cells.depth) - len(sizes)

    weights, scale = own.weights(every), np.where(own.scale > 0, own.scale, 1)
    expected = weights * own.rate[:, None]  # of a term, for each unit of depth
    block_depth = np.bincount(own.level * len(sizes) + cells.blocks, cells.depth, n_levels * len(sizes))
    block_sums = by_block - expected @ block_depth.reshape(n_levels, -1)
    squares = products[:, 0] - 2 * own.rate * products[:, 1] + expected**2 @ np.bincount(own.level, cells.depth**2)
    total = squares - block_sums**2 @ (1 / sizes)
    tested = (own.scale > 0) & (total > 1e-9 * products[:, 0])
    total, centre = np.where(tested, total, 0) / scale**2, block_sums @ share

    level = np.log(np.where(own.rate > 0, own.rate, 1)) if own.rate.any() else by_block.sum(axis=1) / scale
    prior = fit_prior(total[tested], df, level[tested])
    prior_squares = prior.df * prior.variance(level)
    split_depth = own.splits.totals(cells.depth, own.level)
    deviation = np.sqrt(np.where(tested, total, 1) / df)[:, None]
    skewness = (_skewness(own, share) * tested * own.rate.any() / information**1.5)[:, None]
    is_skewed = skewness.any()
    squared_t, sign = np.empty((len(total), own.splits.count)), np.empty(len(total))

    def work(start: int, stop: int) -> None:
        rows = slice(start, stop)
        effect = by_split[rows, : own.splits.count] - expected[rows] @ split_depth - centre[rows, None]
        effect *= (tested[rows] / scale[rows] / np.sqrt(information))[:, None]
        sign[rows], unexplained = np.sign(effect[:, 0]), np.maximum(total[rows, None] - effect**2, 0)
        if is_skewed:
            effect = _as_normal(effect / deviation[rows], skewness[rows]) * deviation[rows]
        squared_t[rows] = effect**2 * (prior.df + df - 1) / (prior_squares[rows, None] + unexplained)

    run_chunks(work, len(total), own.step)
    return CellScores(squared_t, sign, tested, prior.df + df - 1, prior.df)


def _weights(mean: Floats, dispersion: Floats) -> Floats:
    return 1 / np.sqrt(np.where(mean > 0, mean + dispersion[:, None] * mean**2, 1))


def _skewness(own: Residuals, share: Floats) -> Floats:
    """Return the third moment of each gene's sum over a random split, if its counts are negative binomial."""
    mean, marked = own.rate[:, None] * own.level_depth, share[own.cells.blocks]
    by_level = (1 + 2 * own.dispersion[:, None] * mean) * _weights(mean, own.dispersion)
    return np.asarray(by_level @ np.bincount(own.level, marked * (1 - marked) * (1 - 2 * marked)))


def _as_normal(z: Floats, skewness: Floats) -> Floats:
    """Return the normal deviate of a standardised sum, taken as a Poisson count of the same skewness.

    A sum over few cells has a long upper tail. Its signed root deviance, less that root's bias, puts rare and common
    genes, and rises and falls, on one scale.
    """
    excess = np.maximum(skewness * z, _LEAST_EXCESS)
    excess[np.abs(excess) < 1e-4] = 1e-4
    return z * np.sqrt(2 * ((1 + excess) * np.log1p(excess) - excess) / excess**2) + skewness / 6
