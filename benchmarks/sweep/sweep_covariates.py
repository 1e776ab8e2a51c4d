"""AdaFDR and IHW."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import fdrplug as fp
from benchmarks.sweep import sweep_adjust
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.scores import BLOCKS, DATA, FACTOR, design_of, draw

_OPTIONS: list[tuple[str, str, tuple[str, ...], dict[str, Any]]] = [
    ("adafdr", "full", DATA, {}),
    ("adafdr", "fast", (BLOCKS, FACTOR), {"fast": True}),
    ("adafdr", "fast, narrow mirror", (FACTOR,), {"fast": True, "mirror": "narrow"}),
    ("adafdr", "published", ("uniform", FACTOR, "50 features"), {"published": True}),
    ("ihw", "default", DATA, {}),
    ("ihw", "ten categories", ("uniform", BLOCKS), {"categorical": True}),
]


def _run(method: str, data: str, changed: float, seed: int, **options: Any) -> tuple[fp.Result, np.ndarray]:
    scores = draw(data, changed, seed)
    covariate = np.floor(10 * scores.covariate) if options.get("categorical") else scores.covariate
    return getattr(fp, method)(scores.pvalues, covariate, **options), scores.truth


def cells() -> Iterator[Cell]:
    for (method, option, kinds, options), changed in product(_OPTIONS, CHANGED):
        for data in kinds:
            default = partial(_run, method, data, changed)
            excuses = (
                Excuse(
                    "covariate-of-clusters",
                    "a covariate of clusters",
                    "`fp.adjust`",
                    partial(sweep_adjust.run, data, changed),
                ),
                Excuse("published-mirror", "the paper's mirror estimate", "the default", default),
            )
            yield Cell(method, option, design_of(data), data, changed, partial(default, **options), excuses)
