"""What a record hands over to be drawn."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message


@dataclass(frozen=True, eq=False)
class Competition:
    """The scores of target and decoy wins. Summed past a cut-off, the decoys' `weights` estimate the false targets."""

    targets: Floats
    decoys: Floats
    weights: Floats
    cutoff: float | None
    is_target: NDArray[np.bool_] | None = None
    """By row, if the wins can be pooled with other comparisons'."""
    offset: float = 1.0
    """The weight of the "+ 1"."""
    is_modelled: bool = False
    """Whether the targets are all the features, and the decoys what a model expects of the unchanged ones."""


@dataclass(frozen=True, eq=False)
class SampleValues:
    names: Sequence[str]
    groups: Sequence[str]
    values: Callable[[], Floats | None]
    """Gives features by samples, scaled and logged; None if they were too many to keep."""
    source: object
    """The same object in comparisons that were made on the same values."""
    blocks: Sequence[str] | None = None
    unit: str = ""
    """What the values are, if the summary's ``data_kind`` does not tell."""

    # The plots fill in the rest, from the result's Experiment and its warnings.
    levels: Sequence[str] = ()
    """The groups in their order, the control first."""
    factor: str = ""
    tested: Sequence[str] = ()
    """The sheet's columns that make the groups."""
    block_name: str = "block"
    sheet: pd.DataFrame | None = None
    suspects: Sequence[str] = ()


class SuspectNames(str):
    """The part of a warning that names samples, from which the plots know whom to mark."""

    names: tuple[str, ...]

    @classmethod
    def of(cls, names: Iterable[str], text: str | None = None) -> "SuspectNames":
        names = tuple(sorted(names))
        part = cls(listing(names, most=12) if text is None else text)
        part.names = names
        return part


def suspect_names(warnings: Iterable[Message]) -> set[str]:
    return {name for each in warnings for part in each.parts if isinstance(part, SuspectNames) for name in part.names}


@dataclass(frozen=True, eq=False)
class FittedNull:
    """A histogram of `variable`, and the counts that the null explains."""

    variable: str
    edges: Floats
    counts: Floats
    expected: Floats
    label: str


@dataclass(frozen=True, eq=False)
class GroupWeights:
    """Groups of tests, one entry each: their number, the range of the grouping `variable`, pi0 and the weight.

    A p-value is divided by its group's weight, which may be 0 or infinite.
    """

    variable: str
    sizes: NDArray[np.int64]
    lowest: Floats
    highest: Floats
    pi0: Floats
    weights: Floats


def lowest_listed(table: pd.DataFrame) -> float | None:
    """Return the lowest score on the list, or None if it is empty."""
    scores = table["score"].to_numpy()[table["discovery"].to_numpy()]
    return float(scores.min()) if scores.size else None
