import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import fdrplug as fp
from tests.support.calibration import assert_fdr

NULLS = ["empirical", "theoretical", "swapped"]


def mixture(seed, size=10_000, share=0.05):
    """Z-scores of which the first `share` are N(+-3.5, 1.5), their truth, and scores of pure noise."""
    rng = np.random.default_rng(seed)
    truth = np.arange(size) < share * size
    effects = rng.choice([-1, 1], size) * rng.normal(3.5, 0.5**0.5, size)
    return rng.normal(size=size) + truth * effects, truth, rng.normal(size=size)


def run(scores, null, swapped):
    return fp.local_fdr(scores, null=swapped if null == "swapped" else null)


@pytest.mark.parametrize("centre_fit", ["truncated-mle", "central-matching"])
@pytest.mark.parametrize(("mean", "sd"), [(0, 1), (0.4, 1.6), (-30, 0.01)])
def test_a_known_null_is_recovered(mean, sd, centre_fit):
    summary = fp.local_fdr(mean + sd * mixture(0, 100_000)[0], centre_fit=centre_fit).summary
    assert summary["null_mean"] == pytest.approx(mean, abs=0.03 * sd)
    assert summary["null_sd"] == pytest.approx(sd, rel=0.04)
    assert summary["pi0"] == pytest.approx(0.95, abs=0.03)


def test_the_empirical_null_maximises_the_truncated_likelihood():
    z = mixture(1, 3000)[0]
    width, fit = 4.3 * np.exp(-0.26 * np.log10(3000)), (np.median(z), stats.iqr(z, scale="normal"))

    def cost(normal, low, high):
        null = stats.norm(*normal)
        return -np.mean(null.logpdf(z[(z >= low) & (z <= high)])) + np.log(null.cdf(high) - null.cdf(low))

    for _ in range(2):
        window = (fit[0] - width * fit[1], fit[0] + width * fit[1])
        fit = optimize.minimize(cost, fit, args=window, method="Nelder-Mead", tol=1e-8).x
    summary = fp.local_fdr(z).summary
    assert_allclose([summary["null_mean"], summary["null_sd"]], fit, atol=1e-5)


@pytest.mark.parametrize("null", NULLS)
def test_local_rates_approach_the_true_posterior(null):
    z, _, swapped = mixture(2, 200_000)
    nulls = 0.95 * stats.norm.pdf(z)
    signals = 0.025 * (stats.norm.pdf(z, 3.5, 1.5**0.5) + stats.norm.pdf(z, -3.5, 1.5**0.5))
    errors = abs(run(z, null, swapped).table["local_fdr"] - nulls / (nulls + signals))
    assert errors.mean() < 0.02
    assert errors[abs(z) > 2].mean() < 0.04


@pytest.mark.parametrize("null", NULLS)
def test_the_fdr_holds(null):
    draws = [(run(z, null, swapped).qvalues, truth) for z, truth, swapped in map(mixture, range(20))]
    assert_fdr(draws, alpha=0.05, at_most=0.053)
    assert np.mean([(qvalues[truth] <= 0.05).mean() for qvalues, truth in draws]) > 0.55
    noise = (mixture(seed, 2000, share=0) for seed in range(100))
    assert sum(run(z, null, swapped).n_discoveries > 0 for z, _, swapped in noise) <= 9


def test_the_fdr_holds_when_a_dip_parts_the_nulls_from_the_effects():
    shares = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        z = rng.normal(0, 0.8, 3000)
        z[:150] += rng.choice([-1, 1], 150) * rng.normal(3.5, 0.7, 150)
        found = fp.local_fdr(z).discoveries
        shares.append(found[150:].sum() / found.sum())
    assert np.mean(shares) <= 0.05 + 2 * stats.sem(shares)


def test_swapped_scores_may_have_heavy_tails_and_several_columns():
    rng = np.random.default_rng(3)
    scores, swapped = rng.standard_t(2, 20_000), rng.standard_t(2, (20_000, 3))
    assert fp.local_fdr(scores, null=swapped).n_discoveries == 0
    scores[:1000] += 60
    for result in (fp.local_fdr(scores, null=swapped), fp.local_fdr(abs(scores), null=abs(swapped))):
        assert result.discoveries[:1000].mean() > 0.99
        assert result.discoveries[1000:].sum() < 90


