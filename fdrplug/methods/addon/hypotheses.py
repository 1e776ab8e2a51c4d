"""What is tested: the tool's own null hypothesis, a fold change, or ITEB's general shift."""

from dataclasses import dataclass, field, replace

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug.methods.addon.estimates import Estimates, estimates_of, threshold_pvalues, threshold_statistics
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.methods.addon.tool_test import ToolTest, tool_test

_FEWEST_READS_FOR_ITEB = 10


@dataclass(frozen=True)
class Tests:
    """The p-values to select from, what they test, and columns for the result. ITEB takes the `estimates`."""

    pvalues: Floats
    hypothesis: ToolTest
    are_the_tools: bool
    columns: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[Message, ...] = ()
    estimates: Estimates | None = None
    steps: tuple[str, ...] = ()


def tests_of(found: ToolResult, pvalues: Floats, lfc_threshold: float, *, for_iteb: bool) -> Tests:
    """Keep the tool's p-values, unless another null hypothesis is asked for."""
    if lfc_threshold and for_iteb:
        raise InputError(
            "'iteb' estimates its own range of uninteresting changes. Leave out ",
            Parameter("lfc_threshold"),
            ".",
            code="option-does-not-apply",
        )
    own, asked = tool_test(found, pvalues), ToolTest(lfc_threshold=lfc_threshold)
    estimates = estimates_of(found, pvalues, own)
    if not for_iteb and (not lfc_threshold or (lfc_threshold == found.lfc_threshold and own == asked)):
        return Tests(pvalues, own, True, {} if isinstance(estimates, str) else {"stderr": estimates.stderr})
    if isinstance(estimates, str):
        raise InputError(
            f"{found.name} cannot be used with ",
            Parameter("method", "iteb") if for_iteb else Parameter("lfc_threshold"),
            f", which needs each log fold change and its standard error: {estimates}. Give the tool's plain result "
            "for one coefficient.",
            code="no-standard-errors",
        )
    untested = np.isnan(pvalues)  # as DESeq2 leaves a gene with an outlier
    notes: tuple[Message, ...] = (estimates.note,) if estimates.note else ()
    if not for_iteb:
        retested = np.where(untested, np.nan, threshold_pvalues(estimates, lfc_threshold, found.package))
        columns = {"stderr": estimates.stderr, "stat": threshold_statistics(estimates, lfc_threshold)}
        step = f"Features were tested again, against an absolute log2 fold change of {lfc_threshold:g}."
        return Tests(retested, asked, False, columns, notes, steps=(step,))
    mean, steps = found.values("mean"), tuple[str, ...]()
    if found.package == "DESeq2" and mean is not None:
        low = ~untested & (mean < _FEWEST_READS_FOR_ITEB)
        if 0 < low.sum() < 0.9 * (~untested).sum():
            untested = untested | low
            note = (
                f"{low.sum():,} genes with a baseMean under {_FEWEST_READS_FOR_ITEB} were not tested: their noise "
                "would hide the general shift."
            )
            notes += (Message(note, code="low-counts-untested"),)
            steps = (f"Genes with a baseMean under {_FEWEST_READS_FOR_ITEB} were not tested.",)
    estimates = replace(estimates, stderr=np.where(untested, np.nan, estimates.stderr))
    return Tests(pvalues, asked, False, notes=notes, estimates=estimates, steps=steps)
