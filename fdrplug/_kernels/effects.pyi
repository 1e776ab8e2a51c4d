import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def one_sample(values: _Floats, out: _Floats, start: int, stop: int) -> None: ...
def two_samples(
    values: _Floats,
    precision: _Floats | None,
    cell: NDArray[np.intp],
    n_blocks: int,
    out: _Floats,
    start: int,
    stop: int,
) -> None: ...
def count_model(
    counts: _Floats,
    sizes: _Floats,
    cell: NDArray[np.intp],
    n_blocks: int,
    dispersion: _Floats,
    poisson: bool,
    out: _Floats,
    working: _Floats | None,
    precision: _Floats | None,
    start: int,
    stop: int,
) -> None: ...
