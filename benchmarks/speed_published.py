"""Clipper as published

`fp.clipper(published=True)` on 100,000 Gaussian features, 3 against 3, on one thread. The R package is not run: its
CPU time was recorded on one thread of a busy AMD EPYC, and is good to a factor of two. Ours is CPU time too.
"""

import time
import timeit
from functools import partial

import fdrplug as fp
from benchmarks.harness import Speed, faster, report

RECORDED_SECONDS = {"differential": 64.0, "enrichment": 101.0}


def measure() -> list[Speed]:
    rows = []
    for analysis, theirs in RECORDED_SECONDS.items():
        data = fp.simulate.clipper(analysis=analysis, n_features=100_000)
        run = partial(fp.clipper, data.treatment, data.control, analysis=analysis, published=True, threads=1)
        ours = min(timeit.repeat(run, timer=time.process_time, number=1, repeat=100))
        target = 1000 if analysis == "differential" else None
        rows.append(faster(f"100,000 features, {analysis}", "R Clipper (recorded)", ours, theirs, target))
    return rows


if __name__ == "__main__":
    report(__file__, measure())
