"""A stable argsort of floats that is several times faster than NumPy's on long arrays."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import ordering

_CHUNK = 1 << 19


def sort_with_order(values: Floats, *, descending: bool = False) -> tuple[Floats, NDArray[np.int64]]:
    """Return ``values[order]`` and `order`. Ties keep their input order, and NaN comes last in either direction."""
    values = np.ascontiguousarray(values, dtype=np.float64)
    size, sign = values.size, -1.0 if descending else 1.0
    position_bits = max(size - 1, 1).bit_length()
    keys, ranked = np.empty(size, np.uint64), np.empty(size)
    run_chunks(partial(ordering.pack, values, keys, sign, position_bits), size, _CHUNK)
    keys.sort()
    order = keys.view(np.int64)
    run_chunks(partial(ordering.unpack, values, order, ranked, position_bits), size, _CHUNK)
    for start, stop in ordering.repair(order, ranked, sign, position_bits):
        within = start + np.argsort(sign * ranked[start:stop], kind="stable")
        ranked[start:stop], order[start:stop] = ranked[within], order[within]
    return ranked, order


def unsort(ranked: Floats, order: NDArray[np.int64]) -> Floats:
    """Put values that are in sorted order back in the input's."""
    out = np.empty(order.size)
    run_chunks(partial(ordering.scatter, ranked, order, out), order.size, _CHUNK)
    return out
