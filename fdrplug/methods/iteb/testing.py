"""P-values against the general shift."""

from dataclasses import dataclass, field, replace

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug.methods.iteb import noise
from fdrplug.methods.iteb.estimates import Estimates
from fdrplug.methods.iteb.tau import Spread

_PUBLISHED = Message(
    "ITEB's published test runs above alpha with too few replicates, unequal groups or low counts. Leave ",
    Parameter("published"),
    " and ",
    Parameter("test"),
    " at their defaults, unless you need the paper's numbers.",
    code="published-test",
)


@dataclass(frozen=True)
class Tests:
    """Two-sided p-values, their degrees of freedom (NaN where there are none), and the test that gave them."""

    pvalues: Floats
    df: Floats
    name: str
    warnings: list[Message] = field(default_factory=list)


def run_tests(estimates: Estimates, spread: Spread, test: str) -> Tests:
    """Test every feature. `test` is the option of that name, or ``"t"`` for a t-test."""
    size, uncertain, floored = len(estimates), estimates.df < noise.MOST_DF, estimates.floored()
    if test == "satterthwaite":
        return replace(_satterthwaite(estimates, spread.tau2), warnings=[_PUBLISHED])
    if test == "empirical-bayes" and size < noise.FEWEST_VARIANCES:
        raise InputError(
            Parameter("test", test),
            f" needs {noise.FEWEST_VARIANCES} features; only {size} can be tested. Use ",
            Parameter("test", "auto"),
            ".",
            code="too-few-features",
        )
    if test == "t" or not uncertain.any():
        return _satterthwaite(floored, spread.upper)
    bins = noise.binned(estimates)
    prior = None if estimates.moderated or size < noise.FEWEST_VARIANCES else noise.fit_prior(bins)
    if prior and estimates.moderated is None and noise.look_moderated(bins, prior):
        prior = None
    if estimates.floor is not None:
        bins = noise.binned(floored)
    pvalues = noise.averaged_pvalues(estimates.effect, bins, prior or noise.flat_prior(bins), spread.upper)
    if estimates.floor is not None:  # the prior may have drawn a variance back under its floor
        from scipy.special import erfc

        pvalues = np.fmax(pvalues, erfc(np.abs(estimates.effect) / np.sqrt(2 * (spread.upper + estimates.floor))))
    df, precise = np.full(size, np.nan), _satterthwaite(floored[~uncertain], spread.upper)
    pvalues[~uncertain], df[~uncertain] = precise.pvalues, precise.df
    return Tests(pvalues, df, "empirical-bayes" if prior else "behrens-fisher")


def _satterthwaite(estimates: Estimates, tau2: float) -> Tests:
    return Tests(estimates.pvalues(tau2), estimates.df * (1 + tau2 / estimates.variance) ** 2, "satterthwaite")
