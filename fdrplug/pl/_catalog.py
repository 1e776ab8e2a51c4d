"""Which plots fit a result, and how to read each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.plot_data import suspect_names
from fdrplug._core.result import Result
from fdrplug.pl import _covariates, _effects, _features, _fits, _heatmap, _levels, _samples, _values, _versus
from fdrplug.pl._canvas import FIGURE_SIZE, find_column, parts_of, record_of, single
from fdrplug.pl._sample_data import comparison_names, samples_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_COVARIATES = 12
_LABELS, _HEATMAP_ROWS = 10, 20
_MOST_VOLCANOES, _MOST_SAMPLE_PLOTS = 6, 3
_FEW_ROWS = 40
_SAMPLES = "Replicates should lie together. A stray point may be an outlier or a swapped label."


@dataclass(frozen=True)
class Plot:
    """A plot that fits a result: ``draw(ax=...)`` draws it, and `caption` says how to read it."""

    title: str
    caption: str
    draw: Callable[..., "Axes"]

    def figure(self) -> "Figure | None":
        """Draw on a figure that pyplot does not track. None if the data are too few, as for a bound from ten splits."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        try:
            self.draw(ax=figure.subplots())
        except InputError:
            return None
        return figure


def plots_for(result: Result) -> list[Plot]:
    """List the plots that fit a result's method, the most telling first."""
    if not result._record.holds_every_row:
        return []
    effects, pvalues = _features.effects_of(result), find_column(result, "pvalue")
    record, wins = record_of(result), _fits.competition_of(result)
    parts, samples = parts_of(result), samples_of(result)
    has_values = len(parts) <= _values.MOST_PANELS and parts[0]._record.own.sample_values()
    pooled = f" All {len(parts):,} comparisons are drawn together." * (len(parts) > 1)
    candidates: list[tuple[object, str, str, Callable[..., Axes]]] = [
        (samples, "Samples", _SAMPLES, _samples.samples),
        (
            result.n_discoveries > 1
            and (samples if len(parts) == 1 else effects and len(parts) <= _heatmap.MOST_COLUMNS),
            "Heatmap",
            "Each row is scaled to its own mean and spread; grey is missing. These rows were picked for differing."
            if len(parts) == 1
            else "Each feature's change in each comparison; grey has no estimate.",
            partial(_heatmap.heatmap, features=_HEATMAP_ROWS),
        ),
        (
            result.n_discoveries and has_values,
            "The best discovery",
            "Each point is a sample, and each bar a group's mean.",
            _values.feature,
        ),
        (
            effects and len(parts) > 1,
            "Two comparisons",
            "Those with the longest lists. A feature that is on one list only need not differ between the two.",
            partial(_versus.versus, labels=_n_labels(result) // 2),
        ),
        (
            True,
            "Discoveries by alpha",
            "How long the list would be at other levels. Choose alpha before you look.",
            _levels.discoveries,
        ),
        (
            effects and not _are_few(result) and find_column(result, *_features.MEANS),
            "MA plot",
            "The bulk of the features should be centred on zero at every level." + pooled,
            _features.ma,
        ),
        (
            wins and not (wins.is_modelled and pooled),
            *(
                ("Scores", "Past the cut-off, the line estimates how many features are there by chance.")
                if wins and wins.is_modelled
                else ("Target and decoy scores", "Past the cut-off, the decoys estimate how many targets are false.")
            ),
            _fits.scores,
        ),
        (
            pvalues,
            "P-values",
            "A healthy histogram is flat, with a peak near zero if there are true effects." + pooled,
            _levels.pvalues,
        ),
        (
            record.fitted_null(),
            "Fitted null",
            "The curve should follow the centre of the histogram; discoveries lie in the tails beyond it.",
            _fits.null,
        ),
        (
            record.group_weights(),
            "Groups and weights",
            "A group with fewer true nulls (π₀) gets more weight.",
            _fits.weights,
        ),
        (
            not single(result)._record.no_bound,
            "Bound on false discoveries",
            "The most that each top list can hold, for all lists at once.",
            _levels.fdp_bounds,
        ),
    ]
    plots = _of_each_comparison(result, has_shared_samples=samples is not None)
    plots += [Plot(title, caption, partial(draw, result)) for fits, title, caption, draw in candidates if fits]
    for name in list(record.profiles() or ())[:_MOST_COVARIATES]:
        plots += [
            Plot(
                f"Signals along {name}",
                "The covariate helps where the two differ.",
                partial(_covariates.covariate, result, name),
            ),
            Plot(
                f"Threshold along {name}",
                "Tests pass more easily where this is high.",
                partial(_covariates.threshold, result, name),
            ),
        ]
    return plots


def _of_each_comparison(result: Result, *, has_shared_samples: bool) -> list[Plot]:
    """Return the plots that mean little if comparisons are mixed, for those with the longest lists."""
    parts = parts_of(result)
    names = [f": {name}" for name in comparison_names(result.comparisons)] if len(parts) > 1 else [""]
    longest = sorted(zip(names, parts, strict=True), key=lambda each: -each[1].n_discoveries)
    caption = "Each point is a feature; the discoveries are coloured."
    caption += f" The {_MOST_VOLCANOES} longest lists have such a plot." * (len(parts) > _MOST_VOLCANOES)
    plots = [
        Plot(f"Volcano plot{name}", caption, partial(_features.volcano, part, labels=_n_labels(part)))
        for name, part in sorted(longest[:_MOST_VOLCANOES], key=lambda each: names.index(each[0]))
        if _features.effects_of(part) and find_column(part, "pvalue", "score")
    ]
    caption = "The rows with the strongest evidence. A bar, if there is one, spans one standard error each way."
    plots += [
        Plot(f"Effects{name}", caption, partial(_effects.effects, part))
        for name, part in longest[:_MOST_SAMPLE_PLOTS]
        if _features.effects_of(part) and (_are_few(part) or "n_genes" in part._table)
    ]
    doubted = [each for each in longest[1:] if suspect_names(each[1].warnings)]
    for name, part in [] if has_shared_samples else [longest[0], *doubted][:_MOST_SAMPLE_PLOTS]:
        plots += [Plot(f"Samples{name}", _SAMPLES, partial(_samples.samples, part))] * bool(samples_of(part))
    return plots


def _are_few(result: Result) -> bool:
    return len(result._table) <= _FEW_ROWS


def _n_labels(result: Result) -> int:
    return 0 if isinstance(result._table.index, pd.RangeIndex) else _LABELS
