"""Orders of a matrix's rows and columns that follow from its content, so that shuffling the input changes nothing."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import replicates
from fdrplug._stats.fdr.ordering import sort_with_order

ENOUGH_ROWS = 200_000
"""Estimates that all features share (size factors, the variance prior) use at most about this many."""


def row_chunk(values: Floats) -> int:
    """Return how many rows make one chunk of a pass over the matrix."""
    return max(1, (1 << 19) // values.shape[1])


def fingerprints(values: Floats) -> tuple[Floats, NDArray[np.uint64]]:
    """Return a hash of each row and of each column. Neither depends on the order of rows or columns."""
    rows = np.empty(len(values))

    def work(salts: NDArray[np.uint64], start: int, stop: int) -> NDArray[np.uint64]:
        columns = np.zeros(values.shape[1], np.uint64)
        replicates.fingerprint(values, salts, rows, columns, start, stop)
        return columns

    hashes = np.zeros(values.shape[1], np.uint64)
    for _ in range(2):  # the second pass tells apart rows that hold the same values in different columns
        hashes = np.sum(run_chunks(partial(work, hashes), len(values), row_chunk(values)), axis=0, dtype=np.uint64)
    return rows, hashes


def representative_rows(row_hashes: Floats, most: int = ENOUGH_ROWS) -> NDArray[np.int64]:
    """Return every row, or an evenly spaced sample, in the order of their hashes."""
    step = -(-len(row_hashes) // most)
    return sort_with_order(row_hashes)[1][::step].copy()


def enough_rows(values: Floats) -> Floats:
    """Return the matrix, or its `representative_rows` if it has more than `ENOUGH_ROWS`."""
    return values if len(values) <= ENOUGH_ROWS else values[representative_rows(fingerprints(values)[0])]


def reorder_columns(values: Floats, order: NDArray[np.int64]) -> None:
    """Overwrite `values` with ``values[:, order]``."""
    run_chunks(partial(replicates.reorder_columns, values, order), len(values), row_chunk(values))
