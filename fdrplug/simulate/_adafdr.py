"""P-values with covariates: the simulations of the AdaFDR paper (its section S3.6), and harder ones."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.options import Option, Seed, option_specs

Scenario = Annotated[
    Literal[
        "one-covariate",
        "two-covariates",
        "ten-covariates",
        "weak-dependence",
        "strong-dependence",
        "spatial",
        "sample-size",
        "complex",
        "useless",
        "few-signals",
        "null",
    ],
    Option("Scenario"),
]
Size = Annotated[int | None, Option("Number of tests", at_least=1)]

_SIZES = {"strong-dependence": 50_000, "spatial": 2_500, "complex": 50_000, "few-signals": 10_000, "null": 10_000}


@dataclass(frozen=True)
class CovariateData:
    """Simulated tests. `truth` marks the true effects."""

    pvalues: Floats
    covariates: pd.DataFrame
    truth: NDArray[np.bool_]


def adafdr(scenario: Scenario = "one-covariate", *, n_tests: Size = None, seed: Seed = 0) -> CovariateData:
    """Simulate p-values with covariates ``x1``, ``x2``, ...

    Parameters
    ----------
    scenario
        The paper's data 1 to 5: ``"one-covariate"``, ``"two-covariates"``, ``"ten-covariates"`` (eight are noise),
        ``"weak-dependence"`` (correlated blocks of ten) and ``"strong-dependence"`` (identical blocks of five).
        After its data 6 and 7: ``"spatial"`` (a disc of effects) and ``"sample-size"`` (the covariate sets the power).
        Ours: ``"complex"`` (three correlated covariates: x1 - x2 sets how common effects are, x3 how strong),
        ``"useless"``, ``"few-signals"`` (30 strong ones) and ``"null"``.
    n_tests
        By default the paper's, mostly 20,000.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.simulate.adafdr("ten-covariates", n_tests=500).covariates.shape
    (500, 10)
    """
    from scipy.special import ndtr

    specs = option_specs(adafdr)
    scenario, rng = specs["scenario"].check(scenario), np.random.default_rng(specs["seed"].check(seed))
    size = specs["n_tests"].check(n_tests) or _SIZES.get(scenario, 20_000)
    x = rng.random(({"two-covariates": 2, "ten-covariates": 10, "spatial": 2}.get(scenario, 1), size))
    chance, noise = rng.random(size), rng.standard_normal(size)
    if scenario in ("one-covariate", "two-covariates", "ten-covariates"):
        truth = chance < 0.1 * _slope_and_bumps(x[:2])
        pvalues = ndtr(noise)
        pvalues[truth] = rng.beta(0.3, 4, np.count_nonzero(truth))
    elif scenario in ("weak-dependence", "strong-dependence"):
        truth = chance < 0.1 * _slope_and_bumps(x)
        for members in (truth, ~truth):
            noise[members] = _in_blocks(int(members.sum()), scenario == "strong-dependence", rng)
        pvalues = ndtr(-noise - 2 * truth)
    elif scenario == "complex":
        x = ndtr((0.5 * rng.standard_normal((3, size)) + rng.standard_normal(size)) / np.sqrt(1.25))
        truth = chance < 0.01 + 0.5 / (1 + np.exp(-25 * (x[0] - x[1] - 0.15)))
        pvalues = ndtr(-noise - (1.5 + 2 * x[2]) * truth)
    else:
        truth, strength = {
            "spatial": (((x - 0.5) ** 2).sum(axis=0) < 0.15**2, 2.0),
            "sample-size": (chance < 0.1, 1 + 2 * x[0]),
            "useless": (chance < 0.1, 2.5),
            "few-signals": (chance.argsort() < 30, 5.0),
            "null": (chance < 0, 0.0),
        }[scenario]
        pvalues = ndtr(-noise - strength * truth)
    return CovariateData(pvalues, pd.DataFrame({f"x{j + 1}": values for j, values in enumerate(x)}), truth)


def _slope_and_bumps(x: Floats) -> Floats:
    """Return the paper's density on the unit cube: half a slope of 0.5, and bumps at 0.25 and 0.75."""
    from scipy.special import ndtr

    width = 0.05 if len(x) == 1 else 0.1
    density = 0.5 * np.prod(0.5 * np.exp(0.5 * x) / np.expm1(0.5), axis=0)
    for centre in (0.25, 0.75):
        area = np.sqrt(2 * np.pi) * width * (ndtr((1 - centre) / width) - ndtr(-centre / width))
        density += 0.25 * np.prod(np.exp(-0.5 * ((x - centre) / width) ** 2) / area, axis=0)
    return density


def _in_blocks(size: int, identical: bool, rng: np.random.Generator) -> Floats:
    """Return normals in runs of five copies, or in tens whose halves correlate at 0.25 within and -0.25 between."""
    if identical:
        return np.repeat(rng.standard_normal(size // 5 + 1), 5)[:size]
    shared = rng.standard_normal((size // 10 + 1, 1)) * np.repeat([0.5, -0.5], 5)
    return (shared + np.sqrt(0.75) * rng.standard_normal(shared.shape)).ravel()[:size]
