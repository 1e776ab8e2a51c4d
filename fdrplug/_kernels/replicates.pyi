import numpy as np
from numpy.typing import NDArray

def fingerprint(
    values: NDArray[np.float64],
    salts: NDArray[np.uint64],
    rows: NDArray[np.float64],
    columns: NDArray[np.uint64],
    start: int,
    stop: int,
) -> None: ...
def reorder_columns(values: NDArray[np.float64], order: NDArray[np.int64], start: int, stop: int) -> None: ...
def tally(values: NDArray[np.float64], largest_log: float, start: int, stop: int) -> tuple[int, ...]: ...
def fit(
    values: NDArray[np.float64],
    label: NDArray[np.float64],
    order: NDArray[np.int64],
    ends: NDArray[np.int64],
    out: NDArray[np.float64],
    start: int,
    stop: int,
) -> None: ...
def find_bins(values: NDArray[np.float64], edges: NDArray[np.float64], out: NDArray[np.int64]) -> None: ...
def interpolate(
    values: NDArray[np.float64], knots: NDArray[np.float64], heights: NDArray[np.float64], out: NDArray[np.float64]
) -> None: ...
