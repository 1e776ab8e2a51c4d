"""Our list beside the tool's own."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.record import Revision, Statement, Summary, Wrapper, percent
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.addon.tool_result import ToolResult


@dataclass(frozen=True)
class AddonRecord(Wrapper):
    """The record of the method that ran, and the tool's result that it ran on."""

    found: ToolResult
    same_test: bool
    """Whether the result's p-values are the tool's."""
    filtered: NDArray[np.bool_] | None = None
    """The genes that the tool's filter removed, if it was kept: the method never sees them, and their q-value is 1."""

    @property
    def refits(self) -> bool:
        return self.inner.refits

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        if self.filtered is None:
            revision = self.inner.at(table, alpha)
        else:
            revision = self.inner.at(table.assign(pvalue=table["pvalue"].mask(self.filtered)), alpha)
            qvalues = np.where(self.filtered, 1.0, revision.columns.get("qvalue", table["qvalue"]))
            revision = replace(revision, columns={**revision.columns, "qvalue": qvalues})
        counts = overlap(self.found.values("adjusted"), np.asarray(revision.columns["discovery"]), alpha)
        record = replace(self, inner=revision.record or self.inner)
        return Revision(revision.columns, {**revision.summary, "comparison": counts}, record)

    def fewest_discoveries(self, alpha: float) -> int:
        return self.inner.fewest_discoveries(alpha)

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        return self.inner.explain_empty(table, alpha)

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        filtering = "Genes with a low mean count were set aside by DESeq2's independent filtering."
        taken = f"The results of {self.found.tool} were taken as input."
        return [taken, *[filtering] * (self.filtered is not None), *super().methods(summary, alone=alone)]

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        filtering = _filter_notes(self, summary["alpha"]) if alone else []
        return [*(("DESeq2's filter", text) for text in filtering), *super().statements(summary, alone=alone)]

    def of_the_whole(self, summary: Summary) -> list[Statement]:
        if not (counts := summary.get("comparison")):
            return []
        note = overlap_note(self.found, counts, summary["alpha"], same_test=self.same_test)
        return [(f"Beside {self.found.tool}", note)]


def overlap(adjusted: Floats | None, ours: NDArray[np.bool_], alpha: float) -> dict[str, int] | None:
    """Count the tool's discoveries, and how the two lists differ."""
    if adjusted is None:
        return None
    theirs = adjusted <= alpha
    return {
        "tool_discoveries": int(theirs.sum()),
        "both": int((theirs & ours).sum()),
        "only_fdrplug": int((ours & ~theirs).sum()),
        "only_tool": int((theirs & ~ours).sum()),
    }


def filtered_by_tool(found: ToolResult) -> NDArray[np.bool_] | None:
    """Return the genes that DESeq2's independent filtering removed, if there are any."""
    adjusted, pvalues, mean = found.values("adjusted"), found.values("pvalue"), found.values("mean")
    if found.package != "DESeq2" or adjusted is None or pvalues is None or np.isnan(adjusted).all():
        return None
    filtered = np.isnan(adjusted) & ~np.isnan(pvalues)
    if not filtered.any() or (mean is not None and (mean[~np.isnan(adjusted)] < np.fmax.reduce(mean[filtered])).any()):
        return None  # a padj that is missing for another reason
    return filtered


def overlap_note(found: ToolResult, counts: dict[str, int], alpha: float, *, same_test: bool) -> Message:
    return worded_overlap(found.tool, found.roles["adjusted"], counts, alpha, same_test=same_test)


def worded_overlap(tool: str, column: object, counts: dict[str, int], alpha: float, *, same_test: bool) -> Message:
    """Say how the lists differ."""
    return Message(
        f"At {percent(alpha)}, {tool}'s own {column} gives {counts['tool_discoveries']:,} "
        f"discoveries{'' if same_test else ' (for a different null hypothesis)'}: {counts['both']:,} are on "
        f"both lists, {counts['only_fdrplug']:,} only on this one and {counts['only_tool']:,} only on {tool}'s.",
        code="tool-comparison",
    )


def comparison_notes(record: AddonRecord, ours: NDArray[np.bool_], alpha: float) -> list[Message]:
    """Say how the lists differ, and what DESeq2's filter has to do with it."""
    if (counts := overlap(record.found.values("adjusted"), ours, alpha)) is None:
        return []
    return [overlap_note(record.found, counts, alpha, same_test=record.same_test), *_filter_notes(record, alpha)]


def _filter_notes(record: AddonRecord, alpha: float) -> list[Message]:
    found = record.found
    filtered, pvalues, mean = filtered_by_tool(found), found.values("pvalue"), found.values("mean")
    if filtered is None or pvalues is None:
        return []
    which = "" if mean is None else f" with a baseMean up to {np.fmax.reduce(mean[filtered]):.3g}"
    here = "They are not set aside here" if record.filtered is None else "They are set aside here too, with q-value 1"
    filtering = (
        f"DESeq2's independent filtering set aside {filtered.sum():,} genes{which} (their {found.roles['adjusted']} is "
        "NA), which leaves fewer tests to adjust for; without it BH gives "
        f"{np.count_nonzero(bh_qvalues(pvalues) <= alpha):,} discoveries at {percent(alpha)}. {here}."
    )
    return [Message(filtering, code="independent-filtering")]
