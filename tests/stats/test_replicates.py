"""Two-group inputs, normalisation and variance shrinkage."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug._design.groups import two_groups
from fdrplug._design.kinds import guess_kind
from fdrplug._stats.expression.normalization import choose_scaling, median_ratio_factors, tmm_factors
from fdrplug._stats.expression.shrinkage import fit_groups, fit_prior, interpolate, moderated_t

TREATMENT = pd.DataFrame({"a": [1, 2, 3], "b": [4, 5, 6]}, index=["x", "y", "z"])
CONTROL = pd.DataFrame({"c": [9, 8, 7], "d": [12, 11, 10]}, index=["z", "y", "x"])


def in_r(code, matrix, tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("needs R with edgeR, limma and DESeq2")
    np.savetxt(tmp_path / "x", matrix)
    script = f"x <- as.matrix(read.table('x')); cat(sprintf('%.17g', {{{code}}}))"
    done = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    return np.array(done.stdout.split(), float)


def test_rows_are_matched_by_name_and_samples_by_name_or_position():
    sheet = pd.Series({"d": "q", "other": "r", "c": "p", "b": "q", "a": "p"})
    for blocks in (["p", "q", "p", "q"], sheet, sheet.to_dict(), sheet.to_frame(), pd.Series(list("pqpq"))):
        groups = two_groups(TREATMENT, CONTROL, blocks=blocks, size_factors={"d": 4, "c": 3, "b": 2, "a": 1})
        assert groups.values[0].tolist() == [1, 4, 7, 10]
        assert groups.blocks.tolist() == [0, 1, 0, 1]
        assert groups.size_factors.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": list("ppqq")}, "No block holds both conditions"),
        ({"blocks": list("pqp")}, "3 entries for 4 samples"),
        ({"blocks": "batch"}, "one entry per sample"),
        ({"blocks": ["p", None, "p", "q"]}, "'b' has no block"),
        ({"blocks": {"a": 1, "b": 2, "c": 1, "D": 2}}, "no entry for 'd'.*Did you mean 'D'"),
        ({"size_factors": [1, 0, 1, 1]}, "that of 'b' is 0"),
    ],
)
def test_bad_designs_name_their_cause(options, message):
    with pytest.raises(fp.InputError, match=message):
        two_groups(TREATMENT, CONTROL, **options)


def test_infinite_values_and_a_sample_on_both_sides_are_refused():
    with pytest.raises(fp.InputError, match=r"'b' holds -inf in row 2 \('y'\)"):
        two_groups(TREATMENT.astype(float).replace(5, -np.inf), CONTROL)
    counts = fp.simulate.counts(50).counts
    with pytest.raises(fp.InputError, match="'treated_3' is in both"):
        two_groups(counts.iloc[:, :3], counts.iloc[:, 2:])


def test_kinds_of_data_are_told_apart():
    rng = np.random.default_rng(0)
    counts, intensities = fp.simulate.counts(500).counts.to_numpy(float), np.exp2(rng.normal(25, 2, (500, 6)))
    gaps = rng.random(intensities.shape) < 0.3
    for values in (counts, counts * rng.uniform(0.9, 1.1, counts.shape), rng.poisson(0.3, (500, 6)).astype(float)):
        assert guess_kind(values) == "counts"
    for values in (intensities, np.where(gaps, np.nan, intensities.round()), np.where(gaps, 0, intensities.round())):
        assert guess_kind(values) == "intensities"
    for values in (np.log2(counts + 1), np.log2(intensities), rng.normal(0, 100, (500, 6))):
        assert guess_kind(values) == "logs"


@pytest.mark.parametrize("n_features", [150, 30_000])
@pytest.mark.parametrize("unit", [1e-9, 20, 1e4])
def test_logs_and_intensities_are_recognised_in_any_units(n_features, unit):
    rng = np.random.default_rng(0)
    logs = rng.normal(25, 2.5, (n_features, 1)) + rng.normal(0, 0.4, (n_features, 6))
    counts = rng.poisson(np.exp2(logs - 18))
    assert guess_kind(unit * logs) == guess_kind(unit * np.log2(counts + 1)) == "logs"
    assert guess_kind(unit * np.exp2(logs - 3)) == "intensities"


def test_small_values_with_a_long_tail_are_not_always_raw():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.exp(rng.normal(-2, 4, (5000, 1)).clip(max=12)), (5000, 6))
    stabilised = np.log2((11 + 0.2 * counts + 2 * np.sqrt(0.1 * counts * (11 + 0.1 * counts))) / 0.4)  # DESeq2's vst
    rates = rng.beta(0.3, 8, (5000, 1)).clip(0.005)
    assert guess_kind(stabilised) == "logs"
    assert guess_kind(rng.beta(200 * rates, 200 * (1 - rates), (5000, 6))) == "proportions"


@pytest.mark.parametrize("lowest", [100, 900])
def test_narrow_raw_values_are_not_taken_for_logs(lowest):
    rng = np.random.default_rng(0)
    means = rng.uniform(lowest, 1000, (2000, 1)) * [1, 1, 1, 1.3, 1.3, 1.3]
    assert guess_kind(rng.gamma(means)) != "logs"


@pytest.mark.parametrize("mean_count", [500, 0.3])
def test_tmm_factors_are_edgers(mean_count, tmp_path):
    counts = fp.simulate.counts(3000, changed=0.3, up=0.9, mean_count=mean_count).counts.to_numpy(float)
    assert_allclose(tmm_factors(counts), in_r("edgeR::calcNormFactors(x)", counts, tmp_path), rtol=1e-4)


@pytest.mark.slow
def test_median_ratio_factors_are_deseq2s(tmp_path):
    counts = fp.simulate.counts(3000).counts.to_numpy(float)
    expected = in_r("DESeq2::estimateSizeFactorsForMatrix(x)", counts, tmp_path)
    assert_allclose(median_ratio_factors(counts), expected, rtol=1e-12)


@pytest.mark.parametrize("missing", [0, 0.6])
def test_median_ratios_recover_the_loading(missing):
    rng, loading = np.random.default_rng(1), np.exp2(np.linspace(-1, 1, 8))
    values = np.exp2(rng.normal(25, 2, (2000, 1)) + rng.normal(0, 0.1, (2000, 8))) * loading
    values[rng.random(values.shape) < missing] = np.nan
    assert_allclose(choose_scaling(values).size_factors, loading, rtol=0.02)


@pytest.mark.parametrize("n_features", [500, 20_000])
def test_very_sparse_counts_are_scaled_by_their_depth(n_features):
    rng, depth = np.random.default_rng(0), np.array([0.5, 0.8, 1.25, 2])
    counts = rng.poisson(rng.lognormal(-1.2, 1, (n_features, 1)) * depth).astype(float)
    assert_allclose(choose_scaling(counts).size_factors, depth, rtol=0.2 if n_features == 500 else 0.05)


def test_negative_counts_and_empty_samples_are_refused():
    with pytest.raises(fp.InputError, match="cannot be negative"):
        choose_scaling(np.array([[1.0, -2], [3, 4]]), "tmm")
    with pytest.raises(fp.InputError, match="Every value is 0 or missing in 'column 2'"):
        choose_scaling(np.array([[1.0, 0], [3, 0]]))


def test_the_fit_is_least_squares_on_the_observed_values():
    rng, treated, blocks = np.random.default_rng(2), np.arange(9) < 4, np.array([0, 1, 2, 0, 1, 0, 2, 1, 3])
    values = np.where(rng.random((100, 9)) < 0.3, np.nan, rng.normal(size=(100, 9)))
    fit, design = fit_groups(values, treated, blocks), np.c_[treated, np.eye(4)[blocks]]
    for row, y in enumerate(values):
        x, y = design[~np.isnan(y)], y[~np.isnan(y)]
        coefficients, _, rank, _ = np.linalg.lstsq(x, y)
        assert fit.df[row] == len(y) - rank
        assert fit.residual[row] == pytest.approx(((y - x @ coefficients) ** 2).sum(), abs=1e-10)
        estimable = rank > np.linalg.matrix_rank(x[:, 1:])
        assert fit.effect[row] == pytest.approx(coefficients[0] if estimable else np.nan, nan_ok=True)


def test_the_prior_recovers_its_degrees_of_freedom_and_trend():
    rng = np.random.default_rng(3)
    mean = rng.uniform(0, 10, 50_000)
    squares = np.exp(-0.3 * mean) * 6 / rng.chisquare(6, mean.size) * rng.chisquare(4, mean.size)
    prior = fit_prior(squares, 4, mean)
    assert prior.df == pytest.approx(6, rel=0.1)
    assert_allclose(prior.variance(np.array([2.0, 8.0])), np.exp([-0.6, -2.4]), rtol=0.1)


@pytest.mark.parametrize("n_knots", [1, 2, 3, 30])
def test_interpolation_is_numpys(n_knots):
    rng = np.random.default_rng(n_knots)
    knots, heights = np.sort(rng.normal(size=n_knots)), rng.normal(size=n_knots)
    levels = np.r_[rng.normal(0, 2, 200), knots, np.nan]
    assert_allclose(interpolate(levels, knots, heights), np.interp(levels, knots, heights), atol=1e-12)


def test_the_moderated_t_is_close_to_limma_trend(tmp_path):
    logs = np.log2(fp.simulate.counts(4000, n_treatment=3, n_control=3, mean_count=5000).counts.to_numpy() + 1.0)
    logs = logs[logs.min(axis=1) > 3]
    ours = moderated_t(logs, np.arange(6) < 3)
    code = "limma::eBayes(limma::lmFit(x, cbind(1, rep(1:0, each = 3))), trend = TRUE)$t[, 2]"
    theirs = in_r(code, logs, tmp_path)
    assert np.quantile(np.abs(ours["stat"] - theirs) / np.maximum(np.abs(theirs), 1), 0.95) < 0.08
    assert_array_equal(np.asarray(ours["direction"]) == "up", ours["log2_fold_change"] > 0)
