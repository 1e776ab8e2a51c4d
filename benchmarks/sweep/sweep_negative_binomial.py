"""The exact negative binomial test, with estimated dispersions, on replicates. It takes no blocks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.replicates import DATA, Replicates, draw
from benchmarks.sweep.sweep_compare import compared
from benchmarks.sweep.sweep_discrete import PROCEDURES

_FEATURES = 200
_DATA_OF = {
    "2 v 2": DATA,
    "3 v 3": DATA,
    "3 v 30": ("sparse", "overdispersed", "heavy-tailed", "unequal depth", "unequal noise"),
    "200 v 3": ("sparse", "50 features"),
    "2 pairs": ("unequal depth",),
    "unequal blocks": ("unequal depth",),
}


def _counts(design: str, data: str, changed: float, seed: int) -> Replicates:
    replicates = draw(design, data, changed, seed, _FEATURES)
    groups = [replicates.treatment, replicates.control]
    if data in ("heavy-tailed", "unequal noise", "missing values"):  # log values, to be counted at a depth near 30
        rng = np.random.default_rng(seed)
        means = [np.exp2(np.fmin(logs - 17, 20)) for logs in groups]
        groups = [np.where(np.isnan(logs), np.nan, rng.poisson(mean)) for logs, mean in zip(groups, means, strict=True)]
    return replace(replicates, treatment=groups[0], control=groups[1])


@lru_cache(maxsize=1000)
def _tests(design: str, data: str, changed: float, seed: int) -> tuple[fp.DiscreteTests, np.ndarray]:
    counts = _counts(design, data, changed, seed)
    return fp.negative_binomial_test(counts.treatment, counts.control), counts.truth


def _by_compare(design: str, data: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    counts = _counts(design, data, changed, seed)
    return compared(counts, kind="counts"), counts.truth


def _run(design: str, data: str, changed: float, seed: int, **options: Any) -> tuple[fp.Result, np.ndarray]:
    tests, truth = _tests(design, data, changed, seed)
    return fp.discrete_fdr(tests, **options), truth


def cells() -> Iterator[Cell]:
    cases = [("weighted", design, data) for design, kinds in _DATA_OF.items() for data in kinds]
    cases += [(option, "3 v 3", data) for option in list(PROCEDURES)[1:] for data in ("sparse", "50 features")]
    for (option, design, data), changed in product(cases, CHANGED):
        run = partial(_run, design, data, changed, **PROCEDURES[option])
        remedied = partial(_run, "6 v 6", data, changed, **PROCEDURES[option])
        excuses = (
            Excuse("few-replicates", "two replicates a side", "more replicates", remedied),
            Excuse(
                "lopsided-groups",
                "a small group against a large one",
                "compare",
                partial(_by_compare, design, data, changed),
            ),
        )
        yield Cell("Negative binomial test", option, design, data, changed, run, excuses)
