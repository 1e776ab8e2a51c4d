"""What the shape of a matrix's values says of their kind, whatever their unit."""

from typing import Literal

import numpy as np

from fdrplug._core.inputs import Floats

_FEWEST_ROWS, _ENOUGH_VALUES = 50, 50_000
# The upper tail in interquartile ranges is 1.2 for a normal, up to 1.6 for real logs, and over 15 for real raw values.
_LOG_TAIL, _RAW_TAIL = 2.0, 5.0
# Noise grows as the level to the power 0.5 in counts and proportions, 1 in intensities, and in logs not at all.
_LOG_GROWTH, _RAW_GROWTH = 0.3, 0.7
_CLEAR_RANGE = 1.5
_RAW_RANGE = 5.0  # variance-stabilised counts have a long tail above a noiseless floor too, but span less
_EQUAL_DEPTHS = 1.1
_NEVER_ZERO, _TOO_STEADY = 30.0, 3.0  # a mean count, and a mean over its standard deviation
_GAPPED_ROWS = 0.03
_EVEN_LIBRARY = 2.8  # the upper quartile over the lower


def some_rows(values: Floats) -> Floats:
    """Return enough rows to judge by."""
    return values[:: max(min(values.size // _ENOUGH_VALUES, len(values) // (4 * _FEWEST_ROWS)), 1)]


def is_narrow(rows: Floats) -> bool:
    """Whether the values span less than intensities ever do."""
    lower, upper = np.quantile(rows[rows > 0], [0.25, 0.75])
    return bool(upper < _EVEN_LIBRARY * lower)


def are_scaled_counts(values: Floats) -> bool:
    """Whether each sample's low values lie a fixed step apart, and the steps are not just the table's rounding."""
    steps = []
    for column in values.T[:: 1 + values.shape[1] // 6]:
        gaps = np.diff(np.unique(column[column > 0][:_ENOUGH_VALUES])[:_FEWEST_ROWS])
        if len(gaps) < _FEWEST_ROWS // 2 or np.mean(np.abs(gaps / (step := gaps.min()) - 1) < 0.05) < 0.3:
            return False
        steps.append(step)
    ratios = np.array(steps) / min(steps)
    return bool((np.abs(ratios - np.rint(ratios)) > 0.01).any())


def zeros_are_gaps(values: Floats) -> bool:
    """Whether zeros stand beside values that are too high or too steady for counting noise to reach 0."""
    rows = some_rows(values)
    seen, zeros = (rows > 0).sum(axis=1), (rows == 0).sum(axis=1)
    if len(rows := rows[(zeros > 0) & (seen > zeros)]) < _GAPPED_ROWS * len(seen):  # these may be features that are off
        return bool(np.min(values, where=values > 0, initial=np.inf) > _NEVER_ZERO)
    rows = np.where(rows > 0, rows, np.nan)
    level, noise = np.nanmean(rows, axis=1), np.nanstd(rows, axis=1, ddof=1)
    return bool(np.median(level) > _NEVER_ZERO or np.median(noise / level) < 1 / _TOO_STEADY)


def scale_by_shape(values: Floats) -> Literal["logs", "intensities"] | None:
    """Judge values that are not negative, features by samples; None if their shape does not tell.

    Raw values have a long upper tail, and noise that grows with their level. Both signs must agree, since raw values
    that are taken for logs go unscaled.
    """
    rows = some_rows(values)
    rows = np.where(rows > 0, rows, np.nan)[np.count_nonzero(rows > 0, axis=1) >= 2]
    if len(rows) < _FEWEST_ROWS:
        return None
    lower, upper, top = np.nanquantile(rows, [0.25, 0.75, 0.99])
    short, long = top - upper < _LOG_TAIL * (upper - lower), top - upper > _RAW_TAIL * (upper - lower)
    if not short and not long:
        return None
    level, noise = np.nanmean(rows, axis=1), np.nanstd(rows, axis=1, ddof=1)
    low, _, high = np.array_split(np.argsort(level), 3)
    span = np.median(level[high]) / np.median(level[low])
    if span < _CLEAR_RANGE:  # no trend in the noise could be seen, so ask whether there is anything to scale
        depths = np.nanmedian(rows[:, ~np.isnan(rows).all(axis=0)], axis=0)
        return "logs" if short and depths.max() < _EQUAL_DEPTHS * depths.min() else None
    quiet, loud = np.median(noise[low]), np.median(noise[high])
    if long and span > _RAW_RANGE and loud > span**_RAW_GROWTH * quiet > 0:
        return "intensities"
    return "logs" if short and loud <= span**_LOG_GROWTH * quiet else None
