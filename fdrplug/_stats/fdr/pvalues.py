"""What every method that starts from p-values shares: checking them, BH, and signs that they void the guarantee."""

from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_vector, row_name
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._kernels import stepwise
from fdrplug._stats.fdr.ordering import sort_with_order, unsort

_ROUNDING = 1e-6
_FEWEST_TO_JUDGE = 10


def as_pvalues(data: Any, name: str = "pvalues") -> tuple[Floats, pd.Index | None]:
    """Return a checked copy of the p-values, and their labels. NaN is kept; rounding past 1 is clipped."""
    values, index = as_vector(data, name)
    if np.fmin.reduce(values) < 0 or np.fmax.reduce(values) > 1 + _ROUNDING:
        bad = np.flatnonzero((values < 0) | (values > 1 + _ROUNDING))
        raise InputError(
            f"P-values must lie between 0 and 1, but {row_name(index, int(bad[0]))} holds {values[bad[0]]:.10g} "
            f"({bad.size:,} of {values.size:,} are outside). Check the column; if it holds -log10 p, convert it first.",
            code="pvalue-out-of-range",
        )
    return np.minimum(values, 1.0), index


def count_tested(pvalues: Floats) -> int:
    """Count the p-values that are not missing."""
    return pvalues.size - int(np.count_nonzero(np.isnan(pvalues)))


def bh_qvalues(pvalues: Floats, *, n_tests: float | None = None) -> Floats:
    """Return Benjamini-Hochberg adjusted p-values. NaN stays NaN and is not counted.

    `n_tests` replaces the count, so ``pi0 * m`` gives an adaptive procedure. Weighted p-values may exceed 1.
    """
    ranked, order = sort_with_order(pvalues)
    if n_tests is None:
        n_tests = int(np.searchsorted(ranked, np.nan))
    stepwise.step_up(ranked, n_tests)
    return unsort(ranked, order)


def landmarks(pvalues: Floats) -> tuple[int, float, int]:
    """Return the number of tests, the largest p-value, and how many lie at 1."""
    return count_tested(pvalues), float(np.fmax.reduce(pvalues, initial=0)), int(np.count_nonzero(pvalues > 0.999))


def landmark_warnings(tested: int, largest: float, spike: int, *, truncated: bool) -> list[Message]:
    """Warn of a table of significant rows only, unless it is known to be `truncated`, and of a spike at 1."""
    if tested < _FEWEST_TO_JUDGE:
        return []
    messages = []
    if not truncated and largest <= 0.25:
        finding = f"No p-value exceeds {largest:.2g}, so the table seems to hold significant rows only."
        messages.append(filtered_warning(finding))
    if spike >= max(0.02 * tested, 5):
        messages.append(
            Message(
                f"There is a spike of p-values at 1 ({spike:,} of {tested:,}), so the null p-values are not uniform, "
                "as with low counts or discrete tests. Estimates of the share of nulls are then off and power is lost. "
                "Leave out features with almost no counts, or use ",
                Function("discrete_fdr"),
                ".",
                code="spike-at-one",
            )
        )
    return messages


def filtered_warning(finding: str) -> Message:
    """Word the warning about a table that was filtered by p-value."""
    advice = "The error rate may be far above alpha. Give every test, or the number of tests that were run as "
    return Message(f"{finding} {advice}", Parameter("n_tests"), ".", code="filtered-table")
