"""The cells of one comparison, and each gene's rate and dispersion among them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags
from fdrplug._kernels import cells as kernel
from fdrplug._stats.cells.matrix import CellMatrix, Pass, Piece, Sums
from fdrplug._stats.cells.values import Values

_LEVELS_PER_DOUBLING = 4
_LEAST_DISPERSION = 0.05
FEWEST_GENES_TO_RECENTRE = 50
_WELL_COUNTED = 20
_NOTABLE_SHIFT = 0.05
_COMPARISONS_PER_PASS = 16
_MOST_POOLED_SUMS = 5_000_000  # pools times genes: 200 MB


@dataclass(frozen=True)
class Cells:
    """The cells of a comparison, block by block, in an order that follows from their content."""

    rank: NDArray[np.int32]
    """Each cell of the matrix's place in that order, or -1."""
    is_treatment: Flags
    blocks: Codes
    depth: Floats

    @classmethod
    def each(cls, comparisons: Iterable[tuple[Codes, Flags, Codes]], sums: Floats, *, linear: bool) -> list["Cells"]:
        """Order each comparison's cells, given their rows, sides and blocks.

        `sums` has every cell's sum, sum of squares and number of detected genes.
        """
        keys = sums.astype(np.float32)  # rounded, since fractions add up differently in another layout
        order, content = np.lexsort(keys.T), np.zeros(len(keys), np.int64)
        content[order[1:]] = np.cumsum((keys[order[1:]] != keys[order[:-1]]).any(axis=1))
        depth = sums[:, 0] if linear else np.ones(len(sums))
        return [cls._ordered(*each, content, depth) for each in comparisons]

    @classmethod
    def _ordered(cls, rows: Codes, is_treatment: Flags, blocks: Codes, content: Codes, depth: Floats) -> "Cells":
        by_content = np.argsort((2 * content[rows] + is_treatment) * len(rows) + np.arange(len(rows)))
        renumbered = pd.factorize(blocks[by_content])[0]
        by_block = np.argsort(renumbered, kind="stable")
        order, rank = by_content[by_block], np.full(len(content), -1, np.int32)
        rank[rows[order]] = np.arange(len(order))
        return cls(rank, is_treatment[order], renumbered[by_block], depth[rows[order]])

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """The numbers of control and of treatment cells."""
        return np.bincount(self.is_treatment, minlength=2)

    def by_side(self, values: Floats) -> Floats:
        """Sum the control's values and the treatment's."""
        return np.asarray(np.bincount(self.is_treatment, values, minlength=2), dtype=np.float64)

    def other_share(self) -> Floats:
        """Return the share of each cell's block's depth that the other side holds: its Mantel-Haenszel weight."""
        treated = np.bincount(self.blocks, self.depth * self.is_treatment) / np.bincount(self.blocks, self.depth)
        return np.where(self.is_treatment, 1 - treated[self.blocks], treated[self.blocks])

    def levels(self) -> tuple[NDArray[np.int32], Floats]:
        """Bin the depths finely. Return each cell's bin, and each bin's mean depth."""
        steps = np.floor(_LEVELS_PER_DOUBLING * np.log2(self.depth / self.depth.min()) + 0.5)
        level = np.unique(steps, return_inverse=True)[1].astype(np.int32)
        return level, np.bincount(level, self.depth) / np.bincount(level)


@dataclass(frozen=True)
class GeneSums(Pass):
    """For each way to pool the cells, pools by genes by the sums that `Genes` is made from."""

    label: ClassVar[str] = "Fitting genes"
    poolings: list[tuple[NDArray[np.int32], NDArray[np.int32], Floats]]
    """Each cell's rank or -1, and by rank its pool and its two factors."""
    n_genes: int

    def empty(self) -> Sums:
        return [np.zeros((pools.max() + 1, self.n_genes, 5)) for _, pools, _ in self.poolings]

    def add(self, sums: Sums, piece: Piece) -> None:
        def work(task: int, _: int) -> None:
            which, share = divmod(task, shares)
            rank, pools, factors = self.poolings[which]
            rank = rank[piece.cells]
            own = np.where(pools[rank] % shares == share, rank, -1) if piece.by_cell else rank
            kernel.gene_sums(*piece.arrays, piece.by_cell, own, pools, factors, piece.genes.start, sums[which])

        shares = 2 if piece.by_cell else 1  # a thread owns whole pools
        run_chunks(work, shares * len(sums), 1)


