import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

SCORE_CODES: dict[str, int]

def direct_scores(
    x: _Floats, y: _Floats, score: int, floor: float, least: _Floats, out: _Floats, start: int, stop: int
) -> None: ...
def permutation_scores(
    x: _Floats,
    y: _Floats,
    splits: NDArray[np.int32],
    score: int,
    two_sided: bool,
    least: _Floats,
    out: _Floats,
    start: int,
    stop: int,
) -> None: ...
def column_keys(x: _Floats, y: _Floats, start: int, stop: int) -> NDArray[np.int64]: ...
