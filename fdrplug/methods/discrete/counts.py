"""Checks of counts, and the effects that are reported beside the p-values."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_matrix, match_rows, row_name
from fdrplug.methods.discrete.nulls import Ints

LARGEST_COUNT = 10**12
POOLING_WARNING = (
    "Replicates were pooled by adding their counts. This ignores the variation between replicates, so where they "
    "differ more than chance allows, the p-values are too small and the error rate is above alpha. The list then "
    "describes these samples, not the conditions."
)


def as_counts(data: Any, name: str, index: pd.Index | None) -> tuple[Ints, NDArray[np.bool_]]:
    """Return counts as features by replicates, with 0 where they are missing, and where that is."""
    whole = isinstance(data, np.ndarray | pd.Series) and not np.ma.isMaskedArray(data) and data.dtype == np.int64
    values: NDArray[Any] = (
        np.asarray(data)[:, None] if whole and data.ndim == 1 and data.size else as_matrix(data, name)[0]
    )
    missing = np.zeros(values.shape, bool) if values.dtype.kind == "i" else np.isnan(values)
    problems = [(values < 0, "cannot be negative"), (values > LARGEST_COUNT, f"can be at most {LARGEST_COUNT:,}")]
    if values.dtype.kind == "f":
        values = np.where(missing, 0, values)
        problems.append((values != np.floor(values), "must be whole numbers"))
    for bad, rule in problems:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            label = data.columns[column] if isinstance(data, pd.DataFrame) else getattr(data, "name", None)
            place = f"{row_name(index, int(row))} of {name if label is None else f'column {str(label)!r}'}"
            raise InputError(
                f"Counts {rule}, but {place} holds {values[row, column]:.12g}. Give the raw counts, not normalised "
                "values, percentages or estimates."
            )
    return values.astype(np.int64, copy=False), missing


def matched(**inputs: Any) -> tuple[list[Any], pd.Index | None]:
    """Match inputs by row. A single number stands for every row."""
    rows, index = match_rows(**{name: data for name, data in inputs.items() if not is_number(data)})
    size, remaining = len(rows[0]) if rows else 1, iter(rows)
    return [np.full(size, data) if is_number(data) else next(remaining) for data in inputs.values()], index


def pooled(counts: Ints) -> Ints:
    """Add the replicates up."""
    return np.ascontiguousarray(counts[:, 0]) if counts.shape[1] == 1 else counts.sum(axis=1)


def direction_of(effect: Floats) -> pd.Categorical:
    """Name the sign of each effect; missing where the effect is."""
    codes = (effect > 0).astype(np.int8) - (effect < 0) + np.int8(1)
    codes[np.isnan(effect)] = -1
    return pd.Categorical.from_codes(codes, pd.Index(["down", "none", "up"]))


def count_effects(x: Ints, y: Ints, x_depth: Any, y_depth: Any, extra_variance: Any, tested: Any) -> dict[str, Floats]:
    """Describe the change between two sums of counts. Half a count on each side, by depth, keeps it finite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        prior = 1 / (x_depth + y_depth)
        x_level, y_level = x / x_depth + prior, y / y_depth + prior
        change = np.where(tested, np.log2(x_level / y_level), np.nan)
        stderr = np.sqrt(1 / (x_level * x_depth) + 1 / (y_level * y_depth) + extra_variance) / np.log(2)
        return {
            "mean": (x + y) * prior,
            "log2_fold_change": change,
            "stderr": np.where(tested, stderr, np.nan),
            "stat": change / stderr,
        }


def depth_warnings(x: Ints, y: Ints, expected: Any, fix: str) -> tuple[str, ...]:
    """Warn if the typical feature differs between the conditions, as it does when they were sequenced unequally."""
    counted = x + y >= 10
    if np.count_nonzero(counted) < 100:
        return ()
    with np.errstate(divide="ignore", invalid="ignore"):
        typical = float(np.median((x / y / expected)[counted]))
    if 0.8 <= typical <= 1.25:
        return ()
    return (
        f"The typical feature has {typical:.2g} times the expected count in the first condition. If the conditions "
        f"were sequenced to different depths, that alone gives discoveries: {fix}.",
    )


def is_number(data: Any) -> bool:
    """Tell one number from a list of them."""
    return isinstance(data, int | float | np.number) or (isinstance(data, np.ndarray) and data.ndim == 0)
