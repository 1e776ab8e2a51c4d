"""What the plots share: colours, axes, and the way into a Result."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.record import Record
from fdrplug._core.result import Result

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which stays distinct under every common kind of colour blindness.
BLUE, VERMILION, SKY, GREY, DARK = "#0072B2", "#D55E00", "#56B4E9", "#B8B8B8", "#333333"
GREEN, ORANGE, PINK, YELLOW = "#009E73", "#E69F00", "#CC79A7", "#F0E442"
FIGURE_SIZE = (4.6, 3.4)

Key = list[tuple[str, dict[str, Any] | None]]
"""A legend's entries: a name, and how its marker looks; a heading has none."""

_PALETTE = [BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, DARK, YELLOW]
_MOST_NUMBERS_LISTED, _MOST_LISTED = 10, 20
_LETTERS_TO_THE_INCH = 16.5


def axes(ax: "Axes | None", xlabel: str, ylabel: str, size: tuple[float, float] = FIGURE_SIZE) -> "Axes":
    """Return labelled axes, on a new figure if none are given."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: "Axes", handles: Sequence["Artist"] = (), n_columns: int | None = None) -> None:
    """Put the legend above the axes, where it hides no data, in as few rows as fit."""
    handles = handles or ax.get_legend_handles_labels()[0]
    widths = [len(str(handle.get_label())) + 5 for handle in handles]
    room = _LETTERS_TO_THE_INCH * ax.bbox.width / ax.figure.dpi
    fitting = (n for n in (4, 3, 2) if sum(max(widths[at::n], default=0) for at in range(n)) <= room)
    columns = n_columns or next(fitting, 1)
    ax.legend(
        handles=[handle for at in range(columns) for handle in handles[at::columns]],  # it fills column by column
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        borderpad=0,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.2,
    )


def key_beside(ax: "Axes", key: Key) -> None:
    """Put a legend with headings to the right of the axes."""
    from matplotlib.lines import Line2D

    if not key:
        return
    handles = [
        Line2D([], [], **{"linestyle": "none", "marker": "o" if look else "", **(look or {})}) for _, look in key
    ]
    drawn = ax.legend(
        handles,
        [plain(name, 18) for name, _ in key],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + len(key) // 21,
        edgecolor="#DDDDDD",  # unframed, its markers look like samples
        fontsize="small" if len(key) <= 14 else "x-small",
        borderaxespad=0.4,
        handlelength=1,
        handletextpad=0.4,
        labelspacing=0.35,
    )
    for text, (_, look) in zip(drawn.get_texts(), key, strict=True):
        text.set_fontweight("normal" if look else "bold")


def numbers_of(levels: Iterable[str]) -> Floats | None:
    """Return levels as numbers, if they are three or more and all are."""
    numbers = np.asarray(pd.to_numeric(list(levels), errors="coerce"), np.float64)
    return numbers if numbers.size > 2 and np.isfinite(numbers).all() else None


def colours_for(levels: Sequence[str]) -> Floats:
    """Return a colour for each level: distinct ones, or along a scale for numbers, whose order matters."""
    from matplotlib import colormaps, colors

    if (numbers := numbers_of(levels)) is not None:
        steps = numbers if len(levels) > _MOST_NUMBERS_LISTED else np.argsort(np.argsort(numbers))
        return np.asarray(_scale()((steps - steps.min()) / (np.ptp(steps) or 1)))
    if len(levels) <= len(_PALETTE):
        return colors.to_rgba_array(_PALETTE[: len(levels)])
    return np.asarray(colormaps["tab20"](np.r_[0:20:2, 1:20:2][np.arange(len(levels)) % 20]))


def colour_key(ax: "Axes", levels: pd.Categorical, title: str) -> Key:
    """Explain `colours_for`: by a colour bar for many numbers, or else by the entries that are returned."""
    from matplotlib import cm, colors

    names = levels.categories
    if len(names) > _MOST_NUMBERS_LISTED and (numbers := numbers_of(names)) is not None:
        scale = cm.ScalarMappable(colors.Normalize(numbers.min(), numbers.max()), _scale())
        ax.figure.colorbar(scale, ax=ax, location="top", label=plain(title), shrink=0.6, aspect=25)
        return []
    if len(names) > _MOST_LISTED:
        return [(f"{len(names):,} colours", None)]
    entries: Key = [(name, {"color": colour}) for name, colour in zip(names, colours_for(names), strict=True)]
    return [(title, None), *entries] if title else entries


def _scale() -> Any:
    from matplotlib import colormaps, colors

    return colors.ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 200)))  # its yellow end is lost on white


def category_ticks(ax: "Axes", places: Iterable[float], names: Iterable[object]) -> None:
    """Name places along the x axis, slanting the names if they would touch."""
    texts = [plain(name, 22) for name in names]
    if len(texts) * (max(map(len, texts)) + 1) <= 40:
        ax.set_xticks(list(places), texts)
    else:
        size = "small" if len(texts) <= 8 else "x-small"
        ax.set_xticks(list(places), texts, rotation=40, ha="right", rotation_mode="anchor", fontsize=size)


def write_names(ax: "Axes", points: Floats, names: Iterable[object]) -> None:
    """Name points, so that no name covers another."""
    from fdrplug.pl._labels import name_points  # it loads matplotlib

    name_points(ax, points, [row_name(name, 20) for name in names])


def short(text: object, most: int) -> str:
    """Shorten a user's text in its middle, since long names often differ only at their ends."""
    text = " ".join(str(text).split())
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def plain(text: object, most: int = 40) -> str:
    return literal(short(text, most))


