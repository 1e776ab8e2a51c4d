"""The discrete tests where the truth is known."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdrplug as fp
from tests.support.calibration import assert_fdr


@cache
def deep_tests(test):
    """Counts so deep that every procedure can spend nearly all of alpha; a tenth of the features change."""
    rng, truth, tests = np.random.default_rng(0), np.arange(6000) < 600, []
    for _ in range(12):
        trials = rng.integers(150, 200, truth.size)
        x, y = rng.binomial(trials, np.where(truth, 0.7, 0.5)), rng.binomial(trials, 0.5)
        tests.append(fp.binomial_test(x, trials - x) if test == "binomial" else fp.fisher_test(x, trials, y, trials))
    return tests, truth


@pytest.mark.parametrize(
    ("test", "options", "at_most"),
    [
        ("binomial", {}, 0.107),
        ("fisher", {}, 0.107),
        ("binomial", {"method": "generalized"}, 0.095),
        ("binomial", {"published": True}, 0.095),
        ("binomial", {"method": "discrete-bh"}, 0.1),
        ("binomial", {"method": "discrete-bh", "variant": "step-down"}, 0.1),
    ],
    ids=str,
)
def test_each_procedure_holds_the_fdr(test, options, at_most):
    tests, truth = deep_tests(test)
    draws = [(fp.discrete_fdr(each, alpha=0.1, **options).qvalues, truth) for each in tests]
    assert_fdr(draws, alpha=0.1, at_most=at_most)


def replicated(rng, shape, dispersion, change=1.0):
    return rng.poisson(20 * change * rng.gamma(1 / dispersion, dispersion, shape))


def test_estimated_dispersions_hold_the_fdr():
    rng, truth, draws = np.random.default_rng(0), np.arange(1500) < 300, []
    change = np.where(truth, np.resize([4, 0.25], 1500), 1)[:, None]
    for _ in range(10):
        dispersion = rng.lognormal(np.log(0.08), 0.5, (1500, 1))
        groups = [replicated(rng, (1500, 4), dispersion, fold) for fold in (change, 1)]
        draws.append((fp.discrete_fdr(fp.negative_binomial_test(*groups), alpha=0.1).qvalues, truth))
    assert_fdr(draws, alpha=0.1, at_most=0.08)  # cautious dispersions spend about 0.07


def test_the_smallest_pvalues_allow_for_uncertain_dispersions():
    rng = np.random.default_rng(0)
    dispersion = rng.lognormal(np.log(0.3), 0.9, (40_000, 1))
    groups = [replicated(rng, (40_000, 2), dispersion) for _ in range(2)]
    tests = fp.negative_binomial_test(*groups, normalize="none")
    assert np.count_nonzero(tests.pvalues < 1e-4) <= 9  # 4 are expected
    again = fp.negative_binomial_test(*groups, dispersion=tests.table["dispersion"].to_numpy())
    assert_allclose(again.pvalues, tests.pvalues)


def test_a_large_group_does_not_hide_the_noise_or_the_outliers_of_a_small_one():
    rng = np.random.default_rng(0)
    small, large = replicated(rng, (1000, 3), 0.05), replicated(rng, (1000, 30), 0.05)
    small[:20, 0] *= 8
    small[20:40] *= 4
    found = fp.adjust(fp.negative_binomial_test(small, large).pvalues).discoveries
    assert (found[:20].sum(), found[20:40].sum()) == (0, 20)
    noisy = fp.negative_binomial_test(replicated(rng, (1000, 3), 0.3), large)
    assert np.mean(noisy.pvalues < 0.01) <= 0.015


@pytest.mark.parametrize(
    ("level", "ratio", "size"), [(1.5, 2, 1000), (2000, 1.05, 1000), (30, 1.5, 50), (3, 0.1, 1000)]
)
def test_unequal_depths_are_named_wherever_they_matter(level, ratio, size):
    rng = np.random.default_rng(0)
    x, y = rng.poisson(level * ratio, size), rng.poisson(level, size)
    (warning,) = fp.discrete_fdr(fp.binomial_test(x, y)).warnings
    assert (warning.code, warning.parameters) == ("unequal-depth", ["ratio"])
    assert fp.discrete_fdr(fp.binomial_test(x, y, ratio=ratio)).warnings == []
