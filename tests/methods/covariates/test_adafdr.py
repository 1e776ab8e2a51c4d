"""AdaFDR against the authors' numbers, against its definition, and where the truth is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import fdrplug as fp
from fdrplug.methods.adafdr.plan import Plan
from fdrplug.methods.adafdr.selection import Tally, select
from tests.support.calibration import assert_fdr, measured_fdr
from tests.support.covariates import REAL, power, reference, simulated_runs
from tests.support.helpers import read_reference


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize("mode", ["fast", "full"])
def test_published_finds_what_the_authors_find(shared, name, mode):
    p, x, expected = reference(shared, name)
    with pytest.warns(fp.GuaranteeWarning) as caught:
        result = fp.adafdr(p, x, alpha=0.1, published=True, fast=mode == "fast")
    assert 0.95 <= result.n_discoveries / np.median(expected[f"adafdr_{mode}_seeds_0_1_2"]) <= 1.08
    assert any("lacks the '+ 1'" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", [*REAL, "sim_bump_slope"])
@pytest.mark.parametrize(("offset", "key"), [(0, "rescaled_by_eq4"), (1, "rescaled_by_eq4_plus_1")])
def test_rescaling_the_authors_thresholds_is_exact(shared, name, offset, key):
    p, _, expected = reference(shared, name)
    theirs = read_reference(shared / "reference" / "adafdr" / f"{name}.fast_seed0.tsv.gz")
    folds, weights = (theirs["fold"] == theirs["fold"].max()).to_numpy(), theirs["threshold"].to_numpy()
    plan = Plan("narrow", p.size)
    found = select(p, weights, folds, Tally.of(p, weights, plan), plan, 0.1, offset)[0] <= 0.1
    assert [found[~folds].sum(), found[folds].sum()] == expected["fast_seed_0_by_fold"][key]


def test_another_seed_gives_nearly_the_same_list_on_airway(shared):
    p, x, _ = reference(shared, "airway")
    for alpha in (0.05, 0.1):
        first, *others = (fp.adafdr(p, x, alpha=alpha, seed=seed).discoveries for seed in range(3))
        assert min((first & other).sum() / (first | other).sum() for other in others) >= 0.95


def test_the_wide_mirror_is_its_definition():
    data = fp.simulate.adafdr(n_tests=8000)
    result = fp.adafdr(data.pvalues, data.covariates, alpha=0.1)
    p, t = data.pvalues, result.table["threshold"].to_numpy()
    assert result.summary["covariates_used"]
    false = 2 * (t[p >= 0.5].sum() + t.max())
    assert false == pytest.approx(0.1 * result.n_discoveries)
    scales = (p / t)[p < 0.5]
    estimates = np.array([false * scale / (scales <= scale).sum() for scale in scales])
    assert_allclose(result.qvalues[p < 0.5], [min(estimates[scales >= scale].min(), 1) for scale in scales])


@pytest.mark.parametrize("options", [{"mirror": "narrow"}, {"published": True}])
def test_the_narrow_mirror_counts_pvalues_near_one(options):
    data = fp.simulate.adafdr()
    result = fp.adafdr(data.pvalues, data.covariates, alpha=0.1, **options)
    mirrored = (data.pvalues >= 1 - result.table["threshold"]).sum() + (0 if "published" in options else 2)
    assert 0.1 * result.n_discoveries - 5 <= mirrored <= 0.1 * result.n_discoveries


def test_the_papers_mirror_serves_large_studies_unless_ones_would_swamp_it():
    data = fp.simulate.adafdr(n_tests=400_000)
    result = fp.adafdr(data.pvalues, data.covariates, alpha=0.2, fast=True)
    assert result.summary["mirror"] == "narrow"
    assert np.mean(~data.truth[result.discoveries]) == pytest.approx(0.2, abs=0.015)
    data.pvalues[:800] = 1
    assert fp.adafdr(data.pvalues, data.covariates, alpha=0.2, fast=True).summary["mirror"] == "wide"


def test_pure_noise_seldom_gives_a_discovery():
    draws = [fp.simulate.adafdr("null", n_tests=1500, seed=seed) for seed in range(200)]
    assert np.mean([fp.adafdr(data.pvalues, data.covariates).n_discoveries > 0 for data in draws]) <= 0.08
    assert np.mean([fp.adafdr(d.pvalues, d.covariates, published=True).n_discoveries > 0 for d in draws[:30]]) > 0.5


@pytest.mark.parametrize("scenario", ["few-signals", "useless"])
def test_a_useless_covariate_costs_nothing(scenario):
    for seed in range(10):
        data = fp.simulate.adafdr(scenario, seed=seed)
        result = fp.adafdr(data.pvalues, data.covariates)
        assert result.n_discoveries >= 0.97 * fp.adjust(data.pvalues).n_discoveries
        assert result.warnings == []


@pytest.mark.parametrize("scenario", ["one-covariate", "ten-covariates", "weak-dependence", "spatial"])
def test_the_fdr_holds_with_more_power_than_ihw(scenario):
    runs = simulated_runs(scenario, fp.adafdr, 8, alpha=0.1)
    if scenario == "spatial":  # a disc of effects leaves few nulls where the threshold is high
        assert measured_fdr(runs, 0.1) <= 0.1
    else:
        assert_fdr(runs, alpha=0.1, at_most=0.112)  # three standard errors
    assert power(runs, 0.1) > 1.05 * power(simulated_runs(scenario, fp.ihw, 8, alpha=0.1), 0.1)


@pytest.mark.parametrize("options", [{"fast": True}, {"published": True}], ids=str)
def test_the_other_modes_hold_the_fdr_where_signals_are_many(options):
    assert_fdr(simulated_runs("one-covariate", fp.adafdr, 8, alpha=0.1, **options), alpha=0.1, at_most=0.112)


def test_the_full_mode_gains_where_covariates_act_in_a_complex_way():
    fast, full = (simulated_runs("complex", fp.adafdr, 3, 20_000, fast=fast) for fast in (True, False))
    assert_fdr(full, alpha=0.05, at_most=0.056)
    assert power(full, 0.05) > 1.02 * power(fast, 0.05)


@pytest.mark.parametrize("mirror", ["auto", "narrow"])
def test_a_hidden_factor_is_not_taken_for_true_effects(mirror):
    rng = np.random.default_rng(0)
    p = 2 * special.ndtr(-abs(rng.normal(1.1, 0.84, 3000)))
    result = fp.adafdr(p, rng.random(3000), mirror=mirror)
    assert "weak-effects" in result.summary["note_codes"]
    assert_allclose(result.qvalues[p < 0.01], fp.adjust(p).qvalues[p < 0.01])


@pytest.mark.parametrize("method", [fp.adafdr, fp.ihw])
def test_a_covariate_that_clusters_share_is_named(method):
    rng = np.random.default_rng(0)
    p = 2 * special.ndtr(-abs(0.9 * rng.normal(size=60).repeat(50) + 0.44 * rng.normal(size=3000)))
    position, order = np.arange(3000), rng.permutation(3000)
    shuffled = method(p[order], position[order])
    assert "covariate-of-clusters" in shuffled.summary["warning_codes"]
    assert shuffled.summary["covariates"] == []
    assert "covariate-of-clusters" in method(p, position // 50 % 4).summary["warning_codes"]
    assert method(rng.random(3000), position).warnings == []


@pytest.mark.parametrize("method", [fp.adafdr, fp.ihw])
@pytest.mark.parametrize("ties", ["copied rows", "few values"])
def test_ties_do_not_break_the_folds(method, ties):
    fdp, gain = [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = rng.integers(0, 4, 20_000) if ties == "few values" else rng.random(2000) * 4
        truth = rng.random(x.size) < np.where(x < 1, 0.5, 0.01)
        p = special.ndtr(rng.normal(size=x.size) - 2.5 * truth)
        p, x, truth = (
            (np.ceil(p * 100) / 100, x, truth) if ties == "few values" else (v.repeat(5) for v in (p, x, truth))
        )
        found = method(p, x, alpha=0.1).discoveries
        fdp.append(np.mean(~truth[found]))
        gain.append(found[truth].mean() - fp.adjust(p, alpha=0.1).discoveries[truth].mean())
    assert np.mean(fdp) <= 0.1 + 3 * np.std(fdp) / np.sqrt(20)
    assert min(gain) > 0.05


def test_numbered_categories_are_ranked_by_their_signals():
    rng = np.random.default_rng(0)
    state = rng.integers(0, 40, 30_000)
    p = special.ndtr(rng.normal(size=state.size) - 2.5 * (rng.random(state.size) < np.where(state % 4, 0.01, 0.3)))
    result = fp.adafdr(p, {"state": state, "noise": rng.random(state.size)}, categorical="state")
    profile = result._record.profiles()["state"]
    assert set(profile["value"][:10]) == {str(label) for label in range(0, 40, 4)}
    assert profile["threshold"][:10].min() > 3 * profile["threshold"][10:].max()


@pytest.mark.parametrize("published", [False, True])
def test_the_smallest_and_largest_pvalues_stand_for_all(published):
    data = fp.simulate.adafdr(n_tests=300_000)
    kept = (data.pvalues < 0.02) | (data.pvalues > 0.98)
    whole = fp.adafdr(data.pvalues, data.covariates, published=published).discoveries
    part = fp.adafdr(data.pvalues[kept], data.covariates[kept], n_tests=300_000, published=published)
    assert (part.discoveries & whole[kept]).sum() >= 0.9 * max(whole.sum(), part.n_discoveries)
    assert np.mean(~data.truth[kept][part.discoveries]) < 0.06
    assert len(part.warnings) == published
    assert part.summary["n_tests"] == 300_000


def test_without_large_pvalues_or_with_few_tests_it_is_bh():
    data = fp.simulate.adafdr()
    for kept, n_tests in ((data.pvalues < 0.01, 20_000), (slice(200), None)):
        result = fp.adafdr(data.pvalues[kept], data.covariates[kept], n_tests=n_tests)
        assert_array_equal(result.qvalues, fp.adjust(data.pvalues[kept], n_tests=n_tests).qvalues)
        assert "this is BH" in result.summary["notes"][0]


def test_the_exploration_finds_the_bumps():
    data = fp.simulate.adafdr(n_tests=50_000)
    profile = fp.explore_covariates(data.pvalues, data.covariates, alpha=0.1)["x1"]
    assert_allclose(profile[["null", "alternative", "n_tests"]].sum(), [1, 1, 50_000], rtol=1e-3)
    assert_allclose(profile["value"], profile["quantile"], atol=0.02)
    for half, centre in ((profile[:25], 0.25), (profile[25:], 0.75)):
        assert half["value"][half["enrichment"].idxmax()] == pytest.approx(centre, abs=0.04)


def test_the_simulations_are_seeded_and_dependent_as_stated():
    data = fp.simulate.adafdr("weak-dependence", n_tests=100_000, seed=3)
    assert_array_equal(data.pvalues, fp.simulate.adafdr("weak-dependence", n_tests=100_000, seed=3).pvalues)
    correlation = np.corrcoef(special.ndtri(data.pvalues[~data.truth][:80_000]).reshape(-1, 10).T)
    assert_allclose(correlation[0, 1:], [0.25] * 4 + [-0.25] * 5, atol=0.04)
    assert data.truth.mean() == pytest.approx(0.1, abs=0.005)
    with pytest.raises(fp.InputError, match="scenario must be"):
        fp.simulate.adafdr("nothing")


@pytest.mark.parametrize("method", [fp.adafdr, fp.ihw])
@pytest.mark.parametrize("ties", ["copied rows", "zeros"])
def test_ties_among_few_categories_do_not_let_a_fit_chase_luck(method, ties):
    false = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        p, x = rng.random(30_000), rng.integers(0, 10, 30_000)
        if ties == "zeros":
            p[:40], x[:40] = 0, 0
        else:
            p, x = p[:6000].repeat(5), x[:6000].repeat(5)
        found = method(p, x, alpha=0.1, categorical=True).discoveries
        false.append((found & (p > 0)).sum() / max(found.sum(), 1))
    assert np.mean(false) <= 0.1 + 3 * np.std(false) / 5
