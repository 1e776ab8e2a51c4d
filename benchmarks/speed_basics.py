"""Start-up and BH

Start-up is the best of ten fresh processes, run from a regular (not editable) install. BH adjusts 10 million uniform
p-values, from the array to the finished Result.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import false_discovery_control

import fdrplug as fp
from benchmarks.harness import ROOT, Speed, best_time, faster, report, uv, within


def start_up() -> list[Speed]:
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder, "bin", "python")
        uv("venv", "--python", sys.executable, folder)
        uv("pip", "install", "--compile-bytecode", "--python", python, ROOT)

        def seconds(*command: str | Path) -> float:
            return best_time(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL, cwd=folder), 10)

        pandas = seconds(python, "-c", "import pandas")
        ours = {
            "import fdrplug": seconds(python, "-c", "import fdrplug"),
            "fdrplug --help": seconds(python.with_name("fdrplug"), "--help"),
            "fdrplug clipper --help": seconds(python.with_name("fdrplug"), "clipper", "--help"),
        }
    return [within(job, "import pandas", time, pandas, "s", 1.5) for job, time in ours.items()]


def measure() -> list[Speed]:
    pvalues = np.random.default_rng(0).random(10_000_000)
    ours, scipy = best_time(lambda: fp.adjust(pvalues)), best_time(lambda: false_discovery_control(pvalues))
    return [*start_up(), faster("BH, 10 million p-values", "SciPy", ours, scipy, 3)]


if __name__ == "__main__":
    report(__file__, measure())
