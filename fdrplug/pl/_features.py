"""One point per feature: volcano and MA plots."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.annotate import feature_labels
from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result
from fdrplug._design.levels import Flags
from fdrplug.pl._canvas import (
    BLUE,
    DARK,
    GREY,
    VERMILION,
    axes,
    find_column,
    legend,
    literal,
    needs_column,
    parts_of,
    short,
    write_names,
)
from fdrplug.pl._sample_data import chosen_rows, comparison_of, samples_of, sides_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOG2 = "log₂ fold change"
EFFECTS = {
    **dict.fromkeys(("log2_fold_change", "log2FoldChange", "logFC", "avg_log2FC", "logfoldchanges"), _LOG2),
    "difference": "Difference in proportion",
    "effect": "Effect",
}
MEANS = ("mean", "baseMean", "logCPM", "AveExpr")

Kind = tuple[str, Flags, str, str]
"""Some features' name, rows, colour and marker."""

_FEW_POINTS, _MOST_POINTS = 200, 20_000
_GRID = 500
_GOLDEN = 0.618034  # its multiples spread evenly
_NO_EFFECT = "Seen on one side only"
_LARGEST_LOG_LEVEL = 100


def effects_of(result: Result) -> tuple[str, Floats] | None:
    """Return the effects and their label. A test of several effects shows the largest."""
    several = [name for part in parts_of(result) for name in part._record.own.effect_columns() or ()]
    if not several:
        return (EFFECTS[found[0]], found[1]) if (found := find_column(result, *EFFECTS)) else None
    effects = result._table.filter(dict.fromkeys([*several, "log2_fold_change"])).to_numpy()
    return f"Largest {_LOG2}", effects[np.arange(len(effects)), np.nan_to_num(np.abs(effects), nan=-1).argmax(axis=1)]


def volcano(result: Result, *, labels: int | Iterable[object] = 0, ax: "Axes | None" = None) -> "Axes":
    """Plot each feature's evidence against its effect. `labels`: how many discoveries to name, or ids or symbols."""
    label, effect = effects_of(result) or needs_column(result, "effects")
    measure, evidence = needs_column(result, "p-values or scores", "pvalue", "score")
    if measure == "pvalue":
        smallest = np.min(evidence, where=evidence > 0, initial=1.0)  # a p-value of 0 is drawn with the smallest
        evidence = -np.log10(np.maximum(evidence, smallest))
    ax = axes(ax, _axis_label(label, result), "\N{MINUS SIGN}log₁₀ p-value" if measure == "pvalue" else "Score")
    _scatter(ax, _in_margins(ax, effect, result, is_across=True), evidence, result, labels)
    return ax


def ma(result: Result, *, labels: int | Iterable[object] = 0, ax: "Axes | None" = None) -> "Axes":
    """Plot each feature's effect against its mean level. `labels` is as for `volcano`."""
    label, effect = effects_of(result) or needs_column(result, "effects")
    level = needs_column(result, "mean levels", *MEANS)[1]
    is_raw = np.fmin.reduce(level) >= 0 and np.fmax.reduce(level) > _LARGEST_LOG_LEVEL
    own = (first := parts_of(result)[0])._record.own.sample_values()
    given = None if is_raw or (own and own.unit) else samples_of(first)  # a unit of its own need not be the mean's
    mean = f"Mean {given.unit[0].lower()}{given.unit[1:]}" if given else "Mean level"
    ax = axes(ax, "log₂(mean + 1)" if is_raw else mean, _axis_label(label, result, "\n"))
    effect = _in_margins(ax, effect, result, is_across=False)
    _scatter(ax, np.log2(level + 1) if is_raw else level, effect, result, labels)
    ax.axhline(0, color=DARK, linewidth=0.6)
    return ax


