"""The kernels, against slow and obvious versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from fdrplug._kernels import regression as kernel
from fdrplug.methods.compare.decoys import calibrate, labellings, shuffles
from fdrplug.methods.compare.regression import Family, Regressors, Response
from fdrplug.methods.compare.variances import Variances, cautious_prior
from tests.support.models import levels

PAIRS = np.c_[np.ones(10), np.eye(5)[np.arange(10) % 5, 1:], np.linspace(0, 1, 10) ** 2, np.arange(10) >= 5]


def fitted(family, values, stated, sizes=None, offsets=None, dispersion=0.2):
    design, (n_rows, n) = Regressors.of(stated), values.shape
    response = Response(family, values, np.zeros(n) if sizes is None else sizes, offsets, np.full(n_rows, dispersion))
    last = np.eye(stated.shape[1])[-1:]
    fit = response.fit(design, np.zeros((n_rows, stated.shape[1])), tolerance=1e-12, residuals=True, contrasts=last)
    return fit, fit.coefficients @ design.transform.T


@given(st.integers(0, 10**6), st.integers(1, 70))
def test_least_squares_leave_out_what_is_missing(seed, n_rows):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((n_rows, 10)) < 0.15, np.nan, rng.normal(20, 1, (n_rows, 10)))
    fit, coefficients = fitted(Family.NORMAL, values, PAIRS)
    for row, y in enumerate(values):
        x, y = PAIRS[~np.isnan(y)], y[~np.isnan(y)]
        solution, _, rank, _ = np.linalg.lstsq(x, y)
        assert (fit.rank[row], fit.df[row]) == (rank, len(y) - rank)
        assert fit.squares[row] == pytest.approx(((y - x @ solution) ** 2).sum(), abs=1e-7)
        if rank == PAIRS.shape[1]:
            assert coefficients[row] == pytest.approx(solution, abs=1e-6)
            assert fit.variances[row, 0] == pytest.approx(np.linalg.inv(x.T @ x)[-1, -1])


def test_a_nearly_constant_covariate_is_not_taken_for_the_intercept():
    days = np.arange(8.0) ** 2
    values = np.random.default_rng(0).normal(size=(3, 8))
    near, far = (fitted(Family.NORMAL, values, np.c_[np.ones(8), days + start])[1] for start in (0, 1e8))
    assert far[:, 1] == pytest.approx(near[:, 1], rel=1e-5)


def test_the_count_model_solves_its_equations_and_its_deviance_is_their_integral():
    rng, phi = np.random.default_rng(1), 0.2
    sizes, offsets = rng.normal(0, 0.7, 10), rng.normal(0, 0.3, (6, 10))
    values = rng.poisson(np.geomspace(1, 3000, 6)[:, None] * np.exp(sizes + offsets + PAIRS[:, -1])) * 1.0
    (full, coefficients), (null, reduced) = (
        fitted(Family.LOG_COUNTS, values, x, sizes, offsets) for x in (PAIRS, PAIRS[:, :-1])
    )
    for row, y in enumerate(values):
        base = sizes + offsets[row]
        observed = np.log1p(phi * (y + 0.01 * np.exp(base)))

        def score(eta, observed=observed, base=base):
            return (observed - np.log1p(phi * np.exp(eta + base))) / phi

        start, stop = PAIRS[:, :-1] @ reduced[row], PAIRS @ coefficients[row]
        assert PAIRS.T @ score(stop) == pytest.approx(0, abs=1e-6)
        gained = 2 * integrate.quad(lambda t, a=start, b=stop, f=score: f(a + t * (b - a)) @ (b - a), 0, 1)[0]
        assert null.deviance[row] - full.deviance[row] == pytest.approx(gained, abs=1e-5)
        mean = np.exp(stop + base)
        assert full.residuals[row] == pytest.approx(score(stop) * np.sqrt(1 / mean + phi), abs=1e-4)


def test_fold_changes_maximise_the_negative_binomial_likelihood():
    rng, x = np.random.default_rng(2), PAIRS[:, [0, -2, -1]]
    sizes = rng.normal(0, 0.5, 10)
    values = rng.negative_binomial(5, 5 / (5 + 40 * np.exp(sizes)), (4, 10)) * 1.0
    for y, ours in zip(values, fitted(Family.NEGATIVE_BINOMIAL, values, x, sizes)[1], strict=True):
        best = optimize.minimize(
            lambda b, y=y: -stats.nbinom.logpmf(y, 5, 5 / (5 + np.exp(x @ b + sizes))).sum(), [3.0, 0, 0]
        )
        assert ours == pytest.approx(best.x, abs=1e-3)


def test_a_group_without_reads_gives_no_degrees_of_freedom():
    values = np.array([[0, 0, 0, 0, 9, 12, 7, 8], [0, 1, 0, 0, 9, 12, 7, 8.0]])
    assert fitted(Family.LOG_COUNTS, values, levels(4, 4))[0].df == pytest.approx([3, 6])


def test_the_null_design_is_where_the_contrasts_are_zero():
    contrasts = np.array([[0, 1.0, -1, 0], [0, 0.5, 0.5, -1]])
    null = Regressors.without(levels(2, 2, 2, 2), contrasts).matrix
    assert np.linalg.matrix_rank(null) == 2
    assert contrasts @ np.linalg.lstsq(levels(2, 2, 2, 2), null)[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("size", [1, 3])
def test_decoys_are_tallied_as_a_plain_count_would(size):
    rng = np.random.default_rng(3)
    effects, squares, least = rng.normal(size=(50, 30)), rng.uniform(3, 20, 50), rng.uniform(0, 5, 50)
    which, limits = rng.integers(0, 2, 50), np.array([[0.1, 0.5, 2], [0.2, 0.3, 1]])
    explained = (effects.reshape(50, -1, size) ** 2).sum(axis=2)
    ratios = explained / np.maximum(squares[:, None] - explained, least[:, None])
    expected = (ratios[:, :, None] > limits[which][:, None]).sum(axis=(0, 1))
    assert expected.all()
    assert kernel.tally_decoys(effects, size, squares, least, which, limits).tolist() == expected.tolist()


def test_decoys_raise_the_pvalues_of_heavy_tails_and_leave_normal_ones():
    rng, design = np.random.default_rng(4), Regressors.of(levels(2, 40))
    decoys = labellings(design.solver[:, :1], design.basis, shuffles(42, 0))[:, :, 0].T
    assert design.matrix.T @ decoys == pytest.approx(0, abs=1e-9)

    def corrected(noise):
        residuals = noise - noise @ design.basis @ design.basis.T
        variances = Variances.of((residuals**2).sum(axis=1), np.full(2000, 40.0), np.zeros(2000), np.zeros(2000))
        return calibrate(residuals, decoys, 1, variances, 40)(np.array([1e-4]))[0]

    assert 1e-4 <= corrected(rng.normal(size=(2000, 42))) < 1.6e-4
    assert corrected(rng.standard_t(3, (2000, 42))) > 5e-4


@pytest.mark.parametrize("df", [1, 4])
def test_the_prior_errs_towards_few_degrees_of_freedom(df):
    rng = np.random.default_rng(5)
    draws = (2 * 6 / rng.chisquare(6, 2000) * rng.chisquare(df, 2000) for _ in range(20))
    priors = [cautious_prior(squares, np.full(2000, float(df)), np.zeros(2000)) for squares in draws]
    assert 4 < np.median([prior.df for prior in priors]) < 6
    assert np.median([prior.variance(np.zeros(1)) for prior in priors]) == pytest.approx(2, rel=0.1)
