"""Names beside points. They are placed whenever the figure is drawn, so they stay apart at any size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import IdentityTransform

from fdrplug._core.inputs import Floats
from fdrplug.pl._canvas import DARK

# Lengths are in points. Each name is tried at these distances from its point, in every direction.
_REACH = np.repeat([5.0, 10, 16, 23, 31, 41, 53, 67, 85], 32)
_ANGLES = np.tile(np.arange(32) * np.pi / 16, 9)
_WAYS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
_PADDING, _CELL = np.array([2.0, 1.0]), 3.0
_COST_OF_HIDING = 16.0
_COSTS_OF_CROSSING = (20.0, 60.0, 200.0, 200.0)  # in each round


def name_points(ax: Axes, points: Floats, names: Sequence[str]) -> None:
    """Write each name near its point, the first with the best choice. One that finds no room is left out."""
    style: dict[str, Any] = {"fontsize": "x-small", "ha": "center", "va": "center", "in_layout": False}
    style["bbox"] = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.4}
    texts = [
        ax.annotate(name, tuple(point), (0, 0), textcoords="offset points", **style)
        for point, name in zip(points, names, strict=True)
        if np.isfinite(point).all()
    ]
    if texts:
        ax.add_artist(_Placer(ax, texts))


class _Placer(Artist):
    def __init__(self, ax: Axes, texts: list[Annotation]) -> None:
        super().__init__()
        self._ax, self._texts = ax, texts
        self.set(zorder=texts[0].get_zorder() - 0.1, in_layout=False)

    def draw(self, renderer: Any) -> None:
        ax, scale = self._ax, renderer.points_to_pixels(1.0)
        corner, size = ax.bbox.p0 / scale, ax.bbox.size / scale

        def placed(points: Any) -> Floats:
            return np.asarray(ax.transData.transform(np.array(points, float).reshape(-1, 2)) / scale - corner)

        anchors = placed([text.xy for text in self._texts])
        marks = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "None"]
        marks += [each.get_offsets() for each in ax.collections]
        filled = _filled_cells(placed(np.vstack([np.empty((0, 2)), *marks])), size)
        for text in self._texts:
            text.set_visible(True)
        halves = np.array([text.get_window_extent(renderer).size for text in self._texts]) / scale / 2 + _PADDING
        tips = anchors[:, None] + _REACH[:, None] * _WAYS
        centres = tips + halves[:, None] * np.clip(1.5 * _WAYS, -1, 1)
        low, high = centres - halves[:, None], centres + halves[:, None]
        costs = _REACH + _COST_OF_HIDING * np.sqrt(_count(filled, low, high))
        costs[((low < 0) | (high > size)).any(axis=-1)] = np.inf
        ends: list[Floats] = []
        for at, best in enumerate(_chosen(anchors, tips, low, high, costs)):
            self._texts[at].set_visible(best >= 0)
            if best >= 0:
                self._texts[at].xyann = tuple(centres[at, best] - anchors[at])
                ends += [anchors[at] + 1.5 * _WAYS[best], tips[at, best], np.full(2, np.nan)]
        if ends:
            line = Line2D(*((np.array(ends) + corner) * scale).T, color=DARK, linewidth=0.4)
            line.set(transform=IdentityTransform(), figure=ax.figure)
            line.draw(renderer)


def _chosen(anchors: Floats, tips: Floats, low: Floats, high: Floats, costs: Floats) -> list[int]:
    """Pick one of each name's places, or -1. In later rounds, a name makes way for the lines of those after it."""
    every, chosen = np.arange(len(anchors)), np.full(len(anchors), -1)
    for cost_of_crossing in _COSTS_OF_CROSSING:
        for at in every:
            chosen[at] = -1
            others = every[chosen >= 0], chosen[chosen >= 0]
            covers = (low[at, :, None] < high[others]) & (high[at, :, None] > low[others])
            if not (free := np.flatnonzero(np.isfinite(costs[at]) & ~covers.all(axis=2).any(axis=1))).size:
                continue
            ends = np.where(chosen[:, None] >= 0, tips[every, chosen], anchors)
            crossings = _cuts(anchors[at], tips[at, free, None], low[others], high[others]).sum(axis=1)
            crossings += _cuts(anchors, ends, low[at, free, None], high[at, free, None]).sum(axis=1)
            chosen[at] = free[np.argmin(costs[at, free] + cost_of_crossing * crossings)]
    return list(map(int, chosen))


def _cuts(start: Floats, end: Floats, low: Floats, high: Floats) -> Any:
    """Say which lines pass through which boxes."""
    step = np.where(end == start, 1e-9, end - start)
    first, second = (low - start) / step, (high - start) / step
    return np.minimum(first, second).max(axis=-1, initial=0) < np.maximum(first, second).min(axis=-1, initial=1)


def _filled_cells(points: Floats, size: Floats) -> Floats:
    """Return running sums over a grid of the cells that hold a point, from which any box's count follows."""
    edges = [np.arange(0, max(length, 0) + 2 * _CELL, _CELL) for length in size]
    x, y = points[np.isfinite(points).all(axis=1)].T
    counts = np.histogram2d(x, y, bins=edges)[0]
    return np.pad((counts > 0).cumsum(axis=0).cumsum(axis=1), (1, 0)).astype(float)


def _count(sums: Floats, low: Floats, high: Floats) -> Floats:
    last = np.array(sums.shape) - 1
    (left, bottom), (right, top) = (
        np.moveaxis(np.clip(cells, 0, last).astype(int), -1, 0)
        for cells in (np.floor(low / _CELL), np.ceil(high / _CELL))
    )
    return np.asarray(sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom])
