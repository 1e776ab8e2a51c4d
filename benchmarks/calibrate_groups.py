"""`compare` on genes from guides

A knockout screen in HAP1 cells (Hart et al. 2017) has one starting sample, three final ones and about four guides a
gene. Its truth is two reference lists, of 646 essential and 797 nonessential genes, so the FDR is the share of the
nonessential among the discoveries on either list. The simulated genes have 1, 2, 4 or 16 guides, which share half of
their noise, in 4 v 4; a tenth of the genes change twofold. "Any guide" lists the genes that have a guide on the list of
guides.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report

ALPHA = 0.05
_SIZES = (1, 2, 4, 16)


def hap1_screen(**options: object) -> tuple[fp.Result, pd.Series]:
    place = SHARED / "data/known_truth/crispr_hap1_tkov3"
    options = {"contrast": ("group", "end", "start"), "feature_key": "gene"} | options
    truth = pd.read_csv(place / "truth.tsv", sep="\t", index_col=0).iloc[:, 0]
    return fp.compare(place / "counts.tsv.gz", place / "samples.tsv", **options), truth == "essential"


def _simulated(seed: int) -> tuple[pd.DataFrame, pd.Series, np.ndarray]:
    """Return the genes' table, whether any guide of each was found alone, and the truth."""
    rng, genes = np.random.default_rng(seed), np.repeat(np.arange(2000), np.resize(_SIZES, 2000))
    change = rng.choice([-1, 1], 2000) * (np.arange(2000) < 200)
    shifts = (np.outer(change, np.arange(8) >= 4) + rng.normal(0, 0.25, (2000, 8)))[genes]
    means = rng.lognormal(5, 1, (len(genes), 1)) * np.exp2(shifts + rng.normal(0, 0.25, shifts.shape))
    guides = pd.DataFrame(rng.poisson(means)).add_prefix("s")
    sheet = pd.DataFrame({"group": np.repeat(["start", "end"], 4)}, guides.columns)
    joined, alone = (
        fp.compare(guides, sheet, contrast=("group", "end", "start"), feature_key=k) for k in (genes, None)
    )
    return joined.table, alone.table["discovery"].groupby(genes).any(), change != 0


def measure() -> list[Calibration]:
    with warnings.catch_warnings(action="ignore", category=fp.GuaranteeWarning):
        result, truth = hap1_screen()
        runs = [_simulated(seed) for seed in range(30)]
    found = result.table["discovery"][truth.index]
    right, wrong = int(found[truth].sum()), int(found[~truth].sum())
    screen = calibration("HAP1 screen", "feature_key", ALPHA, [(found.to_numpy(), truth.to_numpy())])
    target = f"at least 550 essential genes ({right}) and at most 10 others ({wrong})"
    small = np.mean([table["pvalue"].to_numpy()[~changed].reshape(-1, 4) < 0.05 for table, _, changed in runs], (0, 1))
    joined = [(table["discovery"].to_numpy(), changed) for table, _, changed in runs]
    even = f"unchanged genes of each size have p < 0.05 alike ({', '.join(f'{share:.3f}' for share in small)})"
    return [
        replace(screen, target=target, met=right >= 550 and wrong <= 10),
        replace(calibration("simulated", "feature_key", ALPHA, joined), target=even, met=bool(np.ptp(small) < 0.015)),
        calibration("simulated", "any guide", ALPHA, [(listed.to_numpy(), changed) for _, listed, changed in runs]),
    ]


if __name__ == "__main__":
    report(__file__, measure())
