"""Whether a table holds every test that was run. The tool's own adjusted p-values give their number away."""

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug.methods.addon.tool_result import ToolResult

_ROUNDING = 1.05
_SUSPICIOUS = 1.25
_LARGE_PVALUE = 0.95
_CROWD = 10


def check_family(found: ToolResult, pvalues: Floats) -> list[Message]:
    """Refuse a table cut to its top rows, and warn of one whose rows seem picked by their results in another way."""
    if found.groups is not None:
        return [each for part in found.comparisons().values() for each in check_family(part, pvalues[part.rows])]
    smallest = np.fmin.reduce(pvalues, where=pvalues > 0, initial=1.0)
    if found.omits_tests and smallest * pvalues.size < 1 and (found.table[found.roles["adjusted"]] == 1).all():
        raise InputError(
            f"{found.name} holds only the tests that pass {found.tool}'s filters, and as every "
            f"{found.roles['adjusted']} is 1, it does not show how many there were. Give the number of genes as ",
            Parameter("n_tests"),
            ".",
            code="table-cut",
        )
    return _check_adjusted(found, pvalues) or _check_effects(found)


def _check_effects(found: ToolResult) -> list[Message]:
    """Whole tables have changes near 0. In a cut one the smallest changes crowd against the cut-off."""
    effect = found.values("effect")
    if effect is None or (sizes := np.sort(np.abs(effect[np.isfinite(effect)]))).size < 2 * _CROWD:
        return []
    if not sizes[0] < sizes[_CROWD - 1] < 1.3 * sizes[0]:  # by chance, about twice in a million tables
        return []
    warning = (
        f"No log2 fold change in {found.name} is under {sizes[0]:.2g} in size, so its rows seem to have been picked by "
        "fold change, and the error rate may be far above alpha. Give every row, and test against a fold change with "
    )
    return [Message(warning, Parameter("lfc_threshold"), ".", code="table-cut-by-fold-change")]


def _check_adjusted(found: ToolResult, pvalues: Floats) -> list[Message]:
    adjusted = found.values("adjusted")
    if adjusted is None:
        return []
    seen = ~np.isnan(pvalues) & ~np.isnan(adjusted)
    order = np.argsort(pvalues[seen])
    ranked, adjusted = pvalues[seen][order], adjusted[seen][order]
    usable = (ranked > 1e-300) & (adjusted < 1)
    if not usable.any():
        return []
    # BH gives at most p * m / rank, and exactly that in some rows.
    implied = adjusted[usable] * np.searchsorted(ranked, ranked[usable], side="right") / ranked[usable]
    excess, held = np.median(implied) / ranked.size, np.count_nonzero(~np.isnan(pvalues))
    finding = f"{found.name} holds {held:,} tests, but its adjusted p-values were computed from"
    if excess > _ROUNDING and ranked[-1] < _LARGE_PVALUE and not _is_stricter_than_bh(ranked, adjusted):
        raise InputError(
            f"{finding} {implied.max():,.0f} or more, so it was cut to its top rows, and no error rate can be "
            "estimated from those. Give every row (topTags(n = Inf), topTable(number = Inf), no n_genes in scanpy, "
            "no filter on padj or fold change), or the number of all tests as ",
            Parameter("n_tests"),
            ".",
            code="table-cut",
        )
    if excess > _SUSPICIOUS and not _is_stricter_than_bh(ranked, adjusted):
        warning = f"{finding} more. If rows were picked by p-value or fold change, the guarantee does not hold."
        return [Message(warning, code="rows-missing")]
    return []


def _is_stricter_than_bh(ranked: Floats, adjusted: Floats) -> bool:
    """Bonferroni, Holm and BY take the largest p-values of a whole table to 1, which BH does not."""
    return bool(adjusted[-1] == 1 and ranked[-1] > 0.5 and np.any((adjusted == 1) & (ranked < 0.5)))
