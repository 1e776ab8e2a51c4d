"""Local FDR, with each null."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.sweep import sweep_adjust
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.scores import DATA, design_of, draw

_OPTIONS: dict[str, dict[str, Any]] = {
    "empirical": {},
    "empirical, central matching": {"centre_fit": "central-matching"},
    "theoretical": {"null": "theoretical"},
    "swapped": {"null": "swapped"},
}


def _run(
    data: str, changed: float, seed: int, *, name: str | None = None, **options: Any
) -> tuple[fp.Result, np.ndarray]:
    scores = draw(data, changed, seed)
    if options.get("null") == "swapped":
        options["null"] = scores.swapped
    return fp.local_fdr(pd.Series(scores.z, name=name), **options), scores.truth


def cells() -> Iterator[Cell]:
    for (option, options), data, changed in product(_OPTIONS.items(), (*DATA, "heavy-tailed"), CHANGED):
        by_pvalues = partial(sweep_adjust.run, data, changed)
        excuses = (
            Excuse("t-statistics", "t statistics", "`fp.adjust`", by_pvalues),
            Excuse("correlated-neighbours", "correlated neighbours", "`fp.adjust`", by_pvalues),
            Excuse("null-does-not-fit", "a null that does not fit", "the empirical null", partial(_run, data, changed)),
        )
        name, label = ("t", "heavy-tailed, in a column named t") if data == "heavy-tailed" else (None, data)
        run = partial(_run, data, changed, name=name, **options)
        yield Cell("local_fdr", option, design_of(data), label, changed, run, excuses)
