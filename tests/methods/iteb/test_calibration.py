"""ITEB's measured error rates. Where the test is cautious the limit is under alpha, so that bolder q-values fail."""

import numpy as np
import pytest

import fdrplug as fp
from tests.support.calibration import assert_fdr, measured_fdr


def papers(n_draws, options=None, controls=None, **simulation):
    """The paper's simulation, with 5% of strong effects unless stated."""
    draws = []
    for seed in range(n_draws):
        data = fp.simulate.iteb(**{"signal_share": 0.05, "seed": seed, **simulation})
        draws.append((fp.iteb(data.treatment, data.control[:, :controls], **(options or {})).qvalues, data.truth))
    return draws


def counted(n_draws, sizes, dispersion, options):
    """3,000 genes, of which a tenth change eightfold."""
    draws, truth = [], np.arange(3000) < 300
    for seed in range(n_draws):
        rng = np.random.default_rng(seed)
        means = rng.lognormal(3.5, 2, (3000, 1)) * rng.uniform(0.7, 1.4, sum(sizes))
        means[:300, : sizes[0]] *= np.resize([8, 1 / 8], (300, 1))
        counts = rng.poisson(means * rng.gamma(1 / dispersion, dispersion, means.shape))
        draws.append((fp.iteb(*np.hsplit(counts, sizes[:1]), **options).qvalues, truth))
    return draws


def power(draws):
    return np.mean([(qvalues[truth] <= 0.05).mean() for qvalues, truth in draws])


@pytest.mark.parametrize(
    ("simulation", "at_most", "least_power"),
    [  # the powers are 90% of version 0.1.0's
        ({"tau": 1}, 0.05, 0.62),
        ({"tau": 1, "noise": "laplace"}, 0.04, 0.62),
        ({"tau": 0.5}, 0.033, 0.475),
        ({"tau": 1, "replicates": 2, "signal_share": 0.01}, 0.039, 0.415),
        ({"tau": 1, "replicates": 4, "signal_share": 0.02, "n_features": 2000}, 0.046, 0.563),
    ],
)
def test_the_fdr_holds_on_the_papers_simulation(simulation, at_most, least_power):
    draws = papers(40 if simulation.get("signal_share") else 10, **simulation)
    assert_fdr(draws, alpha=0.05, at_most=at_most)
    assert power(draws) > least_power


def test_the_t_test_and_the_published_test_fail_there():
    assert measured_fdr(papers(2, {"tau2": 0}, tau=1), 0.05) > 0.7
    assert measured_fdr(papers(5, {"published": True}, replicates=3, signal_share=0.01), 0.05) > 0.2


def test_a_small_panel_keeps_the_fdr():
    assert_fdr(papers(200, n_features=150, replicates=3, tau=1), alpha=0.05, at_most=0.032)


def test_welch_keeps_the_fdr_at_30_against_3():
    shape = {"n_features": 4000, "replicates": 30, "controls": 3, "tau": 0}
    draws = papers(20, {"variance": "welch"}, **shape)
    assert_fdr(draws, alpha=0.05, at_most=0.008)
    assert power(draws) > 0.35
    assert measured_fdr(papers(3, {"variance": "welch", "published": True}, **shape), 0.05) > 0.2


@pytest.mark.parametrize(("sizes", "dispersion", "at_most"), [((4, 20), 0.3, 0.028), ((3, 3), 0.05, 0.0135)])
def test_counts_keep_the_fdr(sizes, dispersion, at_most):
    draws = counted(15, sizes, dispersion, {})
    assert_fdr(draws, alpha=0.05, at_most=at_most)
    assert power(draws) > 0.5


def test_family_wise_control_holds_where_the_published_test_loses_it():
    def any_false(published):
        options = {"error_rate": "fwer", "published": published, "tau2": 0.36}
        draws = papers(50 if published else 300, options, n_features=1000, replicates=4, tau=0.6, variance_df=50)
        return [(np.array([qvalues[~truth].min()]), np.array([False])) for qvalues, truth in draws]

    assert_fdr(any_false(False), alpha=0.2, at_most=0.2)  # at 0.05 this needs thousands of draws
    assert measured_fdr(any_false(True), 0.05) > 0.06


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "simulation"),
    [
        *(({}, {"replicates": replicates, "tau": 1}) for replicates in (4, 6, 8)),
        ({"variance": "welch"}, {"replicates": 30, "controls": 3, "tau": 0}),
    ],
)
def test_noise_seldom_gives_a_list(options, simulation):
    assert measured_fdr(papers(1000, options, n_features=2000, signal_share=0, **simulation), 0.05) <= 0.06
