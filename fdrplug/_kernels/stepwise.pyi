import numpy as np
from numpy.typing import NDArray

def step_up(ranked: NDArray[np.float64], scale: float) -> None: ...
def seqstep(
    targets: NDArray[np.float64],
    decoys: NDArray[np.float64],
    decoy_weights: NDArray[np.float64],
    offset: float,
    odds: float,
) -> None: ...
