import numpy as np
from numpy.typing import NDArray

def one_sample(values: NDArray[np.float64], out: NDArray[np.float64], start: int, stop: int) -> None: ...
def two_samples(
    values: NDArray[np.float64],
    cell: NDArray[np.intp],
    n_blocks: int,
    welch: bool,
    out: NDArray[np.float64],
    start: int,
    stop: int,
) -> None: ...
