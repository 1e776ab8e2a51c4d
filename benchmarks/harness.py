"""What every benchmark shares: timing, peak memory, peers' environments, and the rows of the manual's tables.

A module named ``speed_*.py`` defines ``measure() -> list[Speed]``; one named ``calibrate_*.py`` defines
``measure() -> list[Calibration]``. Both end with ``if __name__ == "__main__": report(__file__, measure())``.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
RESULTS = ROOT / "benchmarks" / "results"
MACHINES = RESULTS / "machines.json"


@dataclass(frozen=True)
class Speed:
    """Our cost and a peer's. `ratio` is compared with `target`, as its `reading` says ("times faster")."""

    job: str
    peer: str
    ours: float
    theirs: float
    unit: str
    ratio: float
    reading: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Calibration:
    """One method's measured error rate and power in one case where the truth is known."""

    case: str
    method: str
    alpha: float
    draws: int
    fdr: float
    fdr_error: float
    power: float | None
    any_discovery: float
    target: str = ""
    met: bool | None = None


def faster(job: str, peer: str, ours: float, theirs: float, at_least: float | None = None) -> Speed:
    """Compare two times in seconds."""
    ratio = theirs / ours
    target, met = ("", None) if at_least is None else (f"at least {at_least:,g}", bool(ratio >= at_least))
    return Speed(job, peer, ours, theirs, "s", ratio, "times faster", target, met)


def within(job: str, peer: str, ours: float, theirs: float, unit: str, at_most: float) -> Speed:
    """Compare a cost with a yardstick of which it may be at most some multiple."""
    ratio = ours / theirs
    return Speed(job, peer, ours, theirs, unit, ratio, "times as much", f"at most {at_most:g}", bool(ratio <= at_most))


def growth(job: str, sizes: tuple[int, int], seconds: tuple[float, float]) -> Speed:
    """Near-linear growth: between two sizes, our time may grow 1.5 times as much as np.argsort's."""
    arrays = (np.random.default_rng(0).random(size) for size in sizes)
    small, large = (best_time(array.argsort, 3 if array.size <= 10**7 else 1) for array in arrays)
    name = f"{job}: growth from {sizes[0]:,} to {sizes[1]:,}"
    return within(name, "np.argsort", seconds[1] / seconds[0], large / small, "fold", 1.5)


def best_time(run: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest wall time, which is the one least disturbed by other work on the machine."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        run()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_gigabytes(code: str) -> float:
    """Run Python code in a fresh process and return the most memory that it held (Linux)."""
    probe = "\nprint(next(line for line in open('/proc/self/status') if line.startswith('VmHWM')).split()[1])"
    done = subprocess.run([sys.executable, "-c", code + probe], check=True, stdout=subprocess.PIPE, cwd=ROOT)
    return int(done.stdout.split()[-1]) * 1024 / 1e9


def uv(*arguments: str | Path) -> None:
    """Run the uv that the Makefile uses."""
    subprocess.run([shutil.which("uv") or ROOT / ".venv-uv" / "bin" / "uv", "--quiet", *arguments], check=True)


def peer_python(name: str, *installs: Sequence[str], python: str = "3.11") -> Path:
    """Return the interpreter of a peer's own environment, made on first use by one ``uv pip install`` per list."""
    home = Path.home() / ".cache" / "fdrplug-peers" / name
    interpreter, ready = home / "bin" / "python", home / "ready"
    if not ready.exists():
        uv("venv", "--clear", "--python", python, home)
        for arguments in installs:
            uv("pip", "install", "--python", interpreter, *arguments)
        ready.touch()
    return interpreter


def calibration(case: str, method: str, alpha: float, runs: Sequence[tuple[np.ndarray, np.ndarray]]) -> Calibration:
    """Summarise runs, each a pair of boolean arrays: the discoveries and the truth."""
    fdp = np.array([(found & ~truth).sum() / max(found.sum(), 1) for found, truth in runs])
    power = [(found & truth).sum() / truth.sum() for found, truth in runs if truth.any()]
    return Calibration(
        case,
        method,
        alpha,
        len(runs),
        float(fdp.mean()),
        float(fdp.std(ddof=1) / np.sqrt(fdp.size)) if fdp.size > 1 else 0.0,
        float(np.mean(power)) if power else None,
        float(np.mean([found.any() for found, _ in runs])),
    )


def report(module_file: str, rows: Sequence[Speed] | Sequence[Calibration]) -> None:
    """Print the rows and save them for the manual's tables. The exit status is 1 if a target is missed."""
    records = [{key: _rounded(value) for key, value in asdict(row).items()} for row in rows]
    lines = [json.dumps(record) for record in records]
    print(*lines, sep="\n")
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{Path(module_file).stem}.jsonl").write_text("\n".join(lines) + "\n")
    if isinstance(rows[0], Speed):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        machine = f"{os.cpu_count()} cores of {processor[1] if processor else 'a CPU'}"
        machines = json.loads(MACHINES.read_text()) | {Path(module_file).stem: machine}
        MACHINES.write_text(json.dumps(machines, indent=2, sort_keys=True) + "\n")
    sys.exit(any(record["met"] is False for record in records))


def _rounded(value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.4g}") if isinstance(value, float) else value
