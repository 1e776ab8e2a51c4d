"""The FDR procedures for discrete tests: the authors' numbers, slow versions, and measured error rates."""

import json
import pickle
from collections import Counter
from fractions import Fraction
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug.methods.discrete import grouping, nulls, pi0
from tests.support.discrete import CASES, reference_case
from tests.support.helpers import read_reference

VARIANTS = {
    "step-up": "dbh_step_up",
    "step-down": "dbh_step_down",
    "adaptive-step-up": "adbh_step_up",
    "adaptive-step-down": "adbh_step_down",
}
EVERY_WAY = [
    {},
    {"published": True},
    {"method": "generalized"},
    {"grouping": "divergence", "n_groups": 2},
    {"grouping": "distance", "n_groups": 2, "tuning": "bootstrap"},
    *({"method": "discrete-bh", "variant": variant} for variant in VARIANTS),
]
small_counts = st.lists(st.tuples(st.integers(0, 14), st.integers(1, 4)), min_size=1, max_size=30)


@pytest.mark.parametrize("case", CASES)
def test_every_procedure_matches_the_reference(shared, case):
    tests, rows = reference_case(shared, case)
    expected = json.loads((shared / "reference/discrete/expected.json").read_text())[case]
    paper = expected["paper_formulas"]
    options = {"published": True, "epsilon": paper["epsilon"], "n_groups": len(paper["group_sizes"])}
    weighted = fp.discrete_fdr(tests, **options)
    assert_array_equal(weighted.discoveries, rows.weighted)
    assert_array_equal(weighted.table.group, rows.group)
    assert_allclose([group["pi0"] for group in weighted.summary["groups"]], paper["group_pi0"], rtol=1e-9)
    assert weighted.summary["pi0"] == pytest.approx(paper["pi0_overall"], rel=1e-9)
    for name, epsilon in (("generalized", paper["epsilon"]), ("storey", 0)):
        result = fp.discrete_fdr(tests, method="generalized", published=True, epsilon=epsilon)
        assert_array_equal(result.discoveries, rows[name])
        assert result.summary["pi0"] == pytest.approx(paper[f"pi0_{name}"], rel=1e-9)
    assert_array_equal(fp.adjust(tests.pvalues).discoveries, rows.bh)
    for variant, key in VARIANTS.items():
        result = fp.discrete_fdr(tests, method="discrete-bh", variant=variant)
        assert result.n_discoveries == expected["DiscreteFDR"][key]
    step_down = fp.discrete_fdr(tests, method="discrete-bh", variant="step-down")
    # Where two nulls share a p-value exactly, R's rounding can leave one out of the sum; see the next test.
    excess = step_down.qvalues / rows.dbh_step_down_adjusted - 1
    assert excess.min() > -1e-8
    assert (excess > 1e-8).mean() < 0.003
    counts = paper["n_discoveries"]
    assert fp.discrete_fdr(tests).n_discoveries >= counts["bh"] + 0.8 * (counts["weighted"] - counts["bh"])


def test_step_down_matches_exact_fractions(shared):
    tests, _ = reference_case(shared, "listerdata_binomial")
    table = read_reference(shared / "reference/discrete/listerdata.tsv.gz")
    totals, smaller = (table.col0 + table.met13).tolist(), np.minimum(table.col0, table.met13).tolist()
    tails = {
        n: [min(1, Fraction(2 * sum(comb(n, j) for j in range(k + 1)), 2**n)) for k in range(n + 1)]
        for n in set(totals)
    }
    pvalues, counts = [tails[n][k] for n, k in zip(totals, smaller, strict=True)], Counter(totals)
    adjusted, highest = {1: 1}, 0
    for rank, p in enumerate(sorted(pvalues), 1):
        if p not in adjusted:
            chances = {n: float(max([0, *(s for s in tails[n] if s <= p)])) for n in counts}
            highest = max(highest, sum(counts[n] * f / (1 - f) for n, f in chances.items()) / rank)
            adjusted[p] = min(highest, 1)
    qvalues = fp.discrete_fdr(tests, method="discrete-bh", variant="step-down").qvalues
    assert_allclose(qvalues, [adjusted[p] for p in pvalues], rtol=1e-9)


def cdf(support, level):
    return level if support is None else np.max(support[support <= level * (1 + 1e-11)], initial=0)


