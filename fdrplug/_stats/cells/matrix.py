"""A cells-by-genes matrix that is read piece by piece, whether it is dense or sparse, in memory or on disk."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.progress import progress
from fdrplug._kernels import cells as kernel

VALUES_PER_PIECE = 1 << 23

Sums = list[NDArray[Any]]


@dataclass(frozen=True)
class Piece:
    """A rectangle of the matrix without its zeros, by lines: cells if `by_cell`, else genes."""

    values: NDArray[np.floating]
    places: NDArray[np.int32]
    starts: NDArray[np.int64]
    by_cell: bool
    cells: slice
    genes: slice

    @property
    def arrays(self) -> tuple[NDArray[np.floating], NDArray[np.int32], NDArray[np.int64]]:
        return self.values, self.places, self.starts

    def parts(self, size: int) -> list["Piece"]:
        """Cut it into runs of lines that hold about `size` values. They share its arrays."""
        axis = "cells" if self.by_cell else "genes"
        first = getattr(self, axis).start
        return [
            replace(self, starts=self.starts[start : stop + 1], **{axis: slice(first + start, first + stop)})  # type: ignore[arg-type]
            for start, stop in _runs(self.starts, size)
        ]

    def by_gene(self, wanted: NDArray[np.bool_]) -> "Piece":
        """Return it with genes as lines. Cells that are not `wanted` (a flag for each of its own) may be dropped."""
        if not self.by_cell:
            return self
        size = int(np.diff(self.starts)[wanted].sum())
        values, places = np.empty(size, self.values.dtype), np.empty(size, np.int32)
        starts = np.zeros(self.genes.stop - self.genes.start + 2, np.int64)
        kernel.transpose(*self.arrays, wanted.view(np.uint8), values, places, starts)
        return Piece(values, places, starts[:-1], False, self.cells, self.genes)


class Pass:
    """One reading of the matrix. It must pickle, since a cluster runs it on parts and merges their sums."""

    label: ClassVar[str]
    merge: ClassVar[np.ufunc] = np.add

    def empty(self) -> Sums:
        """Return the sums of no piece."""
        raise NotImplementedError

    def add(self, sums: Sums, piece: Piece) -> None:
        """Enter a piece."""
        raise NotImplementedError


@dataclass(frozen=True)
class CellMatrix:
    """Wraps a SciPy matrix, an array (NumPy, HDF5, Zarr), or an HDF5 or Zarr group in AnnData's sparse layout."""

    source: Any
    shape: tuple[int, int]
    convert: Callable[[Piece], Piece] | None = None
    """Applied to each piece before a pass sees it."""

    def run(self, job: Pass, advance: Callable[[int], None] | None = None) -> Sums:
        """Return the job's sums over the whole matrix. A longer step's own `advance` is told of the entries read."""
        sums = job.empty()
        with nullcontext(advance) if advance else progress(job.label, self.shape[0] * self.shape[1]) as advance:
            for piece in pieces(self.source):
                job.add(sums, self.convert(piece) if self.convert else piece)
                advance((piece.cells.stop - piece.cells.start) * (piece.genes.stop - piece.genes.start))
        return sums


def pieces(source: Any, first_cell: int = 0, first_gene: int = 0) -> Iterator[Piece]:
    """Yield the pieces of a matrix whose corner lies at the given cell and gene."""
    if hasattr(source, "tocsr"):
        source = source if source.format in ("csr", "csc") else source.tocsr()
        shape, by_cell = source.shape, source.format == "csr"
        lines = _sparse_lines(source.data, source.indices, source.indptr)
    elif hasattr(source, "shape"):
        shape, by_cell = source.shape, not (isinstance(source, np.ndarray) and np.isfortran(source))
        lines = _dense_lines(source if by_cell else source.T)
    else:
        shape, by_cell = tuple(map(int, source.attrs["shape"])), source.attrs["encoding-type"] == "csr_matrix"
        lines = _stored_lines(source, *(shape if by_cell else shape[::-1]))
    cells, genes = slice(first_cell, first_cell + shape[0]), slice(first_gene, first_gene + shape[1])
    for start, values, places, starts in lines:
        first = start + (first_cell if by_cell else first_gene)
        own = slice(first, first + len(starts) - 1)
        yield Piece(values, places, starts, by_cell, own if by_cell else cells, genes if by_cell else own)


_Lines = Iterator[tuple[int, NDArray[np.floating], NDArray[np.int32], NDArray[np.int64]]]


def _sparse_lines(values: Any, places: Any, starts: Any) -> _Lines:
    starts = np.asarray(starts, dtype=np.int64)
    for start, stop in _runs(starts, VALUES_PER_PIECE):
        span = slice(int(starts[start]), int(starts[stop]))
        own_places = np.ascontiguousarray(places[span], dtype=np.int32)
        yield start, _as_floats(values[span]), own_places, starts[start : stop + 1] - span.start


def _stored_lines(group: Any, n_lines: int, width: int) -> _Lines:
    damaged = InputError(
        "The file's sparse matrix is damaged: its indices do not fit its shape. Write it again.", code="damaged-matrix"
    )
    values, places, starts = group["data"], group["indices"], group["indptr"][:].astype(np.int64)
    room = min(values.shape[0], places.shape[0])
    if len(starts) != n_lines + 1 or starts[0] < 0 or starts[-1] > room or (np.diff(starts) < 0).any():
        raise damaged
    for line in _sparse_lines(values, places, starts):
        if line[2].size and line[2].view(np.uint32).max() >= width:
            raise damaged
        yield line


def _dense_lines(array: Any) -> _Lines:
    step = max(1, VALUES_PER_PIECE // max(array.shape[1], 1))
    for start in range(0, array.shape[0], step):
        dense = _as_floats(array[start : start + step])
        values, places = np.empty(dense.size + 1, dense.dtype), np.empty(dense.size + 1, np.int32)
        starts = np.empty(len(dense) + 1, np.int64)
        kernel.compress(dense, values, places, starts)
        yield start, values[: starts[-1]], places[: starts[-1]], starts


def _as_floats(values: Any) -> NDArray[np.floating]:
    values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        raise InputError(f"The matrix must hold numbers, but its type is {values.dtype}.", code="not-numbers")
    return np.ascontiguousarray(values, dtype=np.float32 if np.can_cast(values.dtype, np.float32) else np.float64)


def _runs(starts: NDArray[np.int64], size: int) -> list[tuple[int, int]]:
    cuts = np.searchsorted(starts, np.arange(starts[0] + size, starts[-1], size))
    return list(pairwise(np.unique(np.r_[0, cuts, len(starts) - 1]).tolist()))
