"""How the list depends on the level: discoveries by alpha, the p-value histogram, and FDP bounds."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.record import percent
from fdrplug._core.result import Result
from fdrplug._stats.fdr.pi0 import estimate_pi0
from fdrplug._stats.fdr.pvalues import bh_qvalues, count_tested
from fdrplug.pl._canvas import (
    BLUE,
    DARK,
    SKY,
    VERMILION,
    axes,
    find_column,
    legend,
    needs_column,
    needs_every_row,
    parts_of,
    single,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 1000

_LONGEST_NAME = 32


def discoveries(result: Result, *, up_to: float | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot the length of the list against alpha, `up_to` 0.2 or twice the result's, beside BH if there are p-values."""
    needs_every_row(result)
    summary = result._summary
    levels = np.linspace(0, up_to or min(max(0.2, 2 * summary["alpha"]), 1.0), _CURVE_POINTS + 1)
    ax = axes(ax, "alpha (q-value cut-off)", "Discoveries")
    ours = _counts(result._table["qvalue"].to_numpy(), levels)
    method = summary["method"]
    ax.step(levels, ours, where="post", color=BLUE, label=method if len(method) <= _LONGEST_NAME else "This method")
    if (label := result._record.own.baseline()) and find_column(result, "pvalue"):
        theirs = sum(_bh_counts(part, levels) for part in parts_of(result))
        ax.step(levels, theirs, where="post", color=VERMILION, linestyle="--", label=label)
    ax.plot(summary["alpha"], result.n_discoveries, "o", color=DARK, label=f"This list ({result.n_discoveries:,})")
    ax.set(xlim=(0, levels[-1]), ylim=(0, max(ax.get_ylim()[1], 1)))
    ax.locator_params("x", nbins=5)
    _count_ticks(ax.yaxis)
    legend(ax)
    return ax


def pvalues(result: Result, *, bins: int = 40, ax: "Axes | None" = None) -> "Axes":
    """Plot the histogram of the p-values, with the level that the true nulls (pi0) account for."""
    values = needs_column(result, "p-values", "pvalue")[1]
    counts, edges = np.histogram(values[~np.isnan(values)], bins, (0, 1))
    pi0 = result._summary.get("pi0") or estimate_pi0(values, "half").value
    ax = axes(ax, "p-value", "Tests")
    ax.stairs(counts, edges, fill=True, color=SKY, label="All tests")
    family = result._summary.get("n_tests") or count_tested(values)
    ax.axhline(pi0 * family / bins, color=DARK, linestyle="--", label=f"True nulls (π₀ = {pi0:.2f})")
    ax.set_xlim(0, 1)
    _count_ticks(ax.yaxis)
    legend(ax)
    return ax


def fdp_bounds(result: Result, *, confidence: float | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot an upper bound on the false share of every top list; all hold at once, by default with 95% confidence."""
    result = single(result)
    confidence = confidence or result._summary["parameters"].get("confidence", 0.95)
    curve = result.fdp_bounds(confidence=confidence)
    shown = min(len(curve), max(2 * result.n_discoveries, 100))
    rows = np.unique(np.linspace(0, shown - 1, min(shown, _CURVE_POINTS)).astype(np.intp))
    ax = axes(ax, "Length of the list", "False discovery proportion")
    sizes, bounds = curve["size"].to_numpy()[rows], curve["fdp_bound"].to_numpy()[rows]
    ax.plot(sizes, bounds, color=BLUE, label=f"{percent(confidence)} upper bound")
    ax.axhline(result._summary["alpha"], color=VERMILION, linestyle="--", label="alpha")
    ax.axvline(result.n_discoveries, color=DARK, linestyle=":", label="This list")
    ax.set(xlim=(0, max(shown, 1)), ylim=(0, min(1.02, 1.3 * max(bounds[-1:].sum(), 2 * result._summary["alpha"]))))
    _count_ticks(ax.xaxis)
    legend(ax)
    return ax


def _counts(qvalues: Floats, levels: Floats) -> Any:
    return np.searchsorted(np.sort(qvalues[qvalues <= levels[-1]]), levels, side="right")


def _bh_counts(result: Result, levels: Floats) -> Any:
    values = result._table["pvalue"].to_numpy(dtype=np.float64)
    family = result._summary.get("n_tests") or count_tested(values)
    # A p-value above the last level cannot be called, nor help another to be.
    return _counts(bh_qvalues(values[values <= levels[-1]], n_tests=family), levels)


def _count_ticks(axis: Any) -> None:
    axis.get_major_locator().set_params(integer=True, nbins=6)
    axis.set_major_formatter("{x:,.0f}")
