"""AdaFDR and IHW

Times run from arrays in memory to the finished result, at alpha 0.1, on the AdaFDR paper's simulation with one
covariate (the peers' start-up is not counted). The authors' full mode needs PyTorch 1.4, so its time is a recorded
one, from a slower machine; the other peers run here. The largest runs have four covariates, at alpha 0.01, and their
memory includes the 4 GB of input.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import fdrplug as fp
from benchmarks.harness import Speed, best_time, faster, growth, peak_gigabytes, peer_python, report, within

RECORDED_FULL_MODE_SECONDS = 239
# PyPI's build of PyTorch takes several GB. To use a smaller one, put a requirement or a wheel's path in this variable.
TORCH = os.environ.get("FDRPLUG_TORCH", "torch")

PYTHON_PEER = """
import sys, time
import numpy as np
{imports}
p, x = np.fromfile(sys.argv[1]).reshape(2, -1)
started = time.perf_counter()
{call}
print(time.perf_counter() - started)
"""
R_PEER = """
suppressMessages(library(IHW))
path <- commandArgs(TRUE)[1]
values <- matrix(readBin(path, "double", file.size(path) / 8), ncol = 2)
cat(system.time(ihw(values[, 1], values[, 2], 0.1))[["elapsed"]])
"""
LARGE_RUN = """
import time
import numpy as np
import fdrplug as fp
size, rng = {size}, np.random.default_rng(0)
pvalues, covariates = np.empty(size), np.empty((size, 4))
for start in range(0, size, 10**6):
    data = fp.simulate.adafdr("two-covariates", n_tests=10**6, seed=start)
    pvalues[start : start + 10**6] = data.pvalues
    covariates[start : start + 10**6] = np.column_stack([data.covariates, rng.random((10**6, 2))])
started = time.perf_counter()
fp.adafdr(pvalues, covariates, alpha=0.01)
open({path!r}, "w").write(str(time.perf_counter() - started))
"""


def peer_seconds(command: list[str | Path], pvalues: np.ndarray, covariate: np.ndarray) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.stack([pvalues, covariate]).tofile(path := Path(folder, "tests"))
        return float(
            subprocess.run([*command, path], check=True, stdout=subprocess.PIPE, cwd=folder).stdout.split()[-1]
        )


def peers() -> dict[str, list[str | Path]]:
    needs = ["numpy<2", "scipy", "scikit-learn", "matplotlib", "pandas", TORCH]
    authors = PYTHON_PEER.format(
        imports="import adafdr.method",
        call="adafdr.method.adafdr_test(p, x[:, None], alpha=0.1, fast_mode=True, single_core=True)",
    )
    pyihw = PYTHON_PEER.format(imports="import pyihw", call="pyihw.ihw(p, x, alpha=0.1)")
    return {
        "adafdr 0.1.8": [peer_python("adafdr", needs, ["--no-deps", "adafdr==0.1.8"]), "-c", authors],
        "pyihw 0.2.0": [peer_python("pyihw", ["pyihw==0.2.0"], python="3.13"), "-c", pyihw],
        "R's IHW": ["Rscript", "-e", R_PEER],
    }


def against_peers() -> list[Speed]:
    commands, rows = peers(), []
    data = fp.simulate.adafdr(n_tests=10**6)
    tests = data.pvalues, data.covariates["x1"].to_numpy()
    fast, full = (best_time(partial(fp.adafdr, *tests, alpha=0.1, fast=fast)) for fast in (True, False))
    rows.append(faster("AdaFDR, 1,000,000 tests", "adafdr 0.1.8, recorded", full, RECORDED_FULL_MODE_SECONDS, 50))
    theirs = peer_seconds(commands["adafdr 0.1.8"], *tests)
    rows.append(faster("AdaFDR, fast mode, 1,000,000 tests", "adafdr 0.1.8", fast, theirs, 10))
    for size in (30_000, 300_000):
        some = tests[0][:size], tests[1][:size]
        ours = best_time(partial(fp.ihw, *some, alpha=0.1))
        for peer in ("R's IHW", "pyihw 0.2.0"):
            rows.append(faster(f"IHW, {size:,} tests", peer, ours, peer_seconds(commands[peer], *some), 20))
    return rows


def at_scale() -> list[Speed]:
    sizes, seconds = (10**7, 10**8), []
    for size in sizes:
        with tempfile.NamedTemporaryFile("r") as timing:
            peak = peak_gigabytes(LARGE_RUN.format(size=size, path=timing.name))
            seconds.append(float(timing.read()))
        print(f"{size:,} tests: {seconds[-1]:.1f} s, {peak:.1f} GB", file=sys.stderr)
    return [
        faster("AdaFDR, 100,000,000 tests", "the paper's hour", seconds[1], 3600),
        within("AdaFDR, 100,000,000 tests: peak memory", "the limit", peak, 12, "GB", 1),
        growth("AdaFDR", sizes, (seconds[0], seconds[1])),
    ]


def measure() -> list[Speed]:
    return [*against_peers(), *at_scale()]


if __name__ == "__main__":
    report(__file__, measure())
