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


def fdr_and_power(scenario, method, draws, n_tests=None, **options):
    fdp, power = np.empty((2, draws))
    for seed in range(draws):
        data = fp.simulate.adafdr(scenario, n_tests=n_tests, seed=seed)
        covariates = {fp.adjust: [], fp.ihw: [data.covariates["x1"]], fp.adafdr: [data.covariates]}[method]
        found = method(data.pvalues, *covariates, **options).discoveries
        fdp[seed], power[seed] = (found & ~data.truth).sum() / max(found.sum(), 1), found[data.truth].mean()
    return fdp.mean(), fdp.std(ddof=1) / np.sqrt(draws), power.mean()
