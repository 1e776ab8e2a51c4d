"""What a covariate says: where signals lie along it, and the threshold or weight that tests got."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.result import Result
from fdrplug.pl._canvas import BLUE, GREY, VERMILION, axes, lacks, legend, plain, record_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CATEGORIES = 20


def threshold(result: Result, name: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Plot AdaFDR's mean p-value threshold, or IHW's mean weight, along the covariate `name` (default: the first)."""
    name, profile = _profile(result, name)
    column, label = ("threshold", "p-value threshold") if "threshold" in profile else ("weight", "Weight")
    return _draw(ax, name, profile, label, [(profile[column], BLUE, "-", None)])


def covariate(
    result: Result | Mapping[str, pd.DataFrame], name: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot where nulls and signals lie along a covariate, from a result or from `fp.explore_covariates`."""
    name, profile = _profile(result, name)
    share = profile["n_tests"] / profile["n_tests"].sum()
    series = [
        (profile["null"] / share, GREY, "--", "Likely nulls (p ≥ 0.75)"),
        (profile["alternative"] / share, VERMILION, "-", "BH's discoveries"),
    ]
    ax = _draw(ax, name, profile, "Density, relative to all tests", series)
    legend(ax)
    return ax


def _profile(source: Result | Mapping[str, pd.DataFrame], name: str | None) -> tuple[str, pd.DataFrame]:
    if isinstance(source, Result):
        if (profiles := record_of(source).profiles()) is None:
            raise lacks(source, "covariates")
        source = profiles
    if not source:
        raise InputError("No covariate varies, so there is none to plot.", code="no-covariate")
    name = next(iter(source)) if name is None else name
    if name not in source:
        raise InputError(
            f"There is no covariate {name!r} among {listing(source)}.{did_you_mean(name, source)}",
            code="no-such-covariate",
        )
    return name, source[name]


def _draw(
    ax: "Axes | None",
    name: str,
    profile: pd.DataFrame,
    ylabel: str,
    series: Sequence[tuple[pd.Series, str, str, str | None]],
) -> "Axes":
    if "quantile" in profile:
        ax = axes(ax, f"{plain(name)} (spaced by rank)", ylabel)
        known = profile["quantile"].notna().to_numpy()
        for values, colour, style, label in series:
            ax.plot(profile["quantile"][known], values[known], color=colour, linestyle=style, label=label)
            ax.plot(np.full((~known).sum(), 1.12), values[~known], "o", color=colour)
        marks = profile[known].iloc[np.unique(np.linspace(0, known.sum() - 1, 5).round().astype(int))]
        missing = int(not known.all())
        names = [f"{value:.2g}" if abs(value) < 10 else f"{value:,.0f}" for value in marks["value"]]
        ax.set_xticks([*marks["quantile"], *[1.12] * missing], [*names, *["NA"] * missing])
    else:
        shown = min(len(profile), _MOST_CATEGORIES)
        cut = f" ({shown} most enriched of {len(profile):,})" if shown < len(profile) else ""
        ax, width = axes(ax, plain(name) + cut, ylabel), 0.8 / len(series)
        for place, (values, colour, _, label) in enumerate(series):
            ax.bar(np.arange(shown) - 0.4 + width * (place + 0.5), values[:shown], width, color=colour, label=label)
        names = [plain(value, 16) for value in profile["value"][:shown]]
        ax.set_xticks(np.arange(shown), names, rotation=45, ha="right", fontsize="small")
    ax.set_ylim(0, 1.1 * max(values.max() for values, *_ in series) or 1)
    return ax