def slow_discrete_bh(pvalues, supports, alpha, variant):
    size = len(pvalues)
    union = np.unique(np.concatenate([pvalues, *(s for s in supports if s is not None)]))
    if any(support is None for support in supports):  # then the last critical value can be any number
        low, high = 0, 1
        for _ in range(40):
            chances = np.array([cdf(support, (low + high) / 2) for support in supports])
            fits = (chances / (1 - chances)).sum() <= alpha * size
            low, high = ((low + high) / 2, high) if fits else (low, (low + high) / 2)
        union = np.sort(np.append(union, low))
    union = union[union < 1]
    table = np.array([[cdf(support, level) for support in supports] for level in union]).reshape(-1, size)
    terms = table / (1 - table)
    last = np.flatnonzero(terms.sum(axis=1) <= alpha * size)
    if variant.endswith("up"):
        if not last.size:
            return np.zeros(size, bool)
        union, terms = union[last], table[last] / (1 - table[last[-1]])
    terms = np.sort(terms, axis=1)
    sums = [terms[:, k if "adaptive" in variant else 0 :].sum(axis=1) for k in range(size)]
    critical = np.array([np.max(union[sums[k] <= alpha * (k + 1)], initial=0) for k in range(size)])
    passes = np.sort(pvalues) <= critical
    length = np.max(np.flatnonzero(passes), initial=-1) + 1 if variant.endswith("up") else np.cumprod(passes).sum()
    return pvalues <= (np.sort(pvalues)[length - 1] if length else -1)


@pytest.mark.parametrize("variant", VARIANTS)
@given(counts=small_counts, alpha=st.sampled_from([0.051, 0.213, 0.61]), continuous=st.integers(0, 3))
def test_discrete_bh_matches_its_definition(variant, counts, alpha, continuous):
    exact = fp.binomial_test(*zip(*counts, strict=True))
    pvalues = np.append(exact.pvalues, [0.0031, 0.047, 0.83][:continuous])
    supports = exact.supports + [None] * continuous
    result = fp.discrete_fdr(fp.DiscreteTests(pvalues, supports), method="discrete-bh", variant=variant)
    assert_array_equal(result.at(alpha).discoveries, slow_discrete_bh(pvalues, supports, alpha, variant))


def test_default_qvalues_match_their_definition_in_one_group():
    tests = fp.simulate.discrete("fisher", n_features=300, pi0=0.6).tests()
    pvalues, supports, chance = tests.pvalues, tests.supports, tests.null_cdf(0.5)
    large = pvalues > 0.5 + 1e-12
    nulls = np.sum(large / (1 - chance)) + 2 + np.sqrt(np.sum(large * chance / (1 - chance) ** 2))
    rate = {
        level: nulls * np.mean([cdf(support, level) for support in supports]) / np.sum(pvalues <= level)
        for level in np.unique(pvalues[~large])
    }
    expected = [min([1, *(value for level, value in rate.items() if level >= own)]) for own in pvalues]
    result = fp.discrete_fdr(tests, n_groups=1)
    assert result.summary["pi0"] == pytest.approx(nulls / 300)
    assert_allclose(result.qvalues, np.minimum(expected, fp.adjust(pvalues).qvalues), rtol=1e-9)


def test_default_estimate_covers_the_expected_false_discoveries_of_its_list():
    tests = fp.simulate.discrete("binomial").tests()
    result = fp.discrete_fdr(tests)
    table = result.table.assign(support=tests.supports)
    shares = np.array([group["pi0"] for group in result.summary["groups"]])[table.group - 1]
    thresholds = np.minimum((table.pvalue / table.weight)[table.discovery].max() * table.weight, 0.5)
    expected = (shares * [cdf(*pair) for pair in zip(table.support, thresholds, strict=True)]).sum()
    assert table.weight.min() == 1 < table.weight.max()
    assert 0.035 < expected / result.n_discoveries <= 0.05


def test_a_group_at_zero_or_one_is_guarded():
    # Totals of 10: no effect but for five strong ones. Totals of 60: strong effects but for one p-value of 0.52.
    x = np.array([5] * 195 + [10] * 5 + [55] * 199 + [33])
    tests = fp.binomial_test(x, np.repeat([10, 60], 200) - x)
    published, default = (fp.discrete_fdr(tests, n_groups=2, published=flag) for flag in (True, False))
    assert [group["pi0"] for group in published.summary["groups"]] == [1, 0]
    assert tests.pvalues[-1] > 0.5
    assert published.discoveries[-1]
    assert not published.discoveries[195:200].any()
    assert "estimated at 0" in published.warnings[-1]
    assert_array_equal(np.flatnonzero(default.discoveries), np.arange(195, 399))


