import numpy as np
from numpy.typing import NDArray

BINOMIAL: int
HYPERGEOMETRIC: int
BETA_BINOMIAL: int
LESS: int
GREATER: int
NO_MORE_LIKELY: int
DOUBLED_TAIL: int

def widths(family: int, nulls: NDArray[np.float64], out: NDArray[np.int64]) -> None: ...
def gather_rows(null_of: NDArray[np.int64], cursor: NDArray[np.int64], rows: NDArray[np.int64]) -> None: ...
def pvalues(
    family: int,
    rule: int,
    nulls: NDArray[np.float64],
    widest: int,
    starts: NDArray[np.int64],
    rows: NDArray[np.int64],
    observed: NDArray[np.int64],
    out: NDArray[np.float64],
    start: int,
    stop: int,
) -> None: ...
def supports(
    family: int, rule: int, nulls: NDArray[np.float64], widest: int, sizes: NDArray[np.int64], out: NDArray[np.float64]
) -> None: ...
