import numpy as np
from numpy.typing import NDArray

def largest_terms(
    ranked: NDArray[np.float64],
    points: NDArray[np.float64],
    owners: NDArray[np.int64],
    terms: NDArray[np.float64],
    by_term: NDArray[np.int64],
    counts: NDArray[np.int64],
    allowed: NDArray[np.int64],
    out: NDArray[np.float64],
) -> None: ...
def weighted_step_up(
    ranked: NDArray[np.float64], points: NDArray[np.float64], sums: NDArray[np.float64], slope: float, slack: float
) -> None: ...
