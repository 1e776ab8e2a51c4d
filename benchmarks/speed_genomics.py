"""Peaks and Hi-C

Peaks: two simulated bedGraph files of 50 million intervals each, on 24 chromosomes and with different breakpoints, and
480,000 candidates. The time is that of the whole `fdrplug peaks` command on one thread; pandas only reads the two
files. Hi-C: six simulated maps of a 249 Mb chromosome at 10 kb, with about 4 million pairs each, through `fdrplug hic`.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import fdrplug as fp
from benchmarks.harness import Speed, best_time, peak_gigabytes, report, within

INTERVALS, CHROMOSOMES = 50_000_000, 24
BINS = 24_900


def append(file, table: pd.DataFrame) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)


def write_tracks(folder: Path) -> list[Path]:
    rng, size = np.random.default_rng(0), -(-INTERVALS // CHROMOSOMES)
    paths = [folder / name for name in ("candidates.bed", "treatment.bdg", "control.bdg")]
    with paths[0].open("wb") as candidates, paths[1].open("wb") as treatment, paths[2].open("wb") as control:
        for number in range(1, CHROMOSOMES + 1):
            chrom = pd.Categorical.from_codes(np.zeros(size, np.int8), [f"chr{number}"])
            for file in (control, treatment):
                edges = np.cumsum(rng.integers(1, 120, size + 1))
                values = rng.gamma(2, 1, size)
                if file is treatment:
                    bound = rng.choice(size - 10, 20_000, replace=False)
                    values[bound[:5000, None] + np.arange(8)] += 15
                    append(
                        candidates,
                        pd.DataFrame({"chrom": chrom[bound], "start": edges[bound], "end": edges[bound + 8]}),
                    )
                append(
                    file,
                    pd.DataFrame({"chrom": chrom, "start": edges[:-1], "end": edges[1:], "value": values.round(5)}),
                )
    return paths


def command_cost(*arguments: object) -> tuple[float, float]:
    """Return the seconds and gigabytes of one command in a fresh process."""
    words = [*map(str, arguments), "--threads", "1"]
    code = f"from fdrplug.cli import main\ntry: main({words!r})\nexcept SystemExit as stop:\n  if stop.code: raise"
    started = time.perf_counter()
    gigabytes = peak_gigabytes(code)
    return time.perf_counter() - started, gigabytes


def peaks_rows(folder: Path) -> list[Speed]:
    candidates, treatment, control = write_tracks(folder)
    seconds, gigabytes = command_cost(
        "peaks", candidates, "--treatment", treatment, "--control", control, "-o", folder / "out.bed"
    )
    reading = sum(
        best_time(lambda path=path: pd.read_csv(path, sep="\t", header=None), 1) for path in (treatment, control)
    )
    job = "Peaks, two tracks of 50 million intervals"
    return [within(job, "pandas.read_csv", seconds, reading, "s", 3), within(job, "the limit", gigabytes, 4, "GB", 1)]


def hic_rows(folder: Path) -> list[Speed]:
    data, flags = fp.simulate.hic(n_bins=BINS, resolution=10_000, reach=500, contacts=80), []
    for at, table in enumerate(data.treatment + data.control):
        with (folder / f"map{at}.txt").open("wb") as file:
            append(file, table)
        flags += ["--treatment" if at < len(data.treatment) else "--control", file.name]
    del data
    seconds, gigabytes = command_cost("hic", *flags, "-o", folder / "out.bedpe")
    reading = sum(best_time(lambda path=path: pd.read_csv(path, sep="\t", header=None), 1) for path in flags[1::2])
    job = "Hi-C, six maps of a chromosome at 10 kb"
    return [
        Speed(job, "pandas.read_csv", seconds, reading, "s", seconds / reading, "times as much"),
        within(job, "one dense map", gigabytes, 8 * BINS**2 / 1e9, "GB", 1),
    ]


def measure() -> list[Speed]:
    with tempfile.TemporaryDirectory() as folder:
        return peaks_rows(Path(folder)) + hic_rows(Path(folder))


if __name__ == "__main__":
    report(__file__, measure())
