"""The samples by their first two principal components."""

from typing import TYPE_CHECKING

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.pl._canvas import BLUE, VERMILION, axes, kept, lacks, legend, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEATURES_USED = 1000
_MOST_NAMED = 16


def samples(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the samples by the first two principal components of the 1,000 most variable complete features."""
    given = kept(result, "samples")
    if given is None or given.normalized is None:
        raise lacks(result, "the samples' values (kept up to 10 million of them)")
    variances = given.normalized.var(axis=1)
    complete = np.flatnonzero(variances > 0)
    if min(complete.size, len(given.names) - 1) < 2:
        raise InputError(
            "Principal components need three samples, and two features that vary and lack no value.",
            code="too-few-samples",
        )
    values = given.normalized[complete[np.argsort(-variances[complete], kind="stable")[:_FEATURES_USED]]]
    _, lengths, directions = np.linalg.svd(values - values.mean(axis=1, keepdims=True), full_matrices=False)
    points = directions[:2].T * lengths[:2]
    points *= np.where(points[0] < 0, -1, 1)  # a component's sign is arbitrary
    shares = lengths**2 / (lengths**2).sum()
    ax = axes(ax, f"PC1 ({shares[0]:.0%} of the variance)", f"PC2 ({shares[1]:.0%})")
    ax.plot(*points[given.is_treatment].T, "^", color=VERMILION, label="Treatment")
    ax.plot(*points[~given.is_treatment].T, "o", color=BLUE, label="Control")
    ax.margins(0.12)
    # With many samples, name only those far from their own group.
    centres = [np.median(points[given.is_treatment == side], axis=0) for side in (False, True)]
    distances = np.linalg.norm(points - np.array(centres)[given.is_treatment.astype(int)], axis=1)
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
