"""An Experiment of guides or peptides as one of genes or proteins."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.experiment import Experiment
from fdrplug._design.groups import Codes
from fdrplug._design.levels import folded
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.roll_up import Grouping, roll_up_counts, roll_up_logs

_WHOLES = (
    *("protein.group", "pg.proteingroups", "leading razor protein", "protein", "protein id"),
    *("gene", "gene_id", "gene_name", "gene symbol"),
)
_MOSTLY_PARTS = 0.6


@dataclass(frozen=True, eq=False)
class FeatureGroups:
    codes: Codes
    """Each feature's row of `annotations`, or -1."""
    annotations: pd.DataFrame
    """The groups, with the columns on which each one's features agree, and their number."""

    @classmethod
    def of(cls, labels: pd.Series, annotations: pd.DataFrame) -> "FeatureGroups":
        """Group features by their `labels`, which are named after the key. The groups keep the input's order."""
        codes, names = pd.factorize(labels)
        known = np.flatnonzero(codes >= 0)
        firsts = known[np.unique(codes[known], return_index=True)[1]]
        shared = [
            name
            for name, cells in annotations.items()
            if name not in (labels.name, "n_features")
            and np.array_equal((own := pd.factorize(cells)[0])[known], own[firsts][codes[known]])
        ]
        table = (
            annotations[shared].iloc[firsts].set_axis(pd.Index(np.asarray(names), name=labels.name or "feature_key"))
        )
        return cls(codes.astype(np.int64), table.assign(n_features=np.bincount(codes[known])))

    def describing(self, experiment: Experiment, values: Floats | Codes, step: str, **known: Any) -> Experiment:
        """Return the Experiment whose rows are the groups, with the values that `step` gave."""
        key, n_lacking = self.annotations.index.name, int(np.count_nonzero(self.codes < 0))
        joined = Message(
            f"{len(self.codes) - n_lacking:,} features were joined by {key!r} into {len(self.annotations):,} groups, "
            "which are what is tested and what the FDR is about.",
            f" {n_lacking:,} without a {key!r} were left out." * bool(n_lacking),
            code="features-joined",
            methods=f"The features of one {key} were joined in each sample, by {step}, and tested as one.",
        )
        frame = pd.DataFrame(values, self.annotations.index, experiment.values.columns)
        notes = [*(note for note in experiment.notes if note.code != "features-repeat"), joined]
        return replace(experiment, values=frame, _annotations=self.annotations, offsets=None, notes=notes, **known)


def rolled_up(
    experiment: Experiment, values: Floats, scaling: Scaling, groups: FeatureGroups
) -> tuple[Experiment, Floats, Grouping]:
    """Join the `values` that `scaling` is for. The groups' are of the same kind, and take the same size factors."""
    if scaling.kind == "proportions":
        text = " cannot join proportions, which may rest on few reads or many. Give the successes, with "
        raise InputError(Parameter("feature_key"), text, Parameter("totals"), ".", code="option-conflict")
    sizes = scaling.size_factors if experiment.offsets is None else scaling.size_factors * experiment.offsets
    if scaling.kind == "counts":
        joined, grouping = roll_up_counts(values, sizes, groups.codes)
    elif scaling.logged:
        logs, grouping = roll_up_logs(np.log2(np.where(values > 0, values, np.nan) / sizes), groups.codes)
        joined = np.exp2(logs) * scaling.size_factors
    else:
        joined, grouping = roll_up_logs(values - np.log2(sizes), groups.codes)
    step = "a robust mean of their counts" if scaling.kind == "counts" else "a robust additive fit to their logs"
    return groups.describing(experiment, joined.copy(), step, kind=scaling.kind, log_base=2.0), joined, grouping


def summed(experiment: Experiment, groups: FeatureGroups) -> Experiment:
    """Join successes among totals, as sites into regions."""
    assert experiment.totals is not None
    kept = groups.codes >= 0

    def sums(table: pd.DataFrame) -> Codes:
        by_sample = [np.bincount(groups.codes[kept], cells.to_numpy()[kept]) for _, cells in table.items()]
        return np.array(by_sample, np.int64).T

    totals = pd.DataFrame(sums(experiment.totals), groups.annotations.index, experiment.totals.columns)
    return groups.describing(experiment, sums(experiment.values), "summing their reads", totals=totals)


def parts_notes(annotations: pd.DataFrame) -> list[Message]:
    """Say so if the rows seem to be parts of the genes or proteins that a column names."""
    for name in (name for heading in _WHOLES for name in annotations if folded(str(name)) == heading):
        if 0 < (n_groups := annotations[name].nunique()) < _MOSTLY_PARTS * annotations[name].count():
            text = f"The FDR is about the {len(annotations):,} rows. For a list of the {n_groups:,} in {name!r}, use "
            return [Message(text, Parameter("feature_key", name), ".", code="features-are-parts")]
    return []
