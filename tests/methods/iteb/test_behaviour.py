"""ITEB's options and invariances, and awkward input."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp

ESTIMATORS = ["iteb", "truncated-mle", "central-matching"]
DATA = fp.simulate.iteb(2000, signal_share=0.05)


def test_tau2_is_recovered_and_central_matching_is_the_weakest_as_in_the_paper():
    errors = []
    for tau in (0, 0.5, 2):
        data = fp.simulate.iteb(replicates=10, tau=tau, design="one-sample")
        fitted = np.array([fp.iteb(data.treatment, estimator=name).summary["tau2"] for name in ESTIMATORS])
        errors.append(abs(fitted - tau**2) / (tau**2 + 0.1))
    iterated, likelihood, matching = np.max(errors, axis=0)
    assert max(iterated, likelihood) < 0.1
    assert iterated < matching < 0.5


@given(st.sampled_from(ESTIMATORS), st.floats(-9, 9), st.sampled_from([3, 5]), st.integers(0, 5))
def test_units_row_order_and_sign_do_not_change_the_list(estimator, exponent, replicates, seed):
    data = fp.simulate.iteb(1000, tau=0.7, replicates=replicates, signal_share=0.04, seed=seed)
    unit, order = 10**exponent, np.random.default_rng(seed).permutation(1000)
    plain = fp.iteb(data.treatment, data.control, estimator=estimator)
    other = fp.iteb(unit * data.control[order], unit * data.treatment[order], estimator=estimator)
    assert_array_equal(other.discoveries, plain.discoveries[order])
    assert_allclose(other.qvalues, plain.qvalues[order], rtol=1e-5)
    assert other.summary["tau2"] == pytest.approx(plain.summary["tau2"] * unit**2, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_units_do_not_change_the_list_of_positive_log_values(unit):
    level = np.random.default_rng(0).uniform(9, 16, (2000, 1))
    x, z = DATA.treatment + level, DATA.control + level
    assert_array_equal(fp.iteb(unit * x, unit * z).discoveries, fp.iteb(DATA.treatment, DATA.control).discoveries)


def test_one_direction_and_family_wise_control():
    both, down = (fp.iteb(DATA.treatment, DATA.control, alternative=side) for side in ("two-sided", "less"))
    assert down.summary["tau2"] == both.summary["tau2"]
    assert set(down.table["direction"][down.discoveries]) == {"down"}
    strict = fp.iteb(DATA.treatment, DATA.control, error_rate="fwer")
    assert_allclose(strict.qvalues, fp.adjust(strict.table["pvalue"], method="holm").qvalues)
    assert 0 < strict.n_discoveries < both.n_discoveries
    plain = fp.iteb(DATA.treatment, DATA.control, error_rate="fwer", tau2=0)
    assert strict.summary["n_plain_discoveries"] == plain.n_discoveries
    assert "any false discovery" in strict.summary["guarantee"]


def test_published_is_the_papers_test_and_warns():
    with pytest.warns(fp.GuaranteeWarning, match="too few replicates"):
        result = fp.iteb(DATA.treatment, DATA.control, published=True)
    assert [warning.code for warning in result.warnings] == ["published-test"]
    assert_array_equal(result.qvalues, fp.iteb(DATA.treatment, DATA.control, test="satterthwaite").qvalues)
    default = fp.iteb(DATA.treatment, DATA.control)
    assert (default.summary["test"], list(default.warnings)) == ("empirical-bayes", [])
    assert default.summary["tau2"] == result.summary["tau2"]


def test_the_general_shift_is_blamed_only_if_a_t_test_finds_something():
    shifted = fp.simulate.iteb(2000, tau=2, signal_share=0)
    assert "general shift" in fp.iteb(shifted.treatment, shifted.control).summary["no_discoveries_reason"]
    noise = fp.iteb(shifted.control[:, :2], shifted.control[:, 2:4], tau2=0.01)
    assert "general shift" not in noise.summary["no_discoveries_reason"]


def test_the_smaller_and_noisier_group_gets_its_own_variance():
    x, z = 3 * DATA.control[::-1, :2], DATA.control
    result = fp.iteb(x, z)
    assert "unequal-noise" in result.summary["note_codes"]
    assert_array_equal(result.qvalues, fp.iteb(x, z, variance="welch").qvalues)
    assert result.n_discoveries == 0 < fp.iteb(x, z, tau2=0, published=True).n_discoveries


def test_a_result_pickles_changes_level_and_ignores_threads():
    data = fp.simulate.iteb(150_000, replicates=3)
    one, two = (fp.iteb(data.treatment, data.control, estimator="truncated-mle", threads=n) for n in (1, 2))
    assert_array_equal(one.qvalues, two.qvalues)
    again = pickle.loads(pickle.dumps(one)).at(0.2)
    fresh = fp.iteb(data.treatment, data.control, estimator="truncated-mle", alpha=0.2)
    assert json.dumps(again.summary) == json.dumps(fresh.summary)


def test_the_null_density_follows_null_effects():
    data = fp.simulate.iteb(100_000, signal_share=0, replicates=10)
    result = fp.iteb(data.treatment, data.control)
    heights, edges = np.histogram(result.table["log2_fold_change"], 40, density=True)
    assert_allclose(result._record.null_density((edges[1:] + edges[:-1]) / 2), heights, atol=0.02)


@pytest.mark.parametrize("tau2", [None, 0])
@pytest.mark.parametrize("variance", ["pooled", "welch"])
def test_constant_and_missing_features_are_not_tested(variance, tau2):
    x, z = DATA.treatment.copy(), DATA.control.copy()
    x[0], z[0] = 0, 0
    x[1], z[1] = 30.1, 0.7
    x[2] = np.nan
    x[3, 1:] = z[3, 1:] = np.nan
    x[4, 0] = np.nan
    result = fp.iteb(x, z, variance=variance, tau2=tau2)
    assert np.isnan(result.qvalues).nonzero()[0].tolist() == [0, 1, 2, 3]
    assert not result.discoveries[:4].any()
    assert not np.isinf(result.table["stat"]).any()
    assert_array_equal(result.qvalues[4:], fp.iteb(x[4:], z[4:], variance=variance, tau2=tau2).qvalues)
    assert sum(note.startswith("2 of the features were not tested") for note in result.summary["notes"]) == 2


def test_a_standard_error_of_rounding_noise_is_no_evidence():
    result = fp.iteb_from_estimates(np.append(DATA.control[:, 0] / 2, 0.2), np.append(np.ones(2000), 1e-17), 8)
    assert result.summary["tau2"] == 0
    assert np.isnan(result.qvalues[-1])


def test_one_wild_value_does_not_hide_the_general_shift():
    wild = DATA.treatment.copy()
    wild[0, 0] = -9999
    clean = fp.iteb(DATA.treatment, DATA.control)
    assert fp.iteb(wild, DATA.control).summary["tau2"] == pytest.approx(clean.summary["tau2"], rel=0.02)


def test_constant_counts_owe_no_variance_to_the_size_factors():
    counts = np.random.default_rng(0).poisson(100, (1000, 6))
    counts[0] = [1, 1, 1, 0, 0, 0]
    result = fp.iteb(counts[:, :3], counts[:, 3:])
    assert result.summary["normalization"] == "tmm"
    assert np.isnan(result.qvalues[0])
    assert result.n_discoveries == 0


def test_near_empty_genes_do_not_hide_the_general_shift():
    rng = np.random.default_rng(0)
    means, strong = np.exp(rng.uniform(-2, 8, (20_000, 1))), rng.random(20_000) < 0.02
    change = np.where(strong, rng.choice([-4, 4], strong.size), rng.normal(0, 0.5, strong.size))[:, None]
    x, z = (rng.poisson(level * rng.gamma(30, 1 / 30, (strong.size, 10))) for level in (means * 2**change, means))
    result = fp.iteb(x, z)
    assert result.summary["tau"] == pytest.approx(0.5, rel=0.05)
    assert np.mean(~strong[result.discoveries]) < 0.07
    assert result.discoveries[strong & (means[:, 0] > 10)].all()
    with pytest.warns(fp.GuaranteeWarning, match="zeros hide part of the general shift"):
        assert np.mean(~strong[fp.iteb(np.log2(x + 1), np.log2(z + 1)).discoveries]) > 0.1


def test_estimates_are_matched_by_name_and_left_unchanged():
    table = fp.iteb(DATA.treatment, DATA.control).table.rename(index="g{}".format)
    effect, stderr = table["log2_fold_change"].copy(), table["stderr"][::-1].copy()
    for df in (8, [8], np.full(2000, 8), pd.Series(8, index=stderr.index)):
        assert_allclose(fp.iteb_from_estimates(effect, stderr, df).qvalues, table["qvalue"])
    assert effect.equals(table["log2_fold_change"])


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda x, z: fp.iteb(x[:, 0], z[:, 0]), "needs replicates"),
        (lambda x, z: fp.iteb(x[:, 0]), "needs replicates"),
        (lambda x, z: fp.iteb(x[:, :1], z, variance="welch"), "two replicates of each"),
        (lambda x, z: fp.iteb(x[:3], z[:3]), "only 3 can be tested"),
        (lambda x, z: fp.iteb(x * 0 + 0.5, z * 0 - 1), "do not vary"),
        (lambda x, z: fp.iteb(x, blocks=range(5)), "no blocks"),
        (lambda x, z: fp.iteb(np.round(100 * 2**x)), "log ratios"),
        (lambda x, z: fp.iteb(np.where(x > 3, np.inf, x)), "infinite value in row"),
        (lambda x, z: fp.iteb(x[:40], z[:40], test="empirical-bayes"), "needs 50 features"),
        (lambda x, z: fp.iteb(x, z, test="empirical-bayes", published=True), "Leave one out"),
        (lambda x, z: fp.iteb_from_estimates(x[:, 0], z[:, 0], 4), "stderr cannot be negative"),
        (lambda x, z: fp.iteb_from_estimates(x[:, 0], z[:, 0] ** 2, 0), "df must be above 0"),
        (lambda x, z: fp.iteb_from_estimates(x[:, 0], z[:, 0] ** 2, None), "df must be above 0"),
        (lambda x, z: fp.iteb_from_estimates(x[:, 0], z[1:, 0] ** 2, 4), "one row per feature"),
        (lambda x, z: fp.iteb(np.sign(x[:, :1]) * 9 + z / 9, estimator="truncated-mle"), "no peak"),
        (lambda x, z: fp.iteb(np.sign(x[:, :1]) * 9 + z, estimator="central-matching"), "no smooth peak"),
    ],
)
def test_impossible_input_is_explained(run, message):
    with pytest.raises(fp.InputError, match=message):
        run(DATA.treatment, DATA.control)


@pytest.mark.parametrize(
    ("run", "code"),
    [
        (lambda x, z: fp.iteb(x[:, :1], z), "single-replicate"),
        (lambda x, z: fp.iteb(x + 1, z), "off-centre"),
        (lambda x, z: fp.iteb(x[:100], z[:100]), "few-features"),
        (lambda x, z: fp.iteb((x - z)[abs((x - z).mean(axis=1)) > 1]), "selected-rows"),
        (
            lambda x, z: fp.iteb_from_estimates(x.mean(axis=1), np.resize([0.1, 5], 2000), np.inf),
            "noisy-features-hide-shift",
        ),
    ],
)
def test_doubtful_input_gets_a_warning(run, code):
    assert code in [warning.code for warning in run(DATA.treatment, DATA.control).warnings]


@pytest.mark.parametrize(
    ("residual_df", "prior_df", "warns"),
    [([2, 2, 1, 0], 7.3, True), ([2], 7.3, False), ([10, 9, 7, 4], 7.3, False), ([3, 2, 2, 1], 0, False)],
)
def test_a_prior_from_gappy_pairs_is_doubted(residual_df, prior_df, warns):
    df = np.resize(residual_df, 2000) + prior_df
    result = fp.iteb_from_estimates(DATA.treatment.mean(axis=1), np.full(2000, 0.3), df)
    assert ("borrowed-df" in [warning.code for warning in result.warnings]) == warns


def test_on_yeast_the_plain_list_outgrows_the_strong_one(shared):
    counts = pd.read_csv(shared / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)
    sheet = pd.read_csv(shared / "data/yeast/samples.tsv", sep="\t").query("quality != 'bad'")
    mutant, wild = (counts[sheet["sample"][sheet["condition"] == level]] for level in ("Snf2", "WT"))
    few, many = (fp.iteb(mutant.iloc[:, :n], wild.iloc[:, :n]) for n in (3, 40))
    assert many.summary["n_plain_discoveries"] > 4500
    assert few.n_discoveries < many.n_discoveries < 600
    assert many.discoveries[few.discoveries].mean() > 0.85
    assert many.table.loc["YOR290C", ["direction", "discovery"]].tolist() == ["down", True]  # SNF2 itself
    assert fp.iteb(wild.iloc[:, ::2], wild.iloc[:, 1::2]).n_discoveries == 0
