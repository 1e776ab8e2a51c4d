"""The samples by their first two principal components."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.plot_data import SampleValues
from fdrplug._core.result import Result
from fdrplug.pl._canvas import BLUE, DARK, SKY, VERMILION, axes, lacks, legend, parts_of, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEATURES_USED = 1000
_MOST_NAMED = 16
_LOOKS = list(zip("^os" * 2 + "DvP" * 2, [VERMILION, BLUE, "#009E73", DARK, "#E69F00", SKY] * 2, strict=True))


def samples_of(result: Result) -> SampleValues | None:
    """Return the samples of one comparison, or of several if they are the same in all."""
    parts = parts_of(result)
    given, others = parts[0]._record.own.sample_values(), (part._record.own.sample_values() for part in parts[1:])
    return given if given and all(other and other.source is given.source for other in others) else None


def samples(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the samples by the first two principal components of the 1,000 most variable complete features."""
    if (given := samples_of(result)) is None or (every := given.values()) is None:
        raise lacks(result, "the samples' values (kept up to 10 million of them)")
    variances = every.var(axis=1)
    complete = np.flatnonzero(variances > 0)
    if min(complete.size, len(given.names) - 1) < 2:
        raise InputError(
            "Principal components need three samples, and two features that vary and lack no value.",
            code="too-few-samples",
        )
    values = every[complete[np.argsort(-variances[complete], kind="stable")[:_FEATURES_USED]]]
    _, lengths, directions = np.linalg.svd(values - values.mean(axis=1, keepdims=True), full_matrices=False)
    points = directions[:2].T * lengths[:2]
    points *= np.where(points[0] < 0, -1, 1)  # a component's sign is arbitrary
    shares = lengths**2 / (lengths**2).sum()
    ax = axes(ax, f"PC1 ({shares[0]:.0%} of the variance)", f"PC2 ({shares[1]:.0%})")
    codes, groups = pd.factorize(
        np.array(given.groups if len(set(given.groups)) <= len(_LOOKS) else ["All"] * len(points))
    )
    for code, (group, (marker, colour)) in enumerate(zip(groups, _LOOKS, strict=False)):
        ax.plot(*points[codes == code].T, marker, color=colour, label=plain(group, 18))
    ax.margins(0.12)
    # With many samples, name only those far from their own group.
    centres = [np.median(points[codes == code], axis=0) for code in range(len(groups))]
    distances = np.linalg.norm(points - np.array(centres)[codes], axis=1)
    farthest = np.argsort(-distances)
    named = farthest if len(points) <= _MOST_NAMED else farthest[:5][distances[farthest[:5]] > 3 * np.median(distances)]
    name_points(ax, points[named], [plain(given.names[sample], 18) for sample in named])
    legend(ax)
    return ax


def name_points(ax: "Axes", points: np.ndarray, names: list[str]) -> None:
    """Write each name beside its point, towards the middle, unless it would cover a name already there."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    taken: list[np.ndarray] = []
    for point, name in zip(points, names, strict=True):
        place = (point - [left, bottom]) / [right - left, top - bottom]
        if any((np.abs(place - other) < [0.22, 0.04]).all() for other in taken):
            continue
        taken.append(place)
        side, offset = ("left", 5) if place[0] < 0.5 else ("right", -5)
        ax.annotate(name, point, (offset, 0), textcoords="offset points", fontsize="x-small", ha=side, va="center")
