"""Covariates as small whole numbers: the quantile of a number, or the number of a category."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._kernels import rows
from fdrplug._stats.covariates.columns import Column

Codes = NDArray[np.uint16]

_QUANTILES = 1024
_MOST_CATEGORIES = 4096
_SMALLEST_CATEGORY = 10


@dataclass(frozen=True)
class Scale:
    """Code c is for numbers up to ``knots[c]``, or for the category ``labels[c]``.

    One further code, `spare`, is for missing numbers, or for categories too rare to learn from.
    """

    name: str
    knots: Floats
    labels: tuple[str, ...] | None = None

    @property
    def spare(self) -> int:
        return self.knots.size

    @property
    def size(self) -> int:
        return self.knots.size + 1

    def encode(self, values: Floats, out: Codes) -> None:
        """Write the codes of one row of a `block`."""
        if self.labels is None:
            rows.encode(values, self.knots, False, out)
        else:
            rows.encode(np.nan_to_num(values), self.knots, True, out)


def fit_scale(column: Column, values: Floats, weights: Floats) -> Scale:
    """Choose the codes from a weighted sample of the column's numbers. Only the column's name and labels are read."""
    if column.labels is None or column.stand_ins is None:
        seen = np.flatnonzero(~np.isnan(values))
        if seen.size == 0:
            return Scale(column.name, np.zeros(1))
        order = seen[np.argsort(values[seen])]
        # In whole numbers, so that the order of tied values cannot change a sum.
        below = np.cumsum(np.rint(weights[order] * 64).astype(np.int64))
        cuts = np.searchsorted(below * _QUANTILES, np.arange(_QUANTILES + 1) * below[-1])
        return Scale(column.name, np.unique(values[order[cuts]]))
    knots, positions = np.unique(np.nan_to_num(values), return_inverse=True)
    sizes = np.bincount(positions, weights)
    sizes[(np.bincount(positions) == 1) & (sizes < 0.001 * sizes.sum())] = 0
    common = np.argsort(-sizes, kind="stable")[:_MOST_CATEGORIES]
    knots = knots[np.sort(common[: max(1, np.count_nonzero(sizes >= _SMALLEST_CATEGORY))])]
    label_of = dict(zip(np.nan_to_num(column.stand_ins).tolist(), (*column.labels, "(missing)"), strict=True))
    return Scale(column.name, knots, tuple(label_of[knot] for knot in knots.tolist()))


def encode(scales: list[Scale], values: Floats) -> Codes:
    """Return the codes of a `block` of covariates."""
    codes = np.empty(values.shape, np.uint16)
    for scale, numbers, out in zip(scales, values, codes, strict=True):
        scale.encode(numbers, out)
    return codes


def mid_ranks(mass: Floats) -> Floats:
    """Return the quantile, from 0 to 1, of the middle of each code's `mass`."""
    return (np.cumsum(mass) - mass / 2) / max(mass.sum(), 1e-300)


def totals(groups: NDArray[Any], weights: Floats, size: int = 0) -> Floats:
    """Return the sum of the weights in each of at least `size` groups."""
    return np.bincount(groups, weights, size).astype(np.float64, copy=False)
