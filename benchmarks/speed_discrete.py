"""Discrete tests

Sites are `fp.simulate.discrete("methylation")`, with a coverage near 20. The Fisher row includes building every
test's support; SciPy's loop is timed on 2,000 tables and scaled up. The weighted rows start from finished tests, but
the memory row is the peak of a whole process that simulates, tests and selects. The last row has 20,000 genes, 3
against 2, whose totals are all different and reach several millions.
"""

import warnings

import numpy as np
from scipy import stats

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, growth, peak_gigabytes, report, within

_SAMPLE = 2000


def fisher() -> Speed:
    data = fp.simulate.discrete("methylation", n_features=10**6)
    x, y = data.treatment, data.control
    tables = np.stack([x, data.treatment_total - x, y, data.control_total - y], axis=1)[:_SAMPLE].reshape(-1, 2, 2)
    theirs = best_time(lambda: [stats.fisher_exact(table) for table in tables], 2) * x.size / _SAMPLE
    ours = best_time(lambda: data.tests().supports)
    return faster("1,000,000 Fisher tests with supports", "a loop over scipy.stats.fisher_exact", ours, theirs, 200)


def weighted_seconds(size: int) -> float:
    tests = fp.simulate.discrete("methylation", n_features=size).tests()
    return best_time(lambda: fp.discrete_fdr(tests), 2)


def memory() -> Speed:
    peak = peak_gigabytes(
        "import fdrplug as fp\n"
        "data = fp.simulate.discrete('methylation', n_features=20_000_000)\n"
        "fp.discrete_fdr(data.tests())"
    )
    return within("Weighted FDR on 20,000,000 sites: peak memory", "4 GB", peak, 4, "GB", 1)


def large_counts() -> Speed:
    rng = np.random.default_rng(0)
    counts = rng.negative_binomial(10, 10 / (10 + rng.uniform(1e4, 1e6, (20_000, 1))), (20_000, 5))

    def by_enumeration(row: np.ndarray) -> float:
        mass = stats.betabinom.pmf(np.arange(row.sum() + 1), row.sum(), 30, 20)
        return mass[mass <= mass[row[:3].sum()] * (1 + 1e-7)].sum()

    sample = counts[:4]
    theirs = best_time(lambda: [by_enumeration(row) for row in sample], 1) * counts.sum() / sample.sum()
    ours = best_time(lambda: fp.discrete_fdr(fp.negative_binomial_test(counts[:, :3], counts[:, 3:], dispersion=0.1)))
    return faster("20,000 negative binomial tests at counts of a million", "summing SciPy's betabinom", ours, theirs)


def measure() -> list[Speed]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    sizes = (2_000_000, 20_000_000)
    seconds = (weighted_seconds(sizes[0]), weighted_seconds(sizes[1]))
    return [fisher(), growth("Weighted FDR", sizes, seconds), memory(), large_counts()]


if __name__ == "__main__":
    report(__file__, measure())
