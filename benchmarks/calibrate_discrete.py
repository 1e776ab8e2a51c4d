"""Discrete tests

Each draw is 5,000 features from `fp.simulate.discrete`, and all methods see the same draws. The binomial, Fisher and
negative binomial designs are Chen and Doerge's, the last with the true dispersions. The default must hold the FDR
within two standard errors and keep 80% of the published procedure's gain in power over BH. The last cases estimate
depths and dispersions: 3 against 3, means from 0.4 to 1,100, a tenth of the genes changed threefold, and log-normal
dispersions around 0.1.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import fdrplug as fp
from benchmarks.harness import Calibration, calibration, report

ALPHA = 0.05
METHODS = {
    "BH": lambda tests: fp.adjust(tests.pvalues),
    "weighted, published": partial(fp.discrete_fdr, published=True),
    "weighted": fp.discrete_fdr,
    "generalized": partial(fp.discrete_fdr, method="generalized"),
    "discrete-bh": partial(fp.discrete_fdr, method="discrete-bh"),
}
SHARES = {
    "binomial": (0.5, 0.6, 0.7, 0.8, 0.95, 0.99, 1),
    "fisher": (0.5, 0.6, 0.7, 0.8, 0.95, 0.99, 1),
    "negative-binomial": (0.5, 0.8, 0.95, 1),
    "methylation": (0.8, 0.99),
}

Draw = tuple[fp.DiscreteTests, np.ndarray]


def simulated(design: str, pi0: float, seed: int) -> Draw:
    data = fp.simulate.discrete(design, pi0=pi0, seed=seed)
    return data.tests(), data.truth


def rna_seq(spread: float, depth: float, seed: int) -> Draw:
    rng = np.random.default_rng(seed)
    truth, dispersion = rng.random(5000) < 0.1, rng.lognormal(np.log(0.1), spread, (5000, 1))
    means = np.exp(rng.uniform(-1, 7, (5000, 1))) * np.ones(6)
    means[:, :3] *= depth * np.where(truth, rng.choice([1 / 3, 3], 5000), 1)[:, None]
    counts = rng.negative_binomial(1 / dispersion, 1 / (1 + means * dispersion))
    return fp.negative_binomial_test(counts[:, :3], counts[:, 3:]), truth


def case(name: str, draw: Callable[[int], Draw], draws: int, methods: list[str]) -> list[Calibration]:
    runs: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {method: [] for method in methods}
    for seed in range(draws):
        tests, truth = draw(seed)
        for method in methods:
            runs[method].append((METHODS[method](tests).discoveries, truth))
    rows = {method: calibration(name, method, ALPHA, runs[method]) for method in methods}
    ours = rows["weighted"]
    target, met = "FDR at most 0.05", ours.fdr <= ALPHA + 2 * ours.fdr_error
    if ours.power is not None and "weighted, published" in rows:
        needed = 0.2 * rows["BH"].power + 0.8 * rows["weighted, published"].power
        target, met = f"{target}, power at least {needed:.3f}", met and ours.power >= needed
    return list((rows | {"weighted": replace(ours, target=target, met=bool(met))}).values())


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    rows = []
    for design, shares in SHARES.items():
        for pi0 in shares:
            left_out = ["generalized"] * (pi0 != 0.8) + ["BH"] * (pi0 == 1)
            methods = [method for method in METHODS if method not in left_out]
            draws = 400 if pi0 == 1 else 100
            rows += case(f"{design}, pi0 {pi0}", partial(simulated, design, pi0), draws, methods)
    for name, spread, depth in (("dispersions vary widely", 0.8, 1), ("one group three times as deep", 0.5, 3)):
        rows += case(f"RNA-seq, {name}", partial(rna_seq, spread, depth), 30, ["BH", "weighted"])
    return rows


if __name__ == "__main__":
    report(__file__, measure())
