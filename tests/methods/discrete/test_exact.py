"""The exact tests against SciPy, R, edgeR and plain enumeration."""

import pickle
from fractions import Fraction
from math import comb

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fdrplug as fp
from tests.support.discrete import CASES, reference_case
from tests.support.helpers import read_reference

SIDES = ["two-sided", "greater", "less"]


def close(ours, theirs):
    assert_allclose(ours, theirs, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize("case", CASES)
def test_pvalues_and_null_cdf_match_r(shared, case):
    tests, expected = reference_case(shared, case)
    close(tests.pvalues, expected.p)
    close(tests.null_cdf(0.5), expected.null_cdf_at_half)


@pytest.mark.parametrize("side", ["greater", "less"])
def test_one_sided_fisher_matches_r(shared, side):
    table = read_reference(shared / "reference/discrete/hivdata.tsv")
    expected = read_reference(shared / "reference/discrete/hivdata_fisher.expected.tsv.gz")
    close(fp.fisher_test(table.c1, 73, table.c2, 73, alternative=side).pvalues, expected[f"p_{side}"])


@pytest.mark.parametrize(("control", "column"), [(3, "3v3.edger_doubletail"), (2, "3v2.paper_eq1")])
def test_negative_binomial_matches_edger_and_the_paper(shared, control, column):
    table = read_reference(shared / "reference/discrete/negbin_small.tsv")
    counts = table.iloc[:, : 3 + control]
    tests = fp.negative_binomial_test(counts.iloc[:, :3], counts.iloc[:, 3:], dispersion=table.dispersion)
    close(tests.pvalues, table[column].where(counts.sum(axis=1) > 0))


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("ratio", [1, 3, 0.01])
def test_binomial_matches_scipy_at_every_size(side, ratio):
    rng, share = np.random.default_rng(0), ratio / (1 + ratio)
    totals = np.repeat([1, 2, 7, 30, 1000, 8191, 8192, 35_000, 40_000, 10**6, 2 * 10**6 + 1, 10**8], 5)
    spread = np.sqrt(totals * share * (1 - share)) * np.tile([0, 1, 1, 5, 15], 12)
    x = np.clip(np.round(totals * share + spread * rng.normal(size=totals.size)), 0, totals).astype(int)
    expected = [stats.binomtest(k, n, share, alternative=side).pvalue for k, n in zip(x, totals, strict=True)]
    close(fp.binomial_test(x, totals - x, alternative=side, ratio=ratio).pvalues, expected)


def by_enumeration(mass, observed, side):
    if side == "two-sided":
        return mass[mass <= mass[observed] * (1 + 1e-7)].sum() / mass.sum()
    return (mass[observed:] if side == "greater" else mass[: observed + 1]).sum() / mass.sum()


def masses(log_steps):
    logs = np.append(0, np.cumsum(log_steps))
    return np.exp(logs - logs.max())


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(
    ("first", "second", "total"), [(10**6, 10**6, 10**6), (10**6, 300_000, 70_000), (10**6, 10**6, 9)]
)
def test_fisher_is_right_at_a_million(side, first, second, total):
    k = np.arange(total, dtype=np.longdouble)
    mass = masses(np.log((total - k) * (first - k) / ((k + 1) * (second - total + k + 1))))
    null = stats.hypergeom(first + second, first, total)
    x = np.clip(np.round(null.mean() + null.std() * np.array([0, 0.01, -1, 2.5, -9, 30])), 0, total).astype(int)
    expected = [float(by_enumeration(mass, at, side)) for at in x]
    close(fp.fisher_test(x, first, total - x, second, alternative=side).pvalues, expected)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("control", [3, 2])
@pytest.mark.parametrize(("total", "dispersion"), [(10**6, 0.1), (200_000, 1e-4), (50_000, 2.5), (50_000, 9), (90, 9)])
def test_negative_binomial_is_right_at_every_size(side, control, total, dispersion):
    k, a, b = np.arange(total, dtype=np.longdouble), 3 / dispersion, control / dispersion
    mass = masses(np.log((total - k) * (k + a) / ((k + 1) * (total - k - 1 + b))))
    x = (total * np.array([0, 0.001, 0.2, 0.47, 0.49999, 0.5, 0.6, 0.62, 0.97, 1])).astype(int)
    if side == "two-sided" and (control == 3 or a <= 1):
        expected = [min(1, 2 * min(by_enumeration(mass, at, tail) for tail in SIDES[1:])) for at in x]
    else:
        expected = [by_enumeration(mass, at, side) for at in x]
    treatment, untreated = np.outer(x, [1, 0, 0]), np.outer(total - x, np.eye(control)[0])
    tests = fp.negative_binomial_test(treatment, untreated, dispersion=dispersion, alternative=side)
    close(tests.pvalues, np.array(expected, dtype=float))


@given(st.integers(1, 40), st.integers(1, 40), st.floats(0, 1))
def test_fisher_and_its_support_match_exact_fractions(first, second, share):
    total = round(share * (first + second))
    outcomes = np.arange(max(0, total - second), min(first, total) + 1)
    ways = [comb(first, k) * comb(second, total - k) for k in outcomes]
    exact = [Fraction(sum(other for other in ways if other <= own), sum(ways)) for own in ways]
    tests = fp.fisher_test(outcomes, first, total - outcomes, second)
    close(tests.pvalues, [float(p) for p in exact])
    close(tests.support(0), [float(p) for p in sorted(set(exact))])


def test_fisher_matches_scipy_on_methylation():
    data = fp.simulate.discrete("methylation", n_features=200)
    rows = zip(data.treatment, data.treatment_total, data.control, data.control_total, strict=True)
    close(data.tests().pvalues, [stats.fisher_exact([[x, n - x], [y, m - y]]).pvalue for x, n, y, m in rows])


def test_negative_binomial_matches_the_authors_on_their_expression_data(shared):
    expected = read_reference(shared / "reference/discrete/expression_negbin.expected.tsv.gz")
    treatment, control = (np.outer(expected[name], [1, 0, 0]) for name in ("sum1", "sum2"))
    tests = fp.negative_binomial_test(treatment, control, dispersion=expected["dispersion"])
    peaked = expected["dispersion"].to_numpy() < 3  # past this their rule calls equal counts significant
    assert_allclose(tests.pvalues[peaked], expected["p_v1.0"][peaked], rtol=1e-6)
    assert fp.adjust(tests.pvalues).n_discoveries == 84
    found = fp.discrete_fdr(tests, published=True, n_groups=10, epsilon=0.8).discoveries
    theirs = expected["weighted_v1.0"].to_numpy() == 1
    assert (found & theirs).sum() > 0.85 * (found | theirs).sum()


def test_no_dispersion_is_the_binomial_test():
    x, y = np.array([3, 50, 500_700]), np.array([9, 20, 499_000])
    close(fp.negative_binomial_test(x, y, dispersion=0).pvalues, fp.binomial_test(x, y).pvalues)


def test_equal_margins_share_one_support():
    supports = fp.fisher_test([1, 4, 2, 0], [5, 5, 5, 0], [4, 1, 2, 0], 6).supports
    assert supports[0] is supports[1]
    assert supports[2] is not supports[0]
    assert supports[3] is None


def test_rows_without_counts_are_untested():
    assert np.isnan(fp.binomial_test([0, np.nan, 1], [0, 3, 0]).pvalues).tolist() == [True, True, False]
    assert_array_equal(fp.fisher_test([0, 0, None], [0, 4, 4], [1, 0, 1], 3).pvalues, [np.nan, 1, np.nan])
    tests = fp.negative_binomial_test([[0, 0], [np.nan, np.nan], [4, np.nan]], [[0, 0], [1, 1], [1, 1]], dispersion=0.1)
    assert np.isnan(tests.pvalues).tolist() == [True, True, False]
    assert np.isnan(fp.binomial_test([0], [0]).pvalues).all()
    with pytest.raises(fp.InputError, match="No feature can be tested"):
        fp.discrete_fdr(fp.binomial_test([0], [0]))


@pytest.mark.parametrize(("bad", "rule"), [(-1, "negative"), (2.5, "whole"), (np.inf, "at most"), (1e15, "at most")])
def test_bad_counts_name_the_row(bad, rule):
    counts = pd.Series([1, bad], index=["a", "b"])
    for test in (
        lambda: fp.binomial_test(counts, [1, 1]),
        lambda: fp.fisher_test([1, 1], 5, counts, 5),
        lambda: fp.negative_binomial_test(counts, [1, 1], dispersion=0.1),
    ):
        with pytest.raises(fp.InputError, match=rf"{rule}.*row 2 \('b'\)"):
            test()


def test_successes_above_the_total_name_the_row_even_if_pooling_would_hide_it():
    with pytest.raises(fp.InputError, match=r"row 2 .* 6 of 5 in the treatment"):
        fp.fisher_test([[1, 1], [6, 0]], [[5, 5], [5, 5]], [1, 1], [5, 5])


def test_labelled_inputs_are_matched_and_left_alone():
    x, y = pd.Series([9, 0], index=["a", "b"]), pd.Series([7, 1], index=["b", "a"])
    table = pickle.loads(pickle.dumps(fp.binomial_test(x, y))).table
    assert table.direction.to_dict() == {"a": "up", "b": "down"}
    close(table.pvalue, [22 / 1024, 2 / 128])
    assert (x.tolist(), y.tolist()) == ([9, 0], [7, 1])


def test_pooling_and_unequal_depths_are_warned_of():
    with pytest.warns(fp.GuaranteeWarning, match="variation between replicates"):
        fp.discrete_fdr(fp.binomial_test([[1, 2]], [[3, 4]]))
    x, y = np.random.default_rng(0).poisson([[40], [20]], (2, 500))
    assert "different depths" in fp.discrete_fdr(fp.binomial_test(x, y)).warnings[0]
    allowed_for = fp.discrete_fdr(fp.binomial_test(x, y, ratio=2))
    assert (allowed_for.warnings, allowed_for.n_discoveries) == ([], 0)


def test_estimated_depths_and_dispersions_give_valid_pvalues():
    rng, depths = np.random.default_rng(1), np.array([2, 3, 2.5, 1, 0.5, 1])
    means = np.exp(rng.uniform(0, 7, (4000, 1))) * depths
    counts = rng.negative_binomial(5, 5 / (5 + means))
    table = fp.negative_binomial_test(counts[:, :3], counts[:, 3:]).table
    assert 0.19 < table.dispersion.median() < 0.24
    assert 0.025 < (table.pvalue <= 0.05).mean() < 0.055
    assert abs(table.log2_fold_change.median()) < 0.05


def test_own_supports():
    shared_by_all = fp.DiscreteTests([0.25, np.nan, 1], [0.25, 0.5, 0.75])
    assert_array_equal(shared_by_all.null_cdf(0.6), [0.5, np.nan, 0.5])
    by_name = fp.DiscreteTests(pd.Series({"a": 0.333333, "b": 0.7}), pd.Series({"b": None, "a": [1, 1 / 3]}))
    assert (by_name.pvalues.tolist(), by_name.null_cdf(0.4).tolist()) == ([1 / 3, 0.7], [1 / 3, 0.4])
    padded = fp.DiscreteTests([0.1, 0.5], np.array([[0.1, 0.4, 1], [0.5, 1, np.nan]]))
    assert padded.divergence(0, 1) == pytest.approx(3 + 0.4)
    with pytest.raises(fp.InputError, match=r"row 2.*not in its support"):
        fp.DiscreteTests([0.1, 0.2], [[0.1, 1], [0.3, 1]])
    with pytest.raises(fp.InputError, match="possible p-values"):
        fp.DiscreteTests([1], [[0, 1, 2]])
    with pytest.raises(fp.InputError, match="supports has 1"):
        fp.DiscreteTests([1, 1], [[1]])


def test_one_total_serves_every_replicate():
    close(fp.fisher_test([[1, 2]], 10, [[8, 4]], np.array(10)).pvalues, fp.fisher_test([3], 20, [12], 20).pvalues)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_many_replicates_leave_some_dispersions_no_weight_and_nothing_overflows():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(3.5, 1.7, (100, 1)) * rng.gamma(25, 0.04, (100, 203)))
    assert (fp.negative_binomial_test(counts[:, :200], counts[:, 200:]).table["dispersion"] > 0.02).mean() > 0.9
