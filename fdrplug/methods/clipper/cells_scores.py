"""The score of every split of the cells, from the values that are not zero.

A Pearson residual is ``(x - rate * depth) * weight``. Its weight is taken at the cell's level of depth, so the part
that a zero also has is a product of two small matrices. The other part is summed in whole numbers, which gives one
answer whatever the matrix's layout, pieces or threads.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Flags
from fdrplug._kernels import cells_scores as kernel
from fdrplug._stats.cells.model import CellFit, Cells
from fdrplug._stats.expression.shrinkage import fit_prior
from fdrplug.methods.clipper.cells_exchange import exchangeable_effects
from fdrplug.methods.clipper.cells_splits import CellSplits
from fdrplug.methods.clipper.top_ranks import TopRanks

_SCORES_IN_CACHE = 1 << 16


@dataclass(frozen=True)
class Residuals:
    """What it takes to sum a comparison's residuals. Values that are not counts are their own residuals."""

    fit: CellFit
    splits: CellSplits
    level: NDArray[np.int32]
    level_depth: Floats
    rate: Floats
    """All 0 for values that are not counts."""
    dispersion: Floats
    scale: Floats
    """What brings a gene's terms to the range of whole numbers; 0 for one that is not tested."""

    @property
    def cells(self) -> Cells:
        return self.fit.cells

    @classmethod
    def of(cls, fit: CellFit, splits: CellSplits, *, linear: bool) -> "Residuals":
        cells, genes, tested = fit.cells, fit.genes, fit.expected_cells >= 1
        level, level_depth = cells.levels()
        rate = genes.rate(cells) if linear else np.zeros(len(tested))
        dispersion = genes.dispersion(cells) if linear else rate
        # No value exceeds the root of the sum of squares. A power of two keeps equal values' terms equal.
        room = np.minimum(2.0**20 * np.sqrt(genes.detected.sum(axis=1)), 2.0**30)
        largest = np.sqrt(genes.squares.sum(axis=1)) * _weights(rate[:, None] * level_depth[0], dispersion)[:, 0]
        scale = np.zeros(len(tested))
        scale[tested] = np.exp2(np.floor(np.log2(room[tested] / largest[tested]) - 1e-6))
        return cls(fit, splits, level, level_depth, rate, dispersion, scale)

    def weights(self, genes: slice) -> Floats:
        """Return genes by levels, scaled."""
        return _weights(self.rate[genes, None] * self.level_depth, self.dispersion[genes]) * self.scale[genes, None]


@dataclass(frozen=True)
class CellScores:
    """The squared moderated t of each gene (rows) and split, 0 if it is not tested, and the true split's sign."""

    squared_t: Floats
    sign: Floats
    """Positive if the marked cells have the higher residuals."""
    tested: Flags
    df: float
    prior_df: float
    ranks: TopRanks
    notes: list[Message]

    def pvalues(self, squared_t: Floats) -> Floats:
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.df, -np.sqrt(squared_t)))

    def pivots(self) -> Floats:
        """Return each split's least ``p / rank`` among the tested genes."""
        genes = np.flatnonzero(self.tested | ~self.tested.any())
        least, edges = np.full(self.squared_t.shape[1], np.inf), self.pvalues(kernel.BIN_EDGES)
        splits, scores, ranks = kernel.contenders(self.squared_t, genes, edges, 8 * len(least) + len(genes))
        np.minimum.at(least, splits, self.pvalues(scores) / ranks)
        return least


def score_splits(
    own: Residuals, by_split: NDArray[np.int64], by_block: NDArray[np.int64], products: Floats
) -> CellScores:
    """Turn the sums of `SplitSums` into scores, which take the place of `by_split`."""
    cells, n_levels, every = own.cells, len(own.level_depth), slice(None)
    sizes, is_marked = np.bincount(cells.blocks), cells.is_treatment == cells.is_treatment[0]
    share = np.bincount(cells.blocks, is_marked) / sizes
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
    deviation = np.sqrt(np.where(tested, total, 1) / df)
    skewness = _skewness(own, share) * tested * own.rate.any() / information**1.5
    unit = tested / scale / np.sqrt(information)

    explained = centre + expected @ split_depth[:, 0]
    slopes = expected @ np.bincount(own.level, cells.depth * (is_marked - share[cells.blocks]) ** 2)
    errors = deviation * scale * np.sqrt(information)
    effects, notes = exchangeable_effects(
        own.fit, by_split[:, 0] - explained, slopes, errors, tested, linear=bool(own.rate.any())
    )
    if notes:
        by_split[:, 0] = np.rint(explained + effects)

    genes = np.column_stack([centre, unit, total, prior_squares, deviation, skewness])
    squared_t, sign = by_split.view(np.float64)[:, : own.splits.count], np.empty(len(total))
    ranks = TopRanks.empty(*squared_t.shape)

    def work(start: int, stop: int) -> None:
        rows = slice(start, stop)
        scores = expected[rows] @ split_depth
        kernel.squared_t(by_split[rows], genes[rows], prior.df + df - 1, scores, sign[rows])
        ranks.fill(rows, scores)
        squared_t[rows] = scores

    run_chunks(work, len(total), max(16, _SCORES_IN_CACHE // own.splits.width))
    return CellScores(squared_t, sign, tested, prior.df + df - 1, prior.df, ranks, notes)


def _weights(mean: Floats, dispersion: Floats) -> Floats:
    return 1 / np.sqrt(np.where(mean > 0, mean + dispersion[:, None] * mean**2, 1))


def _skewness(own: Residuals, share: Floats) -> Floats:
    """Return the third moment of each gene's sum over a random split, if its counts are negative binomial."""
    mean, marked = own.rate[:, None] * own.level_depth, share[own.cells.blocks]
    by_level = (1 + 2 * own.dispersion[:, None] * mean) * _weights(mean, own.dispersion)
    return np.asarray(by_level @ np.bincount(own.level, marked * (1 - marked) * (1 - 2 * marked)))
