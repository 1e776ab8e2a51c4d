"""A method's own account of what it did: how its Result changes level, bounds its errors, is worded and is plotted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.plot_data import Competition, FittedNull, GroupWeights, SampleValues

Summary = Mapping[str, Any]
Statement = tuple[str, str]
"""A label, and what a reader must know beside the finding."""


@dataclass(frozen=True)
class Revision:
    """The table columns and summary entries that change with alpha, and a new record if that changes too."""

    columns: Mapping[str, Any]
    summary: Summary = field(default_factory=dict)
    record: "Record | None" = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """The record of a result that is fully described by its q-values. Methods subclass it; it must pickle.

    Where a method takes the `summary`, that is for the figures that it wrote there itself. One that is not `alone`
    is among several comparisons, and leaves its figures out.
    """

    sentences: Sequence[str] = ()
    """For the methods paragraph. ``[[key]]`` cites that entry of REFERENCES."""
    is_familywise: bool = False
    sides: tuple[str, str] = ("", "")
    """The treatment's and the control's names, for a result that has no Experiment to tell them."""

    holds_every_row: ClassVar[bool] = True
    no_bound: ClassVar[str] = (
        "This result has no bound on the false discovery proportion; fp.tdc's and fp.clipper's do."
    )
    """Empty if it has one."""
    tested: ClassVar[str] = "tested features"

    @property
    def refits(self) -> bool:
        """Whether `at` fits again, and so is too slow to follow a slider."""
        return False

    @property
    def own(self) -> "Record":
        """The method's record, inside any that wrap it."""
        return self

    @property
    def parts(self) -> Mapping[tuple[Any, ...], Any]:
        """Each comparison's Result, if several are stacked."""
        return {}

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        """Select at another level."""
        return Revision({"discovery": table["qvalue"].to_numpy() <= alpha})

    def fewest_discoveries(self, alpha: float) -> int:
        """Return the shortest list that the method can report at this level."""
        return 1

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        """Say why there is no discovery."""
        qvalues = table["qvalue"].to_numpy()
        if np.isnan(qvalues).all():
            return "No feature could be tested."
        best, fewest = np.nanmin(qvalues), self.fewest_discoveries(alpha)
        reach = f"the best list reaches {percent(best)}" if best < 1 else "no list gets below 100%"
        if fewest > 1:
            return f"At {percent(alpha)} at least {fewest:,} discoveries are needed; {reach}."
        return f"No list has an estimated error rate of {percent(alpha)} or less; {reach}."

    def fdp_bound(self, table: pd.DataFrame, subset: NDArray[np.bool_] | None, confidence: float, band: str) -> float:
        """Bound the false discovery proportion of the rows in `subset`, or of the discoveries."""
        raise InputError(self.no_bound, code="no-bound")

    def fdp_bounds(self, table: pd.DataFrame, confidence: float, band: str) -> pd.DataFrame:
        """Bound every top list: one row per list, indexed by its last feature, with ``size`` and ``fdp_bound``."""
        raise InputError(self.no_bound, code="no-bound")

    # Words.

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        """Word the methods paragraph: a sentence for each step that ran."""
        return list(self.sentences)

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        return []

    def of_the_whole(self, summary: Summary) -> list[Statement]:
        """Return what is said once of a whole result, however many comparisons it stacks."""
        return []

    def error_rate(self, alpha: float) -> str:
        """Name what is held at `alpha`."""
        return f"a {'family-wise error' if self.is_familywise else 'false discovery'} rate of {percent(alpha)}"

    # Rows.

    def ranking(self, table: pd.DataFrame) -> Floats:
        """Return values that are lower for the better of two rows with one q-value."""
        return np.asarray(table["pvalue"] if "pvalue" in table else -table.get("score", table["qvalue"]))

    def signed_scores(self, table: pd.DataFrame) -> Floats:
        """Return values that are highest for the most raised rows, and lowest for the most lowered."""
        if "stat" in table or "score" in table:
            return np.asarray(table["stat" if "stat" in table else "score"])
        return np.asarray(-np.log10(np.maximum(table["pvalue"], 1e-300)) * np.sign(table["difference"]))

    # Plots. Each is None for a method that has nothing of the kind.

    def baseline(self) -> str | None:
        """Name BH on the table's p-values, for comparison."""
        return "BH"

    def effect_columns(self) -> list[str] | None:
        """Name the fold changes of a test of several."""
        return None

    def competition(self, table: pd.DataFrame, summary: Summary) -> Competition | None:
        return None

    def sample_values(self) -> SampleValues | None:
        return None

    def fitted_null(self) -> FittedNull | None:
        return None

    def group_weights(self) -> GroupWeights | None:
        return None

    def profiles(self) -> dict[str, pd.DataFrame] | None:
        """Return `explore_covariates`' table for each covariate, with the mean ``threshold`` or ``weight`` along it."""
        return None


@dataclass(frozen=True, eq=False)
class Wrapper(Record):
    """The record of something that was done around a method. Its `sentences` come before the method's."""

    inner: Record

    @property
    def own(self) -> Record:
        return self.inner.own

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        return [*self.sentences, *self.inner.methods(summary, alone=alone)]

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        return self.inner.statements(summary, alone=alone)

    def of_the_whole(self, summary: Summary) -> list[Statement]:
        return self.inner.of_the_whole(summary)


def percent(share: float) -> str:
    """Write 0.05 as ``5%``."""
    return f"{100 * share:.3g}%"
