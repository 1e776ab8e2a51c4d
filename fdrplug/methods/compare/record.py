"""What a result of `compare` keeps for plots, exports and the methods paragraph."""

from dataclasses import dataclass

import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.record import Record
from fdrplug._design.model import Hypothesis, Model


@dataclass(frozen=True, eq=False)
class ModelSamples:
    """The samples, in the order of the model's rows."""

    names: list[str]
    model: Model
    size_factors: Floats
    normalized: Floats | None
    """Features by samples, scaled and logged as the summary says and not otherwise altered. None if it is huge."""


@dataclass(frozen=True, eq=False)
class CompareRecord(Record):
    """The record of one hypothesis."""

    hypothesis: Hypothesis
    samples: ModelSamples

    def cutoff(self, table: pd.DataFrame, alpha: float) -> float | None:
        """Return the lowest score on the list, or None if it is empty."""
        passing = table["score"].to_numpy()[table["qvalue"].to_numpy() <= alpha]
        return float(passing.min()) if passing.size else None

    def methods(self) -> list[str]:
        """Word the sentences of a methods paragraph, one for each step that ran."""
        return ["Each feature was tested in a linear model with a moderated variance, and adjusted as in [[bh]]."]
