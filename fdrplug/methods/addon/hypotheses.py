"""What is tested: the tool's own null hypothesis, a fold change, or ITEB's general shift."""

from dataclasses import dataclass, field, replace

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug.methods.addon.estimates import (
    Estimates,
    estimates_of,
    is_thresholded,
    threshold_pvalues,
    threshold_statistics,
)
from fdrplug.methods.addon.tool_result import ToolResult

_FEWEST_READS_FOR_ITEB = 10


@dataclass(frozen=True)
class Tests:
    """The p-values to select from, the estimates behind them or why there are none, and columns for the result."""

    pvalues: Floats
    estimates: Estimates | str
    are_the_tools: bool
    thresholded: bool
    columns: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def tests_of(found: ToolResult, pvalues: Floats, lfc_threshold: float, *, for_iteb: bool) -> Tests:
    """Keep the tool's p-values, unless another null hypothesis is asked for."""
    if lfc_threshold and for_iteb:
        raise InputError("'iteb' estimates its own range of uninteresting changes. Leave out lfc_threshold.")
    estimates = estimates_of(found, pvalues)
    if not for_iteb and lfc_threshold in (0, found.lfc_threshold):
        columns = {} if isinstance(estimates, str) else {"stderr": estimates.stderr}
        return Tests(pvalues, estimates, True, is_thresholded(found, pvalues), columns, _meaning(found.lfc_threshold))
    if isinstance(estimates, str):
        raise InputError(
            f"{found.name} cannot be used with {'iteb' if for_iteb else 'lfc_threshold'}, which needs each log fold "
            f"change and its standard error: {estimates}. Give the tool's plain result for one coefficient."
        )
    untested = np.isnan(pvalues)  # as DESeq2 leaves a gene with an outlier
    notes: tuple[str, ...] = (estimates.note,) if estimates.note else ()
    if not for_iteb:
        retested = np.where(untested, np.nan, threshold_pvalues(estimates, lfc_threshold, found.tool))
        columns = {"stderr": estimates.stderr, "stat": threshold_statistics(estimates, lfc_threshold)}
        return Tests(retested, estimates, False, True, columns, notes + _meaning(lfc_threshold))
    mean = found.values("mean")
    if found.tool == "DESeq2" and mean is not None:
        faint = ~untested & (mean < _FEWEST_READS_FOR_ITEB)
        if 0 < faint.sum() < 0.9 * (~untested).sum():
            untested = untested | faint
            notes += (
                f"{faint.sum():,} genes with a baseMean under {_FEWEST_READS_FOR_ITEB} were not tested: their noise "
                "would hide the general shift.",
            )
    estimates = replace(estimates, stderr=np.where(untested, np.nan, estimates.stderr))
    return Tests(pvalues, estimates, False, False, notes=notes)


def _meaning(threshold: float) -> tuple[str, ...]:
    return (f"A discovery is a gene whose log2 fold change exceeds {threshold:g} in size.",) if threshold else ()
