"""What the plots share: colours, axes, and the way into a Result."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.record import Record
from fdrplug._core.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which stays distinct under every common kind of colour blindness.
BLUE, VERMILION, SKY, GREY, DARK = "#0072B2", "#D55E00", "#56B4E9", "#B8B8B8", "#333333"
FIGURE_SIZE = (4.6, 3.4)


def axes(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """Return labelled axes, on a new figure if none are given."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: "Axes") -> None:
    """Put the legend above the axes, where it hides no data."""
    labels = ax.get_legend_handles_labels()[1]
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4 if max(map(len, labels), default=0) < 9 else 3 if len("".join(labels[:3])) < 45 else 2,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        borderpad=0,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.2,
    )


def plain(text: object, most: int = 40) -> str:
    """Shorten a user's text, and keep matplotlib from reading it as mathematics."""
    text = " ".join(str(text).split())
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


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
