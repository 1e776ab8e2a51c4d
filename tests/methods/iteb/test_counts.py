"""ITEB on counts: the floor under the variance, and samples of unequal depth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fdrplug as fp
from fdrplug.methods.iteb.counts import fit_counts


def counts_of(depths, n_treated, seed=0, tau=0.0):
    """2,000 genes, of which the first 100 change sixteenfold."""
    rng = np.random.default_rng(seed)
    change = np.append(np.resize([4, -4], 100), rng.normal(0, tau, 1900))[:, None]
    means = rng.lognormal(4, 1.5, (2000, 1)) * depths * 2 ** (change * (np.arange(len(depths)) < n_treated))
    return np.hsplit(rng.poisson(means * rng.gamma(25, 1 / 25, means.shape)), [n_treated])


def test_counts_that_agree_by_chance_keep_their_counting_noise():
    counts = np.random.default_rng(0).poisson(100, (1000, 6))
    counts[0] = [110, 110, 111, 100, 100, 100]
    gene, unfloored = (
        fp.iteb(counts[:, :3], counts[:, 3:], size_factors=np.ones(6), tau2=0, published=published).table.iloc[0]
        for published in (False, True)
    )
    assert gene["stderr"] == pytest.approx(np.sqrt(1 / 331 + 1 / 300) / np.log(2), rel=0.02)
    assert gene["pvalue"] > stats.binomtest(331, 631).pvalue > 0.2 > 1e-4 > unfloored["pvalue"]


@pytest.mark.parametrize("lopsided", [False, True])
def test_the_floor_rests_on_the_likelihood_ratio(lopsided):
    counts = np.random.default_rng(0).negative_binomial(2, 0.2, (20, 11)).astype(float)
    counts[0, :3], cells = 0, (np.arange(11) < 3).astype(np.intp)
    fitted = fit_counts(counts, np.ones(11), cells, lopsided=lopsided)
    for row, statistic in zip(counts, fitted.statistic, strict=True):
        means = np.where(cells, row[:3].mean(), row[3:].mean())
        weights = (1 + 0.1 * means) ** -2
        moment = weights @ ((row - means) ** 2 * 11 / 9 - means) / (weights @ means**2)
        size = 1 / max(moment * lopsided, 1e-6)

        def cost(mean, row=row, size=size):
            return -2 * stats.nbinom.logpmf(row, size, size / (size + mean)).sum()

        null = optimize.minimize_scalar(cost, bounds=(0.1, 50), method="bounded").fun
        assert statistic == pytest.approx(null - cost(means), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("blocks", [None, [0, 1, 2, 3, 4] * 2])
@pytest.mark.parametrize("tau", [0, 0.5])
def test_one_shallow_sample_costs_no_more_than_leaving_it_out(blocks, tau):
    x, z = counts_of([0.01] + [1] * 9, 5, tau=tau)
    result, without = fp.iteb(x, z, blocks=blocks), fp.iteb(x[:, 1:], z, blocks=blocks and blocks[1:])
    assert "weighted-by-depth" in result.summary["note_codes"]
    assert result.discoveries[:100].sum() >= 0.95 * without.discoveries[:100].sum() > 80
    assert result.discoveries[100:].sum() <= 8
    assert result.summary["tau"] == pytest.approx(tau, abs=0.1)


def test_a_shallow_condition_does_not_seem_lower():
    x, z = counts_of([0.1] * 20 + [1] * 20, 20)
    options = {"size_factors": [0.1] * 20 + [1] * 20, "tau2": 0}
    mended, published = (fp.iteb(x, z, published=flag, **options).table[100:] for flag in (False, True))
    faint = mended["mean"] < 3
    assert abs(mended["stat"][faint].mean()) < 0.3 < 1 < -published["stat"][faint].mean()


def test_counts_per_million_are_not_taken_for_reads():
    x, z = counts_of([1] * 6, 3)
    result, unfloored = (fp.iteb(x / 70, z / 70, published=flag) for flag in (False, True))
    assert (result.table["stderr"] / unfloored.table["stderr"]).median() < 1.3  # as reads it would be about 4
    assert result.discoveries[100:].sum() <= 8


def test_one_large_count_among_zeros_is_no_discovery():
    x, z = counts_of([0.1] + [1] * 23, 20)
    x[0], z[0] = 0, [0, 5000, 0, 0]
    assert fp.iteb(x, z).table["pvalue"][0] > 0.05


@given(st.sampled_from([0.02, 1]), st.sampled_from(["pooled", "welch"]), st.integers(2, 7), st.integers(0, 9))
def test_the_order_of_the_conditions_does_not_matter(depth, variance, n_treated, seed):
    depths = np.array([depth] + [1] * 8)
    x, z = (group[:400].astype(float) for group in counts_of(depths, n_treated, seed))
    x[::9, -1] = np.nan
    one = fp.iteb(x, z, variance=variance, size_factors=depths)
    other = fp.iteb(z, x, variance=variance, size_factors=np.roll(depths, -n_treated))
    assert_allclose(one.table["stat"], -other.table["stat"], rtol=1e-2, atol=1e-9)
    assert np.isfinite(one.qvalues).sum() > 340
