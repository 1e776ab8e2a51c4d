import numpy as np
from numpy.typing import NDArray

def parse(
    text: bytes,
    names: dict[bytes, int],
    codes: NDArray[np.int32],
    first: NDArray[np.uint32],
    second: NDArray[np.uint32],
    values: NDArray[np.float64],
) -> tuple[int, int]: ...
