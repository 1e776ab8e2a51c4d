"""Single cells

The real cells are unstimulated CD14 monocytes, or blood cells of all types, of Kang et al. (2018), dealt at random to
two groups. Changes are made by thinning 10% of the genes 1.5- to 4-fold in one group, and a difference in depth by
thinning every gene. The simulated cells are `fp.simulate.cells` without donors' differences. The peer is a Wilcoxon
test on log-normalised counts with BH, as in scanpy. The last rows split the eight donors' monocytes four against four
in all 35 ways, where nothing is true.
"""

import warnings
from itertools import combinations

import anndata
import numpy as np
import pandas as pd
from scipy import sparse, stats

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report

ALPHA = 0.05
KANG = SHARED / "data" / "single_cell" / "kang2018_ifnb.h5ad"


def thinned(counts: sparse.csr_matrix, size: int, depth_ratio: float, up: float, rng: np.random.Generator) -> tuple:
    """Deal real cells to two groups, the first of `size` cells, and change some genes. Return them and the truth."""
    counts, n_genes = counts[rng.permutation(counts.shape[0])].tocoo(), counts.shape[1]
    truth, rises = rng.random(n_genes) < 0.1, rng.random(n_genes) < up
    kept = np.where([truth & rises, truth & ~rises], 1 / rng.uniform(1.5, 4, n_genes), 1.0)
    kept *= np.array([[min(1, 1 / depth_ratio)], [min(1, depth_ratio)]])
    counts.data = rng.binomial(counts.data.astype(np.int64), kept[(counts.row < size).astype(int), counts.col])
    sides = np.where(np.arange(counts.shape[0]) < size, "treated", "control")
    return anndata.AnnData(
        counts.tocsr(), pd.DataFrame({"condition": sides}, index=np.arange(sides.size).astype(str))
    ), truth


def by_cells(adata: anndata.AnnData, seed: int, tool=fp.tl.clipper) -> np.ndarray:
    options = {"seed": seed} if tool is fp.tl.clipper else {}
    return tool(adata, "condition", sample_key=None, group="treated", key_added=None, **options).discoveries


def wilcoxon(adata: anndata.AnnData, seed: int = 0) -> np.ndarray:
    """scanpy's default test, which does not correct for ties."""
    values, treated = adata.X.toarray(), (adata.obs["condition"] == "treated").to_numpy()
    ranks = stats.rankdata((values / values.sum(axis=1, keepdims=True)).T, axis=1)
    n, k = len(treated), treated.sum()
    z = (ranks @ treated - k * (n + 1) / 2) / np.sqrt(k * (n - k) * (n + 1) / 12)
    return stats.false_discovery_control(2 * stats.norm.sf(np.abs(z))) <= ALPHA


def judged(row: Calibration, target: str, met: bool) -> Calibration:
    return Calibration(**vars(row) | {"target": target, "met": met})


def cases(kang: anndata.AnnData) -> dict:
    """Return each case's function from a seed to the cells and the truth."""
    control = kang[kang.obs["condition"] == "ctrl"]
    monocytes = control[control.obs["cell_type"] == "CD14 Mono"].X
    every = control.X[:1030]

    def real(counts, size, ratio=1.0, up=0.5):
        return lambda seed: thinned(counts, size, ratio, up, np.random.default_rng(seed))

    def simulated(n_cells, size, ratio=1.0, up=0.5):
        def draw(seed):
            options = {"treated": size / n_cells, "depth_ratio": ratio, "up": up, "donor_spread": 0, "seed": seed}
            cells = fp.simulate.cells(n_cells, 2000, n_cell_types=1, **options)
            return cells.adata, cells.truth

        return draw

    half = monocytes.shape[0] // 2
    return {
        f"monocytes, {half} v {monocytes.shape[0] - half}": real(monocytes, half),
        "the same, one group twice as deep": real(monocytes, half, 2),
        "blood cells, 500 v 530, one group twice as deep": real(every, 500, 2),
        "blood cells, 30 v 1,000": real(every, 30),
        "blood cells, 30 v 1,000, the 30 twice as deep": real(every, 30, 2),
        "blood cells, 30 v 1,000, the 30 half as deep": real(every, 30, 0.5),
        "simulated, 30 v 1,000": simulated(1030, 30),
        "simulated, 30 v 1,000, the 30 twice as deep": simulated(1030, 30, 2),
        "simulated, 30 v 1,000, the 30 half as deep": simulated(1030, 30, 0.5),
        "simulated, 1,000 v 1,000, twice as deep, all changes up": simulated(2000, 1000, 2, 1),
    }


def donor_splits(kang: anndata.AnnData) -> list[Calibration]:
    cells = kang[(kang.obs["condition"] == "ctrl") & (kang.obs["cell_type"] == "CD14 Mono")].copy()
    first, *others = sorted(cells.obs["donor"].unique())
    nothing, ours, theirs = np.zeros(cells.n_vars, bool), [], []
    for three in combinations(others, 3):
        cells.obs["condition"] = np.where(cells.obs["donor"].isin([first, *three]), "treated", "control")
        ours.append((fp.tl.clipper(cells, "condition", sample_key="donor", group="treated").discoveries, nothing))
        theirs.append((wilcoxon(cells), nothing))
    case = "monocytes, 4 donors v 4, nothing true"
    row = calibration(case, "Clipper, pseudobulk", ALPHA, ours)
    met = sum(found.any() for found, _ in ours) <= 3
    return [judged(row, "a discovery in at most 3 of 35", met), calibration(case, "Wilcoxon + BH", ALPHA, theirs)]


def measure(draws: int = 30, peer_draws: int = 4) -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    kang, rows = anndata.read_h5ad(KANG), []
    for case, draw in cases(kang).items():
        ours, theirs = [], []
        for seed in range(draws):
            adata, truth = draw(seed)
            ours.append((by_cells(adata, seed), truth))
            if seed < peer_draws:
                theirs.append((wilcoxon(adata), truth))
        row = calibration(case, "Clipper, cells", ALPHA, ours)
        rows.append(judged(row, "FDR within two errors of alpha, or below", row.fdr <= ALPHA + 2 * row.fdr_error))
        rows.append(calibration(case, "Wilcoxon + BH", ALPHA, theirs))
    return [*rows, *donor_splits(kang)]


if __name__ == "__main__":
    report(__file__, measure())
