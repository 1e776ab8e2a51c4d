"""The classic adjustments of p-values, also of genes from their transcripts and of stacked tables."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.scores import BLOCKS, DATA, FACTOR, design_of, draw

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


def genes_of(size: int) -> np.ndarray:
    """Give runs of 1 to 8 neighbours a gene each."""
    return np.repeat(np.arange(size), np.arange(size) % 8 + 1)[:size]


def _of_genes(data: str, changed: float, seed: int, **options: Any) -> tuple[fp.Result, np.ndarray]:
    scores = draw(data, changed, seed)
    genes = genes_of(scores.truth.size)
    return fp.adjust(scores.pvalues, feature_key=genes, **options), np.bincount(genes, scores.truth) > 0


def _of_levels(data: str, changed: float, seed: int, fdr_scope: str) -> tuple[fp.Result, np.ndarray]:
    """With a list for each level, judge one beside a level in which many more tests changed."""
    own, other = draw(data, changed, seed), draw(data, 6 * changed, seed + 10_000)
    levels = pd.Categorical.from_codes(np.repeat([0, 1], own.truth.size), ["own", "other"])
    result = fp.adjust(np.r_[own.pvalues, other.pvalues], within=levels, fdr_scope=fdr_scope)
    if fdr_scope == "overall":
        return result, np.r_[own.truth, other.truth]
    return next(iter(result.comparisons.values())), own.truth


_GROUPED = {
    "genes, bh": (DATA, _of_genes),
    "genes, storey": ((*_HARDEST, BLOCKS), partial(_of_genes, method="storey")),
    "genes, holm": ((FACTOR,), partial(_of_genes, method="holm")),
    "within, a list for each": (("uniform", "missing values"), partial(_of_levels, fdr_scope="comparison")),
    "within, one list": (("uniform", "missing values"), partial(_of_levels, fdr_scope="overall")),
}


def cells() -> Iterator[Cell]:
    for (option, (kinds, grouped)), changed in product(_GROUPED.items(), CHANGED):
        for data in kinds:
            yield Cell("adjust", option, design_of(data), data, changed, partial(grouped, data, changed))
    for (option, options), data, changed in product(_OPTIONS.items(), DATA, CHANGED):
        if option not in ("bh", "storey") and data not in _HARDEST:
            continue
        few = Excuse("noisy-pi0", "few tests", '`pi0="auto"`', partial(run, data, changed, method="storey"))
        yield Cell("adjust", option, design_of(data), data, changed, partial(run, data, changed, **options), (few,))
