"""Peaks

The FDR here is over peaks: a called peak is false if it overlaps no spiked site, and power is the share of sites that
a called peak overlaps. Background reads for both samples are drawn from the real CTCF control on chr22 (MACS's test
data; Liu and the MACS authors), and reads are added at 500 sites, as many as at real CTCF peaks or a fifth of that.
MACS 2 gives the candidates (`-p 0.1`), and its own list (`-q 0.05`). The last cases are `fp.simulate.peaks`.
"""

import subprocess
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report
from fdrplug.simulate._peaks import overlaps, pileup

ALPHA, DRAWS, SITES, FRAGMENT, READS = 0.05, 10, 500, 245, 50_000
CHIP = SHARED / "data" / "chip"
OURS = "fp.peaks, read coverage"


def read_bed(path: Path) -> pd.DataFrame:
    columns = ["chrom", "start", "end"]
    return pd.read_csv(path, sep="\t", header=None, usecols=range(3), names=columns).reindex(columns=columns)


def background(control: pd.DataFrame, reads: int, rng: np.random.Generator) -> np.ndarray:
    """Draw fragments' starts in proportion to the real control, leaving out its long gaps."""
    widths = (control[2] - control[1]).to_numpy()
    weights = np.where(widths < 20_000, widths * control[3], 0)
    rows = rng.choice(len(control), reads, p=weights / weights.sum())
    return control[1].to_numpy()[rows] + rng.integers(widths[rows]) - FRAGMENT // 2


def run_macs(folder: Path, samples: dict[str, np.ndarray]) -> None:
    for name, starts in samples.items():
        reads = pd.DataFrame({"c": "chr22", "s": starts, "e": starts + 50, "n": ".", "v": 0, "strand": "+"})
        reads.to_csv(folder / f"{name}.bed", sep="\t", header=False, index=False)
    call = f"macs2 callpeak -t treatment.bed -c control.bed -f BED -g 52000000 --nomodel --extsize {FRAGMENT}".split()
    for options in ("-n loose -p 0.1 -B", f"-n own -q {ALPHA}"):
        subprocess.run([*call, *options.split()], cwd=folder, check=True, capture_output=True)


def outcome(called: pd.DataFrame, sites: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the harness's pair for the FDR over called peaks, and the share of sites found."""
    return np.ones(len(called), bool), overlaps(called, sites), overlaps(sites, called).sum() / max(len(sites), 1)


def summarise(case: str, method: str, runs: list, *, has_sites: bool = True, target: bool = False) -> Calibration:
    row = calibration(case, method, ALPHA, [run[:2] for run in runs])
    row = replace(row, power=float(np.mean([run[2] for run in runs])) if has_sites else None)
    return replace(row, target="FDR at most alpha", met=row.fdr <= ALPHA) if target else row


def spike_ins(case: str, strength: float) -> list[Calibration]:
    control = pd.read_csv(CHIP / "ctcf_control_lambda.bdg.gz", sep="\t", header=None)
    real = pd.read_csv(CHIP / "ctcf_peaks.narrowPeak", sep="\t", header=None)
    track = pd.read_csv(CHIP / "ctcf_treat_pileup.bdg.gz", sep="\t", header=None)
    heights = track[3].to_numpy()[np.searchsorted(track[2], real[1] + real[9], side="right")]
    runs: dict[str, list] = {}
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        centres = background(control, SITES if strength else 0, rng)
        bound = np.repeat(centres, rng.poisson(strength * rng.choice(heights, centres.size)))
        bound -= rng.integers(FRAGMENT, size=bound.size)
        samples = {
            "treatment": np.concatenate([background(control, READS - bound.size, rng), bound]),
            "control": background(control, READS, rng),
        }
        sites = pd.DataFrame({"start": centres - FRAGMENT, "end": centres + FRAGMENT})
        with tempfile.TemporaryDirectory() as name:
            run_macs(folder := Path(name), samples)
            candidates, own_tracks = folder / "loose_peaks.narrowPeak", ("treat_pileup", "control_lambda")
            results = {
                OURS: fp.peaks(candidates, *(pileup(starts, "chr22", FRAGMENT) for starts in samples.values())),
                "fp.peaks, MACS's tracks": fp.peaks(
                    candidates, *(folder / f"loose_{own}.bdg" for own in own_tracks), already_scaled=True
                ),
            }
            lists = {method: result.table[result.discoveries] for method, result in results.items()}
            lists["MACS 2"] = read_bed(folder / "own_peaks.narrowPeak")
        for method, called in lists.items():
            runs.setdefault(method, []).append(outcome(called, sites))
    return [
        summarise(case, method, own, has_sites=strength > 0, target=method != "MACS 2" and strength > 0)
        for method, own in runs.items()
    ]


def simulated(case: str, **options: float) -> Calibration:
    runs = []
    for seed in range(3 * DRAWS):
        data = fp.simulate.peaks(reads_per_peak=10, seed=seed, **options)
        result = fp.peaks(data.candidates, data.treatment, data.control, seed=seed)
        runs.append(outcome(result.table[result.discoveries], data.sites))
    return summarise(f"simulated weak peaks, {case}", OURS, runs, target=True)


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    return [
        *spike_ins("chr22, sites as strong as CTCF's", 1),
        *spike_ins("chr22, sites a fifth as strong", 0.2),
        *spike_ins("chr22, no sites", 0),
        simulated("1 v 1"),
        simulated("2 v 1", n_treatment=2),
        simulated("control a quarter as deep", control_depth=0.25),
        simulated("control 4 times as deep", control_depth=4),
        simulated("1 v 2, controls 4 times as deep", n_control=2, control_depth=4),
        simulated("2 v 2, controls 4 times as deep", n_treatment=2, n_control=2, control_depth=4),
    ]


if __name__ == "__main__":
    report(__file__, measure())
