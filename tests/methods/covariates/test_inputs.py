"""What AdaFDR and IHW make of their input: its forms, its order, its ties, and signs that it voids the guarantee."""

import functools
import operator
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import special, stats

import fdrplug as fp
from fdrplug._stats.covariates import sketch
from fdrplug._stats.covariates.columns import block, read_tests
from fdrplug._stats.fdr.symmetry import find_asymmetry

both = pytest.mark.parametrize("method", [fp.adafdr, fp.ihw], ids=["adafdr", "ihw"])


@pytest.fixture(scope="module")
def tests():
    data = fp.simulate.adafdr("weak-dependence", n_tests=12_000)
    return data.pvalues, data.covariates["x1"].to_numpy()


def same(result, other, rows=slice(None)):
    assert result.summary["covariates_used"]
    assert_array_equal(result.table.to_numpy(dtype=float)[rows], other.table.to_numpy(dtype=float))


@both
@pytest.mark.parametrize("form", ["numbers", "tied", "labels"])
def test_row_order_and_threads_change_nothing(method, form, tests):
    p, x = tests
    if form != "numbers":
        p, x = np.ceil(p * 1000) / 1000, (x * 8).astype(int)
    x = x.astype(str) if form == "labels" else x
    order = np.random.default_rng(0).permutation(p.size)
    same(method(p, x, alpha=0.2, threads=1), method(p[order], x[order], alpha=0.2, threads=3), order)


@both
def test_every_form_of_a_covariate_gives_one_result(method, tests):
    p, x = tests
    names = pd.Index([f"g{i}" for i in range(p.size)])
    expected, labelled = method(p, x), pd.Series(x, names)[::-1]
    for covariate in (x.tolist(), x[:, None], {"x": x}, np.exp(5 * x), x.astype(object), pd.array(x), x.astype(str)):
        same(expected, method(p, covariate))
    for covariate in (labelled, labelled.to_frame("x"), {"x": labelled}):
        same(expected, method(pd.Series(p, names), covariate))


@both
def test_missing_pvalues_are_left_out(method, tests):
    p, x = tests
    from_r = np.array([0x7FF00000000007A2], np.uint64).view(np.float64)
    result = method(np.r_[p, np.full(3000, np.nan), from_r], np.r_[x, np.zeros(3001)])
    same(result, method(p, x), slice(p.size))
    assert result.table.iloc[p.size :, :-1].isna().all(axis=None)
    assert result.summary["n_tested"] == p.size


@both
@pytest.mark.parametrize("labels", [False, True])
def test_a_missing_covariate_is_a_category(method, labels):
    rng = np.random.default_rng(0)
    missing = rng.random(12_000) < 0.15
    p = special.ndtr(rng.normal(size=12_000) - 2.5 * (rng.random(12_000) < 0.02 + 0.4 * missing))
    result = method(p, pd.Series(rng.choice(["a", "b"], 12_000) if labels else rng.random(12_000)).mask(missing))
    favour = result.table.iloc[:, 1]
    assert favour[missing].mean() > 5 * favour[~missing].mean()
    assert any("missing" in note for note in result.summary["notes"])


def test_a_constant_covariate_is_dropped_with_a_note(tests):
    p, x = tests
    result = fp.adafdr(p, {"one": np.ones(p.size), "x": x, "empty": np.full(p.size, np.nan), "word": ["a"] * p.size})
    same(result, fp.adafdr(p, x))
    assert sum("constant" in note for note in result.summary["notes"]) == 3
    assert_array_equal(fp.ihw(p, np.ones(p.size)).qvalues, fp.adjust(p).qvalues)


@both
def test_identifiers_are_dropped_with_a_note(method, tests):
    result = method(tests[0], [f"gene{i}" for i in range(tests[0].size)])
    assert result.summary["covariates"] == []
    assert "different in nearly every row" in result.summary["notes"][0]


@both
def test_at_is_a_fresh_fit_even_after_pickling(method, tests):
    moved, fresh = pickle.loads(pickle.dumps(method(*tests))).at(0.2), method(*tests, alpha=0.2)
    same(moved, fresh)
    assert moved.summary == fresh.summary


