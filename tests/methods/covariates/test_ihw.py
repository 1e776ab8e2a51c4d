"""IHW against R's, and where the truth is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import fdrplug as fp
from tests.support.calibration import assert_fdr
from tests.support.covariates import REAL, power, reference, simulated_runs


@pytest.mark.parametrize("name", [*REAL, "sim_bump_slope"])
def test_it_is_within_three_percent_of_r(shared, name):
    p, x, expected = reference(shared, name)
    ours = [fp.ihw(p, x, alpha=0.1, seed=seed).n_discoveries for seed in range(3)]
    assert np.mean(ours) == pytest.approx(np.mean(expected["ihw_seeds_1_2_3"]), rel=0.03)


def test_it_is_bh_on_pvalues_over_weights_that_average_one():
    data = fp.simulate.adafdr("weak-dependence")
    result = fp.ihw(data.pvalues, data.covariates)
    weights = result.table["weight"].to_numpy()
    assert weights.mean() == pytest.approx(1)
    assert result.summary["n_bins"] == 13
    with np.errstate(divide="ignore"):
        assert_allclose(result.qvalues, stats.false_discovery_control(np.minimum(data.pvalues / weights, 1)))
    profile = result._record.profiles()["x1"]
    assert np.average(profile["weight"], weights=profile["n_tests"]) == pytest.approx(1, abs=0.03)


def test_it_holds_the_fdr_and_gains_on_bh():
    runs = simulated_runs("weak-dependence", fp.ihw, 20, alpha=0.1)
    assert_fdr(runs, alpha=0.1, at_most=0.1)
    assert power(runs, 0.1) > 1.05 * power(simulated_runs("weak-dependence", fp.adjust, 20), 0.1)


def test_pure_noise_seldom_gives_a_discovery():
    draws = (fp.simulate.adafdr("null", n_tests=6000, seed=seed) for seed in range(200))
    assert np.mean([fp.ihw(data.pvalues, data.covariates).n_discoveries > 0 for data in draws]) <= 0.08


def test_categories_are_weighted_whatever_their_order():
    rng = np.random.default_rng(0)
    group = rng.integers(0, 6, 12_000)
    p = special.ndtr(rng.normal(size=group.size) - 2.5 * (rng.random(group.size) < np.where(group % 2, 0.3, 0.01)))
    weights = fp.ihw(p, group, categorical=True).table["weight"]
    assert weights[group % 2 == 1].mean() > 4 * weights[group % 2 == 0].mean()


def test_one_bin_is_bh():
    data = fp.simulate.adafdr(n_tests=2000)
    result = fp.ihw(data.pvalues, data.covariates)
    assert_array_equal(result.qvalues, fp.adjust(data.pvalues).qvalues)
    assert "this is BH" in result.summary["notes"][0]


def test_a_filtered_table_is_warned_of():
    data = fp.simulate.adafdr()
    with pytest.warns(fp.GuaranteeWarning, match="filtered by p-value"):
        fp.ihw(data.pvalues[data.pvalues < 0.05], data.covariates[data.pvalues < 0.05])
