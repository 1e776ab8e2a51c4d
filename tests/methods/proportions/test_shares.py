"""The test of cell types' abundance, beside slow obvious versions, and its error rates."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import fdrplug as fp
from fdrplug.methods.proportions.baseline import of_the_others
from fdrplug.methods.proportions.shares import Effects, ShareFits
from tests.support.calibration import assert_fdr, measured_fdr

TREATED = ("condition", "treated", "control")
pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")


@pytest.mark.parametrize("width", [1, 2])
def test_the_baseline_is_the_average_over_every_account_of_the_other_types(width):
    rng, changes = np.random.default_rng(0), np.eye(width) + 0.3
    estimates, roots = rng.normal(0, 0.5, (6, width)), rng.normal(0, 0.15, (6, width, 4))
    effects = Effects(estimates, roots @ roots.transpose(0, 2, 1), np.full(6, np.inf), 1.0)
    from scipy.linalg import block_diag

    others, shared, weights, means = estimates[1:].ravel(), np.tile(changes, 5), [], []
    for account in product((0, 1), repeat=5):
        spread = np.tile(changes, (5, 5)) + block_diag(*(effects.covariances[1:] + np.multiply.outer(account, changes)))
        prior = special.beta(1 + sum(account), 4 + 5 - sum(account))
        weights.append(prior * stats.multivariate_normal.pdf(others, cov=spread))
        means.append(shared @ np.linalg.solve(spread, others))
    np.testing.assert_allclose(of_the_others(effects, changes).mean[0], np.average(means, 0, weights))


@pytest.mark.parametrize(("mean", "dispersion"), [(0.1, 0.05), (3, 1.5), (80, 0.3)])
def test_no_depth_biases_a_residual(mean, dispersion):
    counts = np.arange(3000.0)
    fits = ShareFits(counts[None], np.ones((3000, 1)), np.log([mean]), np.zeros((1, 1)), np.array([[dispersion]]))
    chances = stats.nbinom.pmf(counts, 1 / dispersion, 1 / (1 + dispersion * mean))
    assert fits.scores[0] @ chances == pytest.approx(0, abs=1e-9)


def test_with_many_cells_and_donors_a_reference_gives_the_t_test_of_log_ratios():
    data = fp.simulate.abundance(n_donors=40, cells_per_sample=1e6, fold=1.2)
    table = fp.abundance(data.counts, data.samples, contrast=TREATED, blocks="donor", reference="type10").table[:-1]
    ratios = np.log2(data.counts / data.counts.loc["type10"]).to_numpy()[:-1]
    gaps = ratios[:, 40:] - ratios[:, :40]
    np.testing.assert_allclose(table["log2_fold_change"], gaps.mean(axis=1), atol=0.002)
    np.testing.assert_allclose(table["stderr"], stats.sem(gaps, axis=1), rtol=0.2)


def test_a_type_that_one_group_lacks_is_found_and_one_that_floods_a_sample_is_not():
    data = fp.simulate.abundance(n_changed=0)
    counts = data.counts.copy()
    counts.iloc[4, :6], counts.iloc[6, -1] = 0, 50_000
    table = fp.abundance(counts, data.samples.drop(columns="donor"), contrast=TREATED).table
    assert table.query("discovery").index.tolist() == ["type5"]


def test_the_fdr_holds_with_power_when_the_commonest_types_grow():
    drawn = [fp.simulate.abundance(seed=seed) for seed in range(40)]
    lists = [fp.abundance(data.counts, data.samples, contrast=TREATED, blocks="donor").qvalues for data in drawn]
    draws = [(qvalues, np.arange(len(qvalues)) < 2) for qvalues in lists]
    assert measured_fdr(draws, 0.05) < 0.08
    assert_fdr(draws, alpha=0.2, at_most=0.1)  # the test is cautious
    assert np.mean([qvalues[:2] <= 0.05 for qvalues in lists]) > 0.9


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(2, 5), st.sampled_from([40, 1e7]), st.sampled_from([0, 1.5]))
def test_the_order_of_types_samples_and_sides_does_not_matter(seed, n_donors, cells, spread):
    data = fp.simulate.abundance(n_donors=n_donors, cells_per_sample=cells, spread=spread, seed=seed)
    first = fp.abundance(data.counts, data.samples, contrast=TREATED, blocks="donor").table
    turned = ("condition", "control", "treated")
    second = fp.abundance(data.counts[::-1], data.samples[::-1], contrast=turned, blocks="donor").table[::-1]
    np.testing.assert_allclose(first["log2_fold_change"], -second["log2_fold_change"], atol=1e-3)
    np.testing.assert_allclose(first["pvalue"], second["pvalue"], rtol=1e-2)
    assert first["pvalue"].notna().tolist() == (first["n_cells"] >= 5).tolist()


@pytest.mark.parametrize(("n_types", "n_changed"), [(40, 12), (300, 60)])
def test_many_common_types_that_grow_together_are_not_taken_for_the_baseline(n_types, n_changed):
    data = fp.simulate.abundance(n_types, cells_per_sample=200 * n_types, n_changed=n_changed, spread=0.05)
    found = fp.abundance(data.counts, data.samples, contrast=TREATED, blocks="donor").discoveries
    assert found[data.truth].all()
    assert data.truth[found].mean() > 0.85
