"""The splits, their scores, the top ranks and the bound, each against its definition written as a slow loop."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fdrplug as fp
from fdrplug._stats.expression.shrinkage import VarianceFloor, VariancePrior
from fdrplug.methods.clipper.bound import least_ratios
from fdrplug.methods.clipper.scores import SplitScores
from fdrplug.methods.clipper.splits import count_splits, list_splits
from fdrplug.methods.clipper.top_ranks import n_top_ranks, top_ranks_of


def slow_qvalues(scores, has_gaps=None, too_small=None):
    h = scores.shape[1]
    k, targets, decoys, wide = n_top_ranks(h), {}, [], []
    for row, own in enumerate(scores):
        edge = np.sort(own)[::-1][k]
        places = own[own > edge * (1 + 1e-9) + 1e-12]
        tied = own[own >= own.max() * (1 - 1e-9) - 1e-12]
        if has_gaps is not None and has_gaps[row] and not len(places) and 4 * len(tied) <= h:
            places = tied
        if too_small is not None:
            places = np.array([score for score in places if score not in own[too_small[row]]])
        if len(places) > k:
            wide.append((own.max(), len(tied) / (h - len(tied))))
        if own[0] in places:
            targets[row] = own[0]
        else:
            decoys += [(score, 1 / (h - len(places))) for score in places]

    def plus_one(cut):
        return max([k / (h - k)] + [weight for score, weight in wide if score >= cut * (1 - 1e-9)])

    fdp = {
        cut: (sum(weight for score, weight in decoys if score >= cut * (1 - 1e-9)) + plus_one(cut))
        / sum(score >= cut for score in targets.values())
        for cut in targets.values()
    }
    return [min([1] + [fdp[cut] for cut in fdp if cut <= targets.get(row, -1)]) for row in range(len(scores))]


def slow_t(y, split, blocks, prior_df, prior_variance, floor=0):
    seen = ~np.isnan(y)
    null = np.eye(blocks.max() + 1)[blocks][seen]
    (total, rank), (residual, full_rank) = (
        (((y[seen] - x @ np.linalg.lstsq(x, y[seen])[0]) ** 2).sum(), np.linalg.matrix_rank(x))
        for x in (null, np.c_[null, split[seen]])
    )
    variance = (prior_df * prior_variance + residual) / (prior_df + seen.sum() - full_rank)
    return np.sqrt(max(total - residual, 0) / max(variance, floor)) if full_rank > rank else 0.0


@pytest.mark.parametrize(
    ("labels", "blocks", "expected"),
    [
        ("tttccc", "000000", 10),
        ("ttccc", "00000", 10),
        ("tttccc", "012012", 4),
        ("tttcccc", "0110011", 18),
        ("tttcc", "01201", 2),
        ("ttttc", "00000", 5),
    ],
)
def test_every_split_is_listed_once(labels, blocks, expected):
    treated, blocks = np.array(list(labels)) == "t", np.array(list(blocks), int)
    splits = list_splits(treated, blocks)
    assert len(splits) == count_splits(treated, blocks) == expected
    assert_array_equal(splits[0], treated)
    assert all(np.array_equal(np.bincount(blocks, split), np.bincount(blocks, treated)) for split in splits)
    contrasts = splits - (np.bincount(blocks, treated) / np.bincount(blocks))[blocks]
    assert not any(np.allclose(a, b) or np.allclose(a, -b) for a, b in combinations(contrasts, 2))


@pytest.mark.parametrize("n", [7, 10])
def test_sampled_splits_are_distinct_and_uniform(n):
    treated = np.arange(2 * n) < n
    splits = list_splits(treated)
    together = splits == splits[:, :1]
    assert len(np.unique(together, axis=0)) == len(splits) == 1000
    assert_allclose(together[:, 1:].mean(axis=0), (n - 1) / (2 * n - 1), atol=0.06)
    assert_array_equal(list_splits(~treated), ~splits)
    assert not np.array_equal(list_splits(treated, seed=1), splits)


@given(st.sampled_from([2, 3, 10, 35, 50, 126, 333]), st.sampled_from([3, 40, 10**6]), st.integers(0, 10**6))
def test_the_top_ranks_match_their_definition_with_any_ties(n_splits, n_values, seed):
    rng = np.random.default_rng(seed)
    scores = rng.integers(0, n_values, (40, n_splits)).astype(float)
    scores[:15, 0] += n_values // 2
    assert_allclose(top_ranks_of(scores).qvalues(), slow_qvalues(scores), rtol=1e-12)


def test_ties_and_missing_scores_never_win():
    assert (top_ranks_of(np.ones((50, 10))).qvalues() == 1).all()
    scores = np.array([[np.nan, 1, 0], [np.inf, np.nan, -np.inf], [-1, -2, -3]])
    assert_allclose(top_ranks_of(scores).qvalues(), [1, 0.5, 0.5])


@pytest.mark.parametrize("blocks", ["000000000", "000011111", "001122223"])
@pytest.mark.parametrize("missing", [0, 0.25])
def test_split_scores_are_moderated_ts_of_the_observed_values(blocks, missing):
    rng, blocks = np.random.default_rng(0), np.array(list(blocks), int)
    treated = np.array([1, 0, 1, 0, 1, 0, 0, 1, 0], bool)
    values = rng.normal(size=(21, 9)) + 3 * blocks + 4 * treated * (np.arange(21) < 8)[:, None]
    values[rng.random(values.shape) < missing] = np.nan
    splits = list_splits(treated, blocks, most=60)
    scores = SplitScores(values, blocks, splits, VariancePrior(4.0, np.zeros(1), np.log([0.7])))
    ranks, complete = scores.top_ranks(), ~np.isnan(values).any(axis=1)
    expected = np.array([[slow_t(y, split, blocks, 4, 0.7) for split in splits] for y in values])
    assert_allclose(scores.squared_t().T[complete], expected[complete] ** 2, atol=1e-9)
    assert (expected**2 + 1e-9 >= scores.squared_t().T).all()  # fewer degrees of freedom make a t less surprising
    assert_allclose(ranks.score, expected[:, 0], atol=1e-6)
    assert_allclose(ranks.qvalues(), slow_qvalues(expected, np.isnan(values).any(axis=1)))


@pytest.mark.parametrize("missing", [0, 0.25])
def test_a_floor_limits_every_splits_t_and_small_differences_never_win(missing):
    rng, blocks, treated = np.random.default_rng(0), np.zeros(9, int), np.arange(9) < 4
    values = rng.normal(size=(60, 9)) + treated * np.linspace(0, 4, 60)[:, None]
    values[rng.random(values.shape) < missing] = np.nan
    splits, floor = list_splits(treated, most=60), VarianceFloor(np.zeros(1), np.array([1.1]))
    scores = SplitScores(values, blocks, splits, VariancePrior(4.0, np.zeros(1), np.log([0.7]), floor))
    expected, plain, by_counting = (
        np.array([[slow_t(y, split, blocks, *prior) for split in splits] for y in values])
        for prior in ((4, 0.7, 1.1), (4, 0.7), (1e12, 1.1))
    )
    ranks, has_gaps = scores.top_ranks(), np.isnan(values).any(axis=1)
    assert 0.1 < (expected[:, 0] < plain[:, 0]).mean() < 0.9
    assert_allclose(scores.squared_t().T[~has_gaps], expected[~has_gaps] ** 2, atol=1e-9)
    assert_allclose(ranks.score, expected[:, 0], atol=1e-6)
    assert_allclose(ranks.qvalues(), slow_qvalues(expected, has_gaps, by_counting < 2))
    assert not np.allclose(ranks.qvalues(), slow_qvalues(expected, has_gaps))


@pytest.mark.parametrize("size", [1, 2, 5, 64, 1000])
def test_least_ratios_skip_nothing(size):
    squared_t = stats.t.rvs(5, size=(30, size), random_state=size).round(1) ** 2 * np.geomspace(0.2, 5, 30)[:, None]
    pvalues = np.sort(stats.f.sf(squared_t, 1, 7.5), axis=1)
    assert_allclose(least_ratios(squared_t, 7.5), (pvalues / np.arange(1, size + 1)).min(axis=1), rtol=1e-9)


def test_the_bound_matches_its_definition_for_any_list():
    data = fp.simulate.counts(400, changed=0.2, seed=3)
    result = fp.clipper(data.treatment, data.control)
    scores = result._record.scores
    pvalues, k = stats.f.sf(scores.squared_t(), 1, scores.df), np.arange(1, 401)
    slope = np.sort((np.sort(pvalues, axis=1) / k).min(axis=1))[126 // 10]

    def slow(mask):
        return min((pvalues[0, mask] >= slope * j).sum() + j - 1 for j in k) / mask.sum()

    table = result.table
    for mask in (result.discoveries, (table["log2_fold_change"] > 1).to_numpy(), np.arange(400) % 3 == 0):
        assert result.fdp_bound(mask, confidence=0.9) == result.fdp_bound(table.index[mask], confidence=0.9)
        assert result.fdp_bound(mask, confidence=0.9) == pytest.approx(slow(mask))
    curve = result.fdp_bounds(confidence=0.9)
    for size in (1, 30, result.n_discoveries, 200, len(curve)):
        assert curve["fdp_bound"].iloc[size - 1] == pytest.approx(slow(table.index.isin(curve.index[:size])))
    assert curve["fdp_bound"].iloc[result.n_discoveries - 1] == result.fdp_bound(confidence=0.9) < 1
    assert result.fdp_bound([]) == 0


def test_the_bound_covers_strongly_correlated_features():
    rng, failures = np.random.default_rng(0), 0
    for _ in range(150):
        values = rng.normal(size=(200, 10)) + rng.normal(size=(200, 1)) * rng.normal(size=10)
        curve = fp.clipper(values[:, :5], values[:, 5:]).fdp_bounds(confidence=0.8)
        failures += curve["fdp_bound"].min() < 1  # every feature is null
    assert stats.binom.ppf(0.001, 150, 0.2) <= failures <= stats.binom.ppf(0.999, 150, 0.2)


def test_too_few_splits_for_a_bound_are_explained():
    data = fp.simulate.counts(300, n_treatment=3, n_control=3)
    result = fp.clipper(data.treatment, data.control)
    with pytest.raises(fp.InputError, match=r"too few splits.*needs 20.*has 10.*at most 0\.9"):
        result.fdp_bound()
    assert 0 <= result.fdp_bound(confidence=0.9) <= 1
    with pytest.raises(fp.InputError, match="assumes independent features"):
        result.fdp_bounds(confidence=0.9, band="kr")
