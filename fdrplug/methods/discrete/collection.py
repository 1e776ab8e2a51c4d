"""P-values together with the values that they could have taken."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_floats, match_rows, row_name
from fdrplug._core.messages import Message, Parameter
from fdrplug._stats.fdr.pvalues import as_pvalues
from fdrplug.methods.discrete.grouping import divergence
from fdrplug.methods.discrete.nulls import ExactNulls, GivenNulls, Ints, Nulls

_TOLERANCE = 1e-5  # R prints seven digits and spreadsheets six
_LONGEST_SUPPORT = 50_000_000


@dataclass(frozen=True)
class Description:
    """What a Result says of the test: its name, the columns around ``pvalue``, and its messages and estimates."""

    test: str = "given"
    effects: Mapping[str, Floats] = field(default_factory=dict)
    direction: pd.Categorical | None = None
    warnings: tuple[Message, ...] = ()
    notes: tuple[Message, ...] = ()
    summary: Mapping[str, Any] = field(default_factory=dict)
    steps: Sequence[str] = ()
    """Its sentences of the methods paragraph."""


class DiscreteTests:
    """P-values with their null supports, for :func:`fdrplug.discrete_fdr`. The exact tests return one.

    Parameters
    ----------
    pvalues
        One per test. A NaN keeps its row and does not count as a test.
    supports
        For each test, every p-value that it could have given; or one such list for all, as with a permutation test.
        ``None`` marks a continuous test. Under the null, P(p <= s) must be at most s for each s in the support.

    Examples
    --------
    >>> import fdrplug as fp
    >>> tests = fp.DiscreteTests([0.25, 1.0], [[0.25, 1.0], [0.5, 1.0]])
    >>> tests.support(0).tolist(), tests.null_cdf(0.3).tolist()
    ([0.25, 1.0], [0.25, 0.0])
    """

    def __init__(self, pvalues: ArrayLike, supports: Iterable[Any]) -> None:
        values, index = as_pvalues(pvalues)
        listed, null_of = _distinct_supports(_one_per_test(pvalues, supports, values.size), values, index)
        counts = np.bincount(null_of + 1, minlength=len(listed) + 1)
        by_null = np.split(np.argsort(null_of, kind="stable"), np.cumsum(counts))[1:-1]
        for support, rows in zip(listed, by_null, strict=True):
            if support.size:
                values[rows] = _snapped(values[rows], support, rows, index)
        self._fill(values, index, GivenNulls(listed), null_of, counts[1:], Description())

    @classmethod
    def _of_exact(
        cls, nulls: ExactNulls, null_of: Ints, observed: Ints, index: pd.Index | None, description: Description
    ) -> "DiscreteTests":
        tests, counts = cls.__new__(cls), np.bincount(null_of + 1)[1:]
        tests._fill(nulls.pvalues(null_of, counts, observed), index, nulls, null_of, counts, description)
        return tests

    def _fill(
        self, pvalues: Floats, index: pd.Index | None, nulls: Nulls, null_of: Ints, counts: Ints, about: Description
    ) -> None:
        self._pvalues, self._index, self._about = pvalues, index, about
        self._nulls, self._null_of, self._counts = nulls, null_of, counts

    @property
    def pvalues(self) -> Floats:
        """Each test's p-value; NaN where there was nothing to test."""
        return self._pvalues.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The effects, ``pvalue`` and ``direction``, by feature."""
        return pd.DataFrame(self._columns(), index=self._index)

    @property
    def supports(self) -> list[Floats | None]:
        """Every test's `support`. Tests with the same null share one read-only array."""
        self._check_listable(np.arange(self._counts.size))
        distinct: list[Floats | None] = []
        for start in range(0, self._counts.size, 1024):
            sizes, values = self._nulls.supports(np.arange(start, min(start + 1024, self._counts.size)))
            values = values.copy()
            values.flags.writeable = False
            ends = np.cumsum(sizes).tolist()
            distinct += [values[a:b] if b > a else None for a, b in zip([0, *ends], ends, strict=False)]
        distinct.append(None)  # for the untested, whose null is -1
        return [distinct[null] for null in self._null_of.tolist()]

    def support(self, position: int) -> Floats | None:
        """Return the p-values that one test could have given, ascending; None if it is untested or continuous."""
        chosen = self._null_of[[position]]
        if chosen[0] < 0:
            return None
        self._check_listable(chosen)
        values = self._nulls.supports(chosen)[1]
        return values if values.size else None

    def null_cdf(self, level: float) -> Floats:
        """Return each test's chance of a p-value up to `level` under its null.

        For a test with over 8,192 outcomes this is `level`, an upper bound that is close.
        """
        if not 0 <= level <= 1:
            raise InputError(Parameter("level"), f" must lie between 0 and 1, not {level!r}.", code="out-of-range")
        return np.append(self._nulls.cdf([level])[0], np.nan)[self._null_of]

    def divergence(self, first: int, second: int) -> float:
        """Return how far apart two tests' nulls are: the p-values that only one allows, plus the largest gap in F."""
        one, other = self.support(first), self.support(second)
        if one is None or other is None:
            raise InputError(
                "The divergence needs two tests with supports, but one is untested or continuous.", code="no-support"
            )
        return divergence(one, other)

    def __len__(self) -> int:
        return self._pvalues.size

    def __repr__(self) -> str:
        return (
            f"DiscreteTests({self._about.test}: {len(self):,} features, {self._counts.sum():,} tested, "
            f"{self._counts.size:,} distinct null distributions)"
        )

    def _columns(self) -> dict[str, Any]:
        direction = {} if self._about.direction is None else {"direction": self._about.direction}
        return {**self._about.effects, "pvalue": self._pvalues, **direction}

    def _check_listable(self, chosen: Ints) -> None:
        if isinstance(self._nulls, ExactNulls) and (size := self._nulls.full_widths[chosen].sum()) > _LONGEST_SUPPORT:
            raise InputError(
                f"These supports hold up to {size:,} values, which is too many to list (discrete_fdr does not need "
                "them listed). Use .support(position) or .null_cdf(level).",
                code="supports-too-long",
            )


