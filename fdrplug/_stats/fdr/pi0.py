"""Storey's estimates of pi0, the share of true nulls, with the conventions of R's qvalue package."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter

# Built as R's seq() builds it: a rounding step decides on which side a rounded p-value falls.
LAMBDAS = np.minimum(0.05 + 0.05 * np.arange(19), 0.95)

CLEAR_PVALUE = 0.002

_FEWEST_TESTS = 20
_FEWEST_FOR_SMOOTHER = 1000
_EFFECTS_PER_CLEAR_ONE = 8
_SPLINE_DEGREES_OF_FREEDOM = 3


@dataclass(frozen=True)
class Pi0:
    """An estimate and its estimator. Where none was possible, `value` is 1 and `note` says why."""

    value: float
    estimator: str
    note: Message | None = None
    warning: Message | None = None

    @classmethod
    def unknown(cls, reason: str) -> "Pi0":
        text = f"The share of true nulls (pi0) cannot be estimated, because {reason}; 1 is used."
        return cls(1.0, "none", Message(text, code="pi0-unknown"))


def weak_effects(pi0: float, size: float, clear: float) -> str | None:
    """Say so if an estimate of pi0 implies far more effects than the `clear` ones, with p under `CLEAR_PVALUE`.

    A factor that the tests share moves all p-values a little at once. That lowers the estimate in just the runs
    that have the most false discoveries.
    """
    if 1 - pi0 <= _EFFECTS_PER_CLEAR_ONE * clear / size + max(0.1, 3 / size**0.5):
        return None
    return (
        f"The large p-values suggest that {1 - pi0:.0%} of the tests are true effects, but only {clear / size:.1%} "
        f"have a p-value under {CLEAR_PVALUE}. A hidden factor that the tests share, such as a batch, looks the same"
    )


def estimate_pi0(pvalues: Floats, estimator: str = "auto", weights: Floats | None = None) -> Pi0:
    """Estimate pi0 by ``"smoother"``, ``"bootstrap"``, ``"half"`` (lambda = 0.5) or ``"half-plus-one"``; skip NaN.

    ``"auto"`` is the smoother from 1,000 tests on. With fewer it is too noisy, and with `weights` (which average 1)
    it is not defined, so both get ``"half-plus-one"``.
    """
    seen = ~np.isnan(pvalues)
    upper = None if weights is None else weights[pvalues >= 0.5].sum() + weights[seen].max(initial=0)
    return pi0_from_counts(int(np.count_nonzero(seen)), lambda cut: np.count_nonzero(pvalues >= cut), estimator, upper)


def pi0_from_counts(size: int, count_from: Callable[[float], Any], estimator: str, upper_weight: float | None) -> Pi0:
    """Do the same from the number of p-values at or above a cut, which is one of `LAMBDAS`, 0.5 or `CLEAR_PVALUE`.

    With weights, `upper_weight` is that of the p-values from 0.5 on, plus the largest weight.
    """
    if size < _FEWEST_TESTS:
        return Pi0.unknown(f"there are fewer than {_FEWEST_TESTS} tests")
    if upper_weight is not None or (estimator == "auto" and size < _FEWEST_FOR_SMOOTHER):
        estimator = "half-plus-one"
    elif estimator == "auto":
        estimator = "smoother"
    lambdas = LAMBDAS if estimator in ("smoother", "bootstrap") else np.array([0.5])
    above = np.array([count_from(cut) for cut in lambdas], dtype=np.float64)
    if above[-1] == 0:
        return Pi0.unknown(f"no p-value reaches {lambdas[-1]:.2g}")
    if estimator == "half-plus-one":
        above = above + 1 if upper_weight is None else np.array([upper_weight])
    by_lambda = above / (size * (1 - lambdas))
    if estimator == "smoother":
        value = _smoothed(by_lambda)[-1]
    elif estimator == "bootstrap":
        variance = above * (1 - above / size) / (size * (1 - lambdas)) ** 2
        error = variance + (by_lambda - np.quantile(by_lambda, 0.1)) ** 2
        value = by_lambda[error == error.min()].min()
    else:
        value = by_lambda[0]
    if value <= 0:
        return Pi0.unknown("its estimate is not positive")
    if finding := weak_effects(value, size, size - count_from(CLEAR_PVALUE)):
        text = f"{finding}, so the share of true nulls (pi0) is taken as 1. If the tests are independent, give "
        return Pi0(1.0, "none", Message(text, Parameter("pi0", float(f"{value:.3g}")), ".", code="weak-effects"))
    noisy = Message(
        f"With {size} tests the estimate {estimator!r} of the share of true nulls often runs low, and the error rate "
        "is then above alpha. Use ",
        Parameter("pi0", "auto"),
        ".",
        code="noisy-pi0",
    )
    is_noisy = estimator != "half-plus-one" and size < _FEWEST_FOR_SMOOTHER
    return Pi0(min(float(value), 1.0), estimator, warning=noisy if is_noisy else None)


def _smoothed(values: Floats) -> Floats:
    """Fit a cubic smoothing spline on an even grid, choosing its penalty to give the degrees of freedom."""
    second_difference = np.diff(np.eye(values.size), 2, axis=0)
    inner = values.size - 2
    overlap = (4 * np.eye(inner) + np.eye(inner, k=1) + np.eye(inner, k=-1)) / 6
    roughness, basis = np.linalg.eigh(second_difference.T @ np.linalg.solve(overlap, second_difference))
    roughness[:2] = 0  # straight lines cost nothing
    low, high = 1e-6, 1e9
    for _ in range(60):
        penalty = (low * high) ** 0.5
        kept = 1 / (1 + penalty * roughness)
        low, high = (penalty, high) if kept.sum() > _SPLINE_DEGREES_OF_FREEDOM else (low, penalty)
    return basis @ (kept * (basis.T @ values))
