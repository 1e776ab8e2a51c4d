"""Protein groups and rescoring

The simulated searches have isoforms that share peptides, and 60% wrong matches; a group is true if any of its proteins
is present. Where a method's name ends in "fails", the FDR column is the share of draws whose 95% bound was too low.

Rows of real searches give the list's length, as the median and range over seeds if it was rescored. The phosphopeptide
search has no known truth, so its FDR column is the decoys' own estimate. On yeast it is the share of entrapment targets
times 10/9, as they are nine tenths of the database. On iPRG 2016 it is their share as it stands: all other proteins of
that database are in the sample, so only an entrapment protein can be false. The error of a real search's row is that of
one list whose FDR is alpha.
"""

import gzip
import subprocess
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import fdrplug as fp
from benchmarks.calibrate_tdc import failures, false_share, held
from benchmarks.harness import SHARED, Calibration, calibration, peer_python, report
from benchmarks.speed_rescoring import PHOSPHO
from benchmarks.speed_tdc import PEERS
from fdrplug.io.searches.files import read_all

YEAST = SHARED / "data/proteomics/yeast.pin.gz"
IPRG = [SHARED / f"data/known_truth/search_iprg2016/percolator_{side}.psms.gz" for side in ("target", "decoy")]

_MOKAPOT = """
import sys, mokapot
for seed in range(3):
    print((mokapot.brew(mokapot.read_pin(sys.argv[1]), rng=seed)[0].psms["mokapot q-value"] <= 0.01).sum())
"""


def simulated(case: str, size: int, repeats: float, level: str, draws: int, alpha: float = 0.05) -> list[Calibration]:
    rows, searches = [], [fp.simulate.search(size, repeats=repeats, seed=seed) for seed in range(draws)]
    for name, rescore in ((level, False), (f"{level}, rescored", True)):
        results = [
            fp.psms(data.psms, level=level, rescore=rescore, alpha=alpha, seed=seed)
            for seed, data in enumerate(searches)
        ]
        runs = [(result.discoveries, data.truth(result.table)) for result, data in zip(results, searches, strict=True)]
        rows.append(held(calibration(case, name, alpha, runs), alpha))
        if level == "protein":
            broken = [false_share(*run) > result.fdp_bound() for run, result in zip(runs, results, strict=True)]
            rows.append(failures(case, f"{name}, bound", alpha, broken, runs))
    return rows


def real(case: str, results: list[fp.Result], scale: float | None = None, at_least: float | None = None) -> Calibration:
    """`scale` is the number of false targets that each entrapment target stands for."""
    summaries = [result.summary for result in results]
    sizes, alpha = np.array([summary["n_discoveries"] for summary in summaries]), summaries[0]["alpha"]
    name, median = summaries[0]["level"] + ", rescored" * summaries[0]["rescored"], float(np.median(sizes))
    name += f": {median:,.0f}" + f" ({sizes.min():,} to {sizes.max():,})" * (sizes.size > 1)
    if scale is None:
        shares = [result.qvalues[result.discoveries].max() for result in results]
    else:
        shares = scale * np.array([summary["n_entrapment_discoveries"] for summary in summaries]) / sizes
    row = Calibration(case, name, alpha, sizes.size, float(np.mean(shares)), (2 * alpha / median) ** 0.5, None, 1)
    row = row if scale is None else held(row, alpha)
    if at_least is None:
        return row
    target = "; ".join(filter(None, [f"at least {at_least:,.0f}", row.target]))
    return replace(row, target=target, met=median >= at_least and row.met is not False)


def both(searches: object, level: str, seeds: int) -> tuple[list[fp.Result], list[fp.Result]]:
    tables = read_all(searches, "searches")
    rescored = [fp.psms(tables, level=level, rescore=True, seed=seed) for seed in range(seeds)]
    return [fp.psms(tables, level=level)], rescored


def phospho() -> list[Calibration]:
    rows = []
    for level, least, case in (("psm", 27_500, "Phosphopeptides"), ("protein", 3645, "Phosphopeptides' proteins")):
        plain, rescored = both(PHOSPHO, level, 5)
        rows += [real(case, plain), real(case, rescored, at_least=least)]
    return rows


def yeast() -> list[Calibration]:
    with tempfile.TemporaryDirectory() as folder, gzip.open(YEAST, "rt") as lines:
        (pin := Path(folder) / "yeast.pin").write_text("".join(line for line in lines if "DefaultDir" not in line))
        command = [peer_python("mokapot", PEERS["mokapot"]), "-c", _MOKAPOT, pin]
        theirs = np.median(list(map(int, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split())))
    case, (plain, rescored) = f"Yeast entrapment (mokapot: {theirs:,.0f} PSMs at 1%)", both(YEAST, "psm", 15)
    return [
        real(case, plain, 10 / 9),
        real(case, rescored, 10 / 9, 0.97 * theirs),
        real(case, [result.at(0.05) for result in rescored], 10 / 9),
        *(real(case, results, 10 / 9) for results in both(YEAST, "protein", 5)),
    ]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    return [
        *simulated("4,000 spectra", 4000, 1, "protein", 40),
        *simulated("16,000 spectra, two of each molecule", 16_000, 2, "psm", 16),
        *phospho(),
        *yeast(),
        *(real("iPRG 2016 entrapment", results, 1) for results in both(IPRG, "protein", 9)),
    ]


if __name__ == "__main__":
    report(__file__, measure())
