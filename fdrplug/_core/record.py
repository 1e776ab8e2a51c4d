"""What a method keeps, privately, so that its Result can change level, bound its errors and be plotted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError

_NO_BOUND = "This result has no bound on the false discovery proportion; those of fp.tdc and fp.clipper do."


@dataclass(frozen=True)
class Revision:
    """The table columns and summary entries that change with alpha, and a new record if that changes too."""

    columns: Mapping[str, Any]
    summary: Mapping[str, Any] = field(default_factory=dict)
    record: "Record | None" = None


class Record:
    """The behaviour of a result that is fully described by its q-values. Methods subclass it; it must pickle."""

    @property
    def refits(self) -> bool:
        """Whether `at` fits again, and so is too slow to follow a slider."""
        return False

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
        raise InputError(_NO_BOUND)

    def fdp_bounds(self, table: pd.DataFrame, confidence: float, band: str) -> pd.DataFrame:
        """Bound every top list: one row per list, indexed by its last feature, with ``size`` and ``fdp_bound``."""
        raise InputError(_NO_BOUND)


def percent(share: float) -> str:
    """Write 0.05 as ``5%``."""
    return f"{100 * share:.3g}%"