@both
def test_bad_input_is_named(method, tests):
    p, x = tests
    with pytest.raises(fp.InputError, match="pvalues has 12,000, covariates has 11,999"):
        method(p, x[1:])
    with pytest.raises(fp.InputError, match=r"row 6 .* holds 'oops'"):
        method(p, [*x[:5], "oops", *x[6:]])
    with pytest.raises(fp.InputError, match="Every p-value is missing"):
        method([np.nan, np.nan], [1, 2])
    with pytest.raises(fp.InputError, match="one number or label per test"):
        method(p, {"both": np.c_[x, x]})
    with pytest.raises(fp.InputError, match="not a name"):
        method(p, "baseMean")
    with pytest.raises(fp.InputError, match="one row per test"):
        method(p, np.zeros((p.size, 2, 2)))


def test_options_that_do_not_fit_the_covariates_are_refused(tests):
    p, x = tests
    with pytest.raises(fp.InputError, match="IHW takes one covariate"):
        fp.ihw(p, np.c_[x, x])
    with pytest.raises(fp.InputError, match="Did you mean 'state'"):
        fp.adafdr(p, {"state": x}, categorical="stat")


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0.0, 1.0, 0.5, 1e-320, np.nan]) | st.floats(0, 1),
            st.sampled_from([0.0, 1.0]) | st.floats(),
        ),
        max_size=40,
    ),
    st.sampled_from([1, 30]),
    st.sampled_from([{}, {"published": True}, {"mirror": "narrow"}, {"mirror": "wide", "categorical": True}]),
)
def test_any_small_table_gives_a_consistent_result(pairs, copies, options):
    p, x = np.tile(np.array([(0.3, 0.0), *pairs]).T, copies)
    table, weighted = fp.adafdr(p, x, **options).table, fp.ihw(p, x, n_bins=3).table
    assert_array_equal(table["discovery"], table["pvalue"] <= table["threshold"])
    for each in (table, weighted):
        assert_array_equal(each["discovery"], each["qvalue"] <= 0.05)
        assert_array_equal(each["qvalue"].between(0, 1), ~np.isnan(p))


def test_sketches_of_any_chunks_add_up_to_the_same(monkeypatch, tests):
    monkeypatch.setattr(sketch, "ROWS_PER_STRATUM", 50)
    p, x = np.tile(tests[0].round(4), 2), np.tile((tests[1] * 9).astype(int).astype(str), 2)

    def sketch_of(rows):
        values, columns, _ = read_tests(p[rows], x[rows])
        return sketch.Sketch.of(values, block(columns, 0, values.size), 0)

    whole = sketch_of(slice(None))
    pieces = functools.reduce(operator.add, map(sketch_of, np.split(np.argsort(x), [1, 700, 15_000])))
    for name in ("keys", "copies", "pvalues", "values", "stratum_sizes"):
        assert_array_equal(getattr(pieces, name), getattr(whole, name))
    assert whole.keys.size <= 600
    assert whole.weights().sum() == pytest.approx(p.size)


def null_pvalues(kind, rng, size):
    uniform = rng.random(size)
    return {
        "fisher": np.minimum(2 * stats.binom.cdf(np.minimum(k := rng.binomial(12, 0.5, size), 12 - k), 12, 0.5), 1),
        "permutation": np.ceil(uniform * 20) / 20 - 0.025,
        "spike": np.where(rng.random(size) < 0.03, 1, uniform),
        "deflated": 2 * special.ndtr(-0.75 * np.abs(rng.normal(size=size))),
        "one-sided": special.ndtr(rng.normal(0.4, size=size)),
        "hump": special.ndtr(0.6 * rng.normal(size=size)),
        "thin": rng.beta(1, 1.5, size),
        "below 0.05": uniform * 0.05,
        "below 0.8": uniform * 0.8,
        "ends": np.where(rng.random(size) < 0.5, uniform / 100, 1 - uniform / 100),
    }[kind]


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        *((kind, "discrete") for kind in ("fisher", "permutation", "spike")),
        *((kind, "conservative") for kind in ("deflated", "one-sided", "hump")),
        *((kind, "filtered") for kind in ("below 0.05", "below 0.8")),
        ("thin", "thin"),
        ("ends", "gap"),
    ],
)
def test_asymmetric_nulls_are_named(kind, fault):
    rng = np.random.default_rng(0)
    p = null_pvalues(kind, rng, 10_000)
    asymmetry = find_asymmetry(p)
    assert asymmetry.fault == fault
    with pytest.warns(fp.GuaranteeWarning):
        assert asymmetry.finding in fp.adafdr(p, rng.random(p.size)).warnings[0]


