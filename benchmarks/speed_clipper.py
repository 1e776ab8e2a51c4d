"""Clipper's default

All times run from the count matrix to the finished result, on simulated negative-binomial counts. Memory is the whole
process's peak, input included. The bound is computed from scratch on 3,000 yeast genes, 10 against 10, with 1,000
splits, beside sanssouci 0.1.5 with its vectorised Welch test.
"""

import json
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, growth, peak_gigabytes, peer_python, report, within
from benchmarks.yeast import Case, Draw, draw

_MILLIONS = """
import numpy as np, fdrplug as fp
rng = np.random.default_rng(0)
treatment, control = np.empty((2, {size}, 3))
for start in range(0, {size}, 100_000):
    level = rng.lognormal(4, 1.5, (100_000, 1))
    change = np.where(rng.random(level.shape) < 0.1, 2, 1)
    treatment[start : start + 100_000] = rng.poisson(level * change, (100_000, 3))
    control[start : start + 100_000] = rng.poisson(level, (100_000, 3))
"""
_SANSSOUCI = """
import json, sys, time
import numpy as np, sanssouci as sa
from sanssouci.row_welch import row_welch_tests
np.random.seed(0)
out = []
for path in sys.argv[2:]:
    data = np.load(path)
    x, labels, started = data["logs"].T, data["treated"].astype(int), time.perf_counter()
    pvalues = row_welch_tests(x, labels)["p_value"]
    pivots = sa.get_pivotal_stats(sa.get_permuted_p_values(x, labels, int(sys.argv[1]), row_welch_tests))
    thresholds = sa.linear_template(np.quantile(pivots, 0.05), x.shape[1], x.shape[1])
    false = sa.max_fp(pvalues[data["listed"]], thresholds)
    out.append([float(false / data["listed"].sum()), time.perf_counter() - started])
print(json.dumps(out))
"""


def sanssouci_bounds(cases: list[tuple[Draw, np.ndarray]], n_splits: int) -> np.ndarray:
    """Return sanssouci's 95% bound on each draw's list, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.npz") for number in range(len(cases))]
        for path, (data, listed) in zip(paths, cases, strict=True):
            varies = np.ptp(data.counts, axis=1) > 0
            np.savez(path, logs=data.logs()[varies], treated=data.treated, listed=listed[varies])
        command = [peer_python("sanssouci", ["sanssouci==0.1.5"]), "-c", _SANSSOUCI, str(n_splits), *paths]
        return np.array(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def genes() -> list[Speed]:
    table = fp.simulate.counts(20_000)
    data = Draw(table.counts.to_numpy(float), np.arange(10) < 5, np.zeros(10, int), table.truth)
    ours, job = best_time(lambda: fp.clipper(table.treatment, table.control), 20), "20,000 genes, 5 v 5"
    draw(Case((3, 3)), 0, n_genes=200).peer_qvalues("DESeq2")  # loads it, so that one long run is enough
    return [
        faster(job, "edgeR's TMM and limma-voom", ours, best_time(partial(data.peer_qvalues, "voom"), 3), 10),
        faster(job, "DESeq2", ours, best_time(partial(data.peer_qvalues, "DESeq2"), 1), 50),
    ]


def millions() -> list[Speed]:
    sizes, seconds = (10**6, 10**7), []
    for size in sizes:
        made: dict = {}
        exec(_MILLIONS.format(size=size), made)
        seconds.append(best_time(partial(fp.clipper, made["treatment"], made["control"]), 3 if size < 10**7 else 1))
    del made
    peak = peak_gigabytes(_MILLIONS.format(size=10**7) + "fp.clipper(treatment, control)")
    return [
        growth(f"3 v 3 ({seconds[1]:.1f} s at the end)", sizes, (seconds[0], seconds[1])),
        within("10 million features, 3 v 3: peak memory", "the input", peak, 10**7 * 6 * 8 / 1e9, "GB", 4),
    ]


def bound() -> list[Speed]:
    data, seconds = draw(Case((10, 10)), 0, n_genes=3000), []
    for _ in range(5):
        result, started = data.clipper(), time.perf_counter()
        result.fdp_bound()
        seconds.append(time.perf_counter() - started)
    theirs = sanssouci_bounds([(data, result.discoveries)] * 2, 1000)[:, 1].min()
    return [faster("FDP bound from 1,000 splits", "sanssouci", min(seconds), theirs, 10)]


def measure() -> list[Speed]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    return [*genes(), *millions(), *bound()]


if __name__ == "__main__":
    report(__file__, measure())
