import numpy as np
from numpy.typing import NDArray

def pack(
    values: NDArray[np.float64], keys: NDArray[np.uint64], sign: float, position_bits: int, start: int, stop: int
) -> None: ...
def unpack(
    values: NDArray[np.float64],
    order: NDArray[np.int64],
    ranked: NDArray[np.float64],
    position_bits: int,
    start: int,
    stop: int,
) -> None: ...
def repair(
    order: NDArray[np.int64], ranked: NDArray[np.float64], sign: float, position_bits: int
) -> list[tuple[int, int]]: ...
def scatter(
    ranked: NDArray[np.float64], order: NDArray[np.int64], out: NDArray[np.float64], start: int, stop: int
) -> None: ...
