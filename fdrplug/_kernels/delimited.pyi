import numpy as np
from numpy.typing import NDArray

def split(
    text: bytes,
    separator: int,
    width: int,
    is_last: bool,
    starts: NDArray[np.int32],
    ends: NDArray[np.int32],
    firsts: NDArray[np.int32],
) -> tuple[int, int]: ...
def numbers(
    text: bytes, starts: NDArray[np.int32], ends: NDArray[np.int32], decimal: int, out: NDArray[np.float64]
) -> int: ...
def strings(text: bytes, starts: NDArray[np.int32], ends: NDArray[np.int32], out: NDArray[np.object_]) -> None: ...
