"""The add-on's methods, on a table in DESeq2's layout."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell
from benchmarks.sweep.scores import BLOCKS, DATA, FACTOR, design_of, draw
from fdrplug._stats.fdr.pvalues import bh_qvalues

_OPTIONS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {  # each method's own family has the other kinds of data
    "auto": (DATA, {}),
    "bh": ((FACTOR, "missing values"), {"method": "bh"}),
    "storey": ((FACTOR, "discrete"), {"method": "storey"}),
    "ihw": (("conservative", "50 features"), {"method": "ihw"}),
    "adafdr": (("conservative", "50 features"), {"method": "adafdr"}),
    "iteb": ((BLOCKS, FACTOR, "50 features"), {"method": "iteb"}),
    "fold change threshold": ((BLOCKS, FACTOR), {"lfc_threshold": 0.2}),
}


def _run(data: str, changed: float, seed: int, **options: Any) -> tuple[fp.Result, np.ndarray]:
    scores = draw(data, changed, seed)
    mean = 10 * 300**scores.covariate
    stderr = np.sqrt(0.05 + 1.4 / mean)
    columns = {"baseMean": mean, "log2FoldChange": scores.z * stderr, "lfcSE": stderr, "stat": scores.z}
    table = pd.DataFrame(columns | {"pvalue": scores.pvalues, "padj": bh_qvalues(scores.pvalues)})
    return fp.addon(table, **options), scores.truth


def cells() -> Iterator[Cell]:
    for (option, (kinds, options)), changed in product(_OPTIONS.items(), CHANGED):
        for data in kinds:
            yield Cell("addon", option, design_of(data), data, changed, partial(_run, data, changed, **options))
