"""P-values against the general shift: the paper's, unless few replicates make them too small."""

from dataclasses import dataclass, field, replace

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.record import percent
from fdrplug.methods.iteb.estimates import Estimates
from fdrplug.methods.iteb.noise import FEWEST_FEATURES, MOST_DF, fit_noise

# The choice of test must not depend on alpha, or Result.at would differ from a new run.
_LEVEL, _TOO_HIGH = 0.05, 0.08


@dataclass(frozen=True)
class Tests:
    """Two-sided p-values, their degrees of freedom (NaN where there are none), and the test that gave them."""

    pvalues: Floats
    df: Floats
    name: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_tests(estimates: Estimates, tau2: float, test: str, error_rate: str) -> Tests:
    """Test every feature. `test` is ``"satterthwaite"``, ``"empirical-bayes"`` or ``"auto"``."""
    size, uncertain = len(estimates), estimates.df < MOST_DF
    if test == "empirical-bayes" and size < FEWEST_FEATURES:
        raise InputError(f"The test 'empirical-bayes' needs {FEWEST_FEATURES} features, but only {size} can be tested.")
    exact = tau2 == 0 and test != "empirical-bayes"
    if exact or size < FEWEST_FEATURES or not uncertain.any():
        return _published(estimates, tau2)
    noise, notes = fit_noise(estimates), []
    if test != "empirical-bayes":
        called = max(estimates.bh_count(tau2, _LEVEL), 1)
        rate = min(noise.expected_null_calls(tau2, _LEVEL * called / size) / called, 1.0)
        if rate <= _TOO_HIGH or test == "satterthwaite":
            if error_rate == "fwer":
                rate = 1 - np.exp(-noise.expected_null_calls(tau2, _LEVEL / size))
            warnings = [f"{_verdict(rate)} Set test to 'empirical-bayes'."] if rate > _TOO_HIGH else []
            return replace(_published(estimates, tau2), warnings=warnings)
        notes.append(f"{_verdict(rate)} The p-values therefore draw on the variances of all features.")
    pvalues, df = noise.pvalues(estimates.effect, tau2), np.full(size, np.nan)
    precise = _published(estimates[~uncertain], tau2)
    pvalues[~uncertain], df[~uncertain] = precise.pvalues, precise.df
    return Tests(pvalues, df, "empirical-bayes", notes)


def _published(estimates: Estimates, tau2: float) -> Tests:
    return Tests(estimates.pvalues(tau2), estimates.df * (1 + tau2 / estimates.variance) ** 2, "satterthwaite")


def _verdict(rate: float) -> str:
    return (
        "There are too few replicates for ITEB's published test: its error rate here is about "
        f"{rate:.0%} where {percent(_LEVEL)} is asked for."
    )