def _one_per_test(pvalues: Any, supports: Any, size: int) -> list[Any]:
    if isinstance(supports, str | Mapping) or not isinstance(supports, Iterable):
        raise InputError(
            Parameter("supports"),
            " must hold, for each test, the list of p-values that it could have given.",
            code="bad-support",
        )
    rows = supports if isinstance(supports, pd.Series | pd.DataFrame) else list(supports)
    if not isinstance(rows, pd.DataFrame) and len(rows) and all(map(np.isscalar, rows)):
        return [np.array(rows)] * size
    rows = match_rows(pvalues=pvalues, supports=rows)[0][1]
    return list(rows.to_numpy() if isinstance(rows, pd.DataFrame) else rows)


def _distinct_supports(supports: list[Any], pvalues: Floats, index: pd.Index | None) -> tuple[list[Floats], Ints]:
    numbers: dict[bytes, int] = {}
    by_identity: dict[int, int] = {}
    null_of = np.full(pvalues.size, -1, np.int64)
    for row in np.flatnonzero(~np.isnan(pvalues)).tolist():
        if id(given := supports[row]) not in by_identity:
            by_identity[id(given)] = numbers.setdefault(_checked(given, row, index).tobytes(), len(numbers))
        null_of[row] = by_identity[id(given)]
    keys = sorted(numbers, key=lambda key: (len(key), key))  # so that row order changes nothing
    renumbered = np.append(np.argsort(np.array([numbers[key] for key in keys], np.int64)), -1)
    return [np.frombuffer(key) for key in keys], renumbered[null_of]


def _checked(support: Any, row: int, index: pd.Index | None) -> Floats:
    name = f"The support of {row_name(index, row)}"
    values = np.empty(0) if support is None else as_floats([support] if np.isscalar(support) else support, name)
    values = values[~np.isnan(values)]  # the padding of a rectangular table
    if values.size == 0:
        return values
    if values.min() < 0 or values.max() > 1 + _TOLERANCE:
        raise InputError(
            f"{name} runs from {values.min():g} to {values.max():g}. It must list possible p-values, from 0 to 1.",
            code="bad-support",
        )
    return np.unique(np.append(np.minimum(values, 1), 1))


def _snapped(pvalues: Floats, support: Floats, rows: Ints, index: pd.Index | None) -> Floats:
    """Move each p-value onto its support, or rounding would hide the p-value's own chance from the procedures."""
    above = np.searchsorted(support, pvalues)
    upper, lower = support[above], support[np.maximum(above - 1, 0)]
    nearest = np.where(upper - pvalues <= pvalues - lower, upper, lower)
    if (bad := np.flatnonzero(np.abs(nearest - pvalues) > _TOLERANCE * nearest + 1e-300)).size:
        raise InputError(
            f"The p-value of {row_name(index, int(rows[bad[0]]))}, {pvalues[bad[0]]:.10g}, is not in its support (the "
            f"nearest value is {nearest[bad[0]]:.10g}). Give the supports in the tests' order, and both unrounded.",
            code="pvalue-not-in-support",
        )
    return nearest
