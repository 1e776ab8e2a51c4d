"""The sweep's kinds of data for the methods that start from one p-value or z-score per feature."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

BLOCKS, FACTOR = "correlated in blocks", "a hidden factor"
DATA = ("uniform", "discrete", "conservative", BLOCKS, FACTOR, "missing values", "50 features")
T_DF = 4
_FEATURES, _BLOCK = 3000, 50


@dataclass(frozen=True)
class Scores:
    """`swapped` is a second draw of the nulls. The `covariate`, from 0 to 1, is higher where features changed."""

    z: np.ndarray
    pvalues: np.ndarray
    swapped: np.ndarray
    covariate: np.ndarray
    truth: np.ndarray


def design_of(data: str) -> str:
    return "50 tests" if data == "50 features" else f"{_FEATURES:,} tests"


@lru_cache(maxsize=1000)
def draw(data: str, changed: float, seed: int) -> Scores:
    """Simulate two-sided tests. Changes are about 3.5 standard errors, either way.

    A block of 50 neighbours is correlated at 0.8 and shares its covariate. A hidden factor correlates all tests at 0.3.
    Discrete tests are binomial, on totals that rise from 1 to 60 with the covariate. Heavy tails are a t's with 4 df.
    """
    rng, n = np.random.default_rng([seed, *data.encode()]), 50 if data == "50 features" else _FEATURES
    covariate = rng.random(n // _BLOCK).repeat(_BLOCK) * 0.98 + rng.random(n) / 50 if data == BLOCKS else rng.random(n)
    truth = np.argsort(np.argsort(rng.normal(-covariate, 0.3))) < round(changed * n)
    change = truth * rng.choice([-1, 1], n) * rng.normal(3.5, 0.7, n)
    if data == "discrete":
        totals = np.rint(60**covariate).astype(int)
        counts = rng.binomial(totals, special.expit([change / 2, np.zeros(n)]))
        z, swapped = (2 * counts - totals) / np.sqrt(totals)
        pvalues = np.minimum(2 * special.bdtr(np.minimum(counts[0], totals - counts[0]), totals, 0.5), 1)
        return Scores(z, pvalues, swapped, covariate, truth)
    z, swapped = noise(rng, data, (2, n)) + np.stack([change, np.zeros(n)])
    if data == "missing values":
        z[rng.random(n) < 0.5 - 0.4 * covariate] = np.nan
    pvalues = 2 * (special.stdtr(T_DF, -abs(z)) if data == "heavy-tailed" else special.ndtr(-abs(z)))
    return Scores(z, pvalues, swapped, covariate, truth)


def noise(rng: np.random.Generator, data: str, shape: tuple[int, int]) -> np.ndarray:
    """Return independent rows of null scores."""
    own = rng.standard_t(T_DF, shape) if data == "heavy-tailed" else rng.normal(size=shape)
    if data == BLOCKS:
        return 0.8**0.5 * rng.normal(size=(shape[0], shape[1] // _BLOCK)).repeat(_BLOCK, axis=1) + 0.2**0.5 * own
    if data == FACTOR:
        return 0.3**0.5 * rng.normal(size=(shape[0], 1)) + 0.7**0.5 * own
    return own * (0.8 if data == "conservative" else 1)
