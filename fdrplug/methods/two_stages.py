"""From the p-values of transcripts, exons or variants to a list of genes, and then to the features within those."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.record import Revision, Statement, Summary, percent
from fdrplug._core.result import Result
from fdrplug._design.levels import Codes
from fdrplug._stats.fdr.ordering import sort_with_order
from fdrplug.methods.adjust import AdjustRecord, divided, harmonic

ANY_DEPENDENCE = ("by", "holm", "bonferroni")


@dataclass(frozen=True, eq=False)
class Groups:
    """The features' p-values, joined."""

    pvalues: Floats
    sizes: Codes
    """How many of its features have a p-value."""
    weights: Floats | None
    best: Codes
    """The position of each group's strongest feature, or -1."""
    inside: Floats
    """Each feature's p-value, adjusted for the features of its group. The group's own is the smallest of these."""


def join(pvalues: Floats, codes: Codes, n_groups: int, weights: Floats | None, method: str) -> Groups:
    """Join by Simes's rule, or by Bonferroni's where `method` holds under any dependence. A code of -1 is no group."""
    rows = np.flatnonzero((codes >= 0) & ~np.isnan(pvalues))
    codes, values = codes[rows], pvalues[rows]
    sizes, mean, own = np.bincount(codes, minlength=n_groups), None, np.ones(rows.size)
    if weights is not None:
        mean = np.bincount(codes, weights[rows], n_groups) / np.where(sizes > 0, sizes, np.nan)
        np.divide(weights[rows], mean[codes], out=own, where=mean[codes] > 0)
        values = divided(values, own)
    order = sort_with_order(values)[1]
    order = order[np.argsort(codes[order], kind="stable")]
    rows, codes, values, own = rows[order], codes[order], values[order], own[order]
    starts = np.cumsum(sizes) - sizes
    if method == "bonferroni":
        adjusted = values * sizes[codes]
    elif method in ANY_DEPENDENCE:  # Holm's
        left = _along(own[::-1], codes[::-1], "cumsum")[::-1]
        adjusted = _along(values * np.where(left > 0, left, 1), codes, "cummax")
    else:
        ranks = np.arange(1, rows.size + 1) - starts[codes]
        adjusted = _along((values * sizes[codes] / ranks)[::-1], codes[::-1], "cummin")[::-1]
    inside, best = np.full(pvalues.size, np.nan), np.full(n_groups, -1)
    inside[rows], best[sizes > 0] = np.minimum(adjusted, 1), rows[starts[sizes > 0]]
    return Groups(np.where(sizes > 0, inside[best], np.nan), sizes, mean, best, inside)


def _along(values: Floats, codes: Codes, running: str) -> Floats:
    return np.asarray(pd.Series(values).groupby(codes, sort=False).transform(running))


def second_qvalues(inside: Floats, of_group: Floats, of_all_groups: Floats, method: str) -> Floats:
    """Return the lowest alpha at which each feature's group is selected, and the feature passes within it.

    With R of m groups selected it is tested at alpha R / m; for a family-wise rate, at alpha / m.
    """
    ranked = np.sort(of_all_groups[~np.isnan(of_all_groups)])
    if method in ("holm", "bonferroni"):
        return np.minimum(np.maximum(of_group, inside * ranked.size), 1)
    needed = inside * ranked.size * (harmonic(ranked.size) if method == "by" else 1)
    # Alpha times R rises with alpha. It passes `needed` as a further group is selected, or between two groups.
    before = np.searchsorted(ranked * np.arange(1, ranked.size + 1), needed * (1 - 1e-12))
    between = np.divide(needed, before, out=np.ones(needed.size), where=before > 0)
    return np.where(np.isnan(inside), np.nan, np.maximum(of_group, np.minimum(np.r_[ranked, 1][before], between)))


def second_guarantee(method: str) -> str:
    if method in ("holm", "bonferroni"):
        return (
            "The chance that any confirmed feature is false is at most {alpha}, proved for valid p-values under any "
            "dependence."
        )
    needs = {
        "by": "proved for valid p-values under any dependence",
        "storey": "asymptotically, for valid p-values in independent groups",
    }.get(method, "proved for valid p-values that are positively dependent within groups and independent between them")
    return (
        "The share of false ones among a group's confirmed features is at most {alpha} on average over the selected "
        f"groups, {needs}."
    )


def sentences(method: str, key: str) -> tuple[str, str]:
    """Word the steps before and after the selection of the groups."""
    rule = "Bonferroni's rule" if method in ANY_DEPENDENCE else "Simes's rule [[simes]]"
    level = {
        "holm": "divided by the number of groups",
        "bonferroni": "divided by the number of groups",
    }.get(method, "scaled by the share of groups selected [[families]]")
    return (
        f"The features were grouped by {key}, and each group's p-values were combined by {rule}.",
        f"Within the selected groups the features were then tested at a level that was {level}.",
    )


@dataclass(frozen=True, eq=False)
class Members:
    """The second stage: a result with a row for each feature."""

    result: Result
    groups: Codes
    """Each feature's row in the first stage's table, or -1."""

    def confirmed(self, alpha: float, n_groups: int) -> Codes:
        """Count each group's features that pass."""
        return np.bincount(self.groups[self.result._table["qvalue"].to_numpy() <= alpha], minlength=n_groups)

    def statement(self, summary: Summary) -> Statement:
        promise = self.result._guarantee.replace("{alpha}", percent(summary["alpha"]))
        found = f"{summary['n_confirmed']:,} of {self.result._summary['n_tested']:,}"
        return "Second stage", f"{found} features are confirmed within the selected groups. {promise}"


@dataclass(frozen=True, eq=False)
class TwoStageRecord(AdjustRecord):
    """The record of the groups' list. The second stage's own record words both."""

    members: Members

    tested = "tested groups of features"

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        revision, counts = super().at(table, alpha), self.members.confirmed(alpha, len(table))
        columns: dict[str, Any] = {**revision.columns, "n_confirmed": counts}
        return replace(revision, columns=columns, summary={"n_confirmed": counts.sum()})

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        return self.members.result._record.methods(self.members.result._summary, alone=alone)

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        return [self.members.statement(summary)] * alone