def draw_kinds(ax: "Axes", x: Floats, y: Floats, kinds: Sequence[Kind], among: Flags | bool = True) -> None:
    """Draw each kind of feature over the one before, and count all but the first in the legend."""
    drawable = np.isfinite(x) & np.isfinite(y) & among
    cells = _cells(x, y, drawable) if x.size > _MOST_POINTS and drawable.any() else None
    for place, (name, members, colour, marker) in enumerate(kinds):
        label = f"{name} ({np.count_nonzero(members & among):,})" if place else name
        size = 4.5 if (np.count_nonzero(~kinds[0][1]) if place else x.size) < _FEW_POINTS else 2.8
        rows = np.flatnonzero(members & drawable)
        if cells is not None:
            rows = _one_per_cell(rows, cells)
        ax.plot(x[rows], y[rows], marker, color=colour, ms=size, mew=0, label=label, rasterized=rows.size > 2000)
    background, *coloured = ax.lines[-len(kinds) :]
    strips = [patch for patch in ax.patches if patch.get_label() == _NO_EFFECT]
    legend(ax, [*coloured, background, *strips[:1]])
    for handle in ax.get_legend().get_lines():  # type: ignore[union-attr]
        handle.set_markersize(6)


def with_sides(label: str, result: Result, gap: str = " ") -> str:
    """Add to the name of an effect what it sets against what."""
    sides, comparison = sides_of(result), None if result.comparisons else comparison_of(result)
    factors = [each for term in comparison.terms for each in term] if comparison and not comparison.treatment else []
    if comparison and len(factors) == 1 and factors[0].function not in ("C", "spline"):
        label += f"{gap}per unit of {short(comparison.factor, 20)}"
    where = f" in {short(comparison.within, 16)}" if comparison and comparison.within is not None else ""
    return (
        f"{label},{gap}{short(sides[0], 16)} vs {short(sides[1], 16)}{where}" if sides and sides[0] else label + where
    )


def ways_of(result: Result) -> tuple[str, str]:
    """Name the discoveries that went up, and those that went down, by the real levels."""
    if not (sides := sides_of(result)):
        return "Up", "Down"
    treatment, control = (short(side, 16) for side in sides)
    return (f"Higher in {treatment}", f"Higher in {control}") if treatment else (f"Above {control}", f"Below {control}")


def _axis_label(label: str, result: Result, gap: str = " ") -> str:
    size = len(result.comparisons)
    return literal(with_sides(label, result, gap)) + f"\n({size:,} comparisons together)" * (size > 1)


def _directed(result: Result) -> tuple[Flags, Flags]:
    """Flag the discoveries that went up, and those that went down."""
    found, direction = result.discoveries, result._table.get("direction")
    up, down = (found & (direction is not None and direction.isin([way]).to_numpy()) for way in ("up", "down"))
    return up, down


def _in_margins(ax: "Axes", effect: Floats, result: Result, *, is_across: bool) -> Floats:
    """Give a discovery that has a direction but no effect, as a protein that one side never shows, a strip outside."""
    if not (lacking := result.discoveries & np.isnan(effect)).any():
        return effect
    effect, known = effect.copy(), np.isfinite(effect)
    high, low = np.max(effect, where=known, initial=1.0), np.min(effect, where=known, initial=-1.0)
    for members, end, step in zip(_directed(result), (high, low), (high - low, low - high), strict=True):
        if not (rows := np.flatnonzero(members & lacking)).size:
            continue
        effect[rows] = end + step * (0.06 + 0.08 * (np.arange(rows.size) * _GOLDEN % 1))
        span = ax.axvspan if is_across else ax.axhspan
        span(end + 0.04 * step, end + 0.16 * step, color="#ECECEC", linewidth=0, zorder=0, label=_NO_EFFECT)
    return effect


def kinds_of(result: Result) -> list[Kind]:
    """Sort the features into those that were not called, and the discoveries of each direction."""
    found, (up, down) = result.discoveries, _directed(result)
    rest, (higher, lower) = found & ~up & ~down, map(literal, ways_of(result))
    kinds = [(lower, down, BLUE, "v"), (higher, up, VERMILION, "^")] if (up | down).any() else []
    kinds += [("Called", rest, DARK if kinds else VERMILION, "o")] if rest.any() or not kinds else []
    return [("Not called", ~found, GREY, "o"), *kinds]


def _scatter(ax: "Axes", x: Floats, y: Floats, result: Result, labels: int | Iterable[object]) -> None:
    draw_kinds(ax, x, y, kinds_of(result))
    if len(rows := chosen_rows(result, labels)):
        ax.margins(0.08)
        if not isinstance(labels, int | np.integer):  # a chosen feature may lie in the crowd
            ax.plot(x[rows], y[rows], "o", markerfacecolor="none", markeredgecolor=DARK, ms=5, mew=0.8)
        write_names(ax, np.c_[x[rows], y[rows]], feature_labels(result._table.iloc[rows]))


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
