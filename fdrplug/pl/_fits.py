"""What a method fitted: target against decoy scores, the null distribution, and the groups' weights."""

from typing import TYPE_CHECKING

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.plot_data import Competition
from fdrplug._core.result import Result
from fdrplug.pl._canvas import BLUE, DARK, SKY, VERMILION, axes, lacks, legend, parts_of, record_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 60
_LONG_TAIL = 20
_MOST_JOINED = 12


def competition_of(result: Result) -> Competition | None:
    """Return the wins of one comparison, or of a few together, which have no common cut-off."""
    if len(parts := parts_of(result)) > _MOST_JOINED:
        return None
    wins = [each for part in parts if (each := part._record.own.competition(part._table, part._summary))]
    if len(wins) < len(parts):
        return None
    if len(wins) == 1:
        return wins[0]
    targets, decoys, mass = map(np.concatenate, zip(*((w.targets, w.decoys, w.weights) for w in wins), strict=True))
    return Competition(targets, decoys, mass, None, is_modelled=wins[0].is_modelled)


def scores(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the scores of target wins, the false ones that the decoy wins predict among them, and the cut-off."""
    if (wins := competition_of(result)) is None:
        raise lacks(result, "target and decoy scores")
    edges, is_log = _score_edges(np.concatenate([wins.targets, wins.decoys]))
    names = "Target wins", "Decoy wins" if (wins.weights == 1).all() else "Decoy wins, weighted"
    names = ("Tested features", "Expected by chance") if wins.is_modelled else names
    ax = axes(ax, "Score", "Features")
    ax.stairs(_clipped_counts(wins.targets, edges), edges, fill=True, color=SKY, label=names[0])
    ax.stairs(_clipped_counts(wins.decoys, edges, wins.weights), edges, color=VERMILION, linewidth=1.5, label=names[1])
    if (cutoff := wins.cutoff) is not None:
        ax.axvline(np.clip(cutoff, edges[0], edges[-1]), color=DARK, linestyle="--", label=f"Cut-off ({cutoff:.3g})")
    if is_log:
        ax.set_xscale("log")
    legend(ax)
    return ax


def null(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the fitted null of ITEB over the observed effects, or that of local FDR over the z-scores."""
    if (fit := record_of(result).fitted_null()) is None:
        raise lacks(result, "a fitted null")
    ax = axes(ax, fit.variable, "Features")
    ax.stairs(fit.counts, fit.edges, fill=True, color=SKY, label="Observed")
    ax.plot((fit.edges[1:] + fit.edges[:-1]) / 2, fit.expected, color=VERMILION, label=fit.label)
    legend(ax)
    return ax


def weights(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the groups of the weighted procedure for discrete tests, with each one's weight and pi0."""
    if (groups := record_of(result).group_weights()) is None:
        raise lacks(result, "weighted groups")
    given, sizes, places = groups.weights, groups.sizes, np.arange(groups.sizes.size)
    heights = np.where(np.isfinite(given), given, 1.5 * given[np.isfinite(given)].max(initial=1))
    ax = axes(ax, f"Group, by {groups.variable}", "Weight")
    bars = ax.bar(places, heights, color=SKY)
    ranges = zip(groups.lowest, groups.highest, strict=True)
    names = [f"{low:,.0f}\N{EN DASH}{high:,.0f}" for low, high in ranges]
    if sizes.size <= 6:
        texts = [
            ("weight ∞\n" if np.isinf(weight) else "") + f"π₀ = {pi0:.2f}\n{size:,} tests"
            for weight, pi0, size in zip(given, groups.pi0, sizes, strict=True)
        ]
        ax.bar_label(bars, texts, fontsize="x-small", padding=2)
        ax.set_xticks(places, names, fontsize="small")
    else:
        step = -(-sizes.size // 15)
        ax.set_xticks(places[::step], names[::step], fontsize="x-small", rotation=45, ha="right")
    ax.axhline(1, color=BLUE, linewidth=0.6)
    ax.margins(y=0.25)
    return ax


def _score_edges(every: Floats) -> tuple[Floats, bool]:
    """Return bin edges, and whether they are on a log scale, as e-values and squared statistics need."""
    finite = every[np.isfinite(every)]
    if not finite.size or finite.min() == finite.max():
        return np.linspace(-1, 1, _BINS + 1) + finite[:1].sum(), False
    sample = finite[:: max(finite.size // 100_000, 1)]
    if finite.min() >= 0 and (positive := sample[sample > 0]).size:
        low, middle, high = np.quantile(positive, [0.01, 0.5, 0.995])
        if high > _LONG_TAIL * middle or middle > _LONG_TAIL**3 * low:
            return np.geomspace(low, finite.max(), _BINS + 1), True
    return np.linspace(finite.min(), finite.max(), _BINS + 1), False


def _clipped_counts(values: Floats, edges: Floats, mass: Floats | None = None) -> Floats:
    bins = np.searchsorted(edges[1:-1], values, side="right")
    return np.bincount(bins, mass, edges.size - 1).astype(np.float64)
