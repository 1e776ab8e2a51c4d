"""`compare`

All times run from the count matrix to the finished result, on simulated negative-binomial counts with three hidden
factors. limma-voom follows ``filterByExpr`` and TMM. Memory is the whole process's peak, input included.
"""

import inspect
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.designs import Draw
from benchmarks.harness import Speed, best_time, faster, growth, peak_gigabytes, peer_python, report, within

_PYDESEQ2 = """
import sys, time
import numpy as np, pandas as pd
from pydeseq2.dds import DeseqDataSet
from pydeseq2.ds import DeseqStats
counts = pd.DataFrame(np.load(sys.argv[1]).T.astype(int))
sheet = pd.DataFrame({"group": np.resize(["g0", "g1"], len(counts))})
started = time.perf_counter()
data = DeseqDataSet(counts=counts, metadata=sheet, design="~group", quiet=True)
data.deseq2()
DeseqStats(data, contrast=["group", "g1", "g0"], quiet=True).summary()
print(time.perf_counter() - started)
"""


def simulated(n_genes: int, n_samples: int, n_groups: int = 2) -> tuple[pd.DataFrame, pd.DataFrame]:
    rng, group = np.random.default_rng(0), np.arange(n_samples) % n_groups
    factors, counts = rng.normal(size=(3, n_samples)), np.empty((n_genes, n_samples))
    for part in np.array_split(counts, max(1, counts.size // 10**6)):
        size = len(part)
        changes = rng.normal(0, 0.7, (size, n_groups)) * (rng.random((size, 1)) < 0.1)
        means = np.exp(rng.normal(4, 2, (size, 1)) + changes[:, group] + rng.normal(0, 0.1, (size, 3)) @ factors)
        part[:] = rng.poisson(means * rng.gamma(20, 0.05, means.shape))
    table = pd.DataFrame(counts, columns=[f"s{sample}" for sample in range(n_samples)], copy=False)
    return table, pd.DataFrame({"group": [f"g{each}" for each in group]}, table.columns)


def _ours(counts: pd.DataFrame, sheet: pd.DataFrame, treatment: str = "g1", repeats: int = 3) -> float:
    return best_time(partial(fp.compare, counts, sheet, contrast=("group", treatment, "g0")), repeats)


def _peer(name: str, counts: pd.DataFrame, repeats: int = 1) -> float:
    tested = np.arange(counts.shape[1])[:, None] % 2 * 1.0
    Draw(counts.to_numpy()[:200, :6], np.ones((6, 1)), tested[:6], np.empty(0)).in_r(name)  # loads it
    return best_time(partial(Draw(counts.to_numpy(), np.ones_like(tested), tested, np.empty(0)).in_r, name), repeats)


def _pydeseq2(counts: pd.DataFrame) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "counts.npy"), counts.to_numpy())
        command = [peer_python("pydeseq2", ["pydeseq2==0.5.2"]), "-W", "ignore", "-c", _PYDESEQ2, path]
        return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()[-1])


def few_samples() -> list[Speed]:
    counts, sheet = simulated(20_000, 12)
    ours, job = _ours(counts, sheet, repeats=10), "20,000 genes, 12 samples"
    pydeseq2 = _pydeseq2(counts)  # before R starts, which changes the library path that a child inherits
    return [
        faster(job, "limma-voom", ours, _peer("limma-voom", counts, 2), 10),
        faster(job, "DESeq2", ours, _peer("DESeq2", counts), 50),
        faster(job, "PyDESeq2 0.5.2", ours, pydeseq2, 50),
    ]


def many_samples(n_samples: int) -> Speed:
    counts, sheet = simulated(20_000, n_samples)
    ours = _ours(counts, sheet, repeats=2)
    return faster(f"20,000 genes, {n_samples:,} samples", "limma-voom", ours, _peer("limma-voom", counts), 5)


def memory() -> Speed:
    imports = "import numpy as np, pandas as pd, fdrplug as fp\n"  # not this module's, which are not the user's
    call = 'fp.compare(*simulated(20_000, 1000), contrast=("group", "g1", "g0"))'
    peak = peak_gigabytes(imports + inspect.getsource(simulated) + call)
    return within("20,000 genes, 1,000 samples: peak memory", "the limit", peak, 1.5, "GB", 1)


def contrasts() -> Speed:
    data = simulated(20_000, 33, 11)
    ten, one = _ours(*data, "each", 5), _ours(*data, repeats=5)
    return within("20,000 genes, 11 groups of 3: ten contrasts", "one contrast", ten, one, "s", 4)


def million() -> Speed:
    sizes = (10**5, 10**6)
    small, large = (_ours(*simulated(size, 12), repeats=2) for size in sizes)
    return growth(f"12 samples ({large:.1f} s at the end)", sizes, (small, large))


def measure() -> list[Speed]:
    return [*few_samples(), many_samples(300), many_samples(1000), memory(), contrasts(), million()]


if __name__ == "__main__":
    report(__file__, measure())