@pytest.mark.parametrize("method", ["weighted", "generalized"])
@given(counts=small_counts, n_groups=st.integers(1, 4))
def test_default_keeps_what_bh_finds_and_no_large_pvalue(method, counts, n_groups):
    tests = fp.binomial_test(*zip(*counts, strict=True))
    qvalues = fp.discrete_fdr(tests, method=method, n_groups=n_groups).qvalues
    assert (qvalues <= fp.adjust(tests.pvalues).qvalues).all()
    assert (qvalues[tests.pvalues > 0.51] > 0.5).all()


@pytest.mark.parametrize("options", EVERY_WAY, ids=str)
def test_row_order_threads_untested_rows_and_pickling_change_nothing(options):
    data = fp.simulate.discrete("binomial", n_features=600)
    first = fp.discrete_fdr(data.tests(), threads=1, **options)
    order = np.random.default_rng(0).permutation(601)
    x, y = np.append(data.treatment, 0)[order], np.append(data.control, 0)[order]
    second = fp.discrete_fdr(fp.binomial_test(x, y), threads=2, alpha=0.2, **options)
    assert first.n_discoveries > 50
    assert_array_equal(pickle.loads(pickle.dumps(second)).at(0.05).qvalues, np.append(first.qvalues, np.nan)[order])
    json.dumps(first.summary, allow_nan=False)


@pytest.mark.parametrize("options", EVERY_WAY, ids=str)
@pytest.mark.parametrize(("x", "y"), [([1], [0]), ([30], [0]), ([3] * 5, [3] * 5), ([10**6, 5000], [0, 0])])
def test_degenerate_inputs(options, x, y):
    result = fp.discrete_fdr(fp.binomial_test(x, y), **options)
    assert result.discoveries.tolist() == [count > 20 for count in x]


def test_own_supports_give_the_same_list():
    tests = fp.simulate.discrete("methylation", n_features=500).tests()
    own = fp.DiscreteTests(tests.pvalues, [support.tolist() for support in tests.supports])
    for method in ("generalized", "discrete-bh"):
        assert_allclose(fp.discrete_fdr(own, method=method).qvalues, fp.discrete_fdr(tests, method=method).qvalues)


@pytest.mark.parametrize("method", ["weighted", "discrete-bh"])
def test_nulls_past_the_budget_err_on_the_safe_side(monkeypatch, method):
    tests = fp.simulate.discrete("methylation", n_features=1000).tests()
    full = fp.discrete_fdr(tests, method=method, n_groups=1).qvalues
    monkeypatch.setattr(nulls, "_MOST_JUMPS", 2000)
    capped = fp.discrete_fdr(tests, method=method, n_groups=1).qvalues
    assert (capped >= full * (1 - 1e-9)).all()
    assert (capped > full * 1.1).any()


def test_bootstrap_tuning_is_the_best_by_real_resampling():
    tests, rng = fp.simulate.discrete("binomial", n_features=400).tests(), np.random.default_rng(0)
    resamples = rng.multinomial(400, np.full(400, 1 / 400), 4000) / 400
    terms = {
        (cutoff, epsilon): ((tests.pvalues > cutoff + 1e-12) - epsilon * (cutoff - tests.null_cdf(cutoff)))
        / (1 - cutoff)
        for cutoff in pi0.LAMBDAS
        for epsilon in pi0.EPSILONS
    }
    safe = {cutoff: np.mean((tests.pvalues > cutoff + 1e-12) / (1 - tests.null_cdf(cutoff))) for cutoff in pi0.LAMBDAS}
    terms = {pair: values for pair, values in terms.items() if values.mean() >= safe[pair[0]] - 1e-12}
    lowest = min(values.mean() for values in terms.values())
    errors = {pair: np.mean((resamples @ values - lowest) ** 2) for pair, values in terms.items()}
    summary = fp.discrete_fdr(tests, method="generalized", tuning="bootstrap", published=True).summary
    chosen = summary["lambda"], summary["epsilon"]
    assert errors[chosen] <= 1.05 * min(errors.values())
    assert summary["pi0"] == pytest.approx(terms[chosen].mean())


