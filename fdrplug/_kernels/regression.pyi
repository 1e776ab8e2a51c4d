from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def fit(
    family: int,
    values: _Floats,
    offsets: _Floats | None,
    log_sizes: _Floats,
    spare: _Floats,
    dispersions: _Floats,
    design: tuple[NDArray[Any], ...],
    tolerance: float,
    coefficients: _Floats,
    residuals: _Floats | None,
    contrasts: _Floats | None,
    variances: _Floats,
) -> _Floats: ...
def tally_decoys(
    effects: _Floats, size: int, squares: _Floats, least: _Floats, which: NDArray[np.int64], limits: _Floats
) -> NDArray[np.int64]: ...
