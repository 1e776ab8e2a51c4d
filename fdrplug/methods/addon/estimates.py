"""The standard errors and degrees of freedom behind a tool's p-values, and tests against a fold change."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.methods.addon.tool_test import ToolTest, agree, solve, tail_rows, z_of

_NORMAL_DF = 1e4
_NORMAL_DF_OF_DESEQ2 = 1e3  # its test is a z-test unless useT was set, and rounding alone can suggest more than this


@dataclass(frozen=True)
class Estimates:
    """Log2 fold changes with their standard errors."""

    effect: Floats
    stderr: Floats
    df: Callable[[], Floats]
    """Returns each row's degrees of freedom, infinite for a z-test. They are solved for only where needed."""
    note: Message | None = None


def estimates_of(found: ToolResult, pvalues: Floats, test: ToolTest) -> Estimates | str:
    """Return the estimates behind the p-values, or the reason why there are none."""
    effect, stat = found.values("effect"), found.values("stat")
    if effect is None:
        return "it has no single log fold change"
    if test.n_coefficients != 1:
        return "its p-values test several coefficients together"
    if found.stderr is not None and found.df is not None:
        return Estimates(effect, found.stderr, found.df.copy)
    with np.errstate(all="ignore"):
        if found.package == "DESeq2":
            return _of_deseq2(effect, found.values("stderr"), stat, pvalues, test)
        if found.package in ("limma", "edgeR") and test.is_composite:
            return f"it comes from {'treat' if found.package == 'limma' else 'glmTreat'}(), whose table omits them"
        if found.package == "limma" and stat is not None:
            return Estimates(effect, _ratio(effect, stat), partial(degrees_of_freedom, stat, pvalues))
        if found.package == "edgeR":
            return _of_edger(effect, stat, pvalues, is_f=found.roles.get("stat", "").casefold() == "f")
    return "it has no standard errors"


def threshold_pvalues(estimates: Estimates, threshold: float, package: str) -> Floats:
    """Test that the size of each effect exceeds `threshold`.

    DESeq2's results get the test of Love, Huber and Anders (2014); the rest TREAT (McCarthy and Smyth 2009).
    """
    from scipy.special import stdtr

    size, df = np.abs(estimates.effect), estimates.df()
    with np.errstate(all="ignore"):
        near = stdtr(df, (threshold - size) / estimates.stderr)
        far = near if package == "DESeq2" else stdtr(df, (-threshold - size) / estimates.stderr)
    return np.where(size == 0, 1.0, np.minimum(near + far, 1.0))


def threshold_statistics(estimates: Estimates, threshold: float) -> Floats:
    """Return by how many standard errors each effect passes the threshold, with its sign."""
    return np.sign(estimates.effect) * np.maximum(np.abs(estimates.effect) - threshold, 0) / estimates.stderr


def degrees_of_freedom(stat: Floats, pvalues: Floats, *, squared: bool = False, normal: float = _NORMAL_DF) -> Floats:
    """Solve for each row's degrees of freedom from its t, or `squared` t, and its two-sided p-value.

    Missing values, a robust prior, mixed models and edgeR 4 give each row its own. A row keeps the common number if
    that explains its p-value as far as the table's rounding lets one tell.
    """
    from scipy.special import stdtr

    def pvalue(df: Floats | float, stat: Floats) -> Floats:
        return 2 * stdtr(df, -np.sqrt(np.maximum(stat, 0)) if squared else -np.maximum(stat, 0))

    def own(rows: np.ndarray) -> Floats:
        return solve(lambda df: -pvalue(df, size[rows]), -pvalues[rows], 0.5, 10 * _NORMAL_DF)

    size, tail = np.abs(stat), tail_rows(pvalues, stat)
    common = float(np.median(own(tail))) if tail.size else np.inf
    df = np.full(size.size, common if common < normal else np.inf)
    if common >= normal and normal < _NORMAL_DF:
        return df
    slack, rounding = _rounding_error(size), _rounding_error(pvalues) + 1e-6 * pvalues + 1e-300
    too_small, too_large = pvalues + rounding < pvalue(df, size + slack), pvalues - rounding > pvalue(df, size - slack)
    rows = np.flatnonzero(too_small | too_large)
    df[rows] = own(rows)
    return df


def _rounding_error(values: Floats) -> Floats:
    """Return how far rounding may have moved each value, from the most digits and decimals that the column shows."""
    shown = [np.format_float_scientific(value).partition("e") for value in values[values > 0][:1000]]
    counts = [(len(digits) - 2, int(exponent)) for digits, _, exponent in shown if exponent] or [(16, 0)]
    after_first, decimals = max(count for count, _ in counts), max(count - exponent for count, exponent in counts)
    magnitude = np.floor(np.log10(np.maximum(values, 1e-300)))
    return 0.5 * 10.0 ** np.maximum(magnitude - after_first, -decimals)


def _of_deseq2(
    effect: Floats, stderr: Floats | None, stat: Floats | None, pvalues: Floats, test: ToolTest
) -> Estimates | str:
    if stderr is None:
        return "it has no column lfcSE"
    wald, z, normal = effect / stderr, z_of(pvalues), partial(np.full, effect.size, np.inf)
    if stat is not None and agree(stat, wald) and not test.is_composite:
        return Estimates(effect, stderr, partial(degrees_of_freedom, stat, pvalues, normal=_NORMAL_DF_OF_DESEQ2))
    if test.is_composite or agree(z, np.abs(wald)):
        return Estimates(effect, stderr, normal)
    if stat is not None and agree(z, np.sqrt(np.maximum(stat, 0))) and np.mean(stat < 0) < 0.05:
        note = Message("Wald standard errors stand in for the likelihood ratio test.", code="stderr-approximate")
        return Estimates(effect, stderr, normal, note)
    return "its p-values do not come from its fold changes, as after lfcShrink()"


def _of_edger(effect: Floats, stat: Floats | None, pvalues: Floats, *, is_f: bool) -> Estimates:
    size = z_of(pvalues) if stat is None else np.sqrt(np.maximum(stat, 0))
    df: Callable[[], Floats] = partial(np.full, effect.size, np.inf)
    if is_f and stat is not None:
        df = partial(degrees_of_freedom, stat, pvalues, squared=True)
    note = "edgeR gives no standard errors, so each is the one that its fold change and test imply: an approximation."
    return Estimates(effect, _ratio(effect, size), df, Message(note, code="stderr-approximate"))


def _ratio(effect: Floats, stat: Floats) -> Floats:
    ratio = np.abs(effect / stat)
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.nan)
