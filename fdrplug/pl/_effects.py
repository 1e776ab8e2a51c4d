"""The effects of a few rows, under their whole names: gene sets, cell types or chosen genes."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from fdrplug._core.annotate import feature_labels
from fdrplug._core.display import top_rows
from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.pl._canvas import DARK, FIGURE_SIZE, axes, lacks, legend, literal, needs_column, row_name, single
from fdrplug.pl._features import effects_of, kinds_of, with_sides
from fdrplug.pl._sample_data import chosen_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_HEIGHT = 0.22  # inches
_LONGEST_LINE = 34


def effects(result: Result, features: int | Iterable[object] = 15, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the effects of the best rows, called or not, or of the `features` with these ids or symbols.

    A bar spans one standard error each way, if the result has them.
    """
    if (result := single(result)).comparisons:
        raise lacks(result, "the effects")
    table, (label, every) = result._table, effects_of(result) or needs_column(result, "effects")
    rows = top_rows(table, result._record, features) if isinstance(features, int) else chosen_rows(result, features)
    if not len(rows := rows[np.isfinite(every[rows])]):
        raise InputError("None of these features has an effect to show.", code="nothing-tested")
    rows, places = rows[np.argsort(every[rows], kind="stable")], np.arange(len(rows))
    size = FIGURE_SIZE[0], max(FIGURE_SIZE[1], 1 + _ROW_HEIGHT * len(rows))
    heading = literal(str(table.index.name or "feature").replace("_", " "))
    ax = axes(ax, literal(with_sides(label, result, "\n")), heading, size)
    ax.axvline(0, color=DARK, linewidth=0.6)
    for name, members, colour, marker in kinds_of(result):
        if (own := members[rows]).any():
            ax.plot(every[rows[own]], places[own], marker, color=colour, markersize=5.5, label=name)
            if "stderr" in table:
                ends = every[rows[own]] + np.outer([-1, 1], table["stderr"].to_numpy(np.float64)[rows[own]])
                ax.hlines(places[own], *ends, color=colour, linewidth=1)
    names = [_wrapped(name) for name in feature_labels(table.iloc[rows])]
    longest = max(map(len, names))
    font = "small" if longest <= 16 else "x-small" if longest <= _LONGEST_LINE else "xx-small"
    ax.set_yticks(places, names, fontsize=font, linespacing=0.9)
    ax.set_ylim(-0.7, len(rows) - 0.3)
    ax.grid(axis="y", color="#EEEEEE", linewidth=0.6)
    ax.set_axisbelow(True)
    legend(ax, n_columns=1 if longest > 16 else None)
    return ax


def _wrapped(name: str) -> str:
    """Give a long name two lines. Those of gene sets join their words with underscores."""
    if len(name) <= _LONGEST_LINE or ";" in name:
        return row_name(name, _LONGEST_LINE)
    return literal(textwrap.fill(name.replace("_", " "), _LONGEST_LINE, max_lines=2, placeholder="…"))
