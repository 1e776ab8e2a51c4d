"""Which plots fit a result, and how to read each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.pl import _covariates, _features, _fits, _heatmap, _levels, _samples, _values, _versus
from fdrplug.pl._canvas import FIGURE_SIZE, find_column, parts_of, record_of, single
from fdrplug.pl._sample_data import samples_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_COVARIATES = 12
_LABELS, _HEATMAP_ROWS = 10, 20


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
    labels = 0 if isinstance(result._table.index, pd.RangeIndex) else _LABELS
    has_values = len(parts) <= _values.MOST_PANELS and parts[0]._record.own.sample_values()
    candidates: list[tuple[object, str, str, Callable[..., Axes]]] = [
        (
            effects and (pvalues or find_column(result, "score")),
            "Volcano plot",
            "Each point is a feature; the discoveries are coloured.",
            partial(_features.volcano, labels=labels),
        ),
        (
            samples,
            "Samples",
            "Replicates should lie together. A stray point may be an outlier or a swapped label.",
            _samples.samples,
        ),
        (
            result.n_discoveries > 1
            and (samples if len(parts) == 1 else effects and len(parts) <= _heatmap.MOST_COLUMNS),
            "Heatmap",
            "Each row is scaled to its own mean and spread; grey is missing. These rows were picked for differing."
            if len(parts) == 1
            else "Each feature's change in each comparison; grey was not tested.",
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
            partial(_versus.versus, labels=labels // 2),
        ),
        (
            True,
            "Discoveries by alpha",
            "How long the list would be at other levels. Choose alpha before you look.",
            _levels.discoveries,
        ),
        (
            effects and find_column(result, *_features.MEANS),
            "MA plot",
            "The bulk of the features should be centred on zero at every level.",
            _features.ma,
        ),
        (
            wins,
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
            "A healthy histogram is flat, with a peak near zero if there are true effects.",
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
    plots = [Plot(title, caption, partial(draw, result)) for fits, title, caption, draw in candidates if fits]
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
