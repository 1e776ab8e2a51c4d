"""Hi-C

Real maps of chr22 at 100 kb (HCT116; Rao et al. 2017). In "real replicates", the six maps are split into two groups
within their conditions, and 5% of the pairs with a mean count of 20 or more are thinned to a third in one group.
In the other cases, as in the Clipper paper, negative binomial counts are drawn around the real means, with the depths
and distance decays of the real maps, and thinned likewise. The paper's bins were large and its counts high, as in the
case at 500 kb. Power is the share of changed pairs found.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED, Calibration, calibration, report

ALPHA, DRAWS, FOLD = 0.05, 20, 3


def real_counts() -> pd.DataFrame:
    paths = (SHARED / "data" / "hic" / f"HCT116_r{number}.chr22.100kb.txt.gz" for number in range(1, 7))
    maps = [pd.read_csv(path, sep="\t", names=["chrom", "a", "b", "n"], index_col=["a", "b"])["n"] for path in paths]
    return pd.concat(maps, axis=1).fillna(0).astype(int).sort_index()


def one_case(real: pd.DataFrame, case: str, groups: tuple[list[int], list[int]], share: float) -> list[Calibration]:
    pairs, columns, m = real.index.to_frame(index=False), groups[0] + groups[1], len(groups[0])
    at_distance = real.groupby((pairs["b"] - pairs["a"]).to_numpy()).transform("sum").to_numpy()
    means = real.sum(axis=1).to_numpy()[:, None] * at_distance / at_distance.sum(axis=1, keepdims=True)
    is_real = case.startswith("real")
    blocks = [column // 3 for column in columns] if is_real else None
    runs: dict[bool, list] = {False: [], True: []}
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        truth = (rng.random(len(real)) < share) & (real.mean(axis=1).to_numpy() >= 20)
        lowered = truth[:, None] & ((np.arange(len(columns)) < m) == (rng.random((len(real), 1)) < 0.5))
        if is_real:
            shuffled = np.r_[rng.permutation(3), 3 + rng.permutation(3)]
            counts = real.to_numpy()[:, shuffled[columns]]
        else:
            counts = rng.poisson(rng.gamma(1000, means[:, columns] / 1000))
        counts = rng.binomial(counts, np.where(lowered, 1 / FOLD, 1))
        maps = [pairs.assign(n=column) for column in counts.T]
        for published, own in runs.items():
            result = fp.hic(maps[:m], maps[m:], blocks=blocks, published=published, seed=seed)
            called = result.table.loc[result.discoveries, ["start1", "start2"]]
            own.append((real.index.isin(pd.MultiIndex.from_frame(called)), truth))
    rows = [calibration(case, f"fp.hic{', published' * published}", ALPHA, own) for published, own in runs.items()]
    return [
        replace(row, target="FDR at most alpha + 2 errors", met=row.fdr <= ALPHA + 2 * row.fdr_error) for row in rows
    ]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    real = real_counts()
    coarse = real.groupby([real.index.get_level_values(side) // 500_000 * 500_000 for side in "ab"]).sum()
    return [
        *one_case(real, "real replicates, 3 v 3 in two blocks", ([0, 1, 3], [2, 4, 5]), 0.05),
        *one_case(real, "3 v 3, one condition twice as deep", ([0, 1, 2], [3, 4, 5]), 0.05),
        *one_case(real, "2 v 2, one condition twice as deep", ([0, 1], [3, 4]), 0.05),
        *one_case(coarse, "2 v 2 at 500 kb", ([0, 1], [3, 4]), 0.05),
        *one_case(real, "3 v 3, nothing changed", ([0, 1, 2], [3, 4, 5]), 0),
    ]


if __name__ == "__main__":
    report(__file__, measure())
