"""The kernels of AdaFDR and IHW against slow, obvious versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special

from fdrplug._kernels import binweights, mixture, rows
from fdrplug._kernels.mixture import Term
from fdrplug._stats.covariates.scales import Scale
from fdrplug.methods.adafdr import optimise
from fdrplug.methods.adafdr.em import fit_density
from fdrplug.methods.adafdr.model import Points, Space, split
from fdrplug.methods.ihw_weights import CELLS, EDGES, bin_weights, cells_of


def random_points(rng, dimensions=3, size=600):
    return Points(rng.random((dimensions, size)) - 0.5, rng.random(size) ** 4, rng.random(size))


def random_coefficients(rng, dimensions=3):
    coefficients = rng.normal(size=(6, 1 + 2 * dimensions))
    intercepts, _, square = split(coefficients)
    intercepts -= 5
    square[:] = -5 * np.abs(square)
    square[0] = 0
    return coefficients


def plain_threshold(coefficients, u):
    return np.exp(coefficients @ np.vstack([np.ones(u.shape[1]), u, u**2])).sum(axis=0)


def numerical_gradient(function, at, step=1e-5):
    nudges = np.eye(at.size).reshape(-1, *at.shape) * step
    return np.reshape([(function(at + nudge) - function(at - nudge)) / (2 * step) for nudge in nudges], at.shape)


@pytest.mark.parametrize(
    ("term", "formula"),
    [
        (Term.TOTAL, lambda t, p: t),
        (Term.SIGMOID, lambda t, p: special.expit(40 * (t - p))),
        (Term.LOG_SIGMOID, lambda t, p: special.expit(2 * np.log(t / p))),
        (Term.RESPONSIBILITY, lambda t, p: np.log(t)),
    ],
)
@pytest.mark.parametrize("dimensions", [1, 4])
def test_sums_and_gradients_match_the_formulas(term, formula, dimensions):
    rng = np.random.default_rng(dimensions)
    points, coefficients = random_points(rng, dimensions), random_coefficients(rng, dimensions)

    def plain(at):
        return points.weights @ formula(plain_threshold(at, points.u), points.pvalues)

    value, gradient = points.total(term, coefficients, 40.0)
    assert_allclose(points.thresholds(coefficients), plain_threshold(coefficients, points.u), rtol=1e-11)
    assert_allclose(gradient, numerical_gradient(plain, coefficients), rtol=1e-5, atol=1e-7)
    assert term == Term.RESPONSIBILITY or value == pytest.approx(plain(coefficients), rel=1e-10)


@pytest.mark.parametrize(
    "make",
    [
        lambda targets, others: optimise.budget_loss(targets, others, 5.0),
        lambda targets, others: optimise.published_loss(targets, others, 0.1, 40.0),
        lambda targets, others: optimise.published_loss(targets, others, 5.0, 40.0),
    ],
    ids=["budget", "published, constraint broken", "published, constraint met"],
)
def test_the_losses_have_the_gradients_that_they_claim(make):
    rng = np.random.default_rng(0)
    loss, coefficients = make(random_points(rng), random_points(rng)), random_coefficients(rng)
    expected = numerical_gradient(lambda at: loss(at)[0], coefficients)
    assert_allclose(loss(coefficients)[1], expected, rtol=1e-4, atol=1e-4)


def test_adam_lowers_the_loss_and_keeps_a_slope_and_bumps():
    rng = np.random.default_rng(1)
    targets, start = random_points(rng), random_coefficients(rng)
    loss = optimise.budget_loss(targets, random_points(rng), 5.0)
    end = optimise.adam(loss, start, targets, pull=0.0, steps=100, rate=0.3)
    assert loss(end)[0] < loss(start)[0] - 1
    assert (split(end)[2][0] == 0).all()
    assert (split(end)[2] <= 1e-9).all()


def uniform_space(dimensions):
    codes = np.tile(np.arange(1000, dtype=np.uint16), (dimensions, 1))
    scales = [Scale("x", np.arange(1000.0))] * dimensions
    return Space.of(scales, codes, *np.ones((3, 1000))), codes


def test_em_finds_a_bump_and_ignores_a_dimension_of_noise():
    rng, (space, grid) = np.random.default_rng(0), uniform_space(2)
    first = np.where(rng.random(4000) < 0.5, rng.random(4000), rng.normal(0.3, 0.05, 4000))
    codes = (np.array([first, rng.random(4000)]) * 1000).astype(np.uint16)
    coefficients = fit_density(space, space.points(codes, np.zeros(4000), np.ones(4000)), rng)
    fitted = space.points(grid, np.zeros(1000), np.ones(1000)).thresholds(coefficients)
    truth = 0.5 + 0.5 * np.exp(-0.5 * ((np.arange(1000) - 300) / 50) ** 2) / (0.05 * np.sqrt(2 * np.pi))
    assert np.abs(fitted - truth).mean() < 0.1
    grid[1] = grid[1, ::-1].copy()
    assert np.abs(fitted - space.points(grid, np.zeros(1000), np.ones(1000)).thresholds(coefficients)).mean() < 0.1


def test_the_slopes_m_step_solves_the_papers_equation():
    space, coefficients = uniform_space(1)[0], np.zeros((1, 3))
    mixture.maximise(np.array([[100.0, 15.0, 9.0]]), space.grid, space.mass, 0.005, 5000.0, 0.0, coefficients)
    a = coefficients[0, 1]
    assert np.exp(a) / np.expm1(a) - 1 / a + 2 * 0.005 * a == pytest.approx(0.65, abs=1e-3)


def test_tables_give_the_thresholds_of_the_coefficients():
    rng, (space, _) = np.random.default_rng(0), uniform_space(3)
    models = [random_coefficients(rng) for _ in range(4)]
    codes, hashes = rng.integers(0, 1000, (3, 80), dtype=np.uint16), rng.integers(0, 4, 80, dtype=np.uint64)
    tables, out = np.array([space.table(model) for model in models]), np.empty(80)
    rows.held_out_mean(hashes, codes, tables.reshape(2, 2, -1, 6), np.arange(3) * 1001, 0, out)
    each = [plain_threshold(model, space.points(codes, out, out).u) for model in models]
    assert_allclose(out, (np.where(hashes & 1, each[1], each[0]) + np.where(hashes & 2, each[3], each[2])) / 2)


@pytest.mark.parametrize("size", [1, 2, 7, 64])
def test_codes_are_those_of_searchsorted(size):
    knots, values = np.arange(float(size)), np.r_[np.arange(-1, size + 1, 0.5), np.inf, -np.inf, np.nan]
    codes = np.empty(values.size, np.uint16)
    rows.encode(values, knots, False, codes)
    assert_array_equal(codes, [*np.minimum(np.searchsorted(knots, values[:-1]), size - 1), size])
    rows.encode(values, knots, True, codes)
    assert_array_equal(codes, np.where(np.isin(values, knots), values, size))


def binned_pvalues(seed, bins=6):
    rng = np.random.default_rng(seed)
    pvalues = [special.ndtr(rng.normal(size=1500) - 2.5 * (rng.random(1500) < share)) for share in rng.random(bins) / 3]
    return pvalues, np.array([np.bincount(cells_of(part), minlength=CELLS) for part in pvalues], dtype=float)


def test_cells_lie_between_their_edges():
    pvalues = np.r_[EDGES[1:], np.random.default_rng(0).random(500) ** 30, 5e-324]
    assert ((EDGES[cells_of(pvalues)] < pvalues) & (pvalues <= EDGES[cells_of(pvalues) + 1])).all()
    assert cells_of(np.array([0.0, -0.0])).tolist() == [0, 0]


@pytest.mark.parametrize("limit", [0.5, 2, 5, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_ihw_weights_are_as_good_as_a_linear_programmes(seed, limit):
    counts, alpha, bins = binned_pvalues(seed)[1], 0.1, 6
    heights, slopes = np.empty((bins, CELLS + 1)), np.empty((bins, CELLS))
    binweights.majorants(counts, EDGES, heights, slopes)
    for g in range(bins):
        pooled = optimize.isotonic_regression(counts[g] / np.diff(EDGES), weights=np.diff(EDGES), increasing=False)
        assert_allclose(slopes[g], pooled.x, rtol=1e-9)

    t, found, step = np.split(np.eye(3 * bins - 1), [bins, 2 * bins])
    lines = [(g, c) for g in range(bins) for c in np.unique(slopes[g], return_index=True)[1]]
    at_most_zero = [
        1500 * t.sum(axis=0) - alpha * found.sum(axis=0),
        step.sum(axis=0) - limit * t.mean(axis=0),
        *(sign * np.diff(t, axis=0)[g] - step[g] for g in range(bins - 1) for sign in (1, -1)),
    ]
    best = -optimize.linprog(
        -found.sum(axis=0),
        [*(found[g] - slopes[g, c] * t[g] for g, c in lines), *at_most_zero],
        [*(heights[g, c] - slopes[g, c] * EDGES[c] for g, c in lines), *np.zeros(len(at_most_zero))],
    ).fun

    (weights,) = bin_weights(counts, bins, alpha, [limit])
    assert weights.mean() == pytest.approx(1)
    assert np.abs(np.diff(weights)).sum() <= limit + 1e-9
    assert binweights.discoveries(heights, EDGES, weights, alpha) == pytest.approx(best, rel=0.002)