@pytest.mark.parametrize("design", ["binomial", "fisher", "methylation"])
def test_bootstrap_tuning_finds_the_share_of_nulls(design):
    data = fp.simulate.discrete(design, pi0=0.8, seed=5)
    options = {"tests": data.tests(), "tuning": "bootstrap", "published": True}
    assert fp.discrete_fdr(**options, method="generalized").summary["pi0"] == pytest.approx(0.82, abs=0.05)
    assert np.mean(~data.truth[fp.discrete_fdr(**options).discoveries]) < 0.06


def test_the_papers_expression_table(shared):
    expected = read_reference(shared / "reference/discrete/expression_negbin.expected.tsv.gz")
    treatment, control = (np.outer(expected[name], [1, 0, 0]) for name in ("sum1", "sum2"))
    tests = fp.negative_binomial_test(treatment, control, dispersion=expected["dispersion"].to_numpy())
    peaked = expected["dispersion"].to_numpy() < 3  # else equation (1) takes equal sums for the most extreme
    assert_allclose(tests.pvalues[peaked], expected["p_v1.0"][peaked], rtol=1e-6)
    assert fp.adjust(tests.pvalues).n_discoveries == 84
    assert fp.discrete_fdr(tests, method="generalized", published=True, epsilon=0.8).n_discoveries == 84


def test_divergence_is_a_metric():
    tests = fp.binomial_test([2, 3, 4, 9, 2], [0] * 5)
    distances = np.array([[tests.divergence(i, j) for j in range(5)] for i in range(5)])
    assert distances[0, 1] == pytest.approx(2 + 0.25)  # {0.5, 1} against {0.25, 1}
    assert distances[0, 4] == 0
    assert_allclose(distances, distances.T)
    assert (distances[:, None, :] <= distances[:, :, None] + distances[None] + 1e-12).all()


@pytest.mark.parametrize("how", ["divergence", "distance"])
def test_algorithm_1_finds_clusters_of_totals_fullest_first(how):
    totals = np.repeat([10, 11, 12, 300, 301, 2000], [40, 40, 40, 80, 80, 50])
    if how == "divergence":
        totals = np.repeat([10, 300, 900], [120, 160, 50])
    result = fp.discrete_fdr(fp.binomial_test(totals // 2, totals - totals // 2), grouping=how, n_groups=3)
    assert_array_equal(result.table.group, np.repeat([2, 1, 3], [120, 160, 50]))


def test_identical_nulls_form_one_group():
    result = fp.discrete_fdr(fp.binomial_test([1, 2, 3], [3, 2, 1]), grouping="divergence", n_groups=3)
    assert result.table.group.tolist() == [1, 1, 1]
    assert "only 1 of 3 groups" in result.summary["notes"][0]


@given(st.lists(st.integers(1, 12), min_size=1, max_size=60), st.integers(1, 8))
def test_quantile_groups_match_numpy(totals, n_groups):
    values, position, counts = np.unique(totals, return_inverse=True, return_counts=True)
    breaks = np.quantile(totals, np.arange(1, n_groups) / n_groups).round(9)
    expected = np.unique(np.searchsorted(breaks, totals, side="right"), return_inverse=True)[1]
    assert_array_equal(grouping.by_quantiles(values.astype(float), counts, n_groups)[position], expected)


@pytest.mark.parametrize("design", ["binomial", "fisher"])
@pytest.mark.parametrize("share", [0.5, 0.7, 0.8, 0.95, 1])
def test_default_holds_the_fdr_and_keeps_the_gain(design, share):
    fdp, found = [], np.zeros(3)
    for seed in range(40):
        data = fp.simulate.discrete(design, pi0=share, seed=seed)
        tests = data.tests()
        results = [fp.adjust(tests.pvalues), fp.discrete_fdr(tests, published=True), fp.discrete_fdr(tests)]
        found += [np.sum(result.discoveries & data.truth) for result in results]
        fdp.append(np.sum(results[2].discoveries & ~data.truth) / max(results[2].n_discoveries, 1))
    assert np.mean(fdp) <= 0.05 + 2 * np.std(fdp) / np.sqrt(len(fdp))
    assert found[2] - found[0] >= 0.8 * (found[1] - found[0])


def test_bare_pvalues_are_refused_with_advice():
    with pytest.raises(fp.InputError, match="DiscreteTests"):
        fp.discrete_fdr([0.1, 0.2])
