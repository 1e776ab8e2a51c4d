"""Methylation with replicates

Simulated beta-binomial reads of 6 against 6 samples, from two matrices in memory to q-values. DSS's time is that of
``DMLfit.multiFactor`` and ``DMLtest.multiFactor`` on 50,000 of the sites, times 20: it fits site by site. Memory is the
whole process's peak, with the two matrices as 32-bit integers, and the million sites repeated.
"""

import inspect

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.calibrate_gene_sets import in_r
from benchmarks.calibrate_methylation import DSS
from benchmarks.harness import Speed, best_time, faster, peak_gigabytes, report, within

_SITES, _PEER_SITES, _GENOME = 10**6, 50_000, 25


def genome(repeats: int) -> None:
    data = fp.simulate.methylation(10**6, n_treatment=6, n_control=6)
    hits, totals = (
        pd.DataFrame(np.tile(table.to_numpy(np.int32), (repeats, 1)), columns=table.columns, copy=False)
        for table in (data.methylated, data.totals)
    )
    fp.compare(hits, data.samples, totals=totals, contrast=("condition", "treated", "control"))


def memory() -> Speed:
    code = f"import numpy as np, pandas as pd, fdrplug as fp\n{inspect.getsource(genome)}genome({_GENOME})"
    return within(f"{_GENOME} million sites, 12 samples: peak memory", "the limit", peak_gigabytes(code), 8, "GB", 1)


def million() -> Speed:
    data, treated = fp.simulate.methylation(_SITES, n_treatment=6, n_control=6), ("condition", "treated", "control")
    ours = best_time(lambda: fp.compare(data.methylated, data.samples, totals=data.totals, contrast=treated))
    some = (table.to_numpy(np.float64)[:_PEER_SITES] for table in (data.methylated, data.totals))
    seconds = in_r(DSS, *some, np.repeat([1.0, 0.0], 6), np.zeros(12), True)[0]
    return faster("1,000,000 sites, 12 samples", "DSS", ours, seconds * _SITES / _PEER_SITES, 50)


def measure() -> list[Speed]:
    return [memory(), million()]  # before R starts, which changes the library path that a child inherits


if __name__ == "__main__":
    report(__file__, measure())
