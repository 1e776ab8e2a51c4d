"""The binomial test and Fisher's on one sample per condition, or on pooled replicates, with each procedure."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import fdrplug as fp
from benchmarks.sweep.cells import CHANGED, Cell, Excuse

PROCEDURES: dict[str, dict[str, Any]] = {
    "weighted": {},
    "generalized": {"method": "generalized"},
    "discrete-bh": {"method": "discrete-bh"},
    "weighted, published": {"published": True},
}
_OTHER_OPTIONS: dict[str, dict[str, Any]] = {
    "generalized, published": {"method": "generalized", "published": True},
    "bootstrap tuning": {"tuning": "bootstrap"},
    "20 groups": {"n_groups": 20},
    "groups by distance": {"grouping": "distance", "n_groups": 3},
    **{name: {"method": "discrete-bh", "variant": name} for name in ("step-up", "step-down", "adaptive-step-down")},
}
_DATA = ("sparse", "mixed depths", "correlated neighbours", "unequal depth", "missing values", "50 features")
_FEATURES, _BLOCK = 1000, 20


@lru_cache(maxsize=1000)
def _counts(test: str, data: str, changed: float, seed: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the test's arguments, and the truth. Changes are 3- to 8-fold, in the counts or in the odds."""
    rng = np.random.default_rng([seed, *data.encode()])
    n, replicates = 50 if data == "50 features" else _FEATURES, 3 if data == "overdispersed" else 1
    truth = np.arange(n) < round(changed * n)
    change = truth * rng.choice([-1, 1], n) * rng.uniform(np.log(3), np.log(8), n)
    logs = np.stack([change, np.zeros(n)])[:, :, None] + rng.normal(0, 0.4 * (replicates > 1), (2, n, replicates))
    level = rng.lognormal(*{"sparse": (0.5, 0.8), "unequal depth": (0.3, 0.6)}.get(data, (2.5, 1)), (n, 1))
    depth = level * np.array([2 if data == "unequal depth" else 1, 1])[:, None, None] * np.ones(replicates)
    if test == "binomial":
        arguments = list(rng.poisson(depth * np.exp(logs)) * 1.0)
    else:
        trials = 1 + rng.poisson(2 * depth)
        successes = rng.binomial(trials, expit(rng.normal(0, 1.5, (n, 1)) + logs)) * 1.0
        arguments = [successes[0], trials[0], successes[1], trials[1]]
    if data == "missing values":
        arguments[0][rng.random(n) < 0.3] = np.nan
    if data == "correlated neighbours":  # four in five features have the reads of their block's first, and its truth
        rows = np.where(rng.random(n) < 0.8, np.arange(n) // _BLOCK * _BLOCK, np.arange(n))
        arguments, truth = [values[rows] for values in arguments], truth[rows]
    return arguments, truth


@lru_cache(maxsize=1000)
def _tests(test: str, data: str, changed: float, seed: int, **options: Any) -> fp.DiscreteTests:
    function: Any = fp.binomial_test if test == "binomial" else fp.fisher_test
    return function(*_counts(test, data, changed, seed)[0], **options)


def _run(
    test: str, data: str, changed: float, options: dict[str, Any], seed: int, **test_options: Any
) -> tuple[fp.Result, np.ndarray]:
    tests = _tests(test, data, changed, seed, **test_options)
    return fp.discrete_fdr(tests, **options), _counts(test, data, changed, seed)[1]


def _with_variation(test: str, changed: float, seed: int) -> tuple[fp.Result, np.ndarray]:
    arguments, truth = _counts(test, "overdispersed", changed, seed)
    if test == "binomial":
        return fp.discrete_fdr(fp.negative_binomial_test(*arguments)), truth
    samples = pd.DataFrame({"group": list("aaabbb")}, index=list("ABCDEF"))
    hits, totals = (pd.DataFrame(np.hstack(arguments[part::2]), columns=samples.index) for part in (0, 1))
    return fp.compare(hits, samples, totals=totals, contrast=("group", "a", "b")), truth


def _excuses(test: str, data: str, changed: float, options: dict[str, Any]) -> tuple[Excuse, ...]:
    if data == "overdispersed":
        remedy = "the negative binomial test" if test == "binomial" else "`compare` with `totals`"
        return (Excuse("pooled-replicates", "pooled replicates", remedy, partial(_with_variation, test, changed)),)
    if data == "unequal depth":
        with_ratio = partial(_run, test, data, changed, options, ratio=2)
        return (Excuse("unequal-depth", "unequal depths", "give `ratio`", with_ratio),)
    return ()


def cells() -> Iterator[Cell]:
    for test, name in (("binomial", "Binomial test"), ("fisher", "Fisher's test")):
        cases = [("weighted", data) for data in (*_DATA, "overdispersed")]
        if test == "binomial":
            cases += [(option, data) for option in list(PROCEDURES)[1:] for data in _DATA if data != "missing values"]
            cases += [(option, "mixed depths") for option in _OTHER_OPTIONS]
        for option, data in cases:
            options, design = (PROCEDURES | _OTHER_OPTIONS)[option], "3 v 3" if data == "overdispersed" else "1 v 1"
            for changed in CHANGED:
                run = partial(_run, test, data, changed, options)
                yield Cell(name, option, design, data, changed, run, _excuses(test, data, changed, options))
