"""P-values with covariates

The first eight cases are `fp.simulate.adafdr`'s. The DESeq2 case tests counts drawn from the means and dispersions of
16,000 airway genes (4 against 4, a tenth changed 1.3 to 3 fold), with the mean count as covariate. Where there are
several covariates, IHW gets 20 k-means clusters of the informative ones, as in the AdaFDR paper. All methods see the
same draws, and a target allows two standard errors.
"""

import subprocess
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

import fdrplug as fp
from benchmarks.harness import ROOT, SHARED, Calibration, calibration, report
from fdrplug.simulate._adafdr import CovariateData

DRAWS, DESEQ2_DRAWS = 40, 16
CASES = {
    "one-covariate": "one covariate",
    "two-covariates": "two covariates",
    "ten-covariates": "ten covariates, eight of them noise",
    "weak-dependence": "weakly dependent tests",
    "strong-dependence": "identical blocks of five",
    "spatial": "a disc of effects",
    "sample-size": "the covariate sets the power",
    "complex": "three correlated covariates that interact",
}


def ihw(data: CovariateData, alpha: float) -> fp.Result:
    if data.covariates.shape[1] == 1:
        return fp.ihw(data.pvalues, data.covariates, alpha=alpha)
    informative = data.covariates.to_numpy()[:, : 3 if data.covariates.shape[1] == 3 else 2]
    return fp.ihw(data.pvalues, kmeans2(informative, 20, minit="points", seed=0)[1], alpha=alpha, categorical=True)


METHODS: dict[str, Callable[[CovariateData, float], fp.Result]] = {
    "BH": lambda data, alpha: fp.adjust(data.pvalues, alpha=alpha),
    "Storey": lambda data, alpha: fp.adjust(data.pvalues, alpha=alpha, method="storey"),
    "IHW": ihw,
    "AdaFDR, fast": lambda data, alpha: fp.adafdr(data.pvalues, data.covariates, alpha=alpha, fast=True),
    "AdaFDR": lambda data, alpha: fp.adafdr(data.pvalues, data.covariates, alpha=alpha),
    "AdaFDR, published": lambda data, alpha: fp.adafdr(data.pvalues, data.covariates, alpha=alpha, published=True),
}
USUAL = list(METHODS)[:-1]


def simulated(scenario: str, draws: int) -> Iterable[CovariateData]:
    return (fp.simulate.adafdr(scenario, seed=seed) for seed in range(draws))


def deseq2_draws() -> Iterable[CovariateData]:
    """Run DESeq2 in R, once: its results are kept outside the repository."""
    folder = Path.home() / ".cache" / "fdrplug-peers" / "deseq2-draws"
    paths = [folder / f"deseq2_{draw + 1}.tsv" for draw in range(DESEQ2_DRAWS)]
    if not all(path.exists() for path in paths):
        folder.mkdir(parents=True, exist_ok=True)
        script, counts = ROOT / "benchmarks" / "deseq2_simulation.R", SHARED / "data" / "bulk" / "airway_counts.csv.gz"
        subprocess.run(["Rscript", script, counts, folder, str(DESEQ2_DRAWS)], check=True)
    for path in paths:
        table = pd.read_csv(path, sep="\t")
        yield CovariateData(table["p"].to_numpy(), table[["mean"]], table["truth"].to_numpy())


def compare(
    case: str, draws: Iterable[CovariateData], alpha: float, methods: Sequence[str], rival: str, share: float = 1.0
) -> list[Calibration]:
    """Judge the default: its FDR, and its power against `share` of the `rival`'s, or how often noise gives a list."""
    runs: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {method: [] for method in methods}
    for data in draws:
        for method in methods:
            runs[method].append((METHODS[method](data, alpha).discoveries, data.truth))
    rows = {method: calibration(case, method, alpha, runs[method]) for method in methods}
    ours = rows["AdaFDR"]
    if ours.power is None:
        target, met = "any discovery in at most 8% of runs", ours.any_discovery <= 0.08
    else:
        power, other = (np.array([found[truth].mean() for found, truth in runs[name]]) for name in ("AdaFDR", rival))
        lead = power - share * other
        target = f"FDR at most alpha; power at least {'' if share == 1 else f'{share:.0%} of '}that of {rival}"
        met = ours.fdr <= alpha + 2 * ours.fdr_error and lead.mean() >= -2 * lead.std(ddof=1) / np.sqrt(lead.size)
    rows["AdaFDR"] = replace(ours, target=target, met=bool(met))
    return list(rows.values())


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    rows = []
    for scenario, case in CASES.items():
        rival = ("AdaFDR, fast", 1.02) if scenario == "complex" else ("IHW", 1.0)
        rows += compare(case, simulated(scenario, DRAWS), 0.1, USUAL, *rival)
    rows += compare("DESeq2, 4 against 4", deseq2_draws(), 0.1, list(METHODS), "IHW")
    rows += compare("a useless covariate", simulated("useless", 100), 0.05, ["BH", "IHW", "AdaFDR"], "BH", 0.97)
    few = simulated("few-signals", 300)
    rows += compare("30 strong signals among 10,000", few, 0.05, ["BH", "IHW", "AdaFDR"], "BH", 0.97)
    rows += compare("no signal", simulated("null", 400), 0.05, ["BH", "IHW", "AdaFDR", "AdaFDR, published"], "BH")
    return rows


if __name__ == "__main__":
    report(__file__, measure())