@given(st.sampled_from(NULLS), st.integers(0, 100), st.sampled_from([1, 2, 8]))
def test_qvalues_are_mean_local_rates_or_expected_nulls_whatever_the_order_and_ties(null, seed, digits):
    z, _, swapped = mixture(seed, 1000)
    z, order = z.round(digits), np.random.default_rng(seed).permutation(1000)
    result = run(z, null, swapped)
    table, fit = result.table, result.summary
    local, levels = table["local_fdr"].to_numpy(), np.unique(z)
    edges = stats.norm.cdf(np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf], fit["null_mean"], fit["null_sd"])
    nulls = np.diff(edges) * z.size * fit["pi0"] * (null != "swapped")
    of_level = table.groupby("score")["local_fdr"].first().to_numpy()
    shares = np.array([max(local[local <= r].sum(), nulls[of_level <= r].sum()) / np.sum(local <= r) for r in local])
    assert_allclose(table["qvalue"], [shares[local >= rate].min() for rate in local], atol=1e-12)
    assert_array_equal(run(z[order], null, swapped).qvalues, table["qvalue"].to_numpy()[order])
    assert table.groupby("score")["qvalue"].nunique().max() == 1
    assert table.query("score > 0.5").sort_values("score")["local_fdr"].is_monotonic_decreasing


@pytest.mark.parametrize("null", NULLS)
def test_outliers_and_missing_scores_leave_the_rest_alone(null):
    z, _, swapped = mixture(4)
    odd = pd.Series(np.append(z, [np.nan, 1e6, -400, np.inf])).rename("g{}".format)
    result, clean = pickle.loads(pickle.dumps(run(odd, null, swapped))), run(z, null, swapped)
    assert result.discoveries[-4:].tolist() == [False, True, True, True]
    assert np.isnan(result.table.loc["g10000", "qvalue"])
    assert np.count_nonzero(result.discoveries[:-4] != clean.discoveries) < 10
    assert any("infinite" in warning for warning in result.warnings)
    record = result._record.fitted_null()
    assert record.expected.sum() == pytest.approx(0.95 * record.counts.sum(), rel=0.03)


RNG = np.random.default_rng(5)
NOISE = RNG.normal(size=5000)


@pytest.mark.parametrize("centre_fit", ["truncated-mle", "central-matching"])
@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (NOISE + RNG.choice([-3, 3], 5000), "two peaks"),
        (RNG.uniform(-3, 3, 5000), "flat"),
        (RNG.exponential(size=5000), "lopsided"),
        (NOISE * (RNG.random(5000) < 0.6), "exactly 0"),
        (np.full(500, 2.0), "exactly 2"),
        (RNG.random(5000), "like p-values"),
        (NOISE[:30], "at least 100"),
        (np.full(200, np.nan), "at least 100"),
    ],
)
def test_a_centre_that_cannot_be_fitted_is_explained(scores, message, centre_fit):
    with pytest.raises(fp.InputError, match=message):
        fp.local_fdr(scores, centre_fit=centre_fit)


def test_doubtful_nulls_get_a_warning_and_unknown_ones_an_error():
    assert "theoretical null is wrong" in fp.local_fdr(1.5 * NOISE, null="theoretical").warnings[0]
    assert "imprecise" in fp.local_fdr(NOISE[:300]).warnings[0]
    assert "bell-shaped" in fp.local_fdr(NOISE * (np.arange(5000) > 500)).warnings[0]
    assert fp.local_fdr(NOISE, null="Theoretical").warnings == fp.local_fdr(NOISE).warnings == []
    with pytest.raises(fp.InputError, match="Did you mean 'empirical'"):
        fp.local_fdr(NOISE, null="emprical")


def test_far_effects_do_not_narrow_the_matched_centre():
    spreads = [fp.local_fdr(mixture(seed)[0], centre_fit="central-matching").summary["null_sd"] for seed in range(20)]
    assert np.mean(spreads) == pytest.approx(1.01, abs=0.025)


def test_a_shift_between_the_real_and_the_swapped_scores_gives_no_list():
    z, _, swapped = mixture(6, share=0)
    result = fp.local_fdr(z + 1.5, null=swapped)
    assert (result.n_discoveries, result.summary["note_codes"]) == (0, ["null-recentred"])
    assert result.summary["null_mean"] == pytest.approx(1.5, abs=0.06)
    z[:1000] += 4
    assert fp.local_fdr(z, null=swapped).notes == []
    assert fp.local_fdr(1.4 * z, null=swapped).summary["warning_codes"] == ["null-does-not-fit"]


@pytest.mark.parametrize(
    ("scores", "code"),
    [
        (0.85 * NOISE, "null-does-not-fit"),
        (pd.Series(NOISE, name="t"), "t-statistics"),
        (0.8 * NOISE[:250].repeat(20) + 0.6 * NOISE, "correlated-neighbours"),
    ],
)
def test_what_breaks_a_normal_null_is_named(scores, code):
    assert fp.local_fdr(scores, null="theoretical").summary["warning_codes"] == [code]


def test_a_sorted_table_is_not_taken_for_correlated_neighbours():
    z = mixture(7, 3000)[0]
    for key in (z, -abs(z), z * np.exp(NOISE[:3000]), z + NOISE[:3000]):
        assert fp.local_fdr(pd.Series(z[np.argsort(key)], name="stat")).warnings == []
