"""One feature's value in each sample."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.annotate import feature_labels
from fdrplug._core.display import top_rows
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.plot_data import SampleValues
from fdrplug._core.result import Result
from fdrplug.pl._canvas import (
    DARK,
    axes,
    category_ticks,
    colour_key,
    colours_for,
    key_beside,
    lacks,
    numbers_of,
    parts_of,
    plain,
    row_name,
    write_names,
)
from fdrplug.pl._sample_data import comparison_names, levels_in, needs_values, rows_named, samples_of, shown_names
from fdrplug.pl._samples import crossed_columns, join_pairs, ring_suspects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 30
_MOST_CATEGORIES, _MOST_SIDE_BY_SIDE, _MOST_NAMED = 12, 8, 4


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Where the samples stand along the x axis, whatever the feature. The result view draws by it too."""

    at: Floats
    centres: Floats | None = None
    """Of each sample's group; None along a continuous axis, which has no groups."""
    width: float = 0.0
    pairs: NDArray[np.intp] | None = None
    joins_means: bool = False


def feature(
    result: Result, name: object = None, *, x: str | None = None, color: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot one feature's value in each sample, with each group's mean. `name` is its id or symbol; by default the best.

    `x` and `color` name columns of the sample sheet; by default, what was tested. Pairs are joined, and comparisons
    of different samples, such as cell types, stand side by side. The values are scaled, but not adjusted for anything.
    """
    table = result._table
    if not len(rows := top_rows(table, result._record, 1) if name is None else rows_named(table, [name])):
        raise InputError("No feature could be tested, so none is the best. Name one.", code="nothing-tested")
    given, frame, titles = _samples(result, int(rows[0]), x, color)
    ax, places, hues = axes(ax, plain(titles[0]), given.unit), frame["x"].array, frame["hue"].array
    is_plain = titles[0] == titles[1]
    arranged = arrange(places, hues, frame["block"], are_crossed=not is_plain)
    frame["at"] = arranged.at
    if arranged.centres is not None:
        _draw_groups(ax, frame, arranged)
    colours = [DARK] if is_plain and arranged.centres is None else colours_for(hues.categories)[hues.codes]
    points = frame[["at", "value"]].to_numpy()
    ax.scatter(
        points[:, 0],
        points[:, 1],
        26 if len(frame) <= 40 else 11,
        colours,
        edgecolors="white",
        linewidths=0.3,
        zorder=2,
    )
    key = [] if is_plain else colour_key(ax, hues, titles[1])
    if (gaps := frame.loc[frame["value"].isna(), "at"]).size:
        low, high = ax.get_ylim()
        ax.plot(gaps, np.full(gaps.size, 0.03), "x", color="#777777", markersize=4, transform=ax.get_xaxis_transform())
        ax.set_ylim(low - 0.12 * (high - low), high)
        key += [("Missing", {"marker": "x", "color": "#777777"})]
    key += ring_suspects(ax, points[is_suspect := frame["suspect"].to_numpy()])
    if is_suspect.sum() <= _MOST_NAMED:
        write_names(ax, points[is_suspect], frame["name"][is_suspect].tolist())
    key_beside(ax, key)
    ax.set_title(_title(result, int(rows[0])), fontsize="medium", loc="left")
    return ax


def _samples(
    result: Result, row: int, x: str | None, color: str | None
) -> tuple[SampleValues, pd.DataFrame, tuple[str, str]]:
    """Return a row for each sample, and what its ``x`` and its ``hue`` are called."""
    parts = parts_of(result)
    if len(parts) == 1 or samples_of(result):
        given, frame = _of_part(result, parts[0], row)
        places, hues, titles = groupings(given, x, color)
        return given, frame.assign(x=places, hue=hues), titles
    if len(parts) > MOST_PANELS or x is not None:
        raise lacks(result, "the samples' values")
    frames, seen = {}, set()
    for label, part in zip(comparison_names(result.comparisons), parts, strict=True):
        given, frame = _of_part(part, part, row)
        if id(given.source) not in seen:
            frames[label] = frame.assign(hue=levels_in(given, color))
        seen.add(id(given.source))
    whole = pd.concat(frames, names=["x"]).reset_index("x").reset_index(drop=True)
    hues = list(dict.fromkeys(level for frame in frames.values() for level in frame["hue"].cat.categories))
    whole = whole.assign(x=pd.Categorical(whole["x"], list(frames)), hue=pd.Categorical(whole["hue"], hues))
    return given, whole, (result._summary.get("within") or "Comparison", color or given.factor or "Group")


def _of_part(result: Result, part: Result, row: int) -> tuple[SampleValues, pd.DataFrame]:
    """`row` may be one of a stacked table, whose comparisons all have the same features."""
    given, values = needs_values(result)
    if len(values) != len(part._table):
        raise lacks(part, "a value of each feature in each sample")
    columns = {"name": shown_names(given), "value": values[row % len(values)], "block": given.blocks}
    return given, pd.DataFrame(columns).assign(suspect=np.isin(given.names, given.suspects))


def groupings(
    given: SampleValues, x: str | None = None, color: str | None = None
) -> tuple[pd.Categorical, pd.Categorical, tuple[str, str]]:
    """Return each sample's level along the x axis and in colour, and what the two are called."""
    x, color = crossed_columns(given) if len(given.tested) == 2 and x is color is None else (x, color)
    titles = x or given.factor or "Group", color or given.factor or "Group"
    return levels_in(given, x), levels_in(given, color), titles


def arrange(places: pd.Categorical, hues: pd.Categorical, blocks: pd.Series, *, are_crossed: bool) -> Arrangement:
    """Set a group's samples side by side, in the order of their blocks. Many numbers make a continuous axis."""
    numbers = numbers_of(places.categories)
    if numbers is not None and len(numbers) > _MOST_CATEGORIES:
        return Arrangement(numbers[places.codes])
    n_slots = len(hues.categories) if are_crossed and len(hues.categories) <= _MOST_SIDE_BY_SIDE else 1
    joins_means = numbers is not None and n_slots > 1
    width = (0.5 if joins_means else 0.8) / n_slots
    centres = places.codes + width * ((hues.codes if n_slots > 1 else 0) - (n_slots - 1) / 2)
    frame = pd.DataFrame({"x": places.codes, "centre": centres, "block": blocks.to_numpy()})
    sizes = frame.groupby("centre")["x"].transform("size")
    ranks = frame["block"].rank(method="first") if blocks.notna().all() else frame.index.to_series()
    ranks = ranks.groupby(centres).rank() - (sizes + 1) / 2
    at, pairs = np.asarray(centres + ranks * width * np.minimum(0.55 / sizes, 0.09)), None
    is_two_sided = 2 in (n_slots, len(places.categories) * n_slots) and not joins_means
    if is_two_sided and not frame.duplicated(["centre", "block"]).any():
        together: Any = frame.groupby(["x", "block"] if n_slots > 1 else ["block"]).indices.values()
        pairs = np.array([own for own in together if len(own) == 2], np.intp).reshape(-1, 2)
    return Arrangement(at, centres, width, pairs, joins_means)


def _draw_groups(ax: "Axes", frame: pd.DataFrame, arranged: Arrangement) -> None:
    """Draw the means, and the lines between pairs or along a course."""
    places, hues, reach = frame["x"].array, frame["hue"].array, 0.36 * arranged.width
    centres = np.asarray(arranged.centres)
    means = frame["value"].groupby(centres).mean().dropna()
    ax.hlines(means, means.index - reach, means.index + reach, color=DARK, linewidth=1.1, zorder=2.5)
    for code, colour in enumerate(colours_for(hues.categories) if arranged.joins_means else ()):
        ax.plot(means[means.index.isin(centres[hues.codes == code])], color=colour, linewidth=1, zorder=1)
    if arranged.pairs is not None:
        join_pairs(ax, frame[["at", "value"]].to_numpy()[arranged.pairs])
    category_ticks(ax, np.arange(len(places.categories)), places.categories)
    ax.set_xlim(-0.55, len(places.categories) - 0.45)


def _title(result: Result, row: int) -> str:
    own = result._table.iloc[[row]]
    label, key, qvalue = feature_labels(own)[0], str(own.index.get_level_values(-1)[0]), own["qvalue"].iloc[0]
    title = row_name(label, 24) + f" ({row_name(key, 20)})" * (key != label)
    if len(parts_of(result)) > 1:
        return title
    return f"{title}, not tested" if np.isnan(qvalue) else f"{title}, q = {qvalue:.2g}"
