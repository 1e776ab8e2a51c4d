"""The cells of one comparison, and each gene's rate and dispersion among them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags
from fdrplug._kernels import cells as kernel
from fdrplug._stats.cells.matrix import Pass, Piece, Sums
from fdrplug._stats.cells.values import Values

_LEVELS_PER_DOUBLING = 4
_LEAST_DISPERSION = 0.05
_FEWEST_GENES_TO_RECENTRE = 50
_WELL_COUNTED = 20
_NOTABLE_SHIFT = 0.05
_COMPARISONS_PER_PASS = 16


@dataclass(frozen=True)
class Cells:
    """The cells of a comparison, block by block, in an order that follows from their content."""

    rank: NDArray[np.int32]
    """Each cell of the matrix's place in that order, or -1."""
    is_treatment: Flags
    blocks: Codes
    depth: Floats

    @classmethod
    def of(cls, rows: Codes, is_treatment: Flags, blocks: Codes, sums: Floats, *, linear: bool) -> "Cells":
        """Order the cells at `rows`, given every cell's sum, sum of squares and number of detected genes."""
        keys = sums[rows].astype(np.float32)  # rounded, since fractions add up differently in another layout
        by_content = np.lexsort((is_treatment, *keys.T))
        _, first_seen, codes = np.unique(blocks[by_content], return_index=True, return_inverse=True)
        renumbered = np.argsort(np.argsort(first_seen))[codes]
        order = by_content[np.argsort(renumbered, kind="stable")]
        rank = np.full(len(sums), -1, np.int32)
        rank[rows[order]] = np.arange(len(order))
        depth = sums[rows[order], 0] if linear else np.ones(len(order))
        return cls(rank, is_treatment[order], np.sort(renumbered), depth)

    @property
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
    """For each comparison, what `Genes` is made from."""

    label: ClassVar[str] = "Fitting genes"
    comparisons: list[tuple[Cells, Floats]]
    n_genes: int

    @classmethod
    def of(cls, comparisons: list[Cells], n_genes: int) -> "GeneSums":
        return cls([(cells, np.column_stack([cells.depth, cells.other_share()])) for cells in comparisons], n_genes)

    def empty(self) -> Sums:
        return [np.zeros((2, self.n_genes, 5)) for _ in self.comparisons]

    def add(self, sums: Sums, piece: Piece) -> None:
        def work(task: int, _: int) -> None:
            which, own_side = divmod(task, shares)
            cells, factors = self.comparisons[which]
            rank, side = cells.rank[piece.cells], cells.is_treatment.view(np.uint8)
            own = np.where(side[rank] == own_side, rank, -1) if piece.by_cell else rank
            kernel.gene_sums(*piece.arrays, piece.by_cell, own, side, factors, piece.genes.start, sums[which])

        shares = 2 if piece.by_cell else 1  # a thread owns a side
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

    def dispersion(self, cells: Cells) -> Floats:
        """Return the negative binomial dispersions, by moments and without the labels."""
        rate = self.rate(cells)
        mean_squares = rate**2 * (cells.depth**2).sum()
        excess = (self.squares - self.total - 2 * rate[:, None] * self.by_depth).sum(axis=1) + mean_squares
        return np.maximum(excess / np.where(mean_squares > 0, mean_squares, 1), _LEAST_DISPERSION)

    def log2_ratio(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return the log2 ratio of the sides' rates within blocks, and its variance. Half a count keeps both finite."""
        prior = 0.5 * (cells.depth * cells.other_share()).sum() / cells.depth.sum()
        rates = self.weighted + prior
        depths = cells.by_side(cells.depth)
        mean_squares = (self.total / depths) ** 2 * cells.by_side(cells.depth**2)
        scatter = self.squares - 2 * self.total / depths * self.by_depth + mean_squares
        variance = (np.maximum(scatter, 0) + 0.5) / (self.total + 0.5) ** 2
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
    for start in range(0, len(comparisons), _COMPARISONS_PER_PASS):
        batch = list(comparisons[start : start + _COMPARISONS_PER_PASS])
        for cells, sums in zip(batch, values.matrix.run(GeneSums.of(batch, values.matrix.shape[1])), strict=True):
            genes, shift = Genes.of(sums), 0.0
            if values.are_linear:
                cells, genes, shift = _recentred(cells, genes)
            shares = genes.detected / cells.sizes
            detected = {"treatment_detected": shares[:, 1].copy(), "control_detected": shares[:, 0].copy()}
            yield CellFit(
                cells, genes, shift, _effects(cells, genes, values), {} if values.kind == "scaled" else detected
            )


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
    usable = (genes.rate(cells) * cells.by_side(cells.depth).min() >= _WELL_COUNTED) & (genes.total.min(axis=1) > 0)
    if usable.sum() < _FEWEST_GENES_TO_RECENTRE:
        return cells, genes, 0.0
    effect, variance = effect[usable], variance[usable]
    shift = float(np.median(effect))
    spread = max((1.4826 * np.median(np.abs(effect - shift))) ** 2 - np.median(variance), 0)
    variance = np.maximum(variance + spread, np.quantile(variance, 0.05))  # no few genes may decide alone
    for _ in range(30):
        weights = np.exp(-((effect - shift) ** 2) / (2 * 1.5**2 * variance)) / variance
        shift = float(weights @ effect / weights.sum())
    if abs(shift) < 2 / np.sqrt(weights.sum()):
        return cells, genes, 0.0
    factors = np.exp2([-shift / 2, shift / 2])
    scaled = replace(cells, depth=cells.depth * factors[cells.is_treatment.astype(np.intp)])
    return scaled, replace(genes, by_depth=genes.by_depth * factors, weighted=genes.weighted / factors), shift
