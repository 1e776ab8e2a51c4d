"""What a tool's p-values test. Its tables do not say, and its objects only in part, but the columns show it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug.methods.addon.tool_result import ToolResult

Alternative = Literal["greaterAbs", "lessAbs", "greater", "less"]
"""As DESeq2 names them."""

_ROUNDING = 0.02  # of a statistic, in a table cut to three digits
_TAIL_ROWS = 200
_EVIDENCE: dict[Alternative, Callable[[Floats], Floats]] = {
    "greaterAbs": np.abs,
    "greater": np.positive,
    "less": np.negative,
    "lessAbs": lambda effect: -np.abs(effect),
}
"""What must be large for each alternative. Its statistic is by how many standard errors this passes a bound."""


@dataclass(frozen=True)
class ToolTest:
    """The alternative hypothesis. None stands for a threshold above 0, or a number above 1, that is not known."""

    alternative: Alternative = "greaterAbs"
    lfc_threshold: float | None = 0.0
    n_coefficients: int | None = 1

    @property
    def is_composite(self) -> bool:
        """Whether the null hypothesis is a range of changes, so that its p-values pile up at 1."""
        return self.alternative != "greaterAbs" or self.lfc_threshold != 0

    @property
    def has_direction(self) -> bool:
        return self.n_coefficients == 1 and self.alternative != "lessAbs"

    def notes(self) -> list[Message]:
        """Say what a discovery is, unless it is simply a gene that changed."""
        if self.n_coefficients != 1:
            finding = (
                "The p-values do not follow the fold changes, as when several coefficients are tested together"
                if self.n_coefficients is None
                else f"The p-values test {self.n_coefficients} coefficients together"
            )
            note = (
                f"{finding}, so a discovery has no direction. The fold change is that of one coefficient only, and "
                "may be the one that did not change."
            )
            return [Message(note, code="several-coefficients")]
        if not self.is_composite:
            return []
        size = self.lfc_threshold
        meaning = "exceeds, in size, a threshold that the table does not record"
        if size is not None:
            meaning = {
                "greaterAbs": f"exceeds {size:g} in size",
                "lessAbs": f"is under {size:g} in size: the test is for genes that hardly change, and has no direction",
                "greater": f"is above {size:g}: the test is one-sided",
                "less": f"is below {0 - size:g}: the test is one-sided",
            }[self.alternative]
        return [Message(f"A discovery is a gene whose log2 fold change {meaning}.", code="alternative-hypothesis")]


def tool_test(found: ToolResult, pvalues: Floats) -> ToolTest:
    """Work out what the tool tested."""
    effect, stat, stated = found.values("effect"), found.values("stat"), found.lfc_threshold
    if found.package == "DESeq2" and effect is not None:
        with np.errstate(all="ignore"):
            shown = _of_deseq2(effect, found.values("stderr"), stat, pvalues)
        return ToolTest(shown.alternative, stated) if stated else shown
    is_treat = found.package == "limma" and effect is not None and stat is not None and is_clipped(effect, stat)
    return ToolTest(lfc_threshold=stated or (None if is_treat or "unshrunk.logFC" in found.table.columns else 0.0))


def z_of(pvalues: Floats) -> Floats:
    """Return the size of the normal statistic that has each two-sided p-value."""
    from scipy.special import ndtri

    return -ndtri(np.maximum(pvalues, 1e-300) / 2)


def agree(first: Floats, second: Floats) -> bool:
    """Whether two statistics are the same but for rounding, in nearly all rows where either is not small."""
    both = np.isfinite(first) & np.isfinite(second)
    rows = both & (np.maximum(np.abs(first), np.abs(second)) > 0.5)
    close = np.isclose(first[rows], second[rows], rtol=_ROUNDING, atol=_ROUNDING)
    return bool(both.any() and close.sum() >= 0.9 * rows.sum())


def is_clipped(effect: Floats, stat: Floats) -> bool:
    """A test against a fold change sets the statistic of every effect inside its null hypothesis to 0."""
    return bool(np.count_nonzero((stat == 0) & (np.abs(effect) > 0.05)) >= max(0.02 * stat.size, 1))


def tail_rows(pvalues: Floats, stat: Floats) -> np.ndarray:
    """Return the rows with the smallest p-values that did not underflow: they depend most on the test."""
    rows = np.flatnonzero((pvalues > 1e-300) & np.isfinite(stat))
    return rows[np.argsort(pvalues[rows], kind="stable")[:_TAIL_ROWS]]


def solve(rising: Callable[[Floats], Floats], targets: Floats, least: float, most: float) -> Floats:
    """Find, for each row, the positive value at which a rising function meets its target."""
    low, high = np.full(targets.size, least), np.full(targets.size, most)
    for _ in range(40):
        middle = np.sqrt(low * high)
        short = rising(middle) < targets
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low


def _of_deseq2(effect: Floats, stderr: Floats | None, stat: Floats | None, pvalues: Floats) -> ToolTest:
    stderr = np.full(effect.size, np.nan) if stderr is None else stderr
    wald = effect / stderr
    if agree(z_of(pvalues), np.abs(wald)):
        return ToolTest()
    if stat is not None and agree(stat, wald):
        return ToolTest(lfc_threshold=_threshold_beside_wald(effect, stderr, pvalues))
    if stat is not None and (count := _chi_square_df(stat, pvalues)):
        return ToolTest(n_coefficients=count)
    if bounded := _bounded_test(effect, stderr, stat, pvalues):
        return bounded
    if stat is None:  # lfcShrink() drops the statistic, and keeps the p-values of any test
        strong = np.abs(wald[pvalues < 1e-6])
        return ToolTest(n_coefficients=None if strong.size >= 10 and np.mean(strong < 1) > 0.2 else 1)
    if is_clipped(effect, stat):
        return ToolTest(lfc_threshold=None)
    # glmGamPoi's F. Near 0, 1 - p is 0.6 to 0.8 times the root of an F of one coefficient, and under half that of more.
    small = (stat > 0) & (stat < 0.3) & (pvalues < 1)
    is_several = (
        np.mean(stat < 0) < 0.05 and small.any() and np.median((1 - pvalues[small]) / np.sqrt(stat[small])) < 0.5
    )
    return ToolTest(n_coefficients=None if is_several else 1)


def _chi_square_df(stat: Floats, pvalues: Floats) -> int:
    """Return the degrees of freedom of a likelihood ratio test, or 0 for any other test."""
    from scipy.special import chdtrc

    stat, rows = np.maximum(stat, 0), tail_rows(pvalues, stat)  # a fit that stops early can end just under 0
    if not rows.size:
        return 0
    df = max(round(float(np.median(solve(lambda df: chdtrc(df, stat[rows]), pvalues[rows], 0.1, 1e4)))), 1)
    return df if agree(z_of(chdtrc(df, stat)), z_of(pvalues)) else 0


def _bounded_test(effect: Floats, stderr: Floats, stat: Floats | None, pvalues: Floats) -> ToolTest | None:
    """Find the alternative, and its bound, that gives these statistics, or without them these p-values."""
    for alternative, evidence_of in _EVIDENCE.items():
        z = np.maximum(z_of(pvalues if alternative == "greaterAbs" else np.minimum(2 * pvalues, 1)), 0)
        size, evidence = z if stat is None else np.abs(stat), evidence_of(effect)
        rows = np.flatnonzero((size > 0) & (pvalues > 1e-300) & np.isfinite(evidence + stderr))
        nearest = rows[np.argsort(size[rows])[:20]]  # where a t is like a normal, so only the sides tell on p
        if not rows.size or abs(np.median(z[nearest] - size[nearest])) > 0.1:
            continue
        bound = float(np.median(evidence[rows] - size[rows] * stderr[rows]))
        threshold = round(-bound if alternative == "lessAbs" else bound, 3) + 0.0
        is_possible = threshold > 0 or alternative in ("greater", "less")
        if is_possible and agree(np.maximum((evidence - bound) / stderr, 0), size):
            return ToolTest(alternative, threshold)
    return None


def _threshold_beside_wald(effect: Floats, stderr: Floats, pvalues: Floats) -> float | None:
    """P-values larger than the Wald statistic's: from 1.44 on those of a threshold, or with useT those of a t."""
    from scipy.special import ndtr, stdtr

    rows = tail_rows(pvalues, effect / stderr)
    if not rows.size:
        return 0.0
    size, spread = np.abs(effect[rows]), stderr[rows]
    implied = solve(lambda at: ndtr((at - size) / spread) + ndtr((-at - size) / spread), pvalues[rows], 1e-4, 100)
    low, middle, high = np.percentile(implied, [25, 50, 75])
    if high - low < 0.05 * middle:
        return round(float(middle), 3)
    too_large_for_t = pvalues > 2 * stdtr(1, -np.abs(effect / stderr)) + _ROUNDING
    return None if too_large_for_t.mean() > 0.05 else 0.0
