"""The classic adjustments of p-values."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.scores import DATA, FACTOR, design_of, draw

_HARDEST = ("uniform", FACTOR, "50 features")
_OPTIONS: dict[str, dict[str, Any]] = {
    **{method: {"method": method} for method in ("bh", "by", "storey", "holm", "bonferroni")},
    **{f"{method}, weights": {"method": method, "weighted": True} for method in ("bh", "storey", "holm")},
    **{f"storey, {pi0}": {"method": "storey", "pi0": pi0} for pi0 in ("smoother", "bootstrap", "half")},
}


def run(
    data: str, changed: float, seed: int, *, weighted: bool = False, **options: Any
) -> tuple[fp.Result, np.ndarray]:
    scores = draw(data, changed, seed)
    return fp.adjust(scores.pvalues, weights=scores.covariate**2 if weighted else None, **options), scores.truth


def cells() -> Iterator[Cell]:
    for (option, options), data, changed in product(_OPTIONS.items(), DATA, CHANGED):
        if option not in ("bh", "storey") and data not in _HARDEST:
            continue
        few = Excuse("noisy-pi0", "few tests", '`pi0="auto"`', partial(run, data, changed, method="storey"))
        yield Cell("adjust", option, design_of(data), data, changed, partial(run, data, changed, **options), (few,))
