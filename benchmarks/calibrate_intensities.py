"""`compare` on label-free proteomics

Three runs against three, with nothing planted. In the mix of human, yeast and E. coli (Van Puyvelde et al. 2022) a
discovery is false if it is human. UPS1 is spiked into yeast at nine amounts (Ramus et al. 2016), and every pair of
amounts is a draw; a discovery is false if it is of yeast, although yeast's intensities really drift between the groups
of repeat injections. "The remedy" is the threshold that the result's warning names, and none where it does not warn;
the rule for that threshold was chosen on these data. limma runs in R with a trend, on the same scaled logs. Imputed
values are drawn as Perseus does: 1.8 standard deviations under each run's mean, with 0.3 of its spread.
"""

import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report
from fdrplug._stats.expression.normalization import choose_scaling

ALPHA = 0.05
_LIMMA = """function(logs, treated) {
  fit <- suppressWarnings(limma::lmFit(logs, cbind(1, treated)))
  p.adjust(suppressWarnings(limma::eBayes(fit, trend = TRUE))$p.value[, 2], "BH")
}"""


def _study(folder: str, file: str, changed: list[str], unchanged: str) -> tuple[fp.Experiment, pd.Series]:
    place = SHARED / "data/known_truth" / folder
    experiment = fp.read_experiment(place / file, samples=place / "samples.tsv")
    species = pd.read_csv(place / "truth.tsv.gz", sep="\t", index_col=0)["species"].reindex(experiment.values.index)
    return experiment, species[species.isin([*changed, unchanged])] != unchanged


def three_species() -> tuple[fp.Experiment, pd.Series]:
    return _study("lfq_hye_diann_aif", "report.pg_matrix.tsv.gz", ["yeast", "ecoli"], "human")


def ups1() -> tuple[fp.Experiment, pd.Series]:
    return _study("lfq_ups1_maxquant", "proteinGroups.txt.gz", ["ups1"], "yeast")


def limma(values: pd.DataFrame, treated: np.ndarray, *, imputed: bool) -> pd.Series:
    from rpy2 import robjects
    from rpy2.robjects import numpy2ri

    shown = values.dropna(how="all")
    logs = choose_scaling(shown.to_numpy(), kind="intensities").apply(shown.to_numpy(copy=True))
    if imputed:
        drawn = np.random.default_rng(0).normal(-1.8, 0.3, logs.shape) * np.nanstd(logs, axis=0)
        logs = np.where(np.isnan(logs), np.nanmean(logs, axis=0) + drawn, logs)
    with (robjects.default_converter + numpy2ri.converter).context():
        qvalues = np.array(robjects.r(_LIMMA)(logs, treated * 1.0))
    return pd.Series(qvalues <= ALPHA, shown.index).reindex(values.index, fill_value=False)


def lists(treatment: pd.DataFrame, control: pd.DataFrame) -> dict[str, pd.Series]:
    values, treated = pd.concat([treatment, control], axis=1), np.arange(6) < 3
    sheet = pd.DataFrame({"group": np.where(treated, "b", "a")}, values.columns)
    with warnings.catch_warnings(action="ignore", category=fp.GuaranteeWarning):
        result = remedied = fp.compare(values, sheet, contrast=("group", "b", "a"), kind="intensities")
        for warning in (each for each in result.warnings if each.code == "general-shift"):
            threshold = warning.parts[1].value
            remedied = fp.compare(
                values, sheet, contrast=("group", "b", "a"), kind="intensities", lfc_threshold=threshold
            )
        clipper = fp.clipper(treatment, control, normalize="intensity")
    return {
        "fdrplug": result.table["discovery"],
        "fdrplug with the remedy": remedied.table["discovery"],
        "Clipper": clipper.table["discovery"],
        "limma": limma(values, treated, imputed=False),
        "limma, imputed": limma(values, treated, imputed=True),
    }


def _rows(case: str, pairs: list[tuple[pd.DataFrame, pd.DataFrame]], truth: pd.Series) -> dict[str, Calibration]:
    runs = [lists(*pair) for pair in pairs]
    return {
        method: calibration(
            case, method, ALPHA, [(run[method][truth.index].to_numpy(), truth.to_numpy()) for run in runs]
        )
        for method in runs[0]
    }


def measure() -> list[Calibration]:
    experiment, truth = three_species()
    groups = [experiment.values[own.index] for _, own in experiment.samples.groupby("condition")]
    mixed = _rows("three species", [(groups[0], groups[1])], truth)
    del mixed["fdrplug with the remedy"]
    counted = {method: round(row.power * truth.sum()) for method, row in mixed.items()}
    mixed = {method: replace(row, target=f"({counted[method]:,} true proteins)") for method, row in mixed.items()}
    target, met = f"at least 2,650 true proteins ({counted['fdrplug']:,})", counted["fdrplug"] >= 2650
    mixed["fdrplug"] = replace(mixed["fdrplug"], target=target, met=met and mixed["fdrplug"].fdr <= ALPHA)

    experiment, truth = ups1()
    amounts = [experiment.values[own.index] for _, own in experiment.samples.groupby("ups1_amol")]
    spiked = _rows("UPS1, all pairs of amounts", list(combinations(amounts, 2)), truth)
    remedied = spiked["fdrplug with the remedy"]
    share = remedied.power / spiked["Clipper"].power
    target, met = f"FDR at most 0.15; 85% of Clipper's power ({share:.0%})", remedied.fdr <= 0.15 and share >= 0.85
    spiked["fdrplug with the remedy"] = replace(remedied, target=target, met=met)
    return [*mixed.values(), *spiked.values()]


if __name__ == "__main__":
    report(__file__, measure())
