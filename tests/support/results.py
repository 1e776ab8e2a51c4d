"""A result of every method, on simulated data."""

import functools

import numpy as np

import fdrplug as fp


@functools.cache
def example(method):
    counts, tests = fp.simulate.counts(1500), fp.simulate.adafdr(n_tests=6000)
    covariates = tests.covariates.assign(**{"$kind_{": np.where(tests.covariates["x1"] > 0.6, "$a^{", "b")})
    sheet = counts.samples.assign(dose=counts.samples["condition"].map({"control": "a", "treated": "b"}).astype(str))
    sheet.loc[sheet.index[sheet["dose"] == "b"][:2], "dose"] = "c"
    search = fp.simulate.tdc(2000)
    return {
        "clipper": lambda: fp.clipper(counts.treatment, counts.control),
        "published": lambda: fp.clipper(counts.treatment, counts.control, published=True, normalize="tmm"),
        "compare": lambda: fp.compare(counts.counts, counts.samples, contrast=("condition", "treated", "control")),
        "stacked": lambda: fp.compare(counts.counts, sheet, contrast=("dose", "each", "a"), fdr_scope="overall"),
        "several effects": lambda: fp.compare(counts.counts, sheet, test="dose"),
        "iteb": lambda: fp.iteb(counts.treatment, counts.control),
        "adjust": lambda: fp.adjust(tests.pvalues, method="storey"),
        "adafdr": lambda: fp.adafdr(tests.pvalues, covariates, fast=True),
        "ihw": lambda: fp.ihw(tests.pvalues, covariates["x1"]),
        "tdc": lambda: fp.tdc(search.target, search.decoy),
        "e-values": lambda: fp.tdc(np.exp(-9 * search.target), np.exp(-9 * search.decoy), higher_is_better=False),
        "discrete": lambda: fp.discrete_fdr(fp.simulate.discrete("fisher", n_features=1000).tests()),
        "local_fdr": lambda: fp.local_fdr(np.random.default_rng(0).normal(size=2000)),
        "one row": lambda: fp.adjust([0.0]),
    }[method]()
