"""Repeated measures that a design would take for replicates: runs of one sample, or visits of one donor."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.experiment import Experiment
from fdrplug._design.levels import as_labels
from fdrplug._design.shape import some_rows

_UNIT = re.compile(r"(donor|patient|subject|participant|individual|animal|mouse|rat)[ ._]?(id|name|no|number)?")
_INFLATED = 1.2
_ALIKE = 2.0  # the units' mean square over the residual one, beyond what chance gives
_FEWEST_FEATURES, _MOST_SAMPLES = 20, 2000


@dataclass(frozen=True)
class Repeats:
    """A column whose levels each hold several samples of one side."""

    column: str

    def warning(self) -> Message:
        return Message(
            f"Samples that share a value of {self.column!r} were counted as replicates, but look like repeated "
            "measurements, so many discoveries may be false. If they are runs of one sample or come from one donor, "
            "use ",
            Parameter("sample_key", self.column),
            "; if it is a batch, add it to the design.",
            code="repeated-measures",
        )


def names_units(column: str) -> bool:
    """Whether a column's name says that it holds biological units."""
    return bool(_UNIT.fullmatch(column.casefold()))


def inflation(units: pd.Categorical, matrix: Floats, contrasts: Floats) -> float:
    """Return how many times more a unit's own deviation weighs on an effect than independent samples' would."""
    weights = contrasts @ np.linalg.pinv(matrix)
    codes = np.where(units.codes >= 0, units.codes, len(units.categories) + np.arange(len(units)))
    return max(float((np.bincount(codes, row) ** 2).sum() / max((row**2).sum(), 1e-300)) for row in weights)


def repeated_measures(experiment: Experiment, sheet: pd.DataFrame, matrix: Floats, contrasts: Floats) -> list[Repeats]:
    """Find the columns of `sheet` that group samples which the model (`matrix`) takes to be independent."""
    found, logs = [], cache(lambda: _rough_logs(experiment))
    for name, cells in sheet.items() if len(sheet) <= _MOST_SAMPLES else ():
        if not 2 < cells.nunique() < len(cells) or inflation(units := as_labels(cells), matrix, contrasts) < _INFLATED:
            continue
        if (ratio := _likeness(logs(), matrix, units)) > _ALIKE or (names_units(str(name)) and not np.isnan(ratio)):
            found.append(Repeats(str(name)))
    return sorted(found, key=lambda each: not names_units(each.column))


def _rough_logs(experiment: Experiment) -> Floats:
    rows, kind = some_rows(experiment.values.to_numpy(np.float64)), experiment._with_kind().kind
    if kind in ("counts", "intensities"):
        rows = np.log(np.where(rows > 0, rows, np.nan))
    rows = rows[~np.isnan(rows).any(axis=1)]
    return rows - np.median(rows - rows.mean(axis=1, keepdims=True), axis=0) if len(rows) else rows


def _likeness(logs: Floats, matrix: Floats, units: pd.Categorical) -> float:
    """The features' median F for the units, over the median by chance. NaN if the model holds the units already."""
    from scipy.linalg import orth
    from scipy.special import fdtri

    model, wider = orth(matrix), orth(np.c_[matrix, units.codes[:, None] == np.arange(len(units.categories))])
    between, within = wider.shape[1] - model.shape[1], len(matrix) - wider.shape[1]
    if between < 1:
        return np.nan
    if within < 1 or len(logs) < _FEWEST_FEATURES:
        return 0.0
    left, least = (((logs - logs @ basis @ basis.T) ** 2).sum(axis=1) for basis in (model, wider))
    ratios = (left - least) / between / np.maximum(least / within, 1e-12)
    return float(np.median(ratios) / fdtri(between, within, 0.5))
