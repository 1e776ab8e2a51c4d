"""The best discoveries as a heatmap: across the samples, or across the comparisons."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.annotate import feature_labels
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result
from fdrplug._design.levels import as_labels
from fdrplug.pl._canvas import (
    DARK,
    FIGURE_SIZE,
    GREY,
    axes,
    category_ticks,
    colours_for,
    lacks,
    needs_every_row,
    parts_of,
    plain,
    row_name,
    single,
)
from fdrplug.pl._features import effects_of
from fdrplug.pl._sample_data import LONGEST_NAME, chosen_rows, comparison_names, levels_in, needs_values, shown_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COLUMNS = 60
_MOST_ROWS_NAMED, _MOST_SAMPLES_NAMED, _MOST_GROUPS_NAMED = 100, 24, 14
_ROW_HEIGHT = 0.125  # inches
_LARGEST_Z = 2.0


def heatmap(
    result: Result, features: int | Iterable[object] = 40, *, by: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot the best discoveries, or the `features` with these ids or symbols, as a heatmap.

    For one comparison, each row is a feature's z-scores across the samples, which are grouped by what was tested, or
    `by` a column of the sheet. For several, it is its fold change in each, with a dot where it is a discovery.
    """
    needs_every_row(result)
    result = single(result)
    if not len(rows := chosen_rows(result, features)):
        raise InputError("There is no discovery to show. Name the features.", code="no-discoveries")
    is_stacked = len(parts_of(result)) > 1
    values, mark = _changes(result, rows) if is_stacked and by is None else _z_scores(result, rows, by)
    order = _similar_together(values)
    what = f"The best {len(rows):,} discoveries" if len(rows) < result.n_discoveries else "Discoveries"
    what = "The best discoveries of each" if is_stacked else what
    height = max(FIGURE_SIZE[1], 1.4 + _ROW_HEIGHT * min(len(rows), _MOST_ROWS_NAMED))
    ax = axes(ax, "", what if isinstance(features, int) else "Features", (FIGURE_SIZE[0], height))
    ax.set(xlim=(-0.5, values.shape[1] - 0.5), ylim=(len(rows) - 0.5, -0.5), facecolor=GREY)
    label, limit = mark(ax, order)
    image = ax.imshow(values[order], "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", interpolation="none")
    bar = ax.figure.colorbar(image, ax=ax, shrink=min(0.6, 2 / height), aspect=14, pad=0.03)
    bar.set_label(label, fontsize="small")
    bar.ax.tick_params(labelsize="x-small")
    names = list(feature_labels(result._table.iloc[rows[order]])) if len(rows) <= _MOST_ROWS_NAMED else []
    room = 0.55 * 72 * ax.figure.bbox.height / ax.figure.dpi / max(len(names), 1)
    ax.set_yticks(range(len(names)), [row_name(name, 21) for name in names], fontsize=np.clip(1.1 * room, 4, 8))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def _z_scores(result: Result, rows: Any, by: str | None) -> tuple[Floats, Any]:
    """Return the cells, and a function that names the columns and returns the colours' meaning and limit."""
    given, every = needs_values(result)
    if len(every) != len(parts_of(result)[0]._table):
        raise lacks(result, "a value of each feature in each sample")
    groups = levels_in(given, by)
    blocks = np.zeros(len(groups)) if given.blocks is None else as_labels(given.blocks).codes
    columns = np.lexsort((blocks, levels_in(given, None).codes, groups.codes))
    frame = pd.DataFrame(every[rows % len(every)][:, columns].T)
    spread = frame.std()

    def mark(ax: "Axes", order: Any) -> tuple[str, float]:
        sizes = np.bincount(groups.codes, minlength=len(groups.categories))
        ends, above = np.cumsum(sizes) - 0.5, ax.get_xaxis_transform()
        colours = colours_for(groups.categories)
        ax.bar(ends - sizes / 2, 0.025, sizes, 1.008, color=colours, transform=above, clip_on=False)
        if len(sizes) <= _MOST_GROUPS_NAMED:
            ax.vlines(ends[:-1], 0, 1.04, "white", linewidth=1.2, transform=above, clip_on=False)
            is_tight = max(len(name) / max(size, 1) for name, size in zip(groups.categories, sizes, strict=True))
            slant = 90 if is_tight * len(groups) > 38 else 0
            for end, size, name in zip(ends, sizes, groups.categories, strict=True):
                look: dict[str, Any] = {"fontsize": "small", "ha": "center", "va": "bottom", "rotation": slant}
                ax.text(end - size / 2, 1.045, plain(name, 18), transform=above, **look)
        _name_samples(ax, np.array(shown_names(given))[columns], np.isin(given.names, given.suspects)[columns])
        factor = f", by {plain(by or given.factor)}" * bool(by or given.factor)
        ax.set_xlabel(f"Samples{factor}" + " (* suspect)" * bool(given.suspects))
        return "z-score", _LARGEST_Z

    return ((frame - frame.mean()) / spread.where(spread > 0, 1)).to_numpy().T, mark


