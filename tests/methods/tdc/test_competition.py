"""Target-decoy competition against slow versions of the papers' definitions, and where the truth is known."""

import json
import math
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom, nbinom

import fdrplug as fp
from fdrplug.methods.tdc import bands
from tests.support.calibration import assert_fdr

BANDS = ("uniform", "standardized", "kr")
WINS = st.lists(st.tuples(st.integers(0, 40), st.sampled_from([True, True, True, False])), min_size=1, max_size=90)


def slow_crossing(band, odds):
    r = odds / (1 + odds)
    mass = np.array([1.0])
    for limit in band:
        mass = np.convolve(mass, r * (1 - r) ** np.arange(limit + 1))[: limit + 1]
    return 1 - mass.sum()


def slow_stepdown(labels, alpha, gamma, r):
    passed = 0
    deltas = [
        max(
            (d for d in range(i + 1) if binom.cdf(d, math.floor((i - d) * alpha + 1e-9) + 1 + d, r) <= gamma),
            default=-1,
        )
        for i in range(1, len(labels) + 1)
    ]
    for i, delta in enumerate(deltas, 1):
        if delta >= 0:
            if (~labels[:i]).sum() > delta:
                break
            passed = i
    return labels[:passed].sum()


@given(WINS, st.sampled_from([(0.5, 0.5), (0.25, 0.5), (0.1, 0.1)]))
def test_qvalues_follow_the_definition(wins, chances):
    scores, is_target = map(np.array, zip(*wins, strict=True))
    c, lam = chances
    estimate = {
        cut: (((scores >= cut) & ~is_target).sum() + 1) / max(((scores >= cut) & is_target).sum(), 1e-9) * c / (1 - lam)
        for cut in scores
    }
    wanted = [min(1, *(fdp for cut, fdp in estimate.items() if cut <= score)) if won else 1 for score, won in wins]
    assert_allclose(fp.tdc_winners(scores, is_target, c=c, lam=lam).qvalues, wanted)
    assert_allclose(fp.tdc_winners(-scores, is_target, c=c, lam=lam, higher_is_better=False).qvalues, wanted)


@pytest.mark.parametrize(("gamma", "odds"), list(product([1e-6, 0.037, 0.5, 0.9], [0.11, 1.0, 2.5, 200.0])))
def test_bands_are_the_narrowest_that_hold(gamma, odds):
    d, r = np.arange(1, 31), odds / (1 + odds)
    uniform, standardized = (bands.exact_band(band, 30, gamma, odds) for band in BANDS[:2])
    tails, z = nbinom.sf(uniform - 1, d, r), (standardized - d / odds) / np.sqrt(d)
    assert nbinom.sf(uniform, d, r).max() < tails.min()
    narrower = [uniform - np.isclose(tails, tails.min(), atol=0), standardized - np.isclose(z, z.max())]
    for band, next_band in zip((uniform, standardized), narrower, strict=True):
        assert slow_crossing(band, odds) <= gamma * (1 + 1e-8)
        assert next_band.min() < 0 or slow_crossing(next_band, odds) > gamma


def test_bands_reach_past_the_authors_tables():
    band = bands.exact_band("uniform", 51_000, 0.03, 1.0)
    some = np.array([1, 10, 1000, 51_000])
    assert nbinom.sf(band[some - 1], some, 0.5).max() < nbinom.sf(band[some - 1] - 1, some, 0.5).min()
    assert 0.029 < bands.crossing_probability(band, 1.0) <= 0.03


@pytest.mark.parametrize(("band", "alpha", "gamma"), list(product(BANDS[:2], [0.02, 0.3], [0.05, 0.7])))
def test_d_max_for_fdp_control(band, alpha, gamma):
    reached = [d for d in range(1, 121) if bands.exact_band(band, d, gamma, 1.0)[-1] / (120 - d + 1) <= alpha]
    assert bands.d_max_for_fdp(band, 120, alpha, gamma, 1.0) == max(reached, default=0)


