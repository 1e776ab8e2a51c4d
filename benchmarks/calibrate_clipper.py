"""Clipper's default on real replicates

Each draw takes 3,000 genes and some clean replicates of one yeast strain (Schurch et al. 2016), splits these at random,
and changes 10% of the genes 1.3- to 3-fold by thinning reads, unless the case says otherwise. The peers run in R on
the same draws, limma-trend on TMM-scaled log2(count + 1); in the hard cases they see only the first draws. The
default was tuned on the wild type, so the Snf2 rows are a check on other data.

The protein rows are label-free intensities, 3 against 3, with nothing planted: UPS1 at nine amounts in yeast (Ramus et
al. 2016; repeat injections), and a human, yeast and E. coli mix (Van Puyvelde et al. 2022). A discovery is false if it
is a background protein, although UPS1's background really shifts between the groups of runs. Clipper is given only
the proteins of a known species here, and the whole table in the section on label-free proteomics.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import combinations

import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report
from benchmarks.yeast import Case, draw

ALPHA = 0.05
ORDINARY = {  # the case, and the least share of limma's power
    "3 v 3": (Case((3, 3)), 0.88),
    "5 v 5": (Case((5, 5)), 0.95),
    "10 v 10": (Case((10, 10)), 0.95),
    "2 v 2": (Case((2, 2)), None),
    "3 pairs": (Case((3, 3), n_blocks=3), None),
}
OTHER_DATA = {
    "Snf2, 3 v 3": (Case((3, 3), "Snf2"), 0.88),
    "Snf2, 5 v 5": (Case((5, 5), "Snf2"), 0.95),
}
SMALLEST = {"2 pairs": Case((2, 2), n_blocks=2), "2 v 1": Case((2, 1))}
UNCHANGED = {f"{n} v {n}, nothing changed": Case((n, n), changed=0) for n in (3, 5, 10)}
HARD = {
    "4 v 12, the 4 a quarter as deep, low counts": Case((4, 12), reads_kept=(0.0125, 0.05)),
    "5 v 5, 40% changed, mostly up": Case((5, 5), changed=0.4, up=0.9),
    "4 v 20, the 4 twice as noisy": Case((4, 20), noisy=(4, 2.0)),
    "4 v 20, an outlier among the 4": Case((4, 20), noisy=(1, 4.0)),
    "5 v 5, sparse counts with many ties": Case((5, 5), reads_kept=(0.002, 0.002)),
}
HARDER = {
    "5 v 5, 40% changed, mostly up, low counts": Case((5, 5), changed=0.4, up=0.9, reads_kept=(0.02, 0.02)),
    "8 pairs, one side a tenth as deep, low counts": Case((8, 8), n_blocks=8, reads_kept=(0.01, 0.1)),
    "6 pairs, 40% changed, mostly up": Case((6, 6), changed=0.4, up=0.9, n_blocks=6),
    "4 v 20 in 2 blocks, the 4 twice as noisy, 10% missing": Case((4, 20), n_blocks=2, noisy=(4, 2.0), missing=0.1),
}


def run(name: str, case: Case, draws: dict[str, int]) -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    runs: dict[str, list] = {method: [] for method in draws}
    for seed in range(draws["fdrplug"]):
        data = draw(case, seed, n_genes=3000)
        for method in (method for method, count in draws.items() if seed < count):
            qvalues = data.clipper(threads=1).qvalues if method == "fdrplug" else data.peer_qvalues(method)
            runs[method].append((qvalues <= ALPHA, data.truth))
    return [calibration(name, method, ALPHA, outcomes) for method, outcomes in runs.items()]


def beside_limma(name: str, case: Case, power_share: float | None, draws: int) -> list[Calibration]:
    ours, limma = run(name, case, {"fdrplug": draws, "limma-trend": draws})
    target, met = "FDR at most 0.05 or limma's + 0.015", ours.fdr <= max(ALPHA, limma.fdr + 0.015)
    if power_share:
        target, met = f"{target}; {power_share:.0%} of its power", met and ours.power >= power_share * limma.power
    return [replace(ours, target=target, met=met), limma]


def unchanged(name: str, case: Case) -> list[Calibration]:
    (ours,) = run(name, case, {"fdrplug": 1000})
    return [replace(ours, target="any discovery in at most 8%", met=ours.any_discovery <= 0.08)]


def lone_gene() -> list[Calibration]:
    (ours,) = run("10 v 10, one gene changed 8-fold", Case((10, 10), changed=0, lone_gene=True), {"fdrplug": 100})
    return [replace(ours, target="found in at least 95%", met=ours.power >= 0.95)]


def hard(name: str, case: Case, slow_peers: dict[str, int]) -> list[Calibration]:
    ours, *peers = run(name, case, {"fdrplug": 200, "limma-trend": 20 if case.missing else 100, **slow_peers})
    return [replace(ours, target="FDR at most 0.08", met=ours.fdr <= 0.08), *peers]


def on_proteins(name: str, pairs: list[list[pd.DataFrame]], truth: pd.Series) -> list[Calibration]:
    """`truth` covers the proteins that count."""
    runs: dict[str, list] = {"fdrplug": [], "its moderated t with BH": []}
    for sides in pairs:
        result = fp.clipper(*(side.loc[truth.index] for side in sides))
        for own, found in zip(runs.values(), (result, fp.adjust(result.table["pvalue"])), strict=True):
            own.append((found.discoveries, truth.to_numpy()))
    return [calibration(name, method, ALPHA, outcomes) for method, outcomes in runs.items()]


def proteins() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)

    def read(folder: str, *names: str) -> list[pd.DataFrame]:
        paths = (SHARED / "data/known_truth" / folder / name for name in (*names, "samples.tsv", "truth.tsv.gz"))
        return [pd.read_csv(path, sep="\t", index_col=0, low_memory=False) for path in paths]

    table, sheet, truth = read("lfq_ups1_maxquant", "proteinGroups.txt.gz")
    amounts = {amount: table[own["column"]] for amount, own in sheet.groupby("ups1_amol")}
    spiked = truth["species"][truth["species"].isin(["ups1", "yeast"])] == "ups1"
    table, sheet, truth = read("lfq_hye_diann_aif", "report.pg_matrix.tsv.gz")
    mixed = truth["species"][truth["species"].isin(["human", "yeast", "ecoli"])] != "human"
    every_pair = [[high, low] for low, high in combinations(amounts.values(), 2)]
    return [
        *on_proteins("UPS1 proteins, all pairs of amounts", every_pair, spiked),
        *on_proteins("UPS1 proteins, 50,000 v 5,000 amol", [[amounts[50_000], amounts[5_000]]], spiked),
        *on_proteins("three species' proteins", [[table[own.index] for _, own in sheet.groupby("condition")]], mixed),
    ]


def measure() -> list[Calibration]:
    with ProcessPoolExecutor() as pool:
        jobs = [
            *(pool.submit(beside_limma, name, *case, 1000) for name, case in ORDINARY.items()),
            *(pool.submit(beside_limma, name, case, None, 400) for name, case in SMALLEST.items()),
            *(pool.submit(beside_limma, name, *case, 300) for name, case in OTHER_DATA.items()),
            *(pool.submit(unchanged, name, case) for name, case in UNCHANGED.items()),
            pool.submit(lone_gene),
            *(pool.submit(hard, name, case, {"voom": 20, "DESeq2": 6}) for name, case in HARD.items()),
            *(pool.submit(hard, name, case, {}) for name, case in HARDER.items()),
            pool.submit(proteins),
        ]
        return [row for job in jobs for row in job.result()]


if __name__ == "__main__":
    report(__file__, measure())
