import numpy as np
from numpy.typing import NDArray

def pvalues(
    effect: NDArray[np.float64],
    variance: NDArray[np.float64],
    df: NDArray[np.float64],
    tau2: float,
    out: NDArray[np.float64],
    start: int,
    stop: int,
) -> None: ...
def truncated_slope(
    square: NDArray[np.float64],
    observed: NDArray[np.float64],
    df: NDArray[np.float64],
    tau2: float,
    start: int,
    stop: int,
) -> float: ...
