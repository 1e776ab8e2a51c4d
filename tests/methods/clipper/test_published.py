"""The published procedure against the authors' inputs, and against its definition as a slow loop."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug.methods.clipper.published import fit_published
from fdrplug.methods.clipper.published_splits import count_other_splits, draw_splits
from tests.support.calibration import assert_fdr
from tests.support.helpers import read_reference

INPUTS = [
    f"{family}_{analysis}"
    for family in ("gaussian", "poisson", "negbin", "example")
    for analysis in ("enrichment", "differential")
]


@pytest.mark.parametrize("name", INPUTS)
def test_scores_qvalues_and_lists_match_the_reference(shared, name):
    folder = shared / "reference" / "clipper"
    data, expected = (read_reference(folder / f"{name}.{part}.tsv.gz") for part in ("input", "expected"))
    for label, case in json.loads((folder / "expected.json").read_text())[name].items():
        x, y = (data[[f"{side}{i + 1}" for i in range(case[size])]].to_numpy(float) for side, size in ("xm", "yn"))
        options = {"analysis": case["analysis"], "score": case["score"], "procedure": case["procedure"]}
        if case["depends_on_seed"]:
            fit = fit_published(x, y, splits=case["splits"], **options)
        else:
            fit = fit_published(x, y, n_permutations=case.get("h", "auto"), **options)
            public = fp.clipper(x, y, published=True, n_permutations=case.get("h", "auto"), **options)
            assert_array_equal(public.qvalues, fit.qvalue, err_msg=label)
        source = "paper" if f"{label}.paper_q" in expected else "r"
        assert_allclose(fit.score, expected[f"{label}.{source}_score"], rtol=1e-12, atol=1e-12, err_msg=label)
        assert_allclose(fit.qvalue, expected[f"{label}.{source}_q"], rtol=1e-12, err_msg=label)
        assert [(fit.qvalue <= alpha).sum() for alpha in case["fdr"]] == case["paper"]["n_discoveries"], label


def mean(values):
    seen = [Fraction(value) for value in values if not np.isnan(value)]
    return sum(seen) / len(seen) if seen else None


def slow_permutation_score(row, m, score, two_sided):
    """Equations 10 and 11 over every split, in fractions."""
    if two_sided and np.isfinite(row).sum() < 3:
        return np.nan
    interest = []
    for chosen in itertools.combinations(range(len(row)), m):
        if two_sided and 2 * m == len(row) and 0 not in chosen:
            continue
        first, second = mean(row[list(chosen)]), mean(np.delete(row, chosen))
        if first is None or second is None:
            return 0.0 if interest else np.nan
        interest.append(abs(first - second) if two_sided else first - second)
    top, runner_up = sorted(interest, reverse=True)[:2]
    size = top - runner_up if score == "minus" or top == runner_up else abs(top)
    return float(size if interest[0] == top else -size)


def slow_list(scores, h, alpha):
    """Equation 12."""
    for cutoff in np.unique(np.abs(scores[np.abs(scores) > 0])):
        if Fraction(1 + int((scores <= -cutoff).sum()), h * max(int((scores >= cutoff).sum()), 1)) <= Fraction(alpha):
            return scores >= cutoff
    return np.zeros(scores.size, bool)


@given(
    st.sampled_from([(2, 1), (1, 2), (2, 2), (3, 2), (3, 3), (1, 4)]),
    st.sampled_from(["minus", "max"]),
    st.booleans(),
    st.sampled_from([0, 0.15]),
    st.integers(0, 10**6),
)
def test_counts_with_ties_and_gaps_match_the_definition_exactly(design, score, two_sided, gaps, seed):
    (m, n), rng = design, np.random.default_rng(seed)
    rows = rng.poisson(3, (40, m + n)).astype(float)
    rows[:15, :m] += 6
    rows[rng.random(rows.shape) < gaps] = np.nan
    analysis = "differential" if two_sided else "enrichment"
    fit = fit_published(rows[:, :m], rows[:, m:], analysis=analysis, score=score, n_permutations=99)
    expected = np.array([slow_permutation_score(row, m, score, two_sided) for row in rows])
    assert_array_equal(fit.score, expected)
    assert_array_equal(np.isnan(fit.qvalue), np.isnan(expected))
    for alpha in ("0.05", "0.1", "0.3"):
        assert_array_equal(fit.qvalue <= float(alpha), slow_list(expected, fit.summary["n_permutations"], alpha))


def test_the_t_score_is_the_mean_difference_over_the_pooled_standard_deviation():
    data = fp.simulate.clipper(n_features=300)
    x, y = data.treatment + 1e6, data.control + 1e6
    t = scipy.stats.ttest_ind(data.treatment, data.control, axis=1).statistic * np.sqrt(2 / 3)
    assert_allclose(fit_published(x, y, analysis="enrichment", score="t").score, t, rtol=1e-6, atol=1e-7)
    both = np.hstack([data.treatment, data.control])
    other = scipy.stats.ttest_ind(both[:, [0, 1, 3]], both[:, [2, 4, 5]], axis=1).statistic * np.sqrt(2 / 3)
    fit = fit_published(data.treatment, data.control, score="t", splits=[[0, 1, 3]])
    assert_allclose(fit.score, np.where(abs(t) > abs(other), abs(t), -abs(other)), rtol=1e-9)


def test_the_t_score_without_variance():
    x, y = (
        np.array([[0.3, 0.3], [0.1, 0.1], [2, 2], [1, np.nan]]),
        np.array([[0.1, 0.1], [0.3, 0.3], [2, 2], [0, np.nan]]),
    )
    assert_array_equal(fit_published(x, y, analysis="enrichment", score="t").score, [np.inf, -np.inf, 0, np.nan])
    assert_array_equal(fit_published(x, y, score="t").score, [np.inf, np.inf, 0, np.nan])


def test_splits_that_tie_on_a_log_scale_score_zero():
    rows = np.log1p(np.random.default_rng(0).poisson(20, (500, 6)).astype(float))
    rows[:, 3] = rows[:, 0]
    assert not fit_published(rows[:, :3], rows[:, 3:], splits=[[1, 2, 3]]).score.any()


def test_abh_follows_its_definition():
    data = fp.simulate.clipper("poisson", analysis="enrichment", n_features=400, n_treatment=1, n_control=1)
    fit = fit_published(data.treatment, data.control, analysis="enrichment", procedure="aBH")
    scores = (data.treatment - data.control).ravel()
    null = np.concatenate([scores[scores < 0], -scores[scores < 0]])
    pvalues = np.array([(null >= score).mean() for score in scores])
    assert_allclose(fit.pvalue, pvalues)
    assert_allclose(fit.qvalue[scores > 0], scipy.stats.false_discovery_control(pvalues)[scores > 0])
    assert "heuristic" in fit.warnings[0]


def test_abh_never_lists_a_feature_that_does_not_change():
    fit = fit_published(np.array([[1.0], [5.0]]), np.ones((2, 1)), analysis="enrichment", procedure="abh")
    assert fit.qvalue.tolist() == [1, 0]


def test_the_max_score_shifts_both_conditions_by_the_lowest_value():
    x, y = np.array([[-1.0], [2], [-3]]), np.array([[-5.0], [3], [-3]])
    fit = fit_published(x, y, analysis="enrichment", score="max")
    assert fit.score.tolist() == [4, -8, 0]
    assert "5 was added" in fit.notes[0]


@pytest.mark.parametrize("distribution", ["gaussian", "poisson"])
@pytest.mark.parametrize(("m", "n", "h"), [(2, 1, 1), (3, 3, 1), (3, 3, 6), (4, 6, 5)])
def test_the_arrangement_of_the_table_does_not_matter(distribution, m, n, h):
    data, rng = fp.simulate.clipper(distribution, n_features=500, n_treatment=m, n_control=n), np.random.default_rng(1)
    expected = fit_published(data.treatment, data.control, n_permutations=h).qvalue
    for _ in range(4):
        rows = rng.permutation(500)
        x, y = data.treatment[rows][:, rng.permutation(m)], data.control[rows][:, rng.permutation(n)]
        assert_array_equal(fit_published(x, y, n_permutations=h).qvalue, expected[rows])
        assert_array_equal(fit_published(y, x, n_permutations=h).qvalue, expected[rows])


@pytest.mark.parametrize(
    ("blocks", "m", "two_sided", "others"),
    [
        ([0] * 6, 3, True, 9),
        ([0] * 6, 3, False, 19),
        ([0] * 5, 2, True, 9),
        ([0, 1, 2, 3, 0, 1, 2, 3], 4, True, 7),
        ([0, 0, 1, 0, 1, 1], 3, True, 8),
    ],
)
def test_splits_are_distinct_stay_within_blocks_and_are_all_drawn(blocks, m, two_sided, others):
    blocks = np.array(blocks)
    values = np.random.default_rng(0).random((20, blocks.size))
    x, y = values[:, :m].copy(), values[:, m:].copy()

    def division(split):
        first = frozenset(split)
        return frozenset([first, frozenset(range(blocks.size)) - first]) if two_sided else first

    assert count_other_splits(blocks, m, two_sided=two_sided) == others
    for h in (2, others - 1, others):
        seen = set()
        for seed in range(80):
            splits = draw_splits(x, y, blocks, h, two_sided=two_sided, seed=seed)
            assert all(sorted(blocks[split]) == sorted(blocks[:m]) for split in splits)
            drawn = {division(split.tolist()) for split in splits}
            assert len(drawn - {division(range(m))}) == h
            seen |= drawn
        assert len(seen) == others


def test_unbalanced_blocks_do_not_pass_for_a_change():
    data, blocks = fp.simulate.clipper(n_features=2000, n_treatment=4, n_control=4), np.array([0, 0, 0, 1, 0, 1, 1, 1])
    shift = np.random.default_rng(0).normal(0, 20, (2000, 1)) * blocks
    plain = fit_published(data.treatment, data.control, blocks=blocks, n_permutations=99)
    shifted = fit_published(
        data.treatment + shift[:, :4], data.control + shift[:, 4:], blocks=blocks, n_permutations=99
    )
    assert_allclose(shifted.score, plain.score, atol=1e-10)
    assert (plain.qvalue <= 0.05).sum() > 200


def test_more_gaps_in_one_condition_are_warned_of():
    data = fp.simulate.clipper(n_features=500)
    data.treatment[:400, 0] = np.nan
    assert "27% of the treatment's" in fit_published(data.treatment, data.control).warnings[0]
    data.control[100:, 0] = np.nan
    assert fit_published(data.treatment, data.control).warnings == []


@pytest.mark.parametrize(
    ("m", "n", "options", "message"),
    [
        (1, 1, {}, "at least three samples"),
        (1, 1, {"analysis": "enrichment", "score": "t"}, "t score needs"),
        (2, 2, {"procedure": "bc"}, "for enrichment"),
        (2, 1, {"analysis": "enrichment", "procedure": "bc"}, "there are 2 and 1"),
        (2, 2, {"analysis": "enrichment", "procedure": "bc", "n_permutations": 2}, "no permutations"),
        (2, 2, {"blocks": [0, 0, 1, 1]}, "no other way"),
        (20, 20, {"n_permutations": 10**7}, "at most 100,000"),
    ],
)
def test_impossible_designs_are_refused(m, n, options, message):
    with pytest.raises(fp.InputError, match=message):
        fit_published(np.ones((5, m)), np.ones((5, n)), **options)


@pytest.mark.parametrize("distribution", ["gaussian", "poisson", "negative-binomial"])
@pytest.mark.parametrize(("analysis", "m", "n"), [("enrichment", 1, 1), ("enrichment", 2, 1), ("differential", 3, 3)])
def test_the_fdr_holds_in_the_papers_simulations(distribution, analysis, m, n):
    draws = []
    for seed in range(40):
        data = fp.simulate.clipper(
            distribution, analysis=analysis, n_features=3000, n_treatment=m, n_control=n, outliers=m == 3, seed=seed
        )
        draws.append((fit_published(data.treatment, data.control, analysis=analysis, seed=seed).qvalue, data.truth))
    assert_fdr(draws, alpha=0.1, at_most=0.11 if distribution == "gaussian" else 0.1)
    assert np.mean([np.mean(qvalues[truth] <= 0.1) for qvalues, truth in draws]) > 0.3


@pytest.mark.parametrize(
    ("distribution", "centre", "variance"), [("gaussian", 0, 1), ("poisson", 20, 20), ("negative-binomial", 30, 60)]
)
def test_simulated_measurements_have_the_papers_distributions(distribution, centre, variance):
    clean = fp.simulate.clipper(distribution, background="homogeneous").control
    assert clean.mean() == pytest.approx(centre, abs=0.15)
    assert clean.var() == pytest.approx(variance, rel=0.04)
    spoilt = fp.simulate.clipper(distribution, background="homogeneous", outliers=True).control
    assert (spoilt >= np.quantile(clean, 0.988)).mean() == pytest.approx(0.11, abs=0.01)
