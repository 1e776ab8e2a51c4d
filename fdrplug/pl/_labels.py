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
_REACH = np.repeat([5.0, 10, 16, 23, 31, 41, 53, 67, 85], 16)
_ANGLES = np.tile(np.arange(16) * np.pi / 8, 9)
_WAYS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
_PADDING, _CELL = 1.0, 3.0
_COST_OF_HIDING, _COST_OF_CROSSING = 16.0, 60.0
_ALONG = np.linspace(0.1, 0.95, 12)[:, None, None]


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
        boxes, leaders = np.empty((0, 2, 2)), np.empty((0, 2))
        ends: list[Floats] = []
        for text, anchor in zip(self._texts, anchors, strict=True):
            text.set_visible(True)
            half = text.get_window_extent(renderer).size / scale / 2 + _PADDING
            tips = anchor + _REACH[:, None] * _WAYS
            centres = tips + half * np.clip(1.5 * _WAYS, -1, 1)
            low, high, paths = centres - half, centres + half, anchor + _ALONG * (tips - anchor)
            is_free = ((low >= 0) & (high <= size)).all(axis=1)
            is_free &= ~((low[:, None] < boxes[:, 1]) & (high[:, None] > boxes[:, 0])).all(axis=2).any(axis=1)
            crosses = _within(paths[..., None, :], boxes[:, 0], boxes[:, 1]).any(axis=(0, 2))
            crosses |= _within(np.vstack([leaders, anchors]), low[:, None], high[:, None]).any(axis=1)
            cost = _REACH + _COST_OF_HIDING * np.sqrt(_count(filled, low, high)) + _COST_OF_CROSSING * crosses
            best = int(np.argmin(np.where(is_free, cost, np.inf)))
            text.set_visible(bool(is_free[best]))
            if is_free[best]:
                text.xyann = tuple(centres[best] - anchor)
                boxes, leaders = np.r_[boxes, [[low[best], high[best]]]], np.r_[leaders, paths[:, best]]
                ends += [anchor + 1.5 * _WAYS[best], tips[best], np.full(2, np.nan)]
        if ends:
            line = Line2D(*((np.array(ends) + corner) * scale).T, color=DARK, linewidth=0.4)
            line.set(transform=IdentityTransform(), figure=ax.figure)
            line.draw(renderer)


def _within(points: Floats, low: Floats, high: Floats) -> Any:
    return ((points > low) & (points < high)).all(axis=-1)


def _filled_cells(points: Floats, size: Floats) -> Floats:
    """Return running sums over a grid of the cells that hold a point, from which any box's count follows."""
    edges = [np.arange(0, max(length, 0) + 2 * _CELL, _CELL) for length in size]
    x, y = points[np.isfinite(points).all(axis=1)].T
    counts = np.histogram2d(x, y, bins=edges)[0]
    return np.pad((counts > 0).cumsum(axis=0).cumsum(axis=1), (1, 0)).astype(float)


def _count(sums: Floats, low: Floats, high: Floats) -> Floats:
    last = np.array(sums.shape) - 1
    (left, bottom), (right, top) = (
        np.clip(cells, 0, last).astype(int).T for cells in (np.floor(low / _CELL), np.ceil(high / _CELL))
    )
    return np.asarray(sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom])
