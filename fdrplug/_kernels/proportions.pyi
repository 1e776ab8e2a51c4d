import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def fit(
    successes: _Floats,
    totals: _Floats,
    cell_of: NDArray[np.int64],
    design: _Floats,
    n_null: int,
    typical: float,
    odds: _Floats,
    tables: _Floats,
    noise: _Floats | None,
) -> tuple[_Floats, _Floats]: ...
def average_tails(
    fits: _Floats, logs: _Floats, priors: _Floats, strata: NDArray[np.int64], dispersions: _Floats, inflation: float
) -> _Floats: ...
