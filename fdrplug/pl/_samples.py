"""The samples by their principal components."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Parameter
from fdrplug._core.plot_data import SampleValues
from fdrplug._core.result import Result
from fdrplug._design.levels import as_labels
from fdrplug.pl._canvas import DARK, GREY, axes, colour_key, colours_for, key_beside, plain, write_names
from fdrplug.pl._sample_data import comparison_of, levels_in, needs_values, shown_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEATURES_USED = 1000
_MOST_NAMED, _MOST_STRAYS = 12, 5
_SHAPES = "os^DvP<X>*"


def samples(
    result: Result,
    *,
    color: str | None = None,
    shape: str | None = None,
    components: tuple[int, int] = (1, 2),
    labels: bool | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the samples by two principal components of the 1,000 most variable complete features.

    `color` and `shape` name columns of the sample sheet; by default, what was tested and the blocks. Samples that a
    warning names are ringed. `labels` names all samples or none; by default up to 12, or else suspects and strays.
    """
    given, values = needs_values(result)
    points, shares = _components(values, components)
    across, up = (f"PC{number} ({share:.0%} of the variance)" for number, share in zip(components, shares, strict=True))
    ax = axes(ax, across, up)
    by_default = color is None and len(given.tested) == 2 and shape is None
    color, shape = crossed_columns(given) if by_default else (color, shape)
    hues = levels_in(given, color)
    blocks = None if given.blocks is None else as_labels(given.blocks)
    shapes = blocks if shape is None else levels_in(given, shape)
    if shapes is not None and len(shapes.categories) > len(_SHAPES):
        if shape is not None and not by_default:
            text = f" takes a column of up to {len(_SHAPES)} levels, but {shape!r} has {len(shapes.categories):,}."
            raise InputError(Parameter("shape"), text, code="too-many-levels")
        shapes = None
    key = colour_key(ax, hues, color or given.factor)
    colours, size = colours_for(hues.categories)[hues.codes], 40 if len(points) <= 50 else 18
    for code, marker in enumerate("o" if shapes is None else _SHAPES[: len(shapes.categories)]):
        own = np.full(len(points), True) if shapes is None else shapes.codes == code
        ax.scatter(
            points[own, 0],
            points[own, 1],
            size,
            colours[own],
            marker=marker,
            edgecolors="white",
            linewidths=0.4,
            zorder=2,
        )
    if shapes is not None:
        key += [(shape or given.block_name, None)]
        key += [
            (name, {"marker": marker, "color": "#777777"})
            for name, marker in zip(shapes.categories, _SHAPES, strict=False)
        ]
    elif blocks is not None and np.bincount(blocks.codes).max() == 2:
        ends = np.argsort(blocks.codes, kind="stable")
        ends = ends[np.bincount(blocks.codes)[blocks.codes[ends]] == 2].reshape(-1, 2)
        join_pairs(ax, points[ends])
        key += [(f"Same {given.block_name}", {"linestyle": "-", "marker": "", "color": GREY})]
    is_suspect = np.isin(given.names, given.suspects)
    key += ring_suspects(ax, points[is_suspect])
    ax.margins(0.12)
    named = _worth_naming(points, levels_in(given, None), is_suspect, labels)
    write_names(ax, points[named], np.array(shown_names(given))[named])
    key_beside(ax, key)
    if not result.comparisons and (comparison := comparison_of(result)) and comparison.within is not None:
        ax.set_title(plain(comparison.within), fontsize="medium", loc="left")
    return ax


def crossed_columns(given: SampleValues) -> Sequence[str]:
    """Return the two columns of an interaction, that with more levels first."""
    return sorted(given.tested, key=lambda name: -len(levels_in(given, name).categories))


def join_pairs(ax: "Axes", ends: Floats) -> None:
    """Draw a faint line for each pair of points."""
    gaps = np.full((len(ends), 1, 2), np.nan)
    ax.plot(*np.hstack([ends, gaps]).reshape(-1, 2).T, color=GREY, linewidth=0.7, zorder=1)


def ring_suspects(ax: "Axes", points: Floats) -> list[tuple[str, Any]]:
    """Ring these points, and return the entry for the legend."""
    if not len(points):
        return []
    look: dict[str, Any] = {"marker": "o", "markersize": 10, "fillstyle": "none", "color": DARK, "linestyle": "none"}
    ax.plot(*points.T, markeredgewidth=0.9, label="Suspect", **look)
    return [("Suspect", look)]


def _components(every: Floats, numbers: tuple[int, int]) -> tuple[Floats, Floats]:
    variances = every.var(axis=1)
    complete = np.flatnonzero(variances > 0)
    if (most := min(complete.size, every.shape[1] - 1, _FEATURES_USED)) < 2:
        raise InputError(
            "Principal components need three samples, and two features that vary and lack no value.",
            code="too-few-samples",
        )
    if np.shape(numbers) != (2,) or not set(numbers) <= set(range(1, most + 1)):
        raise InputError(Parameter("components"), f" must be two numbers from 1 to {most}.", code="bad-option")
    values = every[complete[np.argsort(-variances[complete], kind="stable")[:_FEATURES_USED]]]
    _, lengths, directions = np.linalg.svd(values - values.mean(axis=1, keepdims=True), full_matrices=False)
    chosen = np.array(numbers, int) - 1
    points = directions[chosen].T * lengths[chosen]
    return points * np.where(points[0] < 0, -1, 1), (lengths**2 / (lengths**2).sum())[chosen]  # signs are arbitrary


def _worth_naming(points: Floats, groups: pd.Categorical, is_suspect: Any, labels: bool | None) -> Any:
    centres = pd.DataFrame(points).groupby(groups.codes).transform("median").to_numpy()
    distances = np.linalg.norm(points - centres, axis=1)
    order = np.lexsort((-distances, ~is_suspect))
    if labels is not None or len(points) <= _MOST_NAMED:
        return order[: 0 if labels is False else None]
    is_stray = distances > max(4 * np.median(distances), 0.2 * np.ptp(points))
    return order[(is_suspect | is_stray)[order]][: max(_MOST_STRAYS, min(is_suspect.sum(), _MOST_NAMED))]
