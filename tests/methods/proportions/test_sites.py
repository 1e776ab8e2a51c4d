"""The test of successes among totals, beside slow obvious versions, and its error rates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import fdrplug as fp
from fdrplug.methods.proportions.sites import OWN_SAY, SiteTest
from tests.support.calibration import assert_fdr, measured_fdr

TREATED = ("condition", "treated", "control")
pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")


def reads(seed, n_samples=9, n_sites=40, depth=15):
    rng = np.random.default_rng(seed)
    totals = rng.poisson(depth * rng.gamma(2, 0.5, (n_samples, n_sites)))
    return rng.binomial(totals, rng.beta(3, 5, totals.shape)) * 1.0, totals * 1.0


def test_effects_are_those_of_weighted_least_squares_in_the_covered_samples():
    (hits, totals), rng = reads(0), np.random.default_rng(1)
    matrix, contrasts = np.c_[np.ones(9), rng.normal(size=(9, 3))], np.array([[0, 1, -1, 0], [0, 0, 0, 1.0]])
    test = SiteTest.of(matrix, contrasts, totals)
    roots, shares = np.sqrt(totals / (1 + (totals - 1) * test.typical)), hits / np.maximum(totals, 1)
    slow = [np.linalg.lstsq(matrix * w[:, None], y * w, rcond=None)[0] for w, y in zip(roots.T, shares.T, strict=True)]
    assert (totals == 0).any()
    np.testing.assert_allclose(test.fit(hits, totals).effects, contrasts @ np.transpose(slow), atol=1e-9)


@pytest.mark.parametrize("n_groups", [2, 3, 4])
def test_the_pvalue_is_the_smaller_chi_squared_of_the_weighted_table_averaged_over_dispersions(n_groups):
    (hits, totals), groups = reads(2, 12), np.eye(n_groups)[np.arange(12) % n_groups]
    test = SiteTest.of(groups, np.diff(np.eye(n_groups), axis=0), totals := totals + 1).taught_by(hits, totals)
    fits = test.fit(hits, totals)
    weights = totals / (1 + (totals - 1) * test.typical)
    for site, pvalue in enumerate(test.evidence(fits)[0]):
        w, n, y = weights[:, site], totals[:, site], hits[:, site]
        table = np.array([groups.T @ (w * y / n), groups.T @ (w * (1 - y / n))])
        statistic = min(stats.chi2_contingency(table, False, power)[0] for power in (0, 1))
        parts = w * (groups @ ((1 - groups.T @ w / w.sum()) / (groups.T @ w))) / (n_groups - 1)
        scales = (parts * w / n) @ (1 + np.outer(n - 1, test.dispersions))
        tails = stats.chi2.sf(statistic * (1 / scales - 1 / w.sum()) / test.inflation, n_groups - 1)
        posterior = test.priors[fits.strata[site]] * fits.likelihoods[site] ** OWN_SAY
        assert pvalue == pytest.approx(np.average(tails, weights=posterior), rel=0.02)


@pytest.mark.parametrize("depth", [15, 2000])
def test_the_likelihood_is_the_beta_binomials(depth):
    hits, totals = reads(3, 200, 5, depth)
    test = SiteTest.of(np.c_[np.ones(200), np.arange(200) % 2], np.array([[0, 1.0]]), totals)
    size, mean = 1 / test.odds, (hits.sum(axis=0) / totals.sum(axis=0))[:, None]
    slow = stats.betabinom.logpmf(hits[..., None], totals[..., None], mean * size, (1 - mean) * size).sum(axis=0)
    ours, theirs = (
        special.softmax(each, axis=1) @ test.dispersions for each in (test.fit(hits, totals).log_likelihoods, slow)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.06)


def test_binomial_noise_in_blocks_has_no_excess_of_small_pvalues():
    """The deviance gives half as many again, where a block has no read of the rarer kind."""
    rng, sheet = (
        np.random.default_rng(4),
        pd.DataFrame({"b": np.arange(16) // 4, "x": np.arange(16) % 2}).rename("s{}".format),
    )
    totals = pd.DataFrame(rng.poisson(17, (20_000, 16)), columns=sheet.index)
    hits = totals * 0 + rng.binomial(totals, rng.uniform(0.02, 0.1, (20_000, 1)))
    pvalues = fp.compare(hits, sheet, totals=totals, contrast=("x", 1, 0), blocks="b").table["pvalue"].dropna()
    assert 0.003 < (pvalues < 0.01).mean() < 0.012


def test_the_fdr_holds_with_power():
    drawn = [fp.simulate.methylation(2000, seed=seed) for seed in range(8)]
    draws = [(fp.compare(d.methylated, d.samples, totals=d.totals, contrast=TREATED).qvalues, d.truth) for d in drawn]
    assert measured_fdr(draws, 0.05) < 0.06
    assert_fdr(draws, alpha=0.2, at_most=0.16)
    assert np.mean([np.mean(qvalues[truth] <= 0.05) for qvalues, truth in draws]) > 0.5


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(2, 5), st.sampled_from([3, 20]))
def test_the_order_of_the_samples_and_of_the_sides_does_not_matter(seed, size, depth):
    data = fp.simulate.methylation(100, n_treatment=size, depth=depth, uncovered=0.3, seed=seed)
    first = fp.compare(data.methylated, data.samples, totals=data.totals, contrast=TREATED).table
    unmethylated, turned = data.totals - data.methylated, ("condition", "control", "treated")
    second = fp.compare(unmethylated, data.samples[::-1], totals=data.totals, contrast=turned).table
    np.testing.assert_allclose(first["difference"], second["difference"], atol=1e-9)
    np.testing.assert_allclose(first["pvalue"], second["pvalue"], rtol=0.05)
    assert not (first["qvalue"] < first["pvalue"]).any()


def test_deep_sites_that_are_fully_methylated_in_a_group_are_tested():
    data = fp.simulate.methylation(200, depth=50_000, uncovered=0)
    hits = data.methylated.copy()
    hits.iloc[:20, :4] = data.totals.iloc[:20, :4]
    table = fp.compare(hits, data.samples, totals=data.totals, contrast=TREATED).table
    assert table["pvalue"].notna().all()
    assert table["discovery"][data.truth].mean() > 0.6


def test_pairs_that_vary_much_have_no_excess_of_small_pvalues():
    rng, shape = np.random.default_rng(5), (10_000, 12)
    sheet = pd.DataFrame({"pair": np.arange(12) // 2, "x": np.arange(12) % 2}).rename("s{}".format)
    odds = rng.normal(0.5, 2, (10_000, 1)) + rng.normal(0, 0.5, shape)[:, sheet["pair"]]
    odds += rng.normal(0, 0.6, shape) * rng.lognormal(0, 0.5, (10_000, 1))
    totals = pd.DataFrame(rng.poisson(30, shape), columns=sheet.index)
    hits = totals * 0 + rng.binomial(totals, special.expit(odds))
    pvalues = fp.compare(hits, sheet, totals=totals, contrast=("x", 1, 0), blocks="pair").table["pvalue"].dropna()
    assert 0.003 < (pvalues < 0.01).mean() < 0.012


@pytest.mark.parametrize(("sizes", "warns"), [((3, 30), True), ((3, 6), False), ((12, 60), False)])
def test_a_few_samples_against_many_are_warned_of(sizes, warns):
    data = fp.simulate.methylation(200, n_treatment=sizes[0], n_control=sizes[1])
    result = fp.compare(data.methylated, data.samples, totals=data.totals, contrast=TREATED)
    assert ("lopsided-groups" in result.summary["warning_codes"]) == warns
