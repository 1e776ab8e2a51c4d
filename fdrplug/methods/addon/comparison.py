"""Our list beside the tool's own."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.record import Record, Revision, percent
from fdrplug._stats.pvalues import bh_qvalues
from fdrplug.methods.addon.tool_result import ToolResult


@dataclass(frozen=True)
class AddonRecord(Record):
    """The record of the method that ran, and the tool's result that it ran on."""

    inner: Record
    found: ToolResult
    same_test: bool
    """Whether the result's p-values are the tool's."""

    @property
    def refits(self) -> bool:
        return self.inner.refits

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        revision = self.inner.at(table, alpha)
        counts = overlap(self.found.values("adjusted"), np.asarray(revision.columns["discovery"]), alpha)
        record = replace(self, inner=revision.record or self.inner)
        return Revision(revision.columns, {**revision.summary, "comparison": counts}, record)

    def fewest_discoveries(self, alpha: float) -> int:
        return self.inner.fewest_discoveries(alpha)

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        return self.inner.explain_empty(table, alpha)

    def fdp_bound(self, table: pd.DataFrame, subset: NDArray[np.bool_] | None, confidence: float, band: str) -> float:
        return self.inner.fdp_bound(table, subset, confidence, band)

    def fdp_bounds(self, table: pd.DataFrame, confidence: float, band: str) -> pd.DataFrame:
        return self.inner.fdp_bounds(table, confidence, band)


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


def comparison_notes(found: ToolResult, ours: NDArray[np.bool_], alpha: float, *, same_test: bool) -> list[str]:
    """Say how the lists differ, and what DESeq2's filter has to do with it."""
    adjusted, pvalues = found.values("adjusted"), found.values("pvalue")
    counts = overlap(adjusted, ours, alpha)
    if counts is None or adjusted is None or pvalues is None:
        return []
    notes = [
        f"At {percent(alpha)}, {found.tool}'s own {found.roles['adjusted']} gives {counts['tool_discoveries']:,} "
        f"discoveries{'' if same_test else ' (for a different null hypothesis)'}: {counts['both']:,} are on both "
        f"lists, {counts['only_fdrplug']:,} only on this one and {counts['only_tool']:,} only on {found.tool}'s."
    ]
    filtered = np.isnan(adjusted) & ~np.isnan(pvalues)
    if found.tool == "DESeq2" and filtered.any() and counts["only_fdrplug"] + counts["only_tool"]:
        mean = found.values("mean")
        which = "" if mean is None else f" with a baseMean up to {np.fmax.reduce(mean[filtered]):.3g}"
        notes.append(
            f"DESeq2's independent filtering set aside {filtered.sum():,} genes{which} (their padj is NA) and applied "
            f"BH to the rest; BH on all gives {np.count_nonzero(bh_qvalues(pvalues) <= alpha):,} discoveries at "
            f"{percent(alpha)}. Here every gene with a p-value counts as a test, and "
            f"{np.count_nonzero(filtered & ours):,} of those set aside are discoveries."
        )
    return notes
