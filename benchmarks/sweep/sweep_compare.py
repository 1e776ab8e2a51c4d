"""`compare`: its default on every design, and its options and other kinds of hypothesis on some."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse
from benchmarks.sweep.replicates import DATA, DESIGNS, draw

_CONTRAST = {"contrast": ("group", "treated", "control")}
_OPTIONS = {  # the arguments, and the designs
    "default": (_CONTRAST, list(DESIGNS)),
    "hidden_factors=False": (_CONTRAST | {"hidden_factors": False}, ["3 v 30"]),
    "lfc_threshold=0.5": (_CONTRAST | {"lfc_threshold": 0.5}, ["3 v 3"]),
    "a term of three levels": ({"test": "level"}, ["3 v 30"]),
}


def _run(option: str, design: str, data: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    drawn = draw(design, data, changed, seed)
    values = pd.DataFrame(np.hstack([drawn.treatment, drawn.control])).add_prefix("s")
    place = np.arange(values.shape[1])
    treated = place < drawn.treatment.shape[1]
    sheet = pd.DataFrame({"group": np.where(treated, "treated", "control")}, values.columns)
    arguments = _OPTIONS[option][0]
    if "test" in arguments:
        sheet = pd.DataFrame({"level": np.where(treated, "a", np.where(place % 2, "b", "c"))}, values.columns)
    if drawn.blocks is not None:
        sheet["block"], arguments = drawn.blocks, arguments | {"blocks": "block"}
    return fp.compare(values, sheet, **arguments), drawn.truth


def cells() -> Iterator[Cell]:
    for (option, (_, designs)), data, changed in product(_OPTIONS.items(), DATA, CHANGED):
        for design in designs:
            remedied = partial(_run, option, "6 pairs" if "pairs" in design else "6 v 6", data, changed)
            excuse = Excuse("few-replicates", "too few replicates to judge the noise", "more replicates", remedied)
            yield Cell(
                "compare", option, design, data, changed, partial(_run, option, design, data, changed), (excuse,)
            )
