import numpy as np
from numpy.typing import NDArray

def poisson_log_moments(
    means: NDArray[np.float64], sizes: NDArray[np.float64], mean: NDArray[np.float64], variance: NDArray[np.float64]
) -> None: ...
def expected_counts(
    counts: NDArray[np.float64], sizes: NDArray[np.float64], ends: NDArray[np.int64], out: NDArray[np.float64]
) -> None: ...
def equalize_depth(
    logs: NDArray[np.float64],
    expected: NDArray[np.float64],
    ends: NDArray[np.int64],
    grid: NDArray[np.float64],
    bias: NDArray[np.float64],
    noise: NDArray[np.float64],
    other_variance: float,
) -> None: ...
def group_spreads(
    values: NDArray[np.float64], label: NDArray[np.uint8], ends: NDArray[np.int64], out: NDArray[np.float64]
) -> None: ...
def rescale_groups(
    values: NDArray[np.float64],
    label: NDArray[np.uint8],
    ends: NDArray[np.int64],
    shift: NDArray[np.float64],
    stretch: NDArray[np.float64],
) -> None: ...
