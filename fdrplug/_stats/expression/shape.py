"""Telling logs from raw intensities by their shape alone, so that their units play no part."""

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


def scale_by_shape(values: Floats) -> Literal["log", "intensity"] | None:
    """Judge values that are not negative, features by samples; None if their shape does not tell.

    Raw values have a long upper tail, and noise that grows with their level. Both signs must agree, since raw values
    that are taken for logs go unscaled.
    """
    rows = values[:: max(min(values.size // _ENOUGH_VALUES, len(values) // (4 * _FEWEST_ROWS)), 1)]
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
        return "log" if short and depths.max() < _EQUAL_DEPTHS * depths.min() else None
    quiet, loud = np.median(noise[low]), np.median(noise[high])
    if long and span > _RAW_RANGE and loud > span**_RAW_GROWTH * quiet > 0:
        return "intensity"
    return "log" if short and loud <= span**_LOG_GROWTH * quiet else None
