"""The plots of a check: what each method achieved, and where the samples lie."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fdrplug._core.record import percent
from fdrplug.pl._canvas import BLUE, DARK, GREY, VERMILION, axes, legend, plain
from fdrplug.pl._catalog import Plot
from fdrplug.pl._samples import name_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 16


def check_plots(table: pd.DataFrame, samples: pd.DataFrame, alpha: float) -> list[Plot]:
    """List the plots for which a check has figures."""
    changed, unchanged = table.iloc[::2].droplevel("scenario"), table.iloc[1::2].droplevel("scenario")
    target = f"The dashed line is the target, {percent(alpha)}."
    measured = [
        Plot(
            "Measured FDR",
            f"The mean share of false discoveries, with its 95% interval. {target}",
            partial(_intervals, changed, "fdr", "False discovery rate", alpha),
        ),
        Plot(
            "Measured power",
            "The share of the changed features that was found. Compare it only between methods whose FDR holds.",
            partial(_intervals, changed, "power", "Power", None),
        ),
        Plot(
            "Nothing changed",
            f"How often a method called anything when there was nothing to find. {target}",
            partial(_intervals, unchanged, "fdr", "Draws with any discovery", alpha),
        ),
    ]
    placed = Plot(
        "Samples",
        "An outlier lies far up. A sample with a swapped label lies near 1 or beyond, where the other condition is. "
        "If the conditions hardly differ, positions scatter around 0.5.",
        partial(_samples, samples.dropna(subset=["distance", "position"])),
    )
    return [*(measured if table["draws"].any() else []), *([placed] if samples["distance"].notna().any() else [])]


def _intervals(rows: pd.DataFrame, name: str, label: str, target: float | None, *, ax: "Axes | None" = None) -> "Axes":
    from matplotlib.ticker import PercentFormatter

    ax, places = axes(ax, label, ""), -np.arange(len(rows))
    ax.hlines(places, rows[f"{name}_low"], rows[f"{name}_high"], color=BLUE)
    ax.plot(rows[name], places, "o", color=BLUE, clip_on=False)
    if target is not None:
        ax.axvline(target, color=DARK, linestyle="--", linewidth=1)
    ax.set_yticks(places, [f"{method}\n({draws:,} draws)" for method, draws in rows["draws"].items()])
    ax.set(xlim=(0, 1 if target is None else None), ylim=(0.5 - len(rows), 0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=None))
    ax.locator_params(axis="x", nbins=5)
    return ax


def _samples(samples: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    ax = axes(ax, "Position (0: its own condition, 1: the other)", "Distance (1: typical)")
    points, suspect = samples[["position", "distance"]].to_numpy(), (samples["finding"] != "ok").to_numpy()
    for place in (0, 1):
        ax.axvline(place, color=GREY, linewidth=0.8)
    for condition, marker, colour in (("treatment", "^", VERMILION), ("control", "o", BLUE)):
        ax.plot(*points[samples["condition"] == condition].T, marker, color=colour, label=condition.capitalize())
    if suspect.any():
        ax.plot(*points[suspect].T, "o", markersize=11, fillstyle="none", color=DARK, label="Suspect")
    ax.margins(0.1)
    ax.set_ylim(bottom=0)
    named = np.lexsort((-points[:, 1], ~suspect))[: len(points) if len(points) <= _MOST_NAMED else suspect.sum()]
    name_points(ax, points[named], [plain(name, 18) for name in samples.index[named]])
    legend(ax)
    return ax