@dataclass(frozen=True)
class Genes:
    """Sums over cells, each genes by sides (control, treatment)."""

    total: Floats
    squares: Floats
    detected: Floats
    by_depth: Floats
    weighted: Floats
    """By `Cells.other_share`."""

    @classmethod
    def of(cls, sums: Floats) -> "Genes":
        return cls(*sums.T)

    def rate(self, cells: Cells) -> Floats:
        """Return each gene's expected share of a cell's depth, without the labels."""
        return np.asarray(self.total.sum(axis=1) / cells.depth.sum())

    def well_counted(self, cells: Cells) -> Flags:
        """Tell which genes have counts enough to show the sides' depths."""
        expected = self.rate(cells) * cells.by_side(cells.depth).min()
        return np.asarray((expected >= _WELL_COUNTED) & (self.total.min(axis=1) > 0))

    def dispersion(self, cells: Cells) -> Floats:
        """Return the negative binomial dispersions, by moments and without the labels."""
        rate = self.rate(cells)
        mean_squares = rate**2 * (cells.depth**2).sum()
        excess = (self.squares - self.total - 2 * rate[:, None] * self.by_depth).sum(axis=1) + mean_squares
        return np.maximum(excess / np.where(mean_squares > 0, mean_squares, 1), _LEAST_DISPERSION)

    def scatter(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return the sums of squares around each side's own rate, and those of the means that the rate gives."""
        rates = self.total / cells.by_side(cells.depth)
        mean_squares = rates**2 * cells.by_side(cells.depth**2)
        return np.maximum(self.squares - 2 * rates * self.by_depth + mean_squares, 0), mean_squares

    def log2_ratio(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return the log2 ratio of the sides' rates within blocks, and its variance. Half a count keeps both finite."""
        prior = 0.5 * (cells.depth * cells.other_share()).sum() / cells.depth.sum()
        rates = self.weighted + prior
        variance = (self.scatter(cells)[0] + 0.5) / (self.total + 0.5) ** 2
        return np.log2(rates[:, 1] / rates[:, 0]), variance.sum(axis=1) / np.log(2) ** 2


@dataclass(frozen=True)
class CellFit:
    """A comparison's cells and genes, after any `shift` of the depths, with the columns that describe the genes."""

    cells: Cells
    genes: Genes
    shift: float
    effects: dict[str, Floats]
    """``mean``, ``log2_fold_change`` and ``stderr``."""
    detected: dict[str, Floats]
    """The share of each side's cells that have the gene; nothing for scaled values."""

    @property
    def expected_cells(self) -> Floats:
        """In how many cells of the smaller side each gene would be seen if the sides were alike."""
        return np.asarray(self.genes.detected.sum(axis=1) * self.cells.sizes.min() / self.cells.sizes.sum())

    def notes(self) -> list[Message]:
        text = f"Scaling by total counts left the typical log2 fold change at {self.shift:.2g}. It was moved to 0."
        return [Message(text, code="recentred")] if abs(self.shift) >= _NOTABLE_SHIFT else []


def fit_cells(values: Values, comparisons: Sequence[Cells]) -> Iterator[CellFit]:
    """Fit each comparison. Several share a reading of the matrix."""
    for cells, sums in zip(comparisons, _gene_sums(values.matrix, comparisons), strict=True):
        genes, shift = Genes.of(sums), 0.0
        if values.are_linear:
            cells, genes, shift = _recentred(cells, genes)
        shares = genes.detected / cells.sizes
        detected = {"treatment_detected": shares[:, 1].copy(), "control_detected": shares[:, 0].copy()}
        yield CellFit(cells, genes, shift, _effects(cells, genes, values), {} if values.kind == "scaled" else detected)


def _gene_sums(matrix: CellMatrix, comparisons: Sequence[Cells]) -> Iterator[Floats]:
    """Yield each comparison's sides by genes by sums.

    Cells that are on the same side and in the same block in every comparison form a pool, which is summed once.
    """
    n_genes, pools = matrix.shape[1], np.zeros(matrix.shape[0], np.int64)
    for cells in comparisons:
        place = np.where(cells.rank < 0, 0, 1 + (2 * cells.blocks + cells.is_treatment)[cells.rank])
        pools = pd.factorize(pools * (place.max() + 1) + place)[0]
    if len(comparisons) > 2 and (pools.max() + 1) * n_genes <= _MOST_POOLED_SUMS:
        yield from _from_pools(matrix, comparisons, pools.astype(np.int32))
    elif len(comparisons) > _COMPARISONS_PER_PASS:
        for half in (comparisons[: len(comparisons) // 2], comparisons[len(comparisons) // 2 :]):
            yield from _gene_sums(matrix, half)
    else:
        sides = [
            (cells.rank, cells.is_treatment.astype(np.int32), np.column_stack([cells.depth, cells.other_share()]))
            for cells in comparisons
        ]
        yield from matrix.run(GeneSums(sides, n_genes))


def _from_pools(matrix: CellMatrix, comparisons: Sequence[Cells], pools: NDArray[np.int32]) -> Iterator[Floats]:
    rank, factors = np.full(len(pools), -1, np.int32), np.zeros((len(pools), 2))
    for cells in comparisons:
        rows = np.flatnonzero(cells.rank >= 0)
        rank[rows], factors[rows, 0] = rows, cells.depth[cells.rank[rows]]
    (pooled,) = matrix.run(GeneSums([(rank, pools, factors)], matrix.shape[1]))
    totals, examples = pooled[:, :, 0].copy(), np.unique(pools, return_index=True)[1]
    for start in range(0, len(comparisons), _COMPARISONS_PER_PASS):
        batch = comparisons[start : start + _COMPARISONS_PER_PASS]
        inside, shares = np.zeros((2, len(batch), 2, len(pooled)))
        for own, cells in enumerate(batch):
            held = np.flatnonzero(cells.rank[examples] >= 0)
            ranks = cells.rank[examples[held]]
            places = own, cells.is_treatment[ranks].astype(np.intp), held
            inside[places], shares[places] = 1, cells.other_share()[ranks]
        sums = np.tensordot(inside, pooled, 1)
        sums[..., 4] = np.tensordot(shares, totals, 1)
        yield from sums


def _effects(cells: Cells, genes: Genes, values: Values) -> dict[str, Floats]:
    if values.are_linear:
        effect, variance = genes.log2_ratio(cells)
        mean = np.log2(1 + 1e4 * genes.rate(cells))
    else:
        effect = (genes.weighted[:, 1] - genes.weighted[:, 0]) / (cells.other_share().sum() / 2) * values.to_log2
        scatter = np.maximum(genes.squares - genes.total**2 / cells.sizes, 0)
        variance = (scatter / cells.sizes / (cells.sizes - 1)).sum(axis=1) * values.to_log2**2
        mean = genes.rate(cells) * values.to_log2
    return {"mean": mean, "log2_fold_change": effect, "stderr": np.sqrt(variance)}


def _recentred(cells: Cells, genes: Genes) -> tuple[Cells, Genes, float]:
    """Correct the depths for the genes that changed, which take counts from all the others.

    Return the log2 fold change that the typical gene had before; 0 if it is within chance.
    """
    effect, variance = genes.log2_ratio(cells)
    usable = genes.well_counted(cells)
    if usable.sum() < FEWEST_GENES_TO_RECENTRE:
        return cells, genes, 0.0
    shift, error = commonest(effect[usable], variance[usable])
    if abs(shift) < 2 * error:
        return cells, genes, 0.0
    factors = np.exp2([-shift / 2, shift / 2])
    scaled = replace(cells, depth=cells.depth * factors[cells.is_treatment.astype(np.intp)])
    return scaled, replace(genes, by_depth=genes.by_depth * factors, weighted=genes.weighted / factors), shift


def commonest(effect: Floats, variance: Floats) -> tuple[float, float]:
    """Return the effect around which most genes lie, and its standard error."""
    shift = float(np.median(effect))
    spread = max((1.4826 * np.median(np.abs(effect - shift))) ** 2 - np.median(variance), 0)
    variance = np.maximum(variance + spread, np.quantile(variance, 0.05))  # no few genes may decide alone
    return climbed(effect, variance, shift, width=1.5, steps=30)


def climbed(effect: Floats, variance: Floats, shift: float, *, width: float, steps: int) -> tuple[float, float]:
    """Climb from `shift` to the effects' nearest peak, with a kernel of `width` standard errors. Add its error."""
    for _ in range(steps):
        weights = np.exp(-np.minimum((effect - shift) ** 2 / (2 * width**2 * variance), 200)) / variance
        shift = float(weights @ effect / weights.sum())
    return shift, float(1 / np.sqrt(weights.sum()))
