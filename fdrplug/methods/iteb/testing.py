"""P-values against the general shift: the paper's, unless few replicates make them too small."""

from dataclasses import dataclass, field, replace

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.record import percent
from fdrplug.methods.iteb.estimates import Estimates
from fdrplug.methods.iteb.noise import FEWEST_VARIANCES, MOST_DF, NoiseModel, fit_noise
from fdrplug.methods.iteb.tau import Spread

# The choice of test must not depend on alpha, or Result.at would differ from a new run.
_LEVEL, _NOTICEABLE = 0.05, 0.06
_TOO_HIGH = {"fdr": 0.08, "fwer": _NOTICEABLE}  # at 5 against 5, as in the paper, its own test's FDR is near 7%


@dataclass(frozen=True)
class Tests:
    """Two-sided p-values, their degrees of freedom (NaN where there are none), and the test that gave them."""

    pvalues: Floats
    df: Floats
    name: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_tests(estimates: Estimates, spread: Spread, test: str, error_rate: str) -> Tests:
    """Test every feature. `test` is ``"satterthwaite"``, ``"empirical-bayes"`` or ``"auto"``."""
    size, uncertain, tau2 = len(estimates), estimates.df < MOST_DF, spread.tau2
    if test == "empirical-bayes" and size < FEWEST_VARIANCES:
        raise InputError(f"The test 'empirical-bayes' needs {FEWEST_VARIANCES} features; only {size} can be tested.")
    exact = tau2 == 0 and test != "empirical-bayes"
    if exact or size < FEWEST_VARIANCES or not uncertain.any():
        return _published(estimates, tau2)
    noise, notes = fit_noise(estimates), []
    if test != "empirical-bayes":
        rate = _published_error_rate(estimates, noise, tau2, error_rate)
        if rate <= _TOO_HIGH[error_rate] or test == "satterthwaite":
            advice = [f"{_verdict(rate)} Set test to 'empirical-bayes' to hold it."] if rate > _NOTICEABLE else []
            return replace(_published(estimates, tau2), warnings=advice)
        notes.append(f"{_verdict(rate)} The p-values therefore draw on the variances of all features.")
    tau2 += spread.shortfall  # this test has no slack that would absorb it
    pvalues, df = noise.pvalues(estimates.effect, tau2), np.full(size, np.nan)
    precise = _published(estimates[~uncertain], tau2)
    pvalues[~uncertain], df[~uncertain] = precise.pvalues, precise.df
    return Tests(pvalues, df, "empirical-bayes", notes)


def _published(estimates: Estimates, tau2: float) -> Tests:
    return Tests(estimates.pvalues(tau2), estimates.df * (1 + tau2 / estimates.variance) ** 2, "satterthwaite")


def _published_error_rate(estimates: Estimates, noise: NoiseModel, tau2: float, error_rate: str) -> float:
    """Estimate what the paper's test really gives at the nominal `_LEVEL`."""
    if error_rate == "fwer":
        return float(1 - np.exp(-noise.expected_null_calls(tau2, _LEVEL / len(estimates))))
    called = max(estimates.bh_count(tau2, _LEVEL), 1)
    return min(noise.expected_null_calls(tau2, _LEVEL * called / len(estimates)) / called, 1.0)


def _verdict(rate: float) -> str:
    return (
        "There are too few replicates for ITEB's published test: its error rate here is about "
        f"{rate:.0%} where {percent(_LEVEL)} is asked for."
    )
