"""ITEB against the authors' numbers, and against slow, obvious versions of the paper's formulas."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import fdrplug as fp
from tests.support.helpers import read_reference

DESIGNS = {"paired": {"blocks": list(range(8)) * 2}, "pooled": {}, "welch": {"variance": "welch"}}


def reference_case(shared, name):
    folder = shared / "reference" / "iteb"
    expected = json.loads((folder / "expected.json").read_text())[name]
    values = read_reference(folder / expected["input"])

    def run(**options):
        return fp.iteb(values.filter(regex="^x"), values.filter(regex="^z"), **DESIGNS[name], **options, published=True)

    return run, expected, read_reference(folder / f"{name}.expected.tsv.gz")


@pytest.mark.parametrize("name", DESIGNS)
def test_the_published_test_matches_the_reference(shared, name):
    run, expected, genes = reference_case(shared, name)
    result, paper = run(), expected["iteb_paper"]
    assert_allclose(result.table["log2_fold_change"], genes["mean"], rtol=1e-9, atol=1e-14)
    assert_allclose(result.table["stderr"] ** 2, genes["var_of_mean"], rtol=1e-9)
    assert_allclose(result.table["pvalue"], genes["p_paper"], rtol=1e-9)
    assert result.summary["tau2"] == pytest.approx(paper["tau2"], rel=1e-9)
    assert result.summary["n_used_for_tau2"] == 3000 - paper["n_removed"]
    assert len(result.summary["tau2_by_pass"]) == paper["passes"]
    levels = [result.at(alpha).summary for alpha in (0.01, 0.05, 0.1)]
    assert [level["n_discoveries"] for level in levels] == paper["bh_discoveries"]
    assert [level["n_plain_discoveries"] for level in levels] == expected["plain_t_test"]["bh_discoveries"]
    assert [warning.code for warning in result.warnings] == ["published-test"]
    assert_allclose(run(tau2=expected["iteb_r"]["tau2"]).table["pvalue"], genes["p_r"], rtol=1e-9)


@pytest.mark.parametrize("name", ["paired", "pooled"])
def test_the_other_estimators_match_the_reference(shared, name):
    run, expected, _ = reference_case(shared, name)
    for estimator, key in [("truncated-mle", "truncated_mle_optimum"), ("central-matching", "central_matching")]:
        assert run(estimator=estimator).summary["tau2"] == pytest.approx(expected[key]["tau2"], rel=1e-6)


def slow_pvalues(effect, variance, df, tau2):
    return stats.f.sf(effect**2 / (tau2 + variance), 1, df * (1 + tau2 / variance) ** 2)


def slow_iteb(effect, variance, df, alpha1, alpha2):
    kept = np.ones(effect.size, dtype=bool)
    while True:
        tau2 = max(np.mean(effect[kept] ** 2 - (1 + np.sqrt(8 / effect.size)) * variance[kept]), 0)
        pvalues = slow_pvalues(effect, variance, df, tau2)
        removed = kept & (stats.false_discovery_control(pvalues) <= alpha1) & (pvalues <= alpha2)
        if not removed.any():
            return tau2
        kept &= ~removed


@pytest.mark.parametrize(("share", "alpha1", "alpha2"), [(0, 0.1, 0.01), (0.03, 0.01, 0.01), (0.25, 0.5, 0.02)])
@pytest.mark.parametrize("tau", [0, 0.3, 2])
def test_the_iteration_matches_the_papers_box(tau, share, alpha1, alpha2):
    values = fp.simulate.iteb(1500, replicates=8, tau=tau, signal_share=share, design="one-sample").treatment
    effect, variance = values.mean(axis=1), values.var(axis=1, ddof=1) / 8
    result = fp.iteb(values, alpha1=alpha1, alpha2=alpha2, test="satterthwaite")
    assert result.summary["tau2"] == pytest.approx(slow_iteb(effect, variance, 7, alpha1, alpha2), rel=1e-10)
    assert_allclose(result.table["pvalue"], slow_pvalues(effect, variance, 7, result.summary["tau2"]), rtol=1e-8)


@pytest.mark.parametrize(("tau", "replicates"), [(0.1, 3), (0.5, 3), (1, 10)])
def test_the_truncated_mle_minimises_the_likelihood(tau, replicates):
    values = fp.simulate.iteb(300, replicates=replicates, tau=tau, design="one-sample", variance_df=1).treatment
    effect, observed = values.mean(axis=1), values.var(axis=1, ddof=1) / replicates
    window = np.quantile(abs(effect), 0.8)
    effect, observed = (column[abs(effect) <= window, None] for column in (effect, observed))
    variance = np.geomspace(observed[:, 0] / 2, observed[:, 0] + window**2, 3000, axis=1)
    noise = (replicates - 1) / 2 * (np.log(variance) + observed / variance)

    def profile(tau2):
        total = tau2 + variance
        cost = np.log(special.erf(window / np.sqrt(2 * total))) + np.log(total) / 2 + effect**2 / (2 * total)
        return (cost + noise).min(axis=1).sum()

    best = optimize.minimize_scalar(profile, bounds=(1e-6, 4), method="bounded", options={"xatol": 1e-6}).x
    assert fp.iteb(values, estimator="truncated-mle").summary["tau2"] == pytest.approx(best, rel=0.01)


def test_tail_areas_match_scipy_at_any_degrees_of_freedom():
    rng = np.random.default_rng(0)
    t, df = 10 ** rng.uniform(-4, 1.5, 20_000), np.append(10 ** rng.uniform(-0.5, 9, 19_999), np.inf)
    pvalues = fp.iteb_from_estimates(t, np.ones(t.size), df, tau2=0).table["pvalue"]
    assert_allclose(pvalues, 2 * stats.t.sf(t, df), rtol=1e-10)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("design", ["pooled", "welch", "paired", "one-sample"])
def test_without_a_general_shift_it_is_the_t_test(design, alternative):
    data = fp.simulate.iteb(400, tau=0, replicates=6, signal_share=0.1)
    x, z = data.treatment, data.control
    x[::7, 2] = np.nan
    options, scipy_options = {"alternative": alternative, "tau2": 0}, {"axis": 1, "nan_policy": "omit"}
    if design in ("pooled", "welch"):
        result = fp.iteb(x, z[:, :4], variance=design, **options)
        plain = stats.ttest_ind(x, z[:, :4], equal_var=design == "pooled", alternative=alternative, **scipy_options)
    else:
        pairs = list("abcdef") * 2
        result = fp.iteb(x, z, blocks=pairs, **options) if design == "paired" else fp.iteb(x - z, **options)
        plain = stats.ttest_1samp(x - z, 0, alternative=alternative, **scipy_options)
    assert_allclose(result.table["stat"], plain.statistic, rtol=1e-10)
    assert_allclose(result.table["pvalue"], plain.pvalue, rtol=1e-9)
    assert_array_equal(result.discoveries, stats.false_discovery_control(plain.pvalue) <= 0.05)
    for alpha in (0.05, 0.4, 0.7):
        assert result.at(alpha).summary["n_plain_discoveries"] == result.at(alpha).n_discoveries


def test_uneven_blocks_with_gaps_match_least_squares():
    rng = np.random.default_rng(1)
    blocks, treated = np.array([0, 0, 0, 1, 2, 0, 1, 1, 1, 3, 3]), np.arange(11) < 5
    values = rng.normal(size=(60, 11)) + 3 * blocks
    values[np.arange(60), np.arange(60) % 11] = np.nan
    table = fp.iteb(values[:, :5], values[:, 5:], blocks=blocks, tau2=0).table
    for row, fitted in zip(values, table.itertuples(), strict=True):
        seen = ~np.isnan(row)
        design = np.column_stack([treated, blocks[:, None] == np.unique(blocks[seen])]).astype(float)[seen]
        coefficients, (squares,), rank, _ = np.linalg.lstsq(design, row[seen])
        stderr = np.sqrt(squares / (seen.sum() - rank) * np.linalg.inv(design.T @ design)[0, 0])
        assert_allclose([fitted.log2_fold_change, fitted.stderr, fitted.df], [coefficients[0], stderr, 10 - rank])


def test_empirical_bayes_pvalues_approach_those_of_a_known_prior():
    rng = np.random.default_rng(2)
    true = rng.choice([0.1, 1.0], 100_000)
    effect, observed = rng.normal(0, np.sqrt(0.2 + true)), true * rng.chisquare(4, true.size) / 4
    weights = np.array([stats.chi2.pdf(4 * observed / level, 4) / level for level in (0.1, 1.0)])
    tails = np.array([2 * stats.norm.sf(abs(effect) / np.sqrt(0.2 + level)) for level in (0.1, 1.0)])
    result = fp.iteb_from_estimates(effect, np.sqrt(observed), 4, tau2=0.2, test="empirical-bayes")
    ratios = result.table["pvalue"] / ((weights * tails).sum(axis=0) / weights.sum(axis=0))
    assert_allclose(np.quantile(ratios, [0.01, 0.5, 0.99]), 1, atol=0.15)


@pytest.mark.parametrize("df", [1.5, 6.4, 25.2])
def test_moderated_variances_get_the_behrens_fisher_test(df):
    effect, stderr = np.linspace(0.1, 5, 12), np.geomspace(0.2, 1, 12)[::-1]
    result = fp.iteb_from_estimates(effect, stderr, df, tau2=0.3)
    true = stderr[:, None] ** 2 * df / stats.chi2.ppf(special.expit(steps := np.linspace(-35, 15, 2000)), df)
    tails = 2 * stats.norm.sf(effect[:, None] / np.sqrt(0.3 + true))
    expected = np.average(tails, axis=1, weights=stats.logistic.pdf(steps))
    assert result.summary["test"] == "behrens-fisher"
    assert_allclose(np.log(result.table["pvalue"]), np.log(expected), rtol=0.05)


def test_moderated_variances_are_known_by_their_spread_when_their_df_are_rounded():
    rng = np.random.default_rng(0)
    plain = rng.chisquare(4, 2000) / rng.chisquare(4, 2000)
    for variance, df, test in [(plain, 4, "empirical-bayes"), ((1 + plain) / 2, 8, "behrens-fisher")]:
        assert fp.iteb_from_estimates(rng.normal(size=2000), np.sqrt(variance), df).summary["test"] == test
