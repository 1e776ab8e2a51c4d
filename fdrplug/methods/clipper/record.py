"""What a Clipper result keeps for other levels, bounds, plots and checks of the samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Parameter
from fdrplug._core.record import Record
from fdrplug._design.groups import Flags, TwoGroups
from fdrplug.methods.clipper import caveats
from fdrplug.methods.clipper.bound import SplitBound, check_enough_splits
from fdrplug.methods.clipper.published import PublishedRecord
from fdrplug.methods.clipper.scores import SplitScores
from fdrplug.methods.clipper.top_ranks import TopRanks, shortest_list

LARGEST_STORED_MATRIX = 10_000_000  # cells


@dataclass(frozen=True, eq=False)
class Samples:
    """The comparison's samples, the treatment's first."""

    names: list[str]
    is_treatment: Flags
    blocks: list[str] | None
    normalized: Floats | None
    """Features by samples, scaled and logged as the summary says and not otherwise altered. None if it is huge."""

    @classmethod
    def of(cls, groups: TwoGroups, normalized: Floats | None) -> "Samples":
        return cls(groups.samples, groups.is_treatment, groups.block_labels, normalized)

    def explain_empty(self, reason: str) -> str:
        is_lone = 1 in np.bincount(self.is_treatment) and len(self.names) > 2
        return caveats.lone_sample_reason(reason) if is_lone else reason


@dataclass(frozen=True, eq=False)
class PaperRecord(PublishedRecord):
    """The record of the paper's procedures, with the samples."""

    samples: Samples

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        return self.samples.explain_empty(super().explain_empty(table, alpha))


@dataclass(frozen=True, eq=False)
class SplitsRecord(Record):
    """The record of the many-splits default. Other splits' scores are computed again when they are first needed."""

    scores: SplitScores
    samples: Samples | None = None

    @property
    def target_scores(self) -> Floats:
        """The scores of the features whose true split is among their top ranks."""
        return self.top_ranks.score[self.top_ranks.is_target]

    @property
    def decoy_scores(self) -> Floats:
        """The scores of the other features' top ranks. Each counts as its entry of `decoy_weights`."""
        return self.top_ranks.decoys()[0]

    @property
    def decoy_weights(self) -> Floats:
        """Summed above a cut-off, these estimate the false discoveries there."""
        return self.top_ranks.decoys()[1]

    def cutoff(self, table: pd.DataFrame, alpha: float) -> float | None:
        """Return the lowest score on the list, or None if it is empty."""
        passing = table["score"].to_numpy()[table["qvalue"].to_numpy() <= alpha]
        return float(passing.min()) if passing.size else None

    def fewest_discoveries(self, alpha: float) -> int:
        return shortest_list(len(self.scores.splits), alpha)

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        reason = super().explain_empty(table, alpha)
        return reason if self.samples is None else self.samples.explain_empty(reason)

    def fdp_bound(self, table: pd.DataFrame, subset: Flags | None, confidence: float, band: str) -> float:
        self._check(confidence, band)
        subset = table["discovery"].to_numpy() if subset is None else subset
        return self._bound.most_false(subset, confidence) / int(subset.sum()) if subset.any() else 0.0

    def fdp_bounds(self, table: pd.DataFrame, confidence: float, band: str) -> pd.DataFrame:
        self._check(confidence, band)
        qvalues = table["qvalue"].to_numpy()
        order = np.lexsort((-table["score"].to_numpy(), qvalues))[: np.count_nonzero(~np.isnan(qvalues))]
        size = np.arange(1, order.size + 1)
        bounds = self._bound.most_false_along(order, confidence) / size
        return pd.DataFrame({"size": size, "fdp_bound": bounds}, index=table.index[order])

    @cached_property
    def top_ranks(self) -> TopRanks:
        return self.scores.top_ranks()

    @cached_property
    def _bound(self) -> SplitBound:
        return SplitBound.calibrate(self.scores)

    def _check(self, confidence: float, band: str) -> None:
        if band != "auto":
            raise InputError(
                f"The {band!r} band assumes independent features, and fails on correlated genes. Leave ",
                Parameter("band"),
                " at 'auto': Clipper's bound then comes from the splits of the samples.",
                code="band-needs-independence",
            )
        check_enough_splits(len(self.scores.splits), confidence)
