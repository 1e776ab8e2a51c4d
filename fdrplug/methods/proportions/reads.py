"""Successes among totals, read in blocks of sites so that a genome's are never copied whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats


@dataclass(frozen=True, eq=False)
class Reads:
    """A column of whole numbers for each sample."""

    successes: Sequence[NDArray[Any]]
    totals: Sequence[NDArray[Any]]

    @classmethod
    def of(cls, successes: pd.DataFrame, totals: pd.DataFrame) -> Self:
        return cls(*([column.to_numpy() for _, column in table.items()] for table in (successes, totals)))

    def __len__(self) -> int:
        return len(self.totals[0])

    def spaced(self, most: int) -> slice:
        """Return at most so many sites, from all over."""
        return slice(None, None, -(-len(self) // most))

    def block(self, sites: slice) -> tuple[Floats, Floats]:
        """Return the successes and the totals, as samples by sites."""
        hits, trials = (
            np.array([each[sites] for each in columns], np.float64) for columns in (self.successes, self.totals)
        )
        return hits, trials

    def rates(self, sites: slice = slice(None)) -> Floats:
        """Return sites by samples, with NaN where there are no reads."""
        hits, trials = self.block(sites)
        return np.ascontiguousarray(np.divide(hits, trials, out=np.full(hits.shape, np.nan), where=trials > 0).T)
