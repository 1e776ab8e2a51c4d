"""One point per feature: volcano and MA plots."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.display import top_rows
from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result
from fdrplug.pl._canvas import BLUE, DARK, GREY, VERMILION, axes, find_column, legend, needs_column, parts_of, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOG2 = "log₂ fold change"
EFFECTS = {
    **dict.fromkeys(("log2_fold_change", "log2FoldChange", "logFC", "avg_log2FC", "logfoldchanges"), _LOG2),
    "difference": "Difference in proportion",
    "effect": "Effect",
}
MEANS = ("mean", "baseMean", "logCPM", "AveExpr")

_MOST_POINTS = 20_000
_GRID = 500
_LARGEST_LOG_LEVEL = 100


def effects_of(result: Result) -> tuple[str, Floats] | None:
    """Return the effects and their label. A test of several effects shows the largest."""
    several = [name for part in parts_of(result) for name in part._record.own.effect_columns() or ()]
    if not several:
        return (EFFECTS[found[0]], found[1]) if (found := find_column(result, *EFFECTS)) else None
    effects = result._table.filter(dict.fromkeys([*several, "log2_fold_change"])).to_numpy()
    return f"Largest {_LOG2}", effects[np.arange(len(effects)), np.nan_to_num(np.abs(effects), nan=-1).argmax(axis=1)]


def volcano(result: Result, *, labels: int = 0, ax: "Axes | None" = None) -> "Axes":
    """Plot each feature's evidence against its effect, naming the best `labels` discoveries."""
    label, effect = effects_of(result) or needs_column(result, "effects")
    measure, evidence = needs_column(result, "p-values or scores", "pvalue", "score")
    if measure == "pvalue":
        smallest = np.min(evidence, where=evidence > 0, initial=1.0)  # a p-value of 0 is drawn with the smallest
        evidence = -np.log10(np.maximum(evidence, smallest))
    ax = axes(ax, label, "\N{MINUS SIGN}log₁₀ p-value" if measure == "pvalue" else "Score")
    _scatter(ax, effect, evidence, result)
    if (count := min(labels, result.n_discoveries)) > 0:
        for row in top_rows(result._table, result._record, count):
            feature = result._table.index[row]
            text = plain(feature[-1] if isinstance(feature, tuple) else feature, 20)
            ax.annotate(text, (effect[row], evidence[row]), (3, 2), textcoords="offset points", fontsize="x-small")
    return ax


def ma(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each feature's effect against its mean level."""
    label, effect = effects_of(result) or needs_column(result, "effects")
    level = needs_column(result, "mean levels", *MEANS)[1]
    is_raw = np.fmin.reduce(level) >= 0 and np.fmax.reduce(level) > _LARGEST_LOG_LEVEL
    ax = axes(ax, "log₂(mean + 1)" if is_raw else "Mean level", label)
    _scatter(ax, np.log2(level + 1) if is_raw else level, effect, result)
    ax.axhline(0, color=DARK, linewidth=0.6)
    return ax


def _scatter(ax: "Axes", x: Floats, y: Floats, result: Result) -> None:
    drawable = np.isfinite(x) & np.isfinite(y)
    cells = _cells(x, y, drawable) if x.size > _MOST_POINTS and drawable.any() else None
    found, direction = result.discoveries, result._table.get("direction")
    up, down = (found & (direction is not None and direction.isin([way]).to_numpy()) for way in ("up", "down"))
    rest = found & ~up & ~down
    kinds = [("Down", down, BLUE, "v"), ("Up", up, VERMILION, "^")] if (up | down).any() else []
    kinds += [("Called", rest, DARK if kinds else VERMILION, "o")] if rest.any() or not kinds else []
    for name, members, colour, marker in [("", ~found, GREY, "o"), *kinds]:
        label = f"{name} ({np.count_nonzero(members):,})" if name else "Not called"
        rows = np.flatnonzero(members & drawable)
        if cells is not None:
            rows = _one_per_cell(rows, cells)
        ax.plot(x[rows], y[rows], marker, color=colour, ms=2.8, mew=0, label=label, rasterized=rows.size > 2000)
    legend(ax)
    for handle in ax.get_legend().get_lines():  # type: ignore[union-attr]
        handle.set_markersize(6)


def _cells(x: Floats, y: Floats, drawable: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Number the cells of a grid that is finer than a marker, so that one point can stand for its cell."""
    cells = np.zeros(x.size, np.int32)
    for values in (x, y):
        low, high = np.min(values, where=drawable, initial=np.inf), np.max(values, where=drawable, initial=-np.inf)
        scaled = np.where(drawable, values, low) - low
        scaled *= (_GRID - 1) / (high - low or 1)
        cells = cells * _GRID + scaled.astype(np.int32)
    return cells


def _one_per_cell(rows: NDArray[np.intp], cells: NDArray[np.int32]) -> NDArray[np.intp]:
    standing = np.full(_GRID**2, -1)
    standing[cells[rows]] = rows
    return standing[standing >= 0]
