"""Cell-type abundance

Kang's blood cells: 13 types in 8 donors, each with two samples of 56 to 311 cells. "8 pairs" swaps each donor's two
samples at random; "4 v 4" joins them, and deals the donors to two groups. A type is made 4 times rarer on one side by
dropping cells: the commonest (CD14 monocytes, a third of all cells), or three at random. The t-test is of each type's
arcsine share, and the chi-squared test adds up each side's cells; both are adjusted by BH.
"""

import warnings
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.tl._abundance import obs_of

DRAWS = 100
DESIGNS, CHANGES = ("8 pairs", "4 v 4"), ("nothing changed", "the commonest type", "three types")


@cache
def _kang() -> np.ndarray:
    """Return types by conditions by donors."""
    cells = obs_of(SHARED / "data/single_cell/kang2018_ifnb.h5ad")
    return pd.crosstab(cells["cell_type"], [cells["condition"], cells["donor"]]).to_numpy().reshape(13, 2, 8)


def draw(design: str, change: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return types by sides by samples, and which types changed."""
    rng, counts = np.random.default_rng([seed, 5]), _kang()
    if design == "8 pairs":
        counts = np.where(rng.random(8) < 0.5, counts, counts[:, ::-1])
    else:
        counts = counts.sum(axis=1)[:, rng.permutation(8)].reshape(13, 2, 4)
    changed = ([], [counts.sum(axis=(1, 2)).argmax()], rng.permutation(13)[:3])[CHANGES.index(change)]
    truth = np.isin(range(13), changed)
    return rng.binomial(counts, np.where(truth[:, None] & [False, True], 0.25, 1)[..., None]), truth


def _ours(counts: np.ndarray, is_paired: bool) -> np.ndarray:
    table, (sides, donors) = pd.DataFrame(counts.reshape(13, -1)).add_prefix("s"), np.indices(counts.shape[1:])
    sheet = pd.DataFrame({"side": sides.ravel(), "donor": donors.ravel()}, table.columns)
    sheet = sheet if is_paired else sheet[["side"]]
    with warnings.catch_warnings(action="ignore", category=fp.GuaranteeWarning):
        return fp.abundance(
            table.rename("type{}".format), sheet, contrast=("side", 1, 0), blocks=sheet.columns[1:]
        ).qvalues


def _t_test(counts: np.ndarray, is_paired: bool) -> np.ndarray:
    angles = np.arcsin(np.sqrt(counts / counts.sum(axis=0)))
    return bh_qvalues((stats.ttest_rel if is_paired else stats.ttest_ind)(angles[:, 0], angles[:, 1], axis=1).pvalue)


def _chi_squared(counts: np.ndarray, is_paired: bool) -> np.ndarray:
    sums = counts.sum(axis=2)
    totals, share = sums.sum(axis=0), sums.sum(axis=1) / sums.sum()
    variance = np.maximum(share * (1 - share), 1e-12) * (1 / totals).sum()
    return bh_qvalues(stats.chi2.sf(np.diff(sums / totals)[:, 0] ** 2 / variance, 1))


def rows_of(design: str, change: str, draws: int = DRAWS) -> list[Calibration]:
    drawn, is_paired = [draw(design, change, seed) for seed in range(draws)], design == "8 pairs"
    ours, *others = (
        calibration(f"{design}, {change}", name, 0.05, [(test(own, is_paired) <= 0.05, truth) for own, truth in drawn])
        for name, test in {"fdrplug": _ours, "t-test of shares": _t_test, "chi-squared, pooled": _chi_squared}.items()
    )
    met = ours.fdr <= 0.05 + 2 * ours.fdr_error
    return [replace(ours, target="FDR within two standard errors of alpha, or under", met=met), *others]


def measure() -> list[Calibration]:
    return [row for case in product(DESIGNS, CHANGES) for row in rows_of(*case)]


if __name__ == "__main__":
    report(__file__, measure())
