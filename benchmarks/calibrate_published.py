"""Clipper as published

The paper's simulations (`fp.simulate.clipper`): 200 data sets of 10,000 features with a heterogeneous background, a
tenth going up and, for differential analysis, a tenth down. The paper finds that Clipper holds the FDR in every
setting, that its default is more powerful than a t-test with BH and than its own t score, and that aBH need not hold.
"""

import warnings
from dataclasses import replace

from scipy import stats

import fdrplug as fp
from benchmarks.harness import Calibration, calibration, report

ALPHA, DRAWS = 0.05, 200
DESIGNS = [
    ("enrichment", 1, 1, False),
    ("enrichment", 2, 1, False),
    ("enrichment", 3, 3, False),
    ("enrichment", 3, 3, True),
    ("enrichment", 10, 10, False),
    ("differential", 2, 1, False),
    ("differential", 3, 3, False),
    ("differential", 3, 3, True),
]
GAUSSIAN_VARIANTS = {
    ("enrichment", 1, 1, False): [{"procedure": "abh"}],
    ("enrichment", 3, 3, False): [{"score": "max"}, {"score": "t"}],
    ("differential", 3, 3, False): [{"score": "minus", "n_permutations": 9}, {"score": "t"}],
}


def one_setting(distribution: str, analysis: str, m: int, n: int, outliers: bool) -> list[Calibration]:
    variants = GAUSSIAN_VARIANTS.get((analysis, m, n, outliers), []) if distribution == "gaussian" else []
    runs: dict[str, list] = {}
    for seed in range(DRAWS):
        data = fp.simulate.clipper(
            distribution, analysis=analysis, n_treatment=m, n_control=n, outliers=outliers, seed=seed
        )
        for options in [{}, *variants]:
            result = fp.clipper(data.treatment, data.control, analysis=analysis, published=True, seed=seed, **options)
            h = result.summary["n_permutations"]
            name = result.summary["method"] + (f" (h = {h})" if h else "")
            runs.setdefault(name, []).append((result.discoveries, data.truth))
        if variants and m > 1:
            side = "greater" if analysis == "enrichment" else "two-sided"
            pvalues = stats.ttest_ind(data.treatment, data.control, axis=1, alternative=side).pvalue
            runs.setdefault("t-test with BH", []).append((stats.false_discovery_control(pvalues) <= ALPHA, data.truth))
    case = f"{distribution}, {analysis}, {m} v {n}" + (", outliers" if outliers else "")
    rows = [calibration(case, name, ALPHA, own) for name, own in runs.items()]
    return [
        replace(row, target="FDR at most alpha + 3 errors", met=row.fdr <= ALPHA + 3 * row.fdr_error)
        if "-BC" in row.method or "-GZ" in row.method
        else row
        for row in rows
    ]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    distributions = ("gaussian", "poisson", "negative-binomial")
    return [row for distribution in distributions for design in DESIGNS for row in one_setting(distribution, *design)]


if __name__ == "__main__":
    report(__file__, measure())
