"""One feature's value in each sample."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.annotate import feature_labels
from fdrplug._core.display import top_rows
from fdrplug._core.errors import InputError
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
    write_names,
)
from fdrplug.pl._sample_data import comparison_names, levels_in, needs_values, rows_named, samples_of
from fdrplug.pl._samples import crossed_columns, join_pairs, ring_suspects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 30
_MOST_CATEGORIES, _MOST_SIDE_BY_SIDE, _MOST_NAMED = 12, 8, 4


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
    numbers = numbers_of(places.categories)
    if is_continuous := numbers is not None and len(numbers) > _MOST_CATEGORIES:
        frame["at"] = np.asarray(numbers)[places.codes]
    else:
        _spread_out(ax, frame, are_crossed=titles[0] != titles[1], are_ordered=numbers is not None)
    is_plain = titles[0] == titles[1]
    colours = [DARK] if is_plain and is_continuous else colours_for(hues.categories)[hues.codes]
    points = frame[["at", "value"]].to_numpy()
    ax.scatter(*points.T, 26 if len(frame) <= 40 else 11, colours, edgecolors="white", linewidths=0.3, zorder=2)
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
        x, color = crossed_columns(given) if len(given.tested) == 2 and x is color is None else (x, color)
        frame = frame.assign(x=levels_in(given, x), hue=levels_in(given, color))
        return given, frame, (x or given.factor or "Group", color or given.factor or "Group")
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
    columns = {"name": given.names, "value": values[row % len(values)], "block": given.blocks}
    return given, pd.DataFrame(columns).assign(suspect=np.isin(given.names, given.suspects))


def _spread_out(ax: "Axes", frame: pd.DataFrame, *, are_crossed: bool, are_ordered: bool) -> None:
    """Set each sample's place, ``at``, and draw the means and the lines between pairs."""
    places, hues = frame["x"].array, frame["hue"].array
    n_slots = len(hues.categories) if are_crossed and len(hues.categories) <= _MOST_SIDE_BY_SIDE else 1
    width = (0.5 if are_ordered and n_slots > 1 else 0.8) / n_slots
    slots = hues.codes if n_slots > 1 else np.zeros(len(frame), int)
    frame["centre"] = places.codes + width * (slots - (n_slots - 1) / 2)
    cells = frame.groupby("centre")
    sizes, paired = cells["value"].transform("size"), ["x", "block"] if n_slots > 1 else ["block"]
    ranks = frame["block"].rank(method="first") if frame["block"].notna().all() else frame.index.to_series()
    ranks = ranks.groupby(frame["centre"]).rank() - (sizes + 1) / 2
    frame["at"] = frame["centre"] + ranks * width * np.minimum(0.55 / sizes, 0.09)
    means = cells["value"].mean().dropna()
    ax.hlines(means, means.index - 0.36 * width, means.index + 0.36 * width, color=DARK, linewidth=1.1, zorder=2.5)
    if are_ordered and n_slots > 1:
        for slot, colour in enumerate(colours_for(hues.categories)):
            ax.plot(means[means.index.isin(frame["centre"][slots == slot])], color=colour, linewidth=1, zorder=1)
    elif 2 in (n_slots, len(places.categories) * n_slots) and not frame.duplicated(["centre", "block"]).any():
        pairs: Any = [own for own in frame.groupby(paired, observed=True).indices.values() if len(own) == 2]
        join_pairs(ax, frame[["at", "value"]].to_numpy()[np.array(pairs, int).reshape(-1, 2)])
    category_ticks(ax, np.arange(len(places.categories)), places.categories)
    ax.set_xlim(-0.55, len(places.categories) - 0.45)


def _title(result: Result, row: int) -> str:
    own = result._table.iloc[[row]]
    label, key, qvalue = feature_labels(own)[0], str(own.index.get_level_values(-1)[0]), own["qvalue"].iloc[0]
    title = plain(label, 24) + f" ({plain(key, 20)})" * (key != label)
    if len(parts_of(result)) > 1:
        return title
    return f"{title}, not tested" if np.isnan(qvalue) else f"{title}, q = {qvalue:.2g}"
