"""Can the check be believed?

Most cases use the yeast replicates (Schurch et al. 2016), in draws that were not used to set the check's limits. In
the first cases "FDR" is the share of named samples that are sound, "power" the share of the planted or worst ones
that were named, and "any" the share of draws with any warning about the samples. The later cases compare the FDR
that the check estimates from a few wild-type and Snf2 replicates, with the condition's effect removed, with the FDR
of the same design on fresh replicates of one strain; 3,000 genes are used, and a tenth are changed twofold.

The cases on swapped labels run `compare` and `check`'s look at the samples, which also see the discoveries alone.
There "any" is the share of draws in which a label is called swapped. They use 3,000 genes of the yeast or of human
cell lines (Montgomery et al. 2010; Pickrell et al. 2010), the genes that differ by sex among them. NA12892 is labelled
female but has a male's Y genes, and is in no clean draw.
"""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report
from fdrplug._core.plot_data import suspect_names
from fdrplug._design.groups import two_groups
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.expression.sampling import fingerprints
from fdrplug._stats.samples.suspects import find_suspects, rows_to_check
from fdrplug.analyses.check.samples import look_at_samples

ALPHA = 0.05
WORST = ["Snf2_rep06", "Snf2_rep13", "WT_rep21"]
"""Of the replicates that the study marked bad, those that correlate least with their strain."""
DESIGNS = {"3 v 3": (3, 3, 1), "4 v 4": (4, 4, 1), "5 pairs": (5, 5, 5), "5 v 9": (5, 9, 1), "16 v 16": (16, 16, 1)}
FEW = {"3 v 3": (3, 3, 1), "4 v 4": (4, 4, 1), "5 pairs": (5, 5, 5), "6 v 6": (6, 6, 1)}
SEXES, POPULATIONS, STRAINS = (
    ("human", "sex", ("female", "male")),
    ("human", "population", ("CEU", "YRI")),
    ("yeast", "condition", ("Snf2", "WT")),
)
LABELS = [
    *((*SEXES, n, fault) for n in (5, 10, 30) for fault in ("", "NA12892")),
    *((*POPULATIONS, n, fault) for n in (10, 30) for fault in ("", "one wrong label")),
    (*STRAINS, 5, "pairs"),
    ("yeast", "condition", ("WT", "WT"), 5, ""),
]


@cache
def yeast() -> tuple[pd.DataFrame, pd.DataFrame]:
    counts = pd.read_csv(SHARED / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)
    return counts, pd.read_csv(SHARED / "data/yeast/samples.tsv", sep="\t", index_col="sample").loc[counts.columns]


def clean_names(strains: tuple[str, str], sizes: tuple[int, int], rng: np.random.Generator) -> list[str]:
    sheet = yeast()[1].query("quality != 'bad'").sample(frac=1, random_state=rng)
    first, second = (sheet.index[sheet["condition"] == strain] for strain in strains)
    return [*first[: sizes[0]], *second[-sizes[1] :]]


def blocks_of(m: int, n: int, n_blocks: int) -> np.ndarray:
    return np.r_[np.arange(m), np.arange(n)] % n_blocks