def _name_samples(ax: "Axes", names: Any, is_suspect: Any) -> None:
    """Name all samples, or of many the suspects. Those too close to be named apart are counted with the first."""
    crowds: dict[int, list[str]] = {}
    for place in np.flatnonzero(is_suspect | (len(names) <= _MOST_SAMPLES_NAMED)):
        first = next((at for at in crowds if place - at < len(names) / _MOST_SAMPLES_NAMED), int(place))
        crowds.setdefault(first, []).append(plain(names[place], LONGEST_NAME) + "*" * int(is_suspect[place]))
    texts = [own[0] + f" +{len(own) - 1}" * (len(own) > 1) for own in crowds.values()]
    ax.set_xticks(list(crowds), texts, rotation=90, fontsize="x-small")


def _changes(result: Result, rows: Any) -> tuple[Floats, Any]:
    parts, wanted = parts_of(result), result._table.index[rows].get_level_values(-1)
    if len(parts) > MOST_COLUMNS or not (whole := effects_of(result)):
        raise lacks(result, "a heatmap")
    values, found = np.full((len(rows), len(parts)), np.nan), np.zeros((len(rows), len(parts)), bool)
    for column, part in enumerate(parts):
        if effects := effects_of(part):
            own = pd.DataFrame({"effect": effects[1], "found": part.discoveries}, part._table.index)
            own = own[own.index.isin(wanted) & ~np.isnan(part.qvalues)].sort_values("found", ascending=False)
            own = own[~own.index.duplicated()].reindex(wanted)
            values[:, column], found[:, column] = own["effect"], own["found"].eq(True)

    def mark(ax: "Axes", order: Any) -> tuple[str, float]:
        ax.plot(*np.nonzero(found[order].T), "o", color="white", markersize=2.6, mec=DARK, markeredgewidth=0.4)
        category_ticks(ax, np.arange(len(parts)), comparison_names(result.comparisons))
        ax.set_xlabel(f"{plain(result._summary.get('within') or 'Comparison')} (dots: discoveries)")
        sizes = np.abs(values[np.isfinite(values)])
        return whole[0], float(np.quantile(sizes, 0.98)) if sizes.any() else 1.0

    return values, mark


def _similar_together(values: Floats) -> Any:
    """Order the rows by their angle in the plane of the first two components, cut where the gap is widest."""
    if min(values.shape) < 2:
        return np.arange(len(values))
    scores, lengths, _ = np.linalg.svd(np.nan_to_num(values, posinf=0, neginf=0), full_matrices=False)
    angles = np.arctan2(*(scores[:, :2] * lengths[:2] * np.where(scores[0, :2] < 0, -1, 1)).T)
    order = np.argsort(angles, kind="stable")
    return np.roll(order, -1 - int(np.argmax(np.diff(angles[order], append=angles.min() + 2 * np.pi))))
