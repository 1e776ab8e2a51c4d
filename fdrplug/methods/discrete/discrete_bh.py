"""The discrete BH procedures of Döhler, Durand and Roquain (2018).

An observed p-value lies in the union of the supports, so it is below its critical value exactly when it meets the
critical value's condition itself. The sums are therefore needed at the observed p-values only.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.record import Record, Revision
from fdrplug._kernels import discrete_sums
from fdrplug._stats.fdr.ordering import sort_with_order, unsort
from fdrplug.methods.discrete.nulls import SLACK, Ints, Nulls, list_jumps

_BELOW_ONE = float(np.nextafter(1, 0))


@dataclass(frozen=True)
class StepUpRecord(Record):
    """The nulls, since the step-up procedure's sums depend on alpha."""

    nulls: Nulls
    counts: Ints
    adaptive: bool

    @property
    def refits(self) -> bool:
        return True

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        qvalues = discrete_bh(table["pvalue"].to_numpy(), self.nulls, self.counts, self.adaptive, step_up_at=alpha)
        return Revision({"qvalue": qvalues, "discovery": qvalues <= alpha})


def discrete_bh(pvalues: Floats, nulls: Nulls, counts: Ints, adaptive: bool, *, step_up_at: float | None) -> Floats:
    """Return the adjusted p-values of the step-up procedure at a level, or without one of the step-down procedure."""
    ranked, order = sort_with_order(pvalues)
    size, sums = int(counts.sum()), _Sums(nulls, counts)
    below_one = int(np.searchsorted(ranked[:size], 1 / SLACK**2))
    levels, ranks = ranked[:below_one], np.arange(1, below_one + 1)
    allowed = size + 1 - ranks if adaptive else np.full(below_one, size)
    if step_up_at is None:
        adjusted = np.maximum.accumulate(sums.largest(levels, allowed) / ranks)
    else:
        # Past the last critical value nothing is rejected, and the plain sum, which is then above alpha m, says so.
        plain = sums.plain(levels)
        reach = int(np.searchsorted(plain, step_up_at * size, side="right"))
        plain[:reach] = sums.largest(levels[:reach], allowed[:reach], sums.last_critical_value(step_up_at * size))
        adjusted = np.minimum.accumulate((plain / ranks)[::-1])[::-1]
    ranked[:below_one], ranked[below_one:size] = np.minimum(adjusted, 1), 1
    return unsort(ranked, order)


class _Sums:
    """Sums over the tests of F(t) / (1 - F(t)), or of F(t) / (1 - F(last)) for a fixed `last`."""

    def __init__(self, nulls: Nulls, counts: Ints) -> None:
        jumps = list_jumps(nulls, counts, up_to=_BELOW_ONE)
        self.counts, self.n_uniform = counts, int(counts[jumps.uniform].sum())
        self.points, order = sort_with_order(jumps.points)
        self.owners = jumps.owners[order]
        rises = jumps.increases(jumps.points / (1 - jumps.points)) * counts[jumps.owners]
        self.running = np.append(0, np.cumsum(rises[order]))

    def plain(self, levels: Floats) -> Floats:
        passed = np.searchsorted(self.points, levels * SLACK, side="right")
        return self.running[passed] + self.n_uniform * levels / (1 - levels)

    def last_critical_value(self, budget: float) -> float:
        low, high = 0.0, 1 / SLACK**2
        for _ in range(100):
            middle = (low + high) / 2
            low, high = (middle, high) if self.plain(np.array([middle]))[0] <= budget else (low, middle)
        return low

    def largest(self, levels: Floats, allowed: Ints, last: float | None = None) -> Floats:
        """Sum the `allowed` largest terms at each level. A uniform null's term is the largest that there can be."""
        points, owners = self.points, self.owners
        if last is None:
            terms, uniform_term = points / (1 - points), levels / (1 - levels)
        else:
            reach = np.searchsorted(points, last * SLACK, side="right")
            points, owners, cdf = points[:reach], owners[:reach], np.zeros(self.counts.size)
            np.maximum.at(cdf, owners, points)
            terms, uniform_term = points / (1 - cdf[owners]), levels / (1 - last)
        uniform, out = np.minimum(allowed, self.n_uniform), np.empty(levels.size)
        by_term = sort_with_order(terms)[1]
        discrete_sums.largest_terms(levels * SLACK, points, owners, terms, by_term, self.counts, allowed - uniform, out)
        return out + uniform * uniform_term
