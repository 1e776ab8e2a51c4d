"""The competition between a gene's p-value and its p-values on permuted labels."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.plot_data import Competition, lowest_listed
from fdrplug._core.record import Record, Summary
from fdrplug._core.result import Result, make_result
from fdrplug.methods.clipper.caveats import FEW_SPLITS
from fdrplug.methods.clipper.top_ranks import n_top_ranks, shortest_list, top_ranks_of

_GUARANTEE = (
    "The false discovery rate over all tested genes is about {alpha} or less if an unchanged gene's samples are "
    "exchangeable between the conditions, within blocks, even if the engine's p-values are wrong; as the engine shares "
    "information between genes, this is measured, not proved."
)
_MANY_CHANGES = 0.2
_WIDESPREAD = Message(
    "Many genes change, which under permuted labels the engine takes for noise in all genes. That favours the true "
    "labels, so the error rate may be above alpha. The engine 'edger-ql' does not have this fault.",
    code="widespread-changes",
)


@dataclass(frozen=True, eq=False)
class PermutationRecord(Record):
    """The scores (-log10 p) of the wins, as in Clipper's own record."""

    n_splits: int
    wins: Competition

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        permuted = f"{self.n_splits - 1:,} permutations of the sample labels"
        return [f"The p-values competed, as in Clipper [[clipper]], with those from {permuted}."]

    def competition(self, table: pd.DataFrame, summary: Summary) -> Competition:
        return replace(self.wins, cutoff=lowest_listed(table))

    def fewest_discoveries(self, alpha: float) -> int:
        return shortest_list(self.n_splits, alpha)


def few_splits_warnings(n_splits: int, available: int) -> list[Message]:
    """Warn where the list rests on so few splits that one of them can sway it."""
    if n_splits < min(available, FEW_SPLITS):
        warning = (
            f"Only {n_splits - 1} of the {available - 1:,} permutations were run, so the list depends on which were "
            "drawn: it can be several times too long or too short. For a list to report, use "
        )
        return [Message(warning, Parameter("n_permutations", "auto"), ".", code="few-permutations")]
    if available <= FEW_SPLITS:
        warning = (
            f"These samples can be split in only {available} ways, so a chance difference between samples that touches "
            "many genes may be mistaken for a treatment effect, and the error rate be above alpha. Add replicates."
        )
        return [Message(warning, code="few-splits")]
    return []


def compete(pvalues: Floats, alpha: float, *, one_prior: bool) -> Result:
    """Select from genes by splits, the true split first. A missing p-value loses to every other.

    `one_prior` says that every split was fitted with the same trend and prior of the variances.
    """
    n_splits, untested = pvalues.shape[1], np.isnan(pvalues[:, 0])
    scores = np.abs(np.log10(np.maximum(pvalues, np.finfo(np.float64).tiny)))
    ranks = top_ranks_of(np.nan_to_num(scores))
    qvalues = np.where(untested, np.nan, ranks.qvalues())
    is_widespread = np.count_nonzero(qvalues <= alpha) > _MANY_CHANGES * np.count_nonzero(~untested)
    return make_result(
        "Clipper on permuted labels",
        {"pvalue": pvalues[:, 0].copy(), "score": scores[:, 0], "qvalue": qvalues},
        index=None,
        alpha=alpha,
        guarantee=_GUARANTEE,
        record=PermutationRecord(n_splits, Competition(ranks.score[ranks.is_target], *ranks.decoys(), None)),
        warnings=[_WIDESPREAD] if is_widespread and not one_prior else [],
        summary={"n_splits": n_splits, "n_permutations": n_splits - 1, "zone_size": n_top_ranks(n_splits)},
    )