def row_name(name: object, most: int) -> str:
    """Name a feature. A group that is too long to list, as of proteins, goes by its first member."""
    first, *others = str(name).split(";")
    return plain(f"{first} +{len(others)}" if others and len(str(name)) > most else name, most)


def find_column(result: Result, *names: str) -> tuple[str, Floats] | None:
    """Return the first of the named numeric columns that the result has and that holds a value."""
    for name in names:
        if name in result._table and pd.api.types.is_numeric_dtype(result._table[name]):
            values = result._table[name].to_numpy(dtype=np.float64, na_value=np.nan)
            if not np.isnan(np.fmin.reduce(values)):
                return name, values
    return None


def needs_every_row(result: Result) -> None:
    """Refuse to draw the discoveries as if they were all the tests."""
    if not result._record.holds_every_row:
        raise InputError(
            "A result from Dask holds only its discoveries. Plot a sample of fp.dask_table(result).",
            code="only-discoveries-kept",
        )


def needs_column(result: Result, what: str, *names: str) -> tuple[str, Floats]:
    """Like `find_column`, but say what is lacking."""
    needs_every_row(result)
    if (found := find_column(result, *names)) is None:
        raise lacks(result, what)
    return found


def parts_of(result: Result) -> list[Result]:
    """Return each comparison's result."""
    return list(result.comparisons.values()) or [result]


def single(result: Result) -> Result:
    """Return the only comparison of a result that could hold several, or else the result itself."""
    return parts[0] if len(parts := parts_of(result)) == 1 else result


def record_of(result: Result) -> Record:
    """Return the method's own record; for several comparisons, one with nothing to draw."""
    return result._record.own if len(parts_of(result)) == 1 else Record()


def lacks(result: Result, what: str) -> InputError:
    """Word the error of a plot that does not fit."""
    if len(result.comparisons) > 1:
        return InputError(
            f"This result holds several comparisons. To plot {what}, pick one from result.comparisons.",
            code="several-comparisons",
        )
    return InputError(
        f"This plot needs {what}, which a result of {result._summary['method']} does not have. "
        "fp.pl.plots_for(result) lists the plots that fit.",
        code="plot-does-not-fit",
    )