def suspects_in(names: list[str], design: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return which samples the checks that go with Clipper name at all, and which as swapped."""
    values = np.ascontiguousarray(yeast()[0][names].to_numpy(float))
    logs = choose_scaling(values).apply(values[rows_to_check(fingerprints(values)[0])])
    found = find_suspects(logs, np.arange(len(names)) < design[0], blocks_of(*design))
    swapped = np.isin(np.arange(len(names)), found.swapped)
    outlying = np.isin(np.arange(len(names)), [sample for group in found.outliers for sample in group])
    return swapped | outlying | (found.hidden is not None), swapped


def whole_study() -> Calibration:
    counts, sheet = yeast()
    found = fp.check(*(counts.loc[:, sheet["condition"] == c] for c in ("Snf2", "WT")), n_draws=2, r_draws=0)
    named, bad = (found.samples["finding"] != "ok")[sheet.index], sheet["quality"] == "bad"
    row = Calibration(
        "all 96 replicates, ten marked bad", "sample checks", ALPHA, 1, (named & ~bad).sum() / named.sum(), 0,
        named[bad].mean(), 1,
    )  # fmt: skip
    return replace(row, target="the three worst are named", met=bool(named[WORST].all()))


def samples(label: str, design: tuple[int, int, int]) -> list[Calibration]:
    rng, rows, (m, n, _) = np.random.default_rng([2016, *design]), [], design
    for what, pairs in (("two strains", [("Snf2", "WT")]), ("one strain", [("WT", "WT"), ("Snf2", "Snf2")])):
        draws = [clean_names(pairs[draw % len(pairs)], (m, n), rng) for draw in range(200)]
        runs = [(suspects_in(names, design)[0], np.zeros(m + n, bool)) for names in draws]
        row = calibration(f"clean, {what}, {label}", "sample checks", ALPHA, runs)
        rows.append(replace(row, target="quiet in at least 90%", met=row.any_discovery <= 0.1))
    runs = []
    for _ in range(100):
        names = clean_names(("Snf2", "WT"), (m, n), rng)
        names[0], names[m] = names[m], names[0]
        runs.append((suspects_in(names, design)[1], np.isin(np.arange(m + n), [0, m])))
    row = calibration(f"a swapped pair, {label}", "sample checks", ALPHA, runs)
    return [*rows, replace(row, target="found in at least 90%", met=row.power >= 0.9) if m > 3 else row]


@cache
def study(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return 3,000 genes, and the sheet of the sound samples."""
    if name == "yeast":
        return yeast()[0].sample(3000, random_state=0), yeast()[1].query("quality != 'bad'")
    counts, sheet, genes = (
        pd.read_csv(SHARED / "data/known_truth/montpick" / file, sep="\t", index_col=0)
        for file in ("counts.tsv.gz", "samples.tsv", "genes.tsv.gz")
    )
    by_sex = genes["sex_gene"].reindex(counts.index).isin(["msY", "XiE"])
    others = counts[~by_sex].sample(3000 - by_sex.sum(), random_state=0)
    return pd.concat([counts[by_sex], others]), sheet.drop("NA12892")


def called_swapped(counts: pd.DataFrame, n: int, paired: bool) -> dict[str, np.ndarray]:
    """Return whom each way in calls swapped, of `n` treated samples and `n` controls."""
    sheet = pd.DataFrame({"group": np.repeat(["b", "a"], n), "pair": [f"p{at}" for at in range(n)] * 2}, counts.columns)
    result = fp.compare(
        counts, sheet[["group", *["pair"] * paired]], contrast=("group", "b", "a"), blocks=["pair"] * paired
    )
    groups = two_groups(counts.iloc[:, :n], counts.iloc[:, n:], blocks=list(sheet["pair"]) if paired else None)
    scaling = choose_scaling(groups.values)
    looked = look_at_samples(groups, scaling.apply(groups.values.copy()), scaling, {"treatment": "b", "control": "a"})
    return {
        way: counts.columns.isin(suspect_names(each for each in found.warnings if each.code == "swapped-label"))
        for way, found in (("compare", result), ("check", looked))
    }


def swapped_labels(name: str, column: str, levels: tuple[str, str], n: int, fault: str = "") -> list[Calibration]:
    """A `fault` is "NA12892", "one wrong label", or "pairs", which only pairs the sound samples."""
    (counts, sheet), rng, runs = study(name), np.random.default_rng([2018, n, len(column), len(fault)]), []
    is_clean = fault in ("", "pairs")
    for _ in range(100 if is_clean else 40):
        shuffled = sheet.sample(frac=1, random_state=rng)
        first, second = (shuffled.index[shuffled[column] == level] for level in levels)
        names = [*first[:n], *second[-n:]]
        names[0] = names[0] if is_clean else second[0] if fault == "one wrong label" else fault
        runs.append(called_swapped(counts[names], n, fault == "pairs"))
    case = f"{name}, {' v '.join(levels)}, {n} each, {fault or 'clean'}"
    truth = (np.arange(2 * n) == 0) & (not is_clean)
    rows = [calibration(case, f"swapped labels, {way}", ALPHA, [(run[way], truth) for run in runs]) for way in runs[0]]
    return [
        replace(row, target="quiet in at least 90%", met=row.any_discovery <= 0.1) if is_clean else row for row in rows
    ]


def estimate_beside_truth(label: str, design: tuple[int, int, int], experiments: int = 24) -> list[Calibration]:
    rng, (m, n, n_blocks) = np.random.default_rng([2017, *design]), design
    counts = yeast()[0].sample(3000, random_state=rng)
    blocks = blocks_of(*design) if n_blocks > 1 else None

    def groups(strains: tuple[str, str]) -> list[np.ndarray]:
        return np.hsplit(counts[clean_names(strains, (m, n), rng)].to_numpy(), [m])

    runs = []
    for draw in range(600):
        data = fp.simulate.thin(*groups((("WT", "Snf2")[draw % 2],) * 2), fold_change=2, seed=draw)
        runs.append((fp.clipper(data.treatment, data.control, blocks=blocks).discoveries, data.truth))
    truth = calibration(f"few replicates, {label}", "Clipper on fresh replicates", ALPHA, runs)
    checks = [fp.check(*groups(("Snf2", "WT")), blocks=blocks, n_draws=30, r_draws=0) for _ in range(experiments)]
    rows = pd.DataFrame([found.table.loc[("Clipper", "some changed")] for found in checks]).infer_objects()
    covered = ((rows["fdr_low"] <= truth.fdr) & (truth.fdr <= rows["fdr_high"])).mean()
    estimate = Calibration(
        truth.case, "the check's estimate", ALPHA, experiments, rows["fdr"].mean(), rows["fdr"].sem(),
        rows["power"].mean(), rows["any_discovery"].mean(),
    )  # fmt: skip
    target = f"within 0.02 of the truth, and 85% of its intervals hold it ({covered:.0%} do)"
    return [
        truth,
        replace(estimate, target=target, met=bool(abs(estimate.fdr - truth.fdr) <= 0.02 and covered >= 0.85)),
    ]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    return [
        whole_study(),
        *(row for case in DESIGNS.items() for row in samples(*case)),
        *(row for case in LABELS for row in swapped_labels(*case)),
        *(row for case in FEW.items() for row in estimate_beside_truth(*case)),
    ]


if __name__ == "__main__":
    report(__file__, measure())
