"""What a result of `compare` keeps for other levels, plots, exports and the methods paragraph."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.plot_data import Competition, SampleValues, lowest_listed
from fdrplug._core.record import Record, Revision, Statement, Summary
from fdrplug._design.model import Hypothesis, Model
from fdrplug._stats.expression.normalization import Scaling
from fdrplug.methods.compare.decoys import N_LABELLINGS
from fdrplug.methods.compare.hidden import HiddenFactors
from fdrplug.methods.compare.prepare import FEWEST_READS, are_counts, normalized


@dataclass(frozen=True, eq=False)
class ModelSamples:
    """The samples, in the order of the model's rows."""

    names: list[str]
    model: Model
    scaling: Scaling
    """With the size factors that were used, after recentring."""
    centres: Floats
    """What recentring took off each sample of values that were logs already."""
    values: Floats | None
    """As they were read. None, as `offsets` is, if they are huge."""
    offsets: Floats | None

    @property
    def size_factors(self) -> Floats:
        return self.scaling.size_factors

    @cached_property
    def normalized(self) -> Floats | None:
        """Features by samples, scaled and logged as the summary says and not otherwise altered. None if it is huge."""
        return None if self.values is None else normalized(self.values, self.scaling, self.offsets) - self.centres


@dataclass(frozen=True, eq=False)
class CompareRecord(Record):
    """The record of one hypothesis. Its p-values are corrected by the decoys already, so they can be pooled."""

    hypothesis: Hypothesis
    samples: ModelSamples
    hidden: HiddenFactors
    shift: float
    """The largest log2 fold change that recentring moved to 0."""
    lfc_threshold: float

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        return replace(super().at(table, alpha), summary={"hidden_factors": self.hidden.summary(alpha)})

    def effect_columns(self) -> list[str] | None:
        return [f"log2_fold_change_{name}" for name in names] if len(names := self.hypothesis.effects) > 1 else None

    def competition(self, table: pd.DataFrame, summary: Summary) -> Competition:
        scores = table["score"].dropna().to_numpy()
        by_chance, weights = (
            -np.log10((np.arange(scores.size) + 0.5) / scores.size),
            np.full(scores.size, summary["pi0"]),
        )
        return Competition(scores, by_chance, weights, lowest_listed(table), is_modelled=True)

    def sample_values(self) -> SampleValues:
        samples = self.samples
        groups = self.hypothesis.labels or ["All"] * len(samples.names)
        return SampleValues(samples.names, groups, lambda: samples.normalized, samples.model)

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        beyond = f"The test is of whether the absolute log2 fold change exceeds {self.lfc_threshold:g}."
        threshold: list[Statement] = [("Threshold", beyond)] if self.lfc_threshold else []
        if not (hidden := self.hidden).requested:
            return threshold
        said = hidden.notes(summary["alpha"])[0]
        if not alone and hidden.n_factors:
            made = "The tests allow for that" if hidden.weight >= 0.95 else "The tests allow for that in part"
            made = made if hidden.weight >= 0.005 else "So many features change that no adjustment was made"
            said = Message(hidden.found(), f"{made}.", code=said.code)
        return [*threshold, ("Hidden factors", said)]

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        scaling, hidden = self.samples.scaling, self.hidden
        counted, statistic = are_counts(scaling), "a t" if len(self.hypothesis.effects) == 1 else "an F"
        steps = {
            "The samples were rescaled so that the most common fold change was 1.": self.shift != 0,
            f"Features with fewer than {FEWEST_READS} reads in all were set aside.": counted,
            f"The counts were fitted by quasi-likelihood in a log-linear model, and tested by {statistic} statistic "
            "with a moderated variance [[moderated-t]] that was never under the counting noise.": counted,
            f"The {'log2 ' * scaling.logged}values were fitted in a linear model, and tested by {statistic} "
            "statistic with a moderated variance [[moderated-t]].": not counted,
            f"The hypothesis was that the absolute log2 fold change is at most {self.lfc_threshold:g} [[treat]].": (
                self.lfc_threshold > 0
            ),
            f"The tests were adjusted for {hidden.n_factors} hidden factor{'s' * (hidden.n_factors > 1)} in the "
            f"residuals{f', with a weight of {hidden.weight:.2f}' * (alone and hidden.weight < 0.995)}.": (
                hidden.adjusted
            ),
            "The spread of the statistics near zero was taken for that of unchanged features, as far as chance "
            "explains it [[efron]].": hidden.weight > 0,
            f"P-values were raised where {N_LABELLINGS} shuffled labellings of the residuals [[winkler]] showed them "
            "to be too small, and turned into q-values [[storey]].": True,
            "Fold changes are those of a negative binomial regression on the design.": counted,
        }
        return [*scaling.methods(logs=False), *(sentence for sentence, ran in steps.items() if ran)]