@pytest.mark.parametrize("seed", range(12))
def test_stepdown_follows_the_definition(seed):
    labels = np.random.default_rng(seed).random(45) > np.linspace(0.02, 0.4, 45)
    c = (0.5, 0.25)[seed % 2]
    result = fp.tdc_winners(-np.arange(45.0), labels, alpha=0.3, error_rate="fdp", confidence=0.9, c=c)
    assert result.n_discoveries == slow_stepdown(labels, 0.3, 0.1, 1 - c)


@pytest.mark.parametrize("band", BANDS)
def test_fdp_control_by_a_band_takes_the_longest_list_under_alpha(band):
    data = fp.simulate.tdc()
    result = fp.tdc(data.target, data.decoy, alpha=0.1, error_rate="fdp", fdp_method=band)
    curve = result.fdp_bounds()
    assert 700 < result.n_discoveries == curve["size"][curve["fdp_bound"] <= 0.1].max()
    assert result.fdp_bound() <= 0.1
    assert "95% confidence" in result.summary["guarantee"]


@given(WINS, st.sampled_from(["stepdown", *BANDS]), st.randoms())
def test_lists_never_split_ties_or_follow_row_order(wins, method, random):
    frame = pd.DataFrame(wins, columns=["score", "won"])
    shuffled = frame.loc[random.sample(list(frame.index), len(frame))]
    first, second = (
        fp.tdc_winners(rows["score"], rows["won"], alpha=0.4, confidence=0.7, error_rate="fdp", fdp_method=method)
        for rows in (frame, shuffled)
    )
    pd.testing.assert_frame_equal(first.table, second.table.sort_index(), check_index_type=False)
    assert_array_equal(first.discoveries, frame["won"] & (frame["score"] >= frame["score"][first.discoveries].min()))
    assert first.fdp_bound(confidence=0.7) == second.fdp_bound(confidence=0.7) <= 0.4


@pytest.mark.parametrize("n_decoys", [1, 4])
def test_the_coin_is_fair_seeded_and_blind_to_row_order(n_decoys):
    data = fp.simulate.tdc(4000, pi0=1, n_decoys=n_decoys)
    target = pd.Series(data.target.round(), index=[f"scan{row}" for row in range(4000)])
    decoy = pd.DataFrame(data.decoy.round(), index=target.index)
    result, order = fp.tdc(target, decoy), np.random.default_rng(1).permutation(4000)
    assert result.table["is_target"].mean() == pytest.approx(result.summary["c"], abs=0.025)
    pd.testing.assert_frame_equal(fp.tdc(target.iloc[order], decoy).table, result.table.iloc[order])
    assert not fp.tdc(target, decoy, seed=1).table.equals(result.table)
    unnamed = fp.tdc(target.to_numpy()[order], decoy.to_numpy()[order])
    assert unnamed.summary["n_target_wins"] == result.summary["n_target_wins"]


def test_mirandom_spreads_the_losing_ranks_evenly_over_the_winning_ones():
    ranks = np.repeat([1, 2, 3, 4, 5, 8], 3000)
    decoys = np.array([[other for other in range(1, 9) if other != rank] for rank in ranks])
    result = fp.tdc(ranks, decoys, c=3 / 8, lam=4 / 8)
    shares = pd.crosstab(ranks, result.table["score"], normalize="index")
    assert_allclose(shares.loc[1:4], [[0, 0, 1], [0, 2 / 3, 1 / 3], [1 / 3, 2 / 3, 0], [1, 0, 0]], atol=0.03)
    assert (result.summary["n_target_wins"], result.summary["n_decoy_wins"]) == (3000, 12_000)


def test_error_rates_and_the_order_of_the_bounds():
    fdp, bound, stepdown = [], [], []
    for seed in range(300):
        data = fp.simulate.tdc(1000, seed=seed)
        target, decoy = data.target.round(1), data.decoy.round(1)
        result, strict = (fp.tdc(target, decoy, alpha=0.1, error_rate=rate) for rate in ("fdr", "fdp"))
        fdp.append((~data.truth[result.discoveries]).mean())
        bound.append([result.fdp_bound(band=band) for band in BANDS])
        stepdown.append((strict.discoveries & ~data.truth).sum() > 0.1 * strict.n_discoveries)
    assert 0.08 < np.mean(fdp) <= 0.1 + 2 * np.std(fdp) / 300**0.5
    assert ((np.array(fdp)[:, None] > bound).mean(axis=0) <= 0.05).all()
    assert np.mean(stepdown) <= 0.05 + 2 * (0.05 / 300) ** 0.5
    uniform, standardized, kr = np.median(bound, axis=0)
    assert uniform <= standardized < kr / 1.5


