"""A design as numbers: a linear model of the samples, and the hypotheses to test in it."""

from dataclasses import dataclass

import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """That some combinations of the model's coefficients are all zero."""

    name: str
    """Such as ``KO vs WT`` or ``strain:minute``."""
    contrasts: Floats
    """Effects by the model's columns, of full row rank. With one row the effect has a direction."""
    effects: tuple[str, ...]
    """A name for each row."""
    groups: Codes | None = None
    """Where levels of a factor are compared, each sample's level as 0, 1, ..., whose noise may differ."""
    labels: tuple[str, ...] = ()
    """Each sample's values of what is tested, for plots."""


@dataclass(frozen=True, eq=False)
class Model:
    """Rows follow the samples."""

    matrix: Floats
    """Of full column rank, with the intercept in its span."""
    hypotheses: tuple[Hypothesis, ...]
    sheet: pd.DataFrame
    """Every column of the sample sheet, in the design or not, indexed by sample."""
