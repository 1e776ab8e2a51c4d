"""ITEB and local FDR

Each time is the CPU time of the whole call on one thread, from the replicates to the finished Result, on the paper's
simulation: 5 against 5, tau = 0.5 and 1% strong effects. The peers' CPU times are recorded ones, of the authors' R
script (and of locfdr, for central matching) estimating tau^2 alone on one core of an AMD EPYC.
"""

import time
import timeit
import warnings
from functools import partial

import numpy as np

import fdrplug as fp
from benchmarks.harness import Speed, faster, growth, report

RECORDED = {"iteb": (0.043, 3), "truncated-mle": (3.6, 50), "central-matching": (0.025, None)}
SIZES = (10**6, 10**7)


def cpu_time(run, repeats: int) -> float:
    return min(timeit.repeat(run, timer=time.process_time, repeat=repeats, number=1))


def seconds(data, estimator: str, repeats: int) -> float:
    return cpu_time(partial(fp.iteb, data.treatment, data.control, estimator=estimator, threads=1), repeats)


def measure() -> list[Speed]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    paper, rows = fp.simulate.iteb(), []
    for estimator, (theirs, target) in RECORDED.items():
        rows.append(faster(f"{estimator}, 15,000 genes", "R (recorded)", seconds(paper, estimator, 20), theirs, target))
    few = seconds(fp.simulate.iteb(replicates=3), "iteb", 20)
    rows.append(faster("iteb, 15,000 genes, 3 against 3", "R (recorded)", few, *RECORDED["iteb"]))

    times = {"iteb": [], "truncated-mle": [], "local FDR": []}
    for size, repeats in zip(SIZES, (3, 1), strict=True):
        data = fp.simulate.iteb(size)
        for estimator in ("iteb", "truncated-mle"):
            times[estimator].append(seconds(data, estimator, repeats))
        scores = np.random.default_rng(0).normal(size=size) + 4 * data.truth
        times["local FDR"].append(cpu_time(partial(fp.local_fdr, scores, threads=1), repeats))
    return rows + [growth(job, SIZES, tuple(pair)) for job, pair in times.items()]


if __name__ == "__main__":
    report(__file__, measure())
