"""Target-decoy competition."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

import fdrplug as fp
from benchmarks.sweep.cells import ALPHA, CHANGED, Cell, Excuse
from benchmarks.sweep.scores import BLOCKS, DATA, design_of, noise

_OPTIONS: dict[str, tuple[int, dict[str, Any]]] = {
    "one decoy": (1, {}),
    **{f"three decoys, {mapping}": (3, {"mapping": mapping}) for mapping in ("max", "mirror")},
    "four decoys, mirandom": (4, {"c": 0.2, "lam": 0.4}),
    **{
        f"FDP, {method}": (1, {"error_rate": "fdp", "fdp_method": method})
        for method in ("stepdown", "uniform", "standardized", "kr")
    },
}


@lru_cache(maxsize=1000)
def _draw(data: str, changed: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the target's scores and four decoys', a row each, and the truth. A feature's scores share a level."""
    rng, n = np.random.default_rng([seed, *data.encode()]), 50 if data == "50 features" else 3000
    truth = rng.permutation(n) < round(changed * n)
    scores = rng.normal(size=(5, n)) if data == "conservative" else noise(rng, data, (5, n))
    scores += rng.normal(0, 0.3, n)
    scores[0] += np.where(truth, 4, -0.3 * (data == "conservative"))
    if data == "missing values":
        scores[(rng.random(scores.shape) < 0.3) & (scores < 3)] = np.nan
    return scores.round() if data == "discrete" else scores, truth


def _run(
    data: str, changed: float, n_decoys: int, seed: int, *, step: int = 1, **options: Any
) -> tuple[fp.Result, np.ndarray]:
    scores, truth = _draw(data, changed, seed)
    return fp.tdc(scores[0, ::step], scores[1 : 1 + n_decoys, ::step].T, alpha=ALPHA, **options), truth[::step]


def cells() -> Iterator[Cell]:
    for (option, (n_decoys, options)), data, changed in product(_OPTIONS.items(), (*DATA, "heavy-tailed"), CHANGED):
        if options and data not in ("uniform", "discrete", BLOCKS):
            continue
        run = partial(_run, data, changed, n_decoys, **options)
        excuse = Excuse("correlated-neighbours", "correlated neighbours", "one of each cluster", partial(run, step=50))
        yield Cell("tdc", option, design_of(data), data, changed, run, (excuse,) * (data == BLOCKS))
