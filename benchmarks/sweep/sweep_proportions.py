"""`compare` with totals, and `abundance`."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.replicates import DESIGNS, REMEDY_DESIGNS

_DESIGNS = DESIGNS | REMEDY_DESIGNS
_SITES, _TYPES = 500, 20
_KINDS = ("sparse", "overdispersed", "heavy-tailed", "unequal depth")
_COMMON = [
    *product(("3 v 3", "3 v 30"), _KINDS),
    *product(("2 v 2", "2 pairs", "6 pairs", "200 v 3", "unequal blocks"), ("sparse", "overdispersed")),
    *product(("6 v 6", "3 v 30"), ("unequal noise",)),
]
_OTHER_TESTS = list(product(("a slope", "three groups"), ["6 v 6"], ("sparse", "overdispersed")))
_CASES = {
    "compare with totals": [
        *(("two groups", *case) for case in _COMMON),
        *(("two groups", "6 v 6", data) for data in ("missing values", "genetic variants", "50 features")),
        *_OTHER_TESTS,
    ],
    "abundance": [
        *(("two groups", *case) for case in _COMMON),
        *(("two groups", "6 v 6", data) for data in ("Dirichlet", "4 types")),
        *(("reference", "6 v 6", data) for data in ("sparse", "overdispersed")),
        *_OTHER_TESTS,
    ],
}


def _sheet(option: str, design: str, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray, dict[str, Any]]:
    """Return the sheet, how much of a change each sample shows, and the arguments that say what to test."""
    layout = np.array(_DESIGNS[design])
    blocks = np.concatenate([np.repeat(np.arange(len(layout)), side) for side in layout.T])
    dose = (np.arange(blocks.size) < layout[:, 0].sum()) * 1.0
    asked: dict[str, Any] = {"contrast": ("x", "1", "0"), "blocks": ["block"] * (len(layout) > 1)}
    if option == "a slope":
        dose, asked = rng.random(blocks.size) ** 2, {"design": "~ x", "test": "x"}
    elif option == "three groups":
        dose, asked = np.arange(blocks.size) % 3 / 2, {"design": "~ C(x)", "test": "x"}
    return pd.DataFrame({"x": dose, "block": blocks}).rename("s{}".format), dose, asked


def _noise(data: str, shape: tuple[int, int], dose: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each feature has its own spread. The treatment, which is the smaller group, is the noisy one."""
    noise = rng.standard_t(3, shape) if data == "heavy-tailed" else rng.normal(size=shape)
    spread = (0.6 if data == "overdispersed" else 0.3) * rng.lognormal(0, 0.5, (shape[0], 1))
    return noise * spread * (1 + dose * (data == "unequal noise"))


def _sites(option: str, design: str, data: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    """Log odds are normal, not beta as the test takes them. A change is 1.5 to 3.5 in them, towards the far end."""
    from scipy.special import expit, ndtr

    rng = np.random.default_rng([seed, *data.encode()])
    sheet, dose, asked = _sheet(option, design, rng)
    shape = (n := 50 if data == "50 features" else _SITES), len(sheet)
    level, truth = rng.normal(0.5, 2, (n, 1)), np.arange(n) < round(changed * n)
    blocks = rng.normal(0, 0.5, shape)[:, sheet["block"]] * (sheet["block"].nunique() > 1)
    odds = level + blocks - truth[:, None] * np.sign(level) * rng.uniform(1.5, 3.5, (n, 1)) * dose
    rates = expit(odds + _noise(data, shape, dose, rng))
    if data == "unequal noise":  # on the odds' scale more noise would move the mean too
        room = np.minimum(expit(odds), expit(-odds)) * rng.uniform(0.1, 0.5, (n, 1))
        rates = expit(odds) + room * (2 * ndtr(rng.normal(size=shape)) - 1) * (1 + dose)
    if data == "genetic variants":  # each allele that has lost the C halves the methylation
        rates *= 1 - rng.binomial(2, rng.uniform(0, 0.6, (n, 1)) * (rng.random((n, 1)) < 0.1), shape) / 2
    depth = (4 if data == "sparse" else 30) * np.where((dose > 0) & (data == "unequal depth"), 0.15, 1)
    totals = rng.poisson(depth * rng.gamma(3, 1 / 3, (n, 1)), shape) * (
        rng.random(shape) > 0.4 * (data == "missing values")
    )
    hits, totals = (pd.DataFrame(each, columns=sheet.index) for each in (rng.binomial(totals, rates), totals))
    return fp.compare(hits, sheet, totals=totals, **asked), truth


def _types(option: str, design: str, data: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    """The type that changes is the commonest, and grows 4-fold."""
    rng = np.random.default_rng([seed, *data.encode()])
    sheet, dose, asked = _sheet(option, design, rng)
    shape = (n := 4 if data == "4 types" else _TYPES), len(sheet)
    level, truth = np.sort(rng.lognormal(0, 1.2, (n, 1)), axis=0)[::-1], np.arange(n) < np.ceil(changed * n)
    means = level * 4.0 ** (truth[:, None] * dose) * rng.lognormal(0, 0.4, shape)[:, sheet["block"]]
    amounts = (
        rng.gamma(40 * means / level.sum()) if data == "Dirichlet" else means * np.exp(_noise(data, shape, dose, rng))
    )
    cells = (150 if data == "sparse" else 3000) * np.where((dose > 0) & (data == "unequal depth"), 0.1, 1)
    counts = rng.poisson(amounts / amounts.sum(axis=0) * cells * rng.lognormal(0, 0.4, len(sheet)))
    table = pd.DataFrame(counts, columns=sheet.index).rename("type{}".format)
    return fp.abundance(table, sheet, reference=["type1", "type2"] * (option == "reference"), **asked), truth


def cells() -> Iterator[Cell]:
    for (method, cases), changed in product(_CASES.items(), CHANGED):
        for option, design, data in cases:
            run = partial(_types if method == "abundance" else _sites, option)
            more, equal = (
                partial(run, own, data, changed) for own in ("6 pairs" if "pairs" in design else "6 v 6", "12 v 12")
            )
            excuses = (
                Excuse("few-replicates", "too few replicates to judge the noise", "more replicates", more),
                Excuse("unequal-noise", "a small group is the noisier", "groups of equal size", equal),
                Excuse("lopsided-groups", "a stray sample in a small group", "groups of equal size", equal),
            )
            yield Cell(method, option, design, data, changed, partial(run, design, data, changed), excuses)
