"""The add-on's methods, on a table in DESeq2's layout. `permutation` reruns limma in R on log values."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell
from benchmarks.sweep.scores import BLOCKS, DATA, FACTOR, design_of, draw
from benchmarks.sweep.sweep_adjust import genes_of
from fdrplug._stats.fdr.pvalues import bh_qvalues

_OPTIONS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {  # each method's own family has the other kinds of data
    "auto": (DATA, {}),
    "bh": ((FACTOR, "missing values"), {"method": "bh"}),
    "storey": ((FACTOR, "discrete"), {"method": "storey"}),
    "ihw": (("conservative", "50 features"), {"method": "ihw"}),
    "adafdr": (("conservative", "50 features"), {"method": "adafdr"}),
    "iteb": ((BLOCKS, FACTOR, "50 features"), {"method": "iteb"}),
    "fold change threshold": ((BLOCKS, FACTOR), {"lfc_threshold": 0.2}),
    "genes": ((BLOCKS, "missing values"), {"feature_key": "parent"}),
    "within, one list": ((BLOCKS,), {"within": "level", "fdr_scope": "overall"}),
}
_ELIST = """function(logs) {
  loadNamespace("limma")
  group <- factor(rep(c("control", "treated"), each = 4))
  new("EList", list(E = matrix(logs, ncol = 8), targets = data.frame(group), design = model.matrix(~group)))
}"""


def _run(data: str, changed: float, seed: int, **options: Any) -> tuple[fp.Result, np.ndarray]:
    scores = draw(data, changed, seed)
    mean = 10 * 300**scores.covariate
    stderr = np.sqrt(0.05 + 1.4 / mean)
    columns = {"baseMean": mean, "log2FoldChange": scores.z * stderr, "lfcSE": stderr, "stat": scores.z}
    table = pd.DataFrame(columns | {"pvalue": scores.pvalues, "padj": bh_qvalues(scores.pvalues)})
    if "feature_key" in options:
        genes = genes_of(len(table))
        return fp.addon(table.assign(parent=genes), **options), np.bincount(genes, scores.truth) > 0
    if "within" in options:
        table["level"] = np.where(table.index % 3, "large", "small")
    return fp.addon(table, **options), scores.truth


def _permuted(data: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    """4 v 4. Changes are 4 standard deviations. A hidden factor is as large as the noise, in half of the genes."""
    import rpy2.robjects as ro

    rng, n = np.random.default_rng([seed, *data.encode()]), 500
    truth = rng.permutation(n) < round(changed * n)
    noise = rng.standard_t(3, (n, 8)) / 3**0.5 if data == "heavy-tailed" else rng.normal(size=(n, 8))
    noise += np.outer(rng.normal(size=n) * (rng.random(n) < 0.5), rng.normal(size=8)) * (data == FACTOR)
    logs = rng.normal(10, 2, (n, 1)) + 0.3 * (noise + np.outer(truth * rng.choice([-4, 4], n), np.arange(8) >= 4))
    return fp.addon(ro.r(_ELIST)(ro.FloatVector(logs.ravel("F").tolist())), method="permutation", seed=seed), truth


def cells() -> Iterator[Cell]:
    for (option, (kinds, options)), changed in product(_OPTIONS.items(), CHANGED):
        for data in kinds:
            yield Cell("addon", option, design_of(data), data, changed, partial(_run, data, changed, **options))
    for data, changed in product(("heavy-tailed", FACTOR), CHANGED):
        yield Cell("addon", "permutation", "4 v 4", data, changed, partial(_permuted, data, changed))
