"""The plots of a check: what each method achieved, and where the samples lie."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fdrplug._core.record import percent
from fdrplug.pl._canvas import BLUE, DARK, GREY, VERMILION, axes, legend, plain, write_names
from fdrplug.pl._catalog import Plot
from fdrplug.pl._samples import ring_suspects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 16


def check_plots(table: pd.DataFrame, samples: pd.DataFrame, alpha: float, levels: Mapping[str, str]) -> list[Plot]:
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
    placed = {
        "position": (
            "Samples",
            "An outlier lies far up. A sample with a swapped label lies near 1 or beyond, where the other condition "
            "is. If the conditions hardly differ, positions scatter around 0.5.",
        ),
        "position_on_discoveries": (
            "Samples, on the discoveries",
            "A swapped label shows here even if the conditions differ in only a few features.",
        ),
    }
    plots = measured if table["draws"].any() else []
    for column, (title, caption) in placed.items():
        if len(known := samples.dropna(subset=["distance", column])):
            plots.append(Plot(title, caption, partial(_samples, known, column, levels)))
    return plots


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


def _samples(samples: pd.DataFrame, column: str, levels: Mapping[str, str], *, ax: "Axes | None" = None) -> "Axes":
    ax = axes(ax, "Position (0: its own condition, 1: the other)", "Distance (1: typical)")
    points, suspect = samples[[column, "distance"]].to_numpy(), (samples["finding"] != "ok").to_numpy()
    for place in (0, 1):
        ax.axvline(place, color=GREY, linewidth=0.8)
    for condition, marker, colour in (("treatment", "^", VERMILION), ("control", "o", BLUE)):
        ax.plot(
            *points[samples["condition"] == condition].T,
            marker,
            color=colour,
            ms=6 if len(points) <= 50 else 3.5,
            label=plain(levels[condition], 18),
        )
    ring_suspects(ax, points[suspect])
    ax.margins(0.1)
    ax.set_ylim(bottom=0)
    named = np.lexsort((-points[:, 1], ~suspect))[: len(points) if len(points) <= _MOST_NAMED else suspect.sum()]
    write_names(ax, points[named], samples.index[named])
    legend(ax)
    return ax
