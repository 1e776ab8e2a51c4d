"""Whether a table holds every test that was run. The tool's own adjusted p-values give their number away."""

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug.methods.addon.tool_result import ToolResult

_ROUNDING = 1.05
_SUSPICIOUS = 1.25
_LARGE_PVALUE = 0.95


def check_family(found: ToolResult, pvalues: Floats) -> list[str]:
    """Refuse a table cut to its top rows, and warn of one whose rows seem picked by their results in another way."""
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
            "no filter on padj or fold change), or the number of all tests as n_tests (--n-tests)."
        )
    if excess > _SUSPICIOUS and not _is_stricter_than_bh(ranked, adjusted):
        return [f"{finding} more. If rows were picked by p-value or fold change, the guarantee does not hold."]
    return []


def _is_stricter_than_bh(ranked: Floats, adjusted: Floats) -> bool:
    """Bonferroni, Holm and BY take the largest p-values of a whole table to 1, which BH does not."""
    return bool(adjusted[-1] == 1 and ranked[-1] > 0.5 and np.any((adjusted == 1) & (ranked < 0.5)))
