"""ITEB and local FDR

The ITEB paper's simulation (`fp.simulate.iteb`): 15,000 genes, of which the stated share are strong effects and the
rest move by N(0, tau^2). Calling one of the rest is a false discovery, which is why the plain t-test fails. "Published
test" is ``test="satterthwaite"``; it has a row only where the default departed from it. The family-wise cases have
5,000 genes, 5% of them strong, and their error rate is the share of runs with any false discovery. The counts are
negative binomial, for 5,000 genes with means from 0.14 to 3,000; a strong effect is eightfold. Local FDR sees
10,000 z-scores, of which the stated share are shifted by about 3.5 either way.
"""

import warnings
from dataclasses import replace

import numpy as np

import fdrplug as fp
from benchmarks.harness import Calibration, calibration, report

ALPHA, DRAWS = 0.05, 100
CASES = [  # replicates, tau, share of strong effects, noise, and genes if not 15,000
    *((5, tau, share, "gaussian") for share in (0.01, 0.05) for tau in (0, 0.2, 0.5, 1, 3)),
    *((5, tau, share, "laplace") for share in (0.01, 0.05) for tau in (0.2, 1)),
    (5, 0.5, 0, "gaussian"),
    (3, 0.5, 0.01, "gaussian"),
    (2, 1, 0.01, "gaussian"),
    (4, 1, 0.02, "gaussian", 2000),
]
FAMILY_WISE_CASES = [(2, 1), (3, 0.5), (5, 0.5)]


def judged(row: Calibration) -> Calibration:
    return replace(row, target="FDR at most alpha", met=row.fdr <= ALPHA + 2 * row.fdr_error)


def iteb_rows(replicates: int, tau: float, share: float, noise: str, genes: int = 15_000) -> list[Calibration]:
    methods = {"ITEB": {}, "ITEB, published test": {"test": "satterthwaite"}, "t-test": {"tau2": 0}}
    runs = {name: [] for name in methods}
    for seed in range(DRAWS):
        data = fp.simulate.iteb(genes, replicates=replicates, tau=tau, signal_share=share, noise=noise, seed=seed)
        for name, options in methods.items():
            runs[name].append((fp.iteb(data.treatment, data.control, **options).discoveries, data.truth))
    case = f"{replicates} v {replicates}, tau {tau}, {share:.0%} strong, {noise.title()}"
    case += "" if genes == 15_000 else f", {genes:,} genes"
    default, published, plain = (calibration(case, name, ALPHA, found) for name, found in runs.items())
    return [judged(default), *([published] if published.fdr != default.fdr else []), plain]


def count_rows(replicates: int) -> list[Calibration]:
    runs = {"ITEB": [], "ITEB, given log2(x + 1)": []}
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        means, truth = np.exp(rng.uniform(-2, 8, (5000, 1))), rng.random(5000) < 0.02
        change = np.where(truth, rng.choice([-3, 3], 5000), rng.normal(0, 0.5, 5000))[:, None]
        x, z = (rng.poisson(level * rng.gamma(30, 1 / 30, (5000, replicates))) for level in (means * 2**change, means))
        for found, groups in zip(runs.values(), [(x, z), (np.log2(x + 1), np.log2(z + 1))], strict=True):
            found.append((fp.iteb(*groups).discoveries, truth))
    case = f"counts, {replicates} v {replicates}, tau 0.5, 2% strong"
    raw, logged = (calibration(case, name, ALPHA, found) for name, found in runs.items())
    return [judged(raw), logged]


def family_wise_rows(replicates: int, tau: float) -> list[Calibration]:
    runs = {"auto": [], "satterthwaite": []}
    for seed in range(4 * DRAWS):
        data = fp.simulate.iteb(5000, replicates=replicates, tau=tau, signal_share=0.05, seed=seed)
        for test, found in runs.items():
            found.append((fp.iteb(data.treatment, data.control, error_rate="fwer", test=test).discoveries, data.truth))
    rows = []
    for name, found in zip(("ITEB", "ITEB, published test"), runs.values(), strict=True):
        row = calibration(f"family-wise, {replicates} v {replicates}, tau {tau}", name, ALPHA, found)
        rate = float(np.mean([(called & ~truth).any() for called, truth in found]))
        rows.append(replace(row, fdr=rate, fdr_error=(rate * (1 - rate) / row.draws) ** 0.5))
    return [replace(judged(rows[0]), target="family-wise rate at most alpha"), rows[1]]


def local_fdr_rows(share: float, sd: float) -> list[Calibration]:
    runs = {"empirical": [], "theoretical": [], "swapped": []}
    truth = np.arange(10_000) < 10_000 * share
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        scores, swapped = rng.normal(0, sd, (2, truth.size))
        scores += truth * rng.choice([-1, 1], truth.size) * rng.normal(3.5, 0.7, truth.size)
        for null, found in runs.items():
            found.append((fp.local_fdr(scores, null=swapped if null == "swapped" else null).discoveries, truth))
    case = f"z-scores, null spread {sd}, {share:.0%} shifted"
    rows = [calibration(case, f"local FDR, {null} null", ALPHA, found) for null, found in runs.items()]
    return [row if sd != 1 and "theoretical" in row.method else judged(row) for row in rows]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    rows = [row for case in CASES for row in iteb_rows(*case)]
    rows += count_rows(3) + count_rows(10)
    rows += [row for case in FAMILY_WISE_CASES for row in family_wise_rows(*case)]
    return rows + [row for case in [(0, 1), (0.05, 1), (0.05, 1.3)] for row in local_fdr_rows(*case)]


if __name__ == "__main__":
    report(__file__, measure())