@pytest.mark.parametrize("band", BANDS[:2])
def test_a_band_is_crossed_as_often_as_it_may_be(band):
    false_targets = np.random.default_rng(0).geometric(0.75, (40_000, 40)).cumsum(axis=1) - np.arange(1, 41)
    assert 0.045 < (false_targets > bands.exact_band(band, 40, 0.05, 3.0)).any(axis=1).mean() < 0.053


@pytest.mark.parametrize("options", [{}, {"error_rate": "fdp"}, {"error_rate": "fdp", "fdp_method": "uniform"}])
def test_another_level_equals_a_fresh_run(options):
    data = fp.simulate.tdc()
    moved = pickle.loads(pickle.dumps(fp.tdc(data.target, data.decoy, **options))).at(0.1)
    fresh = fp.tdc(data.target, data.decoy, alpha=0.1, **options)
    assert json.dumps(moved.summary, sort_keys=True) == json.dumps(fresh.summary, sort_keys=True)
    assert moved.fdp_bound() == fresh.fdp_bound()
    assert moved._record.cutoff == fresh.table["score"][fresh.discoveries].min() == fresh.summary["score_cutoff"]


def test_the_bound_of_a_subset():
    data = fp.simulate.tdc()
    result = fp.tdc(data.target, data.decoy, alpha=0.05)
    curve, table = result.fdp_bounds(), result.table
    assert result.fdp_bound(curve.index[:300]) == curve["fdp_bound"].iloc[299]
    assert result.fdp_bound() == curve["fdp_bound"].iloc[result.n_discoveries - 1]
    chosen = np.random.default_rng(0).random(2000) < 0.4
    vouched = np.cumsum(chosen[curve.index]) - (curve["size"] * curve["fdp_bound"]).round()
    assert result.fdp_bound(chosen) == pytest.approx(1 - vouched.max() / chosen.sum())
    assert (result.fdp_bound(~table["is_target"]), result.fdp_bound([])) == (1, 0)


def test_99_targets_are_too_few_and_100_enough():
    few, enough = (fp.tdc_winners(np.arange(size), np.ones(size, dtype=bool)) for size in (99, 100))
    assert (few.n_discoveries, enough.n_discoveries, few.fdp_bound()) == (0, 100, 0)
    assert "at least 100 target wins" in few.summary["no_discoveries_reason"]
    assert "No decoy won" in enough.warnings[0]
    assert fp.tdc(np.arange(100) + 1.0, np.zeros(100)).n_discoveries == 100


def test_knockoff_statistics():
    rng = np.random.default_rng(0)
    w = np.concatenate([rng.normal(4, 1, 60), rng.normal(0, 1, 140), np.zeros(800)])
    threshold = min(t for t in abs(w[w != 0]) if (1 + (w <= -t).sum()) / max((w >= t).sum(), 1) <= 0.1)
    for arguments in ([w], [abs(w), w > 0], [abs(w), np.sign(w)]):
        result = fp.tdc_winners(*arguments, alpha=0.1)
        assert_array_equal(result.discoveries, w >= threshold)
        assert result.warnings == []
    assert "signed knockoff statistics" in fp.tdc_winners(w, w > 0).warnings[0]


@pytest.mark.parametrize(
    "labels", [[1, 0, 1], [1, -1, 1], ["Target", "decoy ", "target"], pd.array([True, False, True])]
)
def test_ways_to_write_labels(labels):
    assert fp.tdc_winners([3, 2, 1], labels).table["is_target"].tolist() == [True, False, True]
    assert fp.tdc_winners([3, 2, 1], labels).summary["n_decoy_wins"] == 1


