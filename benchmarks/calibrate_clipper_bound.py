"""Clipper's bound on the false discovery proportion

The draws are those of Clipper's default on real replicates, with 200 splits. In rows whose method ends in "fails", the
FDR column is the share of draws in which the 95% bound fell below the true proportion, for the reported list or for
any top list. In rows that end in "bound" it is the mean bound on the reported list, beside that of sanssouci 0.1.5.
"""

import warnings
from dataclasses import replace

import numpy as np

import fdrplug as fp
from benchmarks.harness import Calibration, calibration, report
from benchmarks.speed_clipper import sanssouci_bounds
from benchmarks.yeast import Case, draw

DRAWS, DRAWS_WITH_PEER = 200, 20


def mean_of(case: str, method: str, values: list[float], runs: list) -> Calibration:
    row = calibration(case, method, 0.05, runs[: len(values)])
    return replace(row, fdr=float(np.mean(values)), fdr_error=float(np.std(values) / len(values) ** 0.5), power=None)


def measure_case(name: str, case: Case) -> list[Calibration]:
    runs, for_peer, bounds, list_fails, any_fails = [], [], [], [], []
    for seed in range(DRAWS):
        data = draw(case, seed, n_genes=3000)
        result = data.clipper(n_permutations=199)
        found, curve = result.discoveries, result.fdp_bounds()
        runs.append((found, data.truth))
        bounds.append(result.fdp_bound())
        list_fails.append((found & ~data.truth).sum() > bounds[-1] * found.sum() + 1e-9)
        any_fails.append((np.cumsum(~data.truth[curve.index]) > curve["fdp_bound"] * curve["size"] + 1e-9).any())
        if found.any() and len(for_peer) < DRAWS_WITH_PEER:
            for_peer.append((data, found, bounds[-1]))
    rows = [mean_of(name, "reported list fails", list_fails, runs), mean_of(name, "any list fails", any_fails, runs)]
    ours = mean_of(name, "fdrplug's bound", [bound for *_, bound in for_peer], runs)
    theirs = mean_of(name, "sanssouci's bound", list(sanssouci_bounds([x[:2] for x in for_peer], 200)[:, 0]), runs)
    return [
        *(replace(row, target="at most 0.05 + 2 errors", met=row.fdr <= 0.05 + 2 * row.fdr_error) for row in rows),
        replace(ours, target="at most sanssouci's", met=ours.fdr <= theirs.fdr),
        theirs,
    ]


def measure() -> list[Calibration]:
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    return [*measure_case("5 v 5", Case((5, 5))), *measure_case("10 v 10", Case((10, 10)))]


if __name__ == "__main__":
    report(__file__, measure())
