"""Two-sided p-values of many t statistics, several times faster than SciPy computes them one by one."""

import numpy as np

from fdrplug._core.inputs import Floats

_KNOTS = 2048
_LARGEST = 30.0  # beyond it a near-normal tail soon underflows
_STEP = np.log1p(_LARGEST) / (_KNOTS - 2)


class StudentTail:
    """A table of the tail for the degrees of freedom that most features have, which must be positive and finite.

    It holds cubics that match the value and slope of log p against log(1 + t), a scale on which that is smooth.
    """

    def __init__(self, usual_df: float) -> None:
        from scipy.special import betaln, stdtr

        df, knots = usual_df, np.expm1(_STEP * np.arange(_KNOTS))
        logs = np.log(2 * stdtr(df, -knots))
        log_density = -(df + 1) / 2 * np.log1p(knots**2 / df) - betaln(df / 2, 0.5) - np.log(df) / 2
        slopes, rise = -2 * np.exp(log_density - logs) * (1 + knots) * _STEP, np.diff(logs)
        self._df = df
        self._cubics = logs, slopes, 3 * rise - 2 * slopes[:-1] - slopes[1:], slopes[:-1] + slopes[1:] - 2 * rise

    def pvalues(self, stat: Floats, df: Floats) -> Floats:
        """Return P(|T| >= |stat|) to nine digits or more. What the table does not hold is left to SciPy."""
        from scipy.special import stdtr

        size = np.abs(stat)
        offset = np.log1p(np.fmin(size, _LARGEST)) / _STEP
        at = offset.astype(np.intp)
        offset -= at
        level, slope, square, cube = (terms[at] for terms in self._cubics)
        pvalues = np.exp(level + offset * (slope + offset * (square + offset * cube)))
        rest = np.flatnonzero(~((df == self._df) & (size < _LARGEST)))
        pvalues[rest] = 2 * stdtr(df[rest], -size[rest])
        return pvalues
