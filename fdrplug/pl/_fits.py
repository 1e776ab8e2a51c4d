"""What a method fitted: target against decoy scores, the null distribution, and the groups' weights."""

from typing import TYPE_CHECKING

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result
from fdrplug.pl._canvas import BLUE, DARK, SKY, VERMILION, axes, kept, lacks, legend, single

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 60
_LONG_TAIL = 20


def scores(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the scores of target wins, the false ones that the decoy wins predict among them, and the cut-off."""
    result = single(result)
    targets, decoys = kept(result, "target_scores"), kept(result, "decoy_scores")
    if targets is None or decoys is None:
        raise lacks(result, "target and decoy scores")
    mass = kept(result, "decoy_weights")
    if mass is None:
        mass = np.full(decoys.size, 1 / (kept(result, "odds") or getattr(kept(result, "settings"), "odds", 1)))
    edges, is_log = _score_edges(np.concatenate([targets, decoys]))
    ax = axes(ax, "Score", "Features")
    ax.stairs(_clipped_counts(targets, edges), edges, fill=True, color=SKY, label="Target wins")
    label = "Decoy wins" if (mass == 1).all() else "Decoy wins, weighted"
    ax.stairs(_clipped_counts(decoys, edges, mass), edges, color=VERMILION, linewidth=1.5, label=label)
    cutoff = kept(result, "cutoff")
    if callable(cutoff):
        cutoff = cutoff(result._table, result._summary["alpha"])
    if cutoff is not None:
        ax.axvline(np.clip(cutoff, edges[0], edges[-1]), color=DARK, linestyle="--", label=f"Cut-off ({cutoff:.3g})")
    if is_log:
        ax.set_xscale("log")
    legend(ax)
    return ax


def null(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the fitted null of ITEB over the observed effects, or that of local FDR over the z-scores."""
    result = single(result)
    if (density := kept(result, "null_density")) is not None:
        effects = kept(result, "estimates").effect
        reach = float(np.quantile(np.abs(effects[:: max(effects.size // 100_000, 1)]), 0.99)) * 1.2 or 1.0
        counts, edges = np.histogram(effects, 2 * _BINS, (-reach, reach))
        expected = effects.size * np.diff(edges) * density((edges[1:] + edges[:-1]) / 2)
        xlabel, label = "Effect", f"Fitted null (τ = {kept(result, 'tau2') ** 0.5:.2g})"
    elif (expected := kept(result, "null_counts")) is not None:
        counts, edges = kept(result, "counts"), kept(result, "edges")
        xlabel, label = "Score", f"Null (π₀ = {result._summary['pi0']:.2f})"
    else:
        raise lacks(result, "a fitted null")
    ax = axes(ax, xlabel, "Features")
    ax.stairs(counts, edges, fill=True, color=SKY, label="Observed")
    ax.plot((edges[1:] + edges[:-1]) / 2, expected, color=VERMILION, label=label)
    legend(ax)
    return ax


def weights(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the groups of the weighted procedure for discrete tests, with each one's weight and pi0."""
    if (sizes := kept(result, "sizes")) is None:
        raise lacks(result, "weighted groups")
    given, places = kept(result, "weights"), np.arange(sizes.size)
    heights = np.where(np.isfinite(given), given, 1.5 * given[np.isfinite(given)].max(initial=1))
    ax = axes(ax, f"Group, by {kept(result, 'variable')}", "Weight")
    bars = ax.bar(places, heights, color=SKY)
    ranges = zip(kept(result, "lowest"), kept(result, "highest"), strict=True)
    names = [f"{low:,.0f}\N{EN DASH}{high:,.0f}" for low, high in ranges]
    if sizes.size <= 6:
        texts = [
            ("weight ∞\n" if np.isinf(weight) else "") + f"π₀ = {pi0:.2f}\n{size:,} tests"
            for weight, pi0, size in zip(given, kept(result, "pi0"), sizes, strict=True)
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
