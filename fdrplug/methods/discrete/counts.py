"""Checks of counts, and the effects that are reported beside the p-values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_matrix, match_rows, row_name
from fdrplug._core.messages import Function, Message, Part
from fdrplug._stats.samples.checks import check_rates, check_samples
from fdrplug.methods.discrete.nulls import Ints

LARGEST_COUNT = 10**12
_FEWEST_FEATURES, _ENOUGH_FEATURES = 20, 50_000
_LARGEST_LEAN = 0.2  # what a fifth of the features give if all change strongly, in one direction
_POOLED = (
    "Replicates were pooled by adding their counts. This ignores the variation between replicates, so where they "
    "differ more than chance allows, the p-values are too small and the error rate is above alpha. The list then "
    "describes these samples, not the conditions. "
)
POOLING_WARNING = Message(
    _POOLED, "Use the negative binomial test, or ", Function("compare"), ".", code="pooled-replicates"
)
POOLED_RATES = Message(
    _POOLED,
    "Use ",
    Function("compare"),
    ", which takes the samples' methylation files, or a table of successes with one of totals.",
    code="pooled-replicates",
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
                "values, percentages or estimates.",
                code="not-counts",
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


def pooling_warnings(inputs: Sequence[Any], counts: Sequence[Any], trials: Sequence[Ints] = ()) -> tuple[Message, ...]:
    """If there are replicates, warn of pooling and of suspect ones. Each argument has the treatment's first."""
    sizes = [side.shape[1] for side in counts]
    if max(sizes) < 2:
        return ()
    names = [
        str(data.columns[column]) if isinstance(data, pd.DataFrame) else f"{condition}_{column + 1}"
        for condition, data, size in zip(("treatment", "control"), inputs, sizes, strict=True)
        for column in range(size)
    ]
    is_treatment = np.arange(len(names)) < sizes[0]
    if trials:
        return POOLED_RATES, *check_rates(np.hstack(counts), np.hstack(trials), is_treatment, names)
    values = np.ma.filled(np.ma.hstack(counts).astype(np.float64), np.nan)
    return POOLING_WARNING, *check_samples(values, "counts", is_treatment, np.zeros(len(names), np.int64), names)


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


def depth_warnings(x: Ints, y: Ints, expected: Any, extra_variance: Any, *fix: Part) -> tuple[Message, ...]:
    """Warn if most features lean to one condition, as they do when the two were sequenced unequally.

    The lean is measured against each feature's noise, since 10% matters for deep counts and twofold for sparse ones.
    """
    step = 1 + x.size // _ENOUGH_FEATURES
    x, y, expected, extra_variance = (a[::step] for a in np.broadcast_arrays(x, y, expected, extra_variance))
    if np.count_nonzero(counted := x + y > 0) < _FEWEST_FEATURES:
        return ()
    total, share = x + y, expected / (1 + expected)
    variance = total * share * (1 - share)
    residuals = (x - total * share)[counted] / np.sqrt(variance * (1 + extra_variance * variance))[counted]
    # Clipping keeps true effects from counting much; the plain mean is the one that skewed nulls leave at 0.
    leans = np.array([np.clip(residuals, -1, 1).mean(), residuals.mean()])
    if (leans * np.sign(leans[0])).min() <= _LARGEST_LEAN + 2.5 / np.sqrt(residuals.size):
        return ()
    with np.errstate(divide="ignore"):
        typical = np.sum(x[counted] / total[counted]) / np.sum((y * expected)[counted] / total[counted])
    text = (
        f"The typical feature has {typical:.3g} times the expected count in the first condition. If the conditions "
        "were sequenced to different depths, that alone gives discoveries: "
    )
    return (Message(text, *fix, ".", code="unequal-depth"),)


def is_number(data: Any) -> bool:
    """Tell one number from a list of them."""
    return isinstance(data, int | float | np.number) or (isinstance(data, np.ndarray) and data.ndim == 0)