@pytest.mark.parametrize("scenario", ["null", "one-covariate", "strong-dependence", "spatial", "complex"])
@pytest.mark.parametrize("size", [30, 300, 3000, 100_000])
def test_sound_pvalues_raise_no_alarm(scenario, size):
    for seed in range(10 if size < 10_000 else 1):
        pvalues = fp.simulate.adafdr(scenario, n_tests=size, seed=seed).pvalues
        assert find_asymmetry(pvalues) is None
        assert find_asymmetry(pvalues.round(4)) is None


@both
@pytest.mark.parametrize("kind", ["statistic", "fold change", "size", "rank of p", "class"])
def test_a_covariate_computed_from_the_test_is_left_out(method, kind):
    rng = np.random.default_rng(0)
    z = rng.normal(size=6000) + 3 * (rng.random(6000) < 0.1)
    change, p = z * rng.lognormal(size=6000), 2 * special.ndtr(-np.abs(z))
    leak = {"statistic": z, "fold change": change, "size": abs(change), "rank of p": p, "class": abs(z) > 0.7}[kind]
    with pytest.warns(fp.GuaranteeWarning, match="computed from the test"):
        assert method(p, leak).summary["covariates"] == []


def test_a_mean_stays_although_near_empty_features_have_only_large_pvalues():
    rng = np.random.default_rng(0)
    mean = rng.lognormal(3, 3, 6000)
    z = rng.normal(size=6000) * np.minimum(mean / 20, 1) ** 0.5 + 3 * (rng.random(6000) < 0.1) * (mean > 20)
    assert fp.ihw(2 * special.ndtr(-np.abs(z)), mean).summary["covariates"] == ["covariate"]


def test_marks_of_significance_and_noisy_effects_are_left_out_but_strong_covariates_stay():
    rng = np.random.default_rng(0)
    effect = 3 * rng.choice([-1, 0, 1], 10_000, p=[0.05, 0.9, 0.05])
    z, other = effect + rng.normal(size=(2, effect.size))
    p = 2 * special.ndtr(-np.abs(z))
    sound = {"another study": other, "the truth": effect != 0}
    leaks = {
        "small": p < 0.05,
        "listed": fp.adjust(p).discoveries.astype(int),
        "class": np.where(z > 2.5, "up", np.where(z < -2.5, "down", "same")),
        "looked up for hits": np.where(p < 0.01, rng.random(p.size), np.nan),
        "Significant": (p < 0.01) & (rng.random(p.size) < 0.5),
        "noisy effect": z + rng.normal(size=p.size),
    }
    with pytest.warns(fp.GuaranteeWarning, match="computed from the test"):
        assert fp.adafdr(p, sound | leaks, fast=True).summary["covariates"] == list(sound)
    with pytest.warns(fp.GuaranteeWarning, match="conservative"):
        assert fp.adafdr(p**0.6, sound, fast=True).summary["covariates"] == list(sound)


def test_names_of_correlated_clusters_are_left_out_but_those_of_enriched_groups_stay():
    rng = np.random.default_rng(0)
    gene = np.repeat(np.arange(200), 50)
    effect = 3 * (rng.random(gene.size) < rng.beta(0.3, 3, 200)[gene])
    own, common = rng.normal(size=gene.size), rng.normal(size=200)[gene]
    independent, correlated = (2 * special.ndtr(-np.abs(noise + effect)) for noise in (own, (own + common) / 2**0.5))
    assert fp.adafdr(independent, gene, categorical=True, fast=True).summary["covariates_used"]
    conservative = fp.ihw(rng.random(24_000) ** 0.6, np.arange(24_000) // 12, categorical=True)
    assert conservative.summary["covariates"] == ["covariate"]
    with pytest.warns(fp.GuaranteeWarning, match="clusters of correlated tests"):
        assert fp.adafdr(correlated, gene, categorical=True, fast=True).summary["covariates"] == []


@pytest.mark.parametrize(
    ("path", "sound", "leaks"),
    [
        ("r_tables/deseq2_results.csv", ["baseMean", "lfcSE"], ["log2FoldChange", "stat"]),
        ("galaxy/edgeR_pasilla.tsv.gz", ["logCPM"], ["logFC", "F"]),
        ("galaxy/limma-voom_pasilla.tsv.gz", ["AveExpr"], ["logFC", "t", "B"]),
    ],
)
def test_real_tables_keep_their_means_and_lose_their_statistics(shared, path, sound, leaks):
    table = fp.read_table(shared / "data" / path)
    pvalues = table.filter(items=["pvalue", "PValue", "P.Value"]).to_numpy()
    result = fp.adafdr(pvalues, table[sound + leaks].to_numpy())
    assert result.summary["covariates"] == [f"covariate_{j + 1}" for j in range(len(sound))]
