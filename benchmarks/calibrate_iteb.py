"""ITEB and local FDR

The ITEB paper's simulation (`fp.simulate.iteb`): 15,000 genes, of which the stated share are strong effects and the
rest move by N(0, tau^2). Calling one of the rest is a false discovery, which is why the plain t-test fails. The power
target is 90% of version 0.1.0's, and the published test is ``published=True``. The cases of noise have 2,000 genes and
no strong effect, and the family-wise cases 5,000 genes, 5% of them strong; in both, the error rate is the share of runs
with any false discovery. The counts are negative binomial, with means from 0.14 to 3,000; a strong effect is eightfold.
Local FDR sees 10,000 z-scores, of which the stated share are shifted by about 3.5 either way.
"""

import warnings
from dataclasses import replace

import numpy as np

import fdrplug as fp
from benchmarks.harness import Calibration, calibration, report

ALPHA, DRAWS = 0.05, 100
COMPARED_DRAWS = 20  # of the tests that are only shown beside it
CASES = {  # replicates, tau, share of strong effects, noise, and genes if not 15,000: the power of version 0.1.0
    (5, 0, 0.01, "gaussian"): 0.170,
    (5, 0.2, 0.01, "gaussian"): 0.138,
    (5, 0.5, 0.01, "gaussian"): 0.444,
    (5, 1, 0.01, "gaussian"): 0.619,
    (5, 3, 0.01, "gaussian"): 0.650,
    (5, 0, 0.05, "gaussian"): 0.308,
    (5, 0.2, 0.05, "gaussian"): 0.266,
    (5, 0.5, 0.05, "gaussian"): 0.527,
    (5, 1, 0.05, "gaussian"): 0.688,
    (5, 3, 0.05, "gaussian"): 0.705,
    (5, 0.2, 0.01, "laplace"): 0.163,
    (5, 1, 0.01, "laplace"): 0.618,
    (5, 0.2, 0.05, "laplace"): 0.304,
    (5, 1, 0.05, "laplace"): 0.686,
    (3, 0.5, 0.01, "gaussian"): 0.173,
    (2, 1, 0.01, "gaussian"): 0.461,
    (4, 1, 0.02, "gaussian", 2000): 0.625,
}
FAMILY_WISE_CASES = [(2, 1), (3, 0.5), (5, 0.5)]
NOISE_CASES = [  # the groups' sizes, tau, the variance option, and the dispersion if they are counts
    ((4, 4), 0, "pooled"),
    ((4, 4), 1, "pooled"),
    ((6, 6), 0.5, "pooled"),
    ((8, 8), 0.2, "pooled"),
    ((30, 3), 0, "welch"),
    ((20, 4), 0, "pooled", 0.1),
    ((20, 4), 0, "pooled", 3),
]


def judged(row: Calibration) -> Calibration:
    return replace(row, target="FDR at most alpha", met=row.fdr <= ALPHA + 2 * row.fdr_error)


def iteb_rows(
    released_power: float, replicates: int, tau: float, share: float, noise: str, genes: int = 15_000
) -> list[Calibration]:
    methods = {"ITEB": {}, "ITEB, published test": {"published": True}, "t-test": {"tau2": 0}}
    runs = {name: [] for name in methods}
    for seed in range(DRAWS):
        data = fp.simulate.iteb(genes, replicates=replicates, tau=tau, signal_share=share, noise=noise, seed=seed)
        for name, options in methods.items() if seed < COMPARED_DRAWS else [("ITEB", {})]:
            runs[name].append((fp.iteb(data.treatment, data.control, **options).discoveries, data.truth))
    case = f"{replicates} v {replicates}, tau {tau}, {share:.0%} strong, {noise.title()}"
    case += "" if genes == 15_000 else f", {genes:,} genes"
    default, published, plain = (calibration(case, name, ALPHA, found) for name, found in runs.items())
    met = judged(default).met and default.power >= 0.9 * released_power
    target = f"FDR at most alpha, power at least {0.9 * released_power:.3f}"
    return [replace(default, target=target, met=bool(met)), published, plain]


def noise_rows(sizes: tuple[int, int], tau: float, variance: str, dispersion: float | None = None) -> list[Calibration]:
    runs, truth, shape = {False: [], True: []}, np.zeros(2000, bool), (2000, sum(sizes))
    for seed in range((3 if dispersion else 10) * DRAWS):
        rng = np.random.default_rng(seed)
        if dispersion:
            means = np.exp(rng.uniform(-2, 8, (2000, 1))) * rng.uniform(0.7, 1.4, shape[1])
            values = rng.poisson(means * rng.gamma(1 / dispersion, dispersion, shape))
        else:
            values = rng.normal(0, np.sqrt(rng.chisquare(4, (2000, 1)) / 4), shape)
            values[:, : sizes[0]] += rng.normal(0, tau, (2000, 1))
        for published in (False, True) if seed < DRAWS else (False,):
            result = fp.iteb(*np.hsplit(values, sizes[:1]), variance=variance, published=published)
            runs[published].append((result.discoveries, truth))
    kind = f"counts of dispersion {dispersion}" if dispersion else f"Gaussian, tau {tau}"
    case = f"noise, {sizes[0]} v {sizes[1]}, {kind}, {variance}"
    row = calibration(case, "ITEB", ALPHA, runs[False])
    row = replace(row, target="FDR at most 0.06", met=row.fdr <= 0.06)
    return [row, calibration(case, "ITEB, published test", ALPHA, runs[True])]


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
    rows = [row for case, power in CASES.items() for row in iteb_rows(power, *case)]
    rows += [row for case in NOISE_CASES for row in noise_rows(*case)]
    rows += count_rows(3) + count_rows(10)
    rows += [row for case in FAMILY_WISE_CASES for row in family_wise_rows(*case)]
    return rows + [row for case in [(0, 1), (0.05, 1), (0.05, 1.3)] for row in local_fdr_rows(*case)]


if __name__ == "__main__":
    report(__file__, measure())
