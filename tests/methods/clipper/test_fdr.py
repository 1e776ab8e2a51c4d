"""The FDR on hard designs. Each ceiling lies so near the measured rate that q-values over 1.3 would break it."""

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from tests.support.calibration import assert_fdr


def check(make, draws, *, at_most, least_power, alpha=0.05):
    """`make(rng, seed)` returns a result and the truth."""
    runs = [make(np.random.default_rng(seed), seed) for seed in range(draws)]
    assert_fdr([(result.qvalues, truth) for result, truth in runs], alpha=alpha, at_most=at_most)
    assert np.mean([np.mean(result.qvalues[truth] <= alpha) for result, truth in runs]) >= least_power


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize(
    ("design", "depth", "noise", "least_power", "ceilings"),
    [
        ({}, 1, 0, 0.4, (0.057, 0.055)),
        ({"n_treatment": 6, "n_control": 6, "n_batches": 6}, 1, 0, 0.3, (0.055, 0.05)),
        ({"changed": 0.4, "up": 0.95, "n_batches": 2}, 1, 0, 0.4, (0.05, 0.035)),
        ({"n_treatment": 4, "n_control": 12, "mean_count": 40, "n_batches": 2}, 0.25, 0, 0.05, (0.04, 0.05)),
        ({"n_treatment": 4, "n_control": 16, "n_batches": 2}, 1, 0.45, 0.15, (0.009, 0.008)),
    ],
)
def test_the_fdr_holds(design, depth, noise, least_power, ceilings, missing):
    def make(rng, seed):
        data = fp.simulate.counts(2000, seed=seed, **design)
        treatment = rng.binomial(data.treatment, depth) * rng.lognormal(0, noise, data.treatment.shape)
        parts = [np.where(rng.random(x.shape) < missing, np.nan, np.rint(x)) for x in (treatment, data.control)]
        blocks = data.samples.get("batch", pd.Series(0, data.samples.index)).tolist()
        return fp.clipper(*parts, blocks=blocks, n_permutations=249), data.truth

    check(make, 10, at_most=ceilings[missing > 0], least_power=least_power)


@pytest.mark.parametrize(
    ("n", "changed", "up", "depth", "alpha", "at_most"),
    [
        (10, 0.4, 0.9, 1, 0.05, 0.047),
        (5, 0.35, 1, 1, 0.05, 0.045),
        (5, 0.7, 0.5, 1, 0.01, 0.0045),
        (16, 0.1, 0.5, 0.15, 0.2, 0.024),
    ],
)
def test_the_fdr_holds_when_scaling_is_off_and_most_counts_are_low(n, changed, up, depth, alpha, at_most):
    def make(rng, seed):
        level, truth = rng.lognormal(1.5, 3, (3000, 1)), rng.random(3000) < changed
        folds = np.where(truth, rng.uniform(2, 3, 3000) ** np.where(rng.random(3000) < up, 1, -1), 1)[:, None]
        groups = (rng.poisson(mean * rng.gamma(25, 1 / 25, (3000, n))) for mean in (depth * level * folds, level))
        return fp.clipper(*groups, n_permutations=124), truth

    check(make, 5, alpha=alpha, at_most=at_most, least_power=0.35)


@pytest.mark.parametrize(
    ("n", "n_features", "as_counts", "at_most"),
    [(5, 2000, False, 0.067), (8, 2000, True, 0.08), (5, 400, False, 0.075)],
)
def test_power_is_kept_when_unchanged_features_share_one_level(n, n_features, as_counts, at_most):
    def make(rng, seed):
        truth = np.arange(n_features) < n_features // 10
        effects = np.outer(truth, np.arange(2 * n) < n)
        values = rng.poisson(20 + 15 * effects) if as_counts else rng.normal(3 * effects)
        return fp.clipper(*np.hsplit(values, 2), n_permutations=249), truth

    check(make, 5, at_most=at_most, least_power=0.9)


@pytest.mark.parametrize(
    ("depth", "noise", "code", "at_most"), [(0.15, 0, "unequal-depth", 0.05), (1, 0.5, "unequal-noise", 0.05)]
)
def test_unequal_conditions_are_mended_or_with_published_warned_of(depth, noise, code, at_most):
    def make(rng, seed, **options):
        data = fp.simulate.counts(2000, n_treatment=4, n_control=16, changed=0.2, seed=seed)
        treatment = np.rint(rng.binomial(data.treatment, depth) * rng.lognormal(0, noise, data.treatment.shape))
        return fp.clipper(treatment, data.control, score="t", n_permutations=9, normalize="tmm", **options), data.truth

    check(make, 6, at_most=at_most, least_power=0.1)
    published, truth = make(np.random.default_rng(0), 0, published=True)
    assert [warning.code for warning in published.warnings] == [code]
    assert (~truth[published.discoveries]).mean() > 0.2


@pytest.mark.parametrize("distribution", ["gaussian", "poisson", "negative-binomial"])
@pytest.mark.parametrize(("analysis", "m", "n"), [("enrichment", 1, 1), ("enrichment", 2, 1), ("differential", 3, 3)])
def test_only_unscaled_samples_are_warned_of(distribution, analysis, m, n):
    data = fp.simulate.clipper(distribution, analysis=analysis, n_features=2000, n_treatment=m, n_control=n)
    assert fp.clipper(data.treatment, data.control, analysis=analysis, published=True).warnings == []
    deeper = data.treatment + 0.7 if distribution == "gaussian" else np.rint(1.25 * data.treatment)
    warnings = fp.clipper(deeper, data.control, analysis=analysis, published=True).warnings
    assert [warning.code for warning in warnings] == ["unscaled"]


def test_a_level_that_differs_only_between_blocks_is_no_cause_to_warn():
    counts = np.random.default_rng(0).poisson([50, 200, 50, 200], (500, 4))
    for blocks, codes in (([0, 1, 0, 1], []), (None, ["unscaled"])):
        result = fp.clipper(*np.hsplit(counts, 2), blocks=blocks, published=True)
        assert [warning.code for warning in result.warnings] == codes


def test_mending_the_papers_procedure_keeps_the_samples_in_their_order():
    data = fp.simulate.counts(1000, n_batches=2)
    shallow = data.treatment // 5
    paper, default = (fp.clipper(shallow, data.control, blocks=data.blocks, score=score) for score in ("max", "auto"))
    assert paper.summary["preparation"] == default.summary["preparation"]
    assert paper.summary["size_factors"] == pytest.approx(default.summary["size_factors"])
    pd.testing.assert_frame_equal(paper.table.iloc[:, :6], default.table.iloc[:, :6], atol=1e-9)
    np.testing.assert_allclose(paper._record.samples.normalized, default._record.samples.normalized)


@pytest.mark.parametrize(("n_treatment", "options"), [(1, {}), (2, {"n_permutations": 2})])
def test_binned_tracks_hold_the_fdr_over_their_bins(n_treatment, options):
    def make(rng, seed, enriched=300):
        bins = pd.DataFrame({"chrom": "chr1", "start": np.arange(2000) * 50, "end": np.arange(1, 2001) * 50})
        truth = np.arange(2000) < enriched
        tracks = [bins.assign(value=rng.gamma(30 + 25 * truth * (at < n_treatment))) for at in range(n_treatment + 1)]
        return fp.peaks(bins, tracks[:-1], tracks[-1], already_scaled=True, **options), truth

    check(make, 12, alpha=0.1, at_most=0.115, least_power=0.5)
    assert not any(make(np.random.default_rng(seed), seed, 0)[0].n_discoveries for seed in range(8))
