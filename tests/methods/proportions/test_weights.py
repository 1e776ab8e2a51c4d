"""The weights that the levels of the mean earn."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fdrplug.methods.proportions.weights import FULL_WEIGHT, weighted_qvalues
from tests.support.calibration import assert_fdr, measured_fdr


def drawn(seed, changed, size=4000):
    """Only the sites of the last level change."""
    rng = np.random.default_rng(seed)
    strata = rng.integers(0, 4, size).astype(np.int8)
    truth = (strata == 3) & (rng.random(size) < 4 * changed)
    return 2 * stats.norm.sf(np.abs(rng.normal(3 * truth))), np.full(size, FULL_WEIGHT, np.uint8), strata, truth


def test_a_level_where_sites_change_gains_power_at_the_same_fdr():
    sets = [drawn(seed, 0.04) for seed in range(40)]
    draws = [(weighted_qvalues(*given)[0], truth) for *given, truth in sets]
    assert_fdr(draws, alpha=0.1, at_most=0.1)
    plain = np.mean([np.mean(stats.false_discovery_control(pvalues)[truth] <= 0.1) for pvalues, *_, truth in sets])
    assert np.mean([np.mean(qvalues[truth] <= 0.1) for qvalues, truth in draws]) > 1.2 * plain


def test_weights_that_are_learnt_from_noise_give_no_more_lists():
    draws = [(weighted_qvalues(*given)[0], truth) for *given, truth in (drawn(seed, 0, 1000) for seed in range(600))]
    assert measured_fdr(draws, 0.1) < 0.1 + 2 * np.sqrt(0.09 / len(draws))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 60), st.sampled_from([0, 0.5, 1]))
def test_untested_sites_stay_so_and_no_qvalue_is_under_its_pvalue(seed, size, untested):
    pvalues, n_rarer, strata, _ = drawn(seed, 0.1, size)
    gone = np.random.default_rng(seed).random(size) < untested
    pvalues[gone], strata[gone] = np.nan, -1
    qvalues, pi0 = weighted_qvalues(pvalues, n_rarer, strata)
    assert (np.isnan(qvalues) == gone).all() and 0 < pi0 <= 1
    assert ((pvalues <= qvalues) & (qvalues <= 1))[~gone].all()
