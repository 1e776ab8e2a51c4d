"""What a table's p-values test, worked out from its other columns, and tests against a fold change."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug.methods.addon.tool_result import ToolResult

_ROUNDING = 0.02  # of a statistic, in a table cut to three digits
_ROWS_FOR_DF = 200
_NORMAL_DF = 1e4


@dataclass(frozen=True)
class Estimates:
    """Log2 fold changes with their standard errors and degrees of freedom (infinite for a z-test)."""

    effect: Floats
    stderr: Floats
    df: Floats
    note: str | None = None


def estimates_of(found: ToolResult, pvalues: Floats) -> Estimates | str:
    """Return the estimates behind the p-values, or the reason why there are none."""
    effect = found.values("effect")
    if effect is None:
        return "it has no single log fold change"
    if found.stderr is not None and found.df is not None:
        return Estimates(effect, found.stderr, found.df)
    stat = found.values("stat")
    with np.errstate(all="ignore"):
        if found.tool == "DESeq2":
            return _of_deseq2(effect, found.values("stderr"), stat, pvalues)
        if found.tool == "limma" and stat is not None:
            return _of_limma(effect, stat, pvalues)
        if found.tool == "edgeR":
            return _of_edger(found, effect, stat, pvalues)
    return "it has no standard errors"


def is_thresholded(found: ToolResult, pvalues: Floats) -> bool:
    """Whether the p-values test against a fold change, as the tool says or as its columns show."""
    if found.lfc_threshold > 0 or "unshrunk.logFC" in found.table.columns:
        return True
    effect, stderr, stat = found.values("effect"), found.values("stderr"), found.values("stat")
    if effect is None or stat is None or found.tool not in ("DESeq2", "limma"):
        return False
    if _has_dead_zone(effect, stat):
        return True
    with np.errstate(all="ignore"):  # from 1.44 on, DESeq2 keeps the plain statistic beside a thresholded p-value
        return stderr is not None and _agree(stat, effect / stderr) and not _agree(_z_of(pvalues), np.abs(stat))


def threshold_pvalues(estimates: Estimates, threshold: float, tool: str) -> Floats:
    """Test that the size of each effect exceeds `threshold`.

    DESeq2's results get the test of Love, Huber and Anders (2014); the rest TREAT (McCarthy and Smyth 2009).
    """
    from scipy.special import stdtr

    size = np.abs(estimates.effect)
    with np.errstate(all="ignore"):
        near = stdtr(estimates.df, (threshold - size) / estimates.stderr)
        far = near if tool == "DESeq2" else stdtr(estimates.df, (-threshold - size) / estimates.stderr)
    return np.where(size == 0, 1.0, np.minimum(near + far, 1.0))


def threshold_statistics(estimates: Estimates, threshold: float) -> Floats:
    """Return by how many standard errors each effect passes the threshold, with its sign."""
    return np.sign(estimates.effect) * np.maximum(np.abs(estimates.effect) - threshold, 0) / estimates.stderr


def _of_deseq2(effect: Floats, stderr: Floats | None, stat: Floats | None, pvalues: Floats) -> Estimates | str:
    if stderr is None:
        return "it has no column lfcSE"
    normal, z = np.full(effect.size, np.inf), _z_of(pvalues)
    if _agree(z, np.abs(effect / stderr)):
        return Estimates(effect, stderr, normal)
    if stat is not None:
        if _agree(stat, effect / stderr) or _has_dead_zone(effect, stat):
            return Estimates(effect, stderr, normal)
        if not (stat < -_ROUNDING).any() and _agree(z, np.sqrt(stat)):
            return Estimates(effect, stderr, normal, "Wald standard errors stand in for the likelihood ratio test.")
    return "its p-values do not come from its fold changes, as after lfcShrink() or a test of several coefficients"


def _of_limma(effect: Floats, stat: Floats, pvalues: Floats) -> Estimates | str:
    if _has_dead_zone(effect, stat):
        return "it comes from treat(), whose table does not show them"
    return Estimates(effect, _ratio(effect, stat), np.full(effect.size, _degrees_of_freedom(stat, pvalues)))


def _of_edger(found: ToolResult, effect: Floats, stat: Floats | None, pvalues: Floats) -> Estimates | str:
    if is_thresholded(found, pvalues):
        return "it comes from glmTreat(), whose table does not show them"
    size, df = (_z_of(pvalues) if stat is None else np.sqrt(np.maximum(stat, 0))), np.inf
    if found.roles.get("stat", "").casefold() == "f":
        df = _degrees_of_freedom(size, pvalues)
    note = "edgeR gives no standard errors, so each is the one that its fold change and test imply: an approximation."
    return Estimates(effect, _ratio(effect, size), np.full(effect.size, df), note)


def _ratio(effect: Floats, stat: Floats) -> Floats:
    ratio = np.abs(effect / stat)
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.nan)


def _z_of(pvalues: Floats) -> Floats:
    from scipy.special import ndtri

    return -ndtri(np.maximum(pvalues, 1e-300) / 2)


def _agree(first: Floats, second: Floats) -> bool:
    """Whether two statistics are the same but for rounding, in nearly all rows where either is not small."""
    rows = np.isfinite(first) & np.isfinite(second) & (np.maximum(np.abs(first), np.abs(second)) > 0.5)
    close = np.isclose(first[rows], second[rows], rtol=_ROUNDING, atol=_ROUNDING)
    return bool(close.sum() >= 0.9 * rows.sum())


def _has_dead_zone(effect: Floats, stat: Floats) -> bool:
    """A test against a fold change sets the statistic of every smaller effect to 0."""
    return bool(np.count_nonzero((stat == 0) & (np.abs(effect) > 0.05)) >= max(0.02 * stat.size, 1))


def _degrees_of_freedom(stat: Floats, pvalues: Floats) -> float:
    """Solve for the degrees of freedom in the rows far in the tail, where p depends on them most."""
    from scipy.special import stdtr

    rows = np.flatnonzero((pvalues > 1e-300) & np.isfinite(stat))
    rows = rows[np.argsort(pvalues[rows], kind="stable")[:_ROWS_FOR_DF]]
    if rows.size == 0:
        return np.inf
    low, high = np.full(rows.size, 0.5), np.full(rows.size, 10 * _NORMAL_DF)
    for _ in range(50):
        middle = np.sqrt(low * high)
        too_few = 2 * stdtr(middle, -np.abs(stat[rows])) > pvalues[rows]
        low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
    df = float(np.median(low))
    return df if df < _NORMAL_DF else np.inf
