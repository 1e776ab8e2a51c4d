"""Passes over a Dask array of cells by genes, on whichever scheduler is active."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrplug._core.threads import using_threads
from fdrplug._stats.cells.matrix import CellMatrix, Pass, Piece, Sums, pieces

_MERGED_AT_ONCE = 4
_FEWEST_CHUNKS = 8
_VALUES_PER_CHUNK = 1 << 24


@dataclass(frozen=True)
class DaskMatrix(CellMatrix):
    """Each chunk is summed where it lies, and only sums travel. A lost worker's tasks are simply run again."""

    def run(self, job: Pass, advance: Callable[[int], None] | None = None) -> Sums:
        from dask import delayed

        # One node of the graph, not scattered data, which would be lost with the worker that held it.
        shared = delayed(_Shared(job, self.convert), traverse=False)
        cells, genes = (np.cumsum([0, *sizes]).tolist() for sizes in self.source.chunks)
        chunks = self.source.to_delayed()
        sums = [delayed(_sum_chunk)(shared, chunks[i, j], cells[i], genes[j]) for i, j in np.ndindex(chunks.shape)]
        while len(sums) > 1:
            starts = range(0, len(sums), _MERGED_AT_ONCE)
            sums = [delayed(_merged)(job.merge, *sums[start : start + _MERGED_AT_ONCE]) for start in starts]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            merged = sums[0].compute()
        if advance:
            advance(self.shape[0] * self.shape[1])
        return [np.require(part, requirements=("C", "W")) for part in merged]


class _Shared:
    """Not a dataclass, which Dask would take apart."""

    def __init__(self, job: Pass, convert: Callable[[Piece], Piece] | None) -> None:
        self.job, self.convert = job, convert


def _sum_chunk(shared: _Shared, chunk: Any, first_cell: int, first_gene: int) -> Sums:
    sums = shared.job.empty()
    with using_threads(1):
        for piece in pieces(chunk, first_cell, first_gene):
            shared.job.add(sums, shared.convert(piece) if shared.convert else piece)
    return sums


def _merged(merge: np.ufunc, first: Sums, *others: Sums) -> Sums:
    sums = [part.copy() for part in first]
    for other in others:
        for total, part in zip(sums, other, strict=True):
            merge(total, part, out=total)
    return sums


def chunked(element: Any) -> Any:
    """Return a matrix of an AnnData file as a Dask array. The workers must see the file under the same path."""
    from anndata.experimental import read_elem_lazy

    is_dense = hasattr(element, "shape")
    shape = tuple(map(int, element.shape if is_dense else element.attrs["shape"]))
    axis = int(not is_dense and element.attrs["encoding-type"] == "csc_matrix")
    size = shape[0] * shape[1] if is_dense else element["data"].shape[0]
    n_chunks = max(_FEWEST_CHUNKS, -(-size // _VALUES_PER_CHUNK))
    chunks = list(shape)
    chunks[axis] = -(-shape[axis] // n_chunks)
    return read_elem_lazy(element, chunks=tuple(chunks))
