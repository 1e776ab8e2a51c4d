"""Print the two tables of docs/iteb.md: the error of tau^2 in the paper's Appendix D, and the lists on yeast."""

import itertools
import warnings

import numpy as np
import pandas as pd

import fdrplug as fp
from benchmarks.harness import SHARED

ESTIMATORS = ("iteb", "truncated-mle", "central-matching")


def tau2_errors(tau: float, share: float, noise: str) -> np.ndarray:
    errors = []
    for seed in range(20):
        data = fp.simulate.iteb(
            replicates=10, tau=tau, signal_share=share, design="one-sample", noise=noise, variance_df=1, seed=seed
        )
        fitted = np.array([fp.iteb(data.treatment, estimator=name).summary["tau2"] for name in ESTIMATORS])
        errors.append(abs(fitted - data.tau2) / (data.tau2 + 0.1))
    return np.mean(errors, axis=0)


def print_tau2_table() -> None:
    for tau, share in itertools.product((0, 0.3, 1, 3), (0.01, 0.1)):
        both = zip(*(tau2_errors(tau, share, noise) for noise in ("gaussian", "laplace")), strict=True)
        print(f"| {tau} | {share:.0%} |", " | ".join(f"{normal:.2f} ({laplace:.2f})" for normal, laplace in both), "|")


def print_yeast_table() -> None:
    counts = pd.read_csv(SHARED / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)
    sheet = pd.read_csv(SHARED / "data/yeast/samples.tsv", sep="\t").query("quality != 'bad'")
    mutant, wild = (counts[sheet["sample"][sheet["condition"] == level]] for level in ("Snf2", "WT"))
    for size in (3, 5, 10, 20, 40):
        groups = mutant.iloc[:, :size], wild.iloc[:, :size]
        strong, plain = fp.iteb(*groups), fp.iteb(*groups, tau2=0)
        folds = [2 ** result.table["log2_fold_change"][result.discoveries].abs().min() for result in (plain, strong)]
        print(
            f"| {size} | {plain.n_discoveries:,} | {folds[0]:.2f} | {strong.n_discoveries:,} | {folds[1]:.2f} |",
            f"{strong.summary['tau']:.2f} |",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fp.GuaranteeWarning)
    print_tau2_table()
    print_yeast_table()
