"""What a single-cell matrix holds, the counts behind normalised values, and sums over cells."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.threads import run_chunks, thread_count
from fdrplug._kernels import cells as kernel
from fdrplug._stats.cells.matrix import CellMatrix, Pass, Piece, Sums

Kind = Literal["counts", "normalised", "log-normalised", "scaled"]

_LARGEST_LOG = 30.0  # log2 of counts per million stays under 20
_STATED: dict[str, Kind] = {"counts": "counts", "intensities": "normalised", "proportions": "scaled"}
_NEARLY_WHOLE = 0.02
_VALUES_PER_THREAD = 1 << 20


@dataclass(frozen=True)
class Values:
    """The `kind` of values that were given, and the matrix to use: the counts behind them, if they were `recovered`."""

    matrix: CellMatrix
    kind: Kind
    recovered: bool = False
    to_log2: float = 1.0
    """What a difference of the matrix's values is multiplied by to give a log2 fold change, if they are logs."""

    @property
    def are_counts(self) -> bool:
        return self.kind == "counts" or self.recovered

    @property
    def are_linear(self) -> bool:
        return self.are_counts or self.kind == "normalised"

    def description(self, name: str, step: str) -> Message:
        """Say what the matrix of this name holds. `step` says, for the methods paragraph, what was done with it."""
        seen = f"{name} holds {self.kind}{'' if self.kind == 'counts' else ' values'}"
        if self.recovered:
            seen += "; the counts behind them were recovered, and used"
        elif self.kind == "scaled":
            seen += ", so log2_fold_change is a difference in their units"
        step = "Counts were recovered from the normalised values. " * bool(self.recovered) + step
        return Message(f"{seen}.", code="matrix-kind", methods=step.strip())


@dataclass(frozen=True)
class Survey(Pass):
    """A pass whose first sum is a tally of the values, from which `survey` tells their kind."""

    label: ClassVar[str] = "Reading cells"

    def empty(self) -> Sums:
        return [np.zeros(5, np.int64)]

    def add(self, sums: Sums, piece: Piece) -> None:
        kernel.tally(piece.values, _LARGEST_LOG, sums[0])


@dataclass(frozen=True)
class Pooling(Survey):
    """Sums of pools by genes. A cell whose pool is negative is left out."""

    pools: NDArray[np.int32]
    n_genes: int

    def empty(self) -> Sums:
        return [*super().empty(), np.zeros((self.pools.max() + 1, self.n_genes))]

    def add(self, sums: Sums, piece: Piece) -> None:
        super().add(sums, piece)
        pools = self.pools[piece.cells]
        # A thread owns whole pools, or whole genes, so each sum keeps the order of the cells.
        if piece.by_cell:
            threads = min(thread_count(), 1 + len(piece.values) // _VALUES_PER_THREAD)
            shares = [(piece, np.where(pools % threads == share, pools, -1)) for share in range(threads)]
        else:
            shares = [(part, pools) for part in piece.parts(_VALUES_PER_THREAD)]

        def work(share: int, _: int) -> None:
            part, own = shares[share]
            kernel.pool(*part.arrays, part.by_cell, own, part.genes.start, sums[1])

        run_chunks(work, len(shares), 1)


@dataclass(frozen=True)
class CellSums(Survey):
    """Each cell's sum, sum of squares and number of detected genes."""

    n_cells: int

    def empty(self) -> Sums:
        return [*super().empty(), np.zeros((self.n_cells, 3))]

    def add(self, sums: Sums, piece: Piece) -> None:
        super().add(sums, piece)
        kernel.cell_sums(*piece.arrays, piece.by_cell, sums[1][piece.cells])


def survey(
    matrix: CellMatrix, job: Survey, *, name: str, kind: str, log_base: float, was_scaled: bool, may_have_gaps: bool
) -> tuple[Values, Floats]:
    """Tell the kind of the values, and return the job's sums: of the counts behind them, where those can be had.

    `kind` is the user's word, or "auto". `was_scaled` is what the object records, and only settles doubts.
    """
    tally, sums = matrix.run(job)
    filled, fractional, negative, large, broken = tally.tolist()
    if broken and (not may_have_gaps or np.isinf(sums).any()):
        text = f"{name} holds {broken:,} missing or infinite values. Use a layer of counts, or mend them."
        raise InputError(text, code="missing-values")
    if not filled:
        text = f"{name} holds only zeros. Name the layer that holds the counts with "
        raise InputError(text, Parameter("layer"), ".", code="all-zero")
    logs = Values(matrix, "log-normalised", to_log2=float(np.log2(log_base)))
    if kind != "auto":
        return logs if kind == "logs" else Values(matrix, _STATED[kind]), sums
    if negative:
        return logs if may_have_gaps and not was_scaled else Values(matrix, "scaled"), sums
    if fractional <= filled / 2:  # a correction for ambient RNA or multi-mapping reads leaves some fractions
        return Values(matrix, "counts"), sums
    least = matrix.run(_Minima(matrix.shape[0]))[0]
    for base in [] if broken else [None] if large else dict.fromkeys([log_base, np.e, 2.0, None]):
        counts = replace(matrix, convert=_Counts(base, _linear(least, base)))
        tally, recovered = counts.run(job)
        if tally[1] <= filled / 100 and not tally[4]:
            return Values(counts, "normalised" if base is None else "log-normalised", recovered=True), recovered
    if was_scaled:
        return Values(matrix, "scaled"), sums
    return Values(matrix, "normalised") if large else logs, sums


@dataclass(frozen=True)
class _Minima(Pass):
    label: ClassVar[str] = "Reading cells"
    merge: ClassVar[np.ufunc] = np.minimum
    n_cells: int

    def empty(self) -> Sums:
        return [np.full(self.n_cells, np.inf)]

    def add(self, sums: Sums, piece: Piece) -> None:
        kernel.cell_minima(*piece.arrays, piece.by_cell, sums[0][piece.cells])


@dataclass(frozen=True)
class _Counts:
    """Undoes ``log(1 + count * unit)``. A cell's `unit` is its least value, as nearly every cell has a count of 1."""

    base: float | None
    unit: Floats

    def __call__(self, piece: Piece) -> Piece:
        counts, units = np.empty(len(piece.values), np.float32), self.unit
        parts = piece.parts(1 << 16)

        def work(start: int, stop: int) -> None:
            for part in parts[start:stop]:
                span, own = slice(part.starts[0], part.starts[-1]), units[part.cells]
                ratio = _linear(part.values[span], self.base)
                ratio /= np.repeat(own, np.diff(part.starts)) if part.by_cell else own[part.places[span]]
                whole = np.rint(ratio)
                counts[span] = np.where(np.abs(ratio - whole) < _NEARLY_WHOLE, whole, np.minimum(ratio, 1e6 + 0.5))

        run_chunks(work, len(parts), 16)
        return replace(piece, values=counts)


def _linear(values: NDArray[np.floating], base: float | None) -> Floats:
    wide = values.astype(np.float64)
    return wide if base is None else np.expm1(np.multiply(wide, np.log(base), out=wide), out=wide)