@pytest.mark.parametrize("n_decoys", [1, 3])
def test_a_missing_score_loses(n_decoys):
    target = np.array([np.nan, 1, np.nan, np.inf])
    result = fp.tdc(target, np.tile([[2], [np.nan], [np.nan], [0]], n_decoys))
    assert np.isnan(result.qvalues).tolist() == [True, False, True, False]
    assert (result.summary["n_target_wins"], result.summary["n_decoy_wins"]) == (2, 1)
    assert np.isnan(target[0])


def test_broken_assumptions_are_named_and_sound_data_pass():
    data = fp.simulate.tdc()
    scores, won = np.maximum(data.target, data.decoy), data.target > data.decoy
    for result in (fp.tdc(-data.target, -data.decoy), fp.tdc(data.decoy, data.target), fp.tdc_winners(-scores, won)):
        assert "run the other way" in result.warnings[0]
        assert "run the other way" in result.summary["no_discoveries_reason"]
    for kept in (scores > 2, won | (np.arange(2000) % 3 == 0)):
        assert "far more targets than decoys" in fp.tdc_winners(scores[kept], won[kept]).warnings[0]
    for size, pi0, n_decoys, seed in product([1, 30, 3000], [0.05, 0.5, 1], [1, 4], range(4)):
        data = fp.simulate.tdc(size, pi0=pi0, n_decoys=n_decoys, seed=seed)
        assert all("No decoy won" in text for text in fp.tdc(data.target, data.decoy).warnings)


@pytest.mark.parametrize(("size", "calibrated"), [(100, True), (100, False), (300, True), (1000, True)])
def test_mostly_true_targets_are_seldom_taken_for_missing_decoys(size, calibrated):
    sets = (fp.simulate.tdc(size, pi0=0.05, calibrated=calibrated, seed=seed) for seed in range(60))
    assert sum("far more" in "".join(fp.tdc(data.target, data.decoy).warnings) for data in sets) <= 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.tdc([1, 2], [1, 2, 3]), "one row per feature"),
        (lambda: fp.tdc([1, 2], [np.nan, np.nan]), "Every decoy score is missing"),
        (lambda: fp.tdc([1], [[1, 2]], mapping="mirror"), "odd number of decoys"),
        (lambda: fp.tdc([1], [[1, 2, 3]], c=0.4), "multiple of 1/4"),
        (lambda: fp.tdc([1], [[1, 2, 3]], c=0.5, mapping="max"), "fixes c and lam"),
        (lambda: fp.tdc([1], [2], fdp_method="kr"), "only with error_rate='fdp'"),
        (lambda: fp.tdc_winners([1], [True], c=0.5, lam=0.2), "lam must be at least `c`"),
        (lambda: fp.tdc_winners([1, 2], [1, 2]), r"row 2 \(position 1\) holds 2"),
        (lambda: fp.tdc_winners([1, 2], [True, None]), "row 2"),
        (lambda: fp.tdc_winners([1, 2]), "is_target is missing"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("n_decoys", "options"), [(1, {}), (3, {"mapping": "max"}), (3, {"mapping": "mirror"}), (4, {"c": 0.2, "lam": 0.4})]
)
def test_each_mapping_holds_the_fdr(n_decoys, options):
    sets = [fp.simulate.tdc(10_000, n_decoys=n_decoys, seed=seed) for seed in range(10)]
    draws = [(fp.tdc(data.target, data.decoy, **options).qvalues, data.truth) for data in sets]
    assert_fdr(draws, alpha=0.1, at_most=0.105)


def test_neighbours_that_win_together_are_named_and_a_sorted_table_is_not():
    rng = np.random.default_rng(0)
    target, decoy = 2 * rng.normal(size=(2, 60)).repeat(50, axis=1) + rng.normal(size=(2, 3000))
    assert "correlated-neighbours" in fp.tdc(target, decoy).summary["warning_codes"]
    data = fp.simulate.tdc()
    for key in (data.target, data.decoy.ravel(), data.truth):
        order = np.argsort(key)
        assert fp.tdc(data.target[order], data.decoy[order]).warnings == []
