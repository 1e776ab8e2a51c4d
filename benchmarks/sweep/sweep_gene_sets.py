"""`gene_sets` on results of `compare`. Half of the sets are correlated, and other genes change too."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.replicates import DESIGNS, REMEDY_DESIGNS

_CASES = {
    "6 v 6": ("sparse", "overdispersed", "heavy-tailed", "unequal depth", "missing values", "small sets"),
    "3 v 30": ("unequal noise", "unequal depth"),
    "2 v 2": ("overdispersed",),
    "2 pairs": ("overdispersed",),
    "200 v 3": ("overdispersed",),
    "3 v 3": ("overdispersed",),
    "unequal blocks": ("overdispersed", "missing values"),
}
_GENES, _SETS = 1200, 60


def simulate(design: str, data: str, changed: float, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, dict, np.ndarray]:
    """Return values, the sheet, sets and whether each is enriched.

    Each odd set follows a factor of its own and one of three that they share; every fourth holds faint or bright genes
    only. All genes of an enriched set change about 2.5-fold one way, and 5% of the others either way.
    """
    rng, layout = np.random.default_rng([seed, *data.encode()]), np.array((DESIGNS | REMEDY_DESIGNS)[design])
    blocks = np.concatenate([np.repeat(np.arange(len(layout)), side) for side in layout.T])
    treated, size = np.arange(blocks.size) < layout[:, 0].sum(), 5 if data == "small sets" else 15
    member, numbers = np.arange(_GENES) // size, np.arange(_SETS)
    truth = numbers < round(changed * _SETS)
    change = rng.choice([-1, 1], _GENES) * rng.uniform(0.5, 3, _GENES) * (rng.random(_GENES) < 0.05)
    change = np.where(member < truth.sum(), rng.choice([-1.3, 1.3], _GENES)[member], change)

    def noise(rows: int) -> np.ndarray:
        own = rng.standard_t(3, (rows, blocks.size)) if data == "heavy-tailed" else rng.normal(size=(rows, blocks.size))
        return own * np.where(treated & (data == "unequal noise"), 2, 1)

    shared = (noise(_SETS) + noise(3)[numbers % 3]) * rng.uniform(0.1, 0.5, (_SETS, 1)) * (numbers % 2)[:, None]
    spread = (0.7 if data == "overdispersed" else 0.25) * np.sqrt(6 / rng.chisquare(6, (_GENES, 1)))
    logs = change[:, None] * treated + spread * noise(_GENES) + rng.normal(0, 0.4, (_GENES, len(layout)))[:, blocks]
    logs[: _SETS * size] += shared.repeat(size, axis=0)
    level = np.where(member % 4 == 3, rng.normal(size=_GENES)[member], rng.normal(size=_GENES))[:, None]
    if data in ("heavy-tailed", "unequal noise", "missing values"):
        values = 22 + 2 * level + logs
        if data == "missing values":
            values[rng.random(values.shape) < 0.05 + 0.5 / (1 + np.exp(values - 19.5))] = np.nan
    else:
        depth = rng.uniform(0.8, 1.25, blocks.size) * np.where(treated & (data == "unequal depth"), 0.1, 1)
        values = rng.poisson(np.exp((0.5 if data == "sparse" else 3.5) + 1.5 * level) * depth * np.exp2(logs))
    table = pd.DataFrame(values).add_prefix("s")
    sheet = pd.DataFrame({"group": np.where(treated, "treated", "control"), "block": blocks}, table.columns)
    return table, sheet, {number: range(number * size, (number + 1) * size) for number in range(_SETS)}, truth


def _run(design: str, data: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    values, sheet, sets, truth = simulate(design, data, changed, seed)
    blocks = ["block"] * (sheet["block"].nunique() > 1)
    return fp.gene_sets(fp.compare(values, sheet, contrast=("group", "treated", "control"), blocks=blocks), sets), truth


def cells() -> Iterator[Cell]:
    for (design, kinds), changed in product(_CASES.items(), CHANGED):
        for data in kinds:
            remedied = partial(_run, "6 v 6", data, changed)
            excuse = Excuse("few-replicates", "too few replicates to judge the noise", "more replicates", remedied)
            yield Cell("gene_sets", "default", design, data, changed, partial(_run, design, data, changed), (excuse,))
