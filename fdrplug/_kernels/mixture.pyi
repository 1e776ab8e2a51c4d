from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

class Term(IntEnum):
    TOTAL = 0
    SIGMOID = 1
    LOG_SIGMOID = 2
    RESPONSIBILITY = 3

def evaluate(coefficients: _Floats, u: _Floats, out: _Floats) -> None: ...
def accumulate(
    term: Term,
    coefficients: _Floats,
    u: _Floats,
    pvalues: _Floats,
    weights: _Floats,
    sharpness: float,
    gradient: _Floats,
) -> float: ...
def maximise(
    sums: _Floats,
    grid: _Floats,
    mass: _Floats,
    slope_ridge: float,
    sharpest: float,
    least_gain: float,
    coefficients: _Floats,
) -> None: ...
