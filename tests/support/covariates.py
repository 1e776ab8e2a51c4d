"""The authors' inputs for AdaFDR, and the tally of a method's errors."""

import json

import numpy as np

import fdrplug as fp
from tests.support.helpers import read_reference

REAL = ["airway", "bottomly", "pasilla"]


def reference(shared, name):
    folder = shared / "reference" / "adafdr"
    table = read_reference(folder / f"{name}.tsv.gz")
    return (
        table["p"].to_numpy(),
        table["covariate"].to_numpy(),
        json.loads((folder / "expected.json").read_text())[name],
    )


def simulated_runs(scenario, method, draws, n_tests=None, **options):
    """Return each draw's q-values and truth."""
    runs = []
    for seed in range(draws):
        data = fp.simulate.adafdr(scenario, n_tests=n_tests, seed=seed)
        covariates = {fp.adjust: [], fp.ihw: [data.covariates["x1"]], fp.adafdr: [data.covariates]}[method]
        runs.append((method(data.pvalues, *covariates, **options).qvalues, data.truth))
    return runs


def power(runs, alpha):
    return np.mean([(qvalues[truth] <= alpha).mean() for qvalues, truth in runs])
