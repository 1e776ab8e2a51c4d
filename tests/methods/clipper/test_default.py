"""fp.clipper as its users call it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug.methods.clipper.caveats import MEASURED_FDR, MEASURED_ON_PROTEINS
from tests.support.paths import ROOT

COLUMNS = ["mean", "log2_fold_change", "stderr", "stat", "pvalue", "direction", "score", "qvalue", "discovery"]


@pytest.fixture(scope="module")
def data():
    return fp.simulate.counts(2000, seed=1)


def test_the_result_describes_the_changes(data):
    before = data.counts.copy()
    result = fp.clipper(data.treatment, data.control)
    table, found = result.table, result.discoveries
    assert list(table.columns) == COLUMNS
    assert table.index.equals(data.counts.index) and data.counts.equals(before)
    assert data.truth[found].mean() > 0.9 and found[data.truth].mean() > 0.5
    assert np.median(np.abs(table["log2_fold_change"] - data.log2_fold_change)[found]) < 0.25
    assert_allclose(table["stat"], table["log2_fold_change"] / table["stderr"])
    summary = json.loads(json.dumps(result.summary))
    assert (summary["n_splits"], summary["normalization"], result.warnings) == (126, "tmm", [])
    sizes = pd.Series(summary["size_factors"])[data.counts.columns]
    assert_allclose(result._record.samples.normalized, np.log2(data.counts / sizes + 1))
    restored = pickle.loads(pickle.dumps(result))
    assert_array_equal(restored.at(0.1).discoveries, fp.clipper(data.treatment, data.control, alpha=0.1).discoveries)
    assert restored.fdp_bound() == result.fdp_bound()


@pytest.mark.parametrize(("m", "n", "n_batches"), [(3, 3, 0), (9, 9, 0), (8, 11, 2), (12, 12, 12)])
def test_order_threads_and_sides_change_nothing(m, n, n_batches):
    data, rng = fp.simulate.counts(1000, n_treatment=m, n_control=n, n_batches=n_batches), np.random.default_rng(0)
    expected = fp.clipper(data.treatment, data.control, blocks=data.blocks, threads=1).table["qvalue"]
    treatment, control = (
        part.iloc[rng.permutation(1000), rng.permutation(part.shape[1])] for part in (data.treatment, data.control)
    )
    for sides in ((treatment, control), (control, treatment)):
        shuffled = fp.clipper(*sides, blocks=data.blocks, threads=3).table["qvalue"]
        assert_allclose(shuffled[expected.index], expected, rtol=1e-9)


def test_row_order_changes_nothing_where_estimates_use_a_sample():
    rng = np.random.default_rng(0)
    counts, order = rng.poisson(rng.gamma(1, 30, (210_000, 1)), (210_000, 4)), rng.permutation(210_000)
    counts[:20_000, :2] *= 3
    result = fp.clipper(counts[:, :2], counts[:, 2:])
    assert result.n_discoveries > 10_000
    assert_allclose(fp.clipper(counts[order, :2], counts[order, 2:]).qvalues, result.qvalues[order], rtol=1e-9)


def test_intensities_that_mostly_rise_are_recentred():
    rng = np.random.default_rng(0)
    logs, truth = rng.normal(25, 2, (2000, 1)) + rng.normal(0, 0.3, (2000, 10)), np.arange(2000) < 800
    logs[truth, :5] += rng.uniform(0.6, 2, (800, 1))
    result = fp.clipper(*np.hsplit(np.exp2(logs), 2))
    assert result.summary["preparation"][0] == "recentre"
    assert result.table["log2_fold_change"][~truth].mean() == pytest.approx(0, abs=0.03)
    assert truth[result.discoveries].mean() > 0.94


def test_the_size_factors_and_the_kept_values_are_those_after_recentring():
    data = fp.simulate.counts(2000, changed=0.4, up=1, mean_count=2000)
    result = fp.clipper(data.treatment, data.control)
    sizes, logs = result.summary["size_factors"], result._record.samples.normalized
    assert result.summary["recentring_shift"] < -0.1
    assert_allclose(logs, np.log2(data.counts / pd.Series(sizes)[data.counts.columns] + 1))
    assert (logs[~data.truth, :5] - logs[~data.truth, 5:]).mean() == pytest.approx(0, abs=0.03)
    assert_allclose(fp.clipper(data.treatment, data.control, size_factors=sizes).qvalues, result.qvalues)


def test_damping_is_reported_and_spares_most_of_the_list():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2000, 6)) + np.outer(rng.normal(0, 2, 2000), np.arange(6) < 3)
    result = fp.clipper(values[:, :3], values[:, 3:])
    assert result.summary["damping"] == 1.2 and "divided by 1.10" in " ".join(result.summary["notes"])
    assert result.n_discoveries >= 0.7 * fp.adjust(result.table["pvalue"]).n_discoveries > 100
    assert fp.clipper(values[:, ::2], values[:, 1::2]).summary["damping"] == 1


def test_a_lone_strong_gene_is_found():
    values = np.random.default_rng(0).normal(size=(3000, 20))
    values[7, :10] += 8
    assert np.flatnonzero(fp.clipper(values[:, :10], values[:, 10:]).discoveries).tolist() == [7]


def test_constant_and_one_sided_features_are_untested(data):
    counts = data.counts.astype(float)
    counts.iloc[0], counts.iloc[1], counts.iloc[2], counts.iloc[3, :5], counts.iloc[4, 1] = (
        0,
        70,
        np.nan,
        np.nan,
        np.nan,
    )
    result = fp.clipper(counts.iloc[:, :5], counts.iloc[:, 5:])
    assert np.isnan(result.qvalues[:5]).tolist() == [True] * 4 + [False]
    assert result.summary["n_seen_in_one_condition"] == 1


def test_a_missing_pair_does_not_bar_a_feature():
    values = np.random.default_rng(0).normal(size=(1000, 12))
    values[:100, :6] += 8
    values[np.arange(1000), np.arange(1000) % 12] = np.nan
    found = fp.clipper(values[:, :6], values[:, 6:], blocks=list(range(6)) * 2).discoveries
    assert found[:100].all() and found[100:].sum() <= 12


def test_intensities_are_scaled_and_their_zeros_are_missing():
    rng = np.random.default_rng(0)
    logs = rng.normal(25, 2, (1000, 1)) + rng.normal(0, 0.3, (1000, 8))
    logs[:100, :4] += rng.choice([-2, 2], (100, 1))
    logs[rng.random(logs.shape) < 0.1] = np.nan
    raw = np.nan_to_num(np.exp2(logs) * [3, 2, 3, 4, 1, 1, 0.5, 1])
    result, plain = fp.clipper(raw[:, :4], raw[:, 4:]), fp.clipper(logs[:, :4], logs[:, 4:])
    assert (result.summary["normalization"], plain.summary["normalization"]) == ("median-ratio", "none")
    assert (result.discoveries != plain.discoveries).sum() < 10 < 50 < result.discoveries[:100].sum()
    assert not plain.warnings
    assert fp.clipper(logs[:, :4] + 0.5, logs[:, 4:]).warnings[0].code == "unscaled"


def test_given_size_factors_are_trusted_in_any_unit():
    counts = np.random.default_rng(0).poisson(np.r_[[400] * 4, [100] * 4], (500, 8))
    assert fp.clipper(counts[:, :4], counts[:, 4:], size_factors=[4e6] * 4 + [1e6] * 4).n_discoveries == 0
    everything = fp.clipper(counts[:, :4], counts[:, 4:], size_factors=[1] * 8)
    assert everything.n_discoveries == 500
    assert everything.table["log2_fold_change"].median() == pytest.approx(2, abs=0.05)


def test_the_number_of_permutations_can_be_set(data):
    few = fp.clipper(data.treatment, data.control, n_permutations=9)
    assert few.summary["n_splits"] == 10 and few.warnings[0].code == "few-permutations"
    assert fp.clipper(data.treatment, data.control, n_permutations=5000).summary["n_splits"] == 126


def test_few_splits_warn_with_the_measured_fdr(data):
    with pytest.warns(fp.GuaranteeWarning, match="only 10 ways.*measured FDR"):
        fp.clipper(data.treatment.iloc[:, :3], data.control.iloc[:, :3])
    with pytest.warns(fp.GuaranteeWarning, match="three samples.*measured FDR"):
        fp.clipper(data.treatment.iloc[:, :2], data.control.iloc[:, :1])
    rows = pd.read_json(ROOT / "benchmarks/results/calibrate_clipper.jsonl", lines=True)
    measured = rows[rows["method"] == "fdrplug"].set_index("case")["fdr"]
    quoted = MEASURED_FDR | MEASURED_ON_PROTEINS
    assert {case: round(measured[case], 2) for case in quoted} == quoted


def test_intensities_are_not_reassured_with_the_figures_of_counts(data):
    sides = data.treatment.iloc[:, :3], data.control.iloc[:, :3]
    counts, intensities = fp.clipper(*sides), fp.clipper(*sides, normalize="intensity")
    assert "RNA-seq" in counts.warnings[0] and "proteomics" not in counts.warnings[0] + counts.summary["guarantee"]
    assert "62%" in intensities.warnings[0] and "RNA-seq" not in intensities.warnings[0]
    assert "proteomics" in intensities.summary["guarantee"]


@pytest.mark.parametrize(("m", "n", "points"), [(3, 1, True), (1, 2, True), (2, 2, False)])
def test_an_empty_list_from_a_lone_sample_points_to_compare(m, n, points):
    values = np.random.default_rng(0).normal(size=(300, m + n))
    reason = fp.clipper(values[:, :m], values[:, m:]).summary["no_discoveries_reason"]
    assert ("fp.compare" in reason) == points


def test_a_table_of_significant_rows_that_go_both_ways_gets_a_warning():
    data = fp.simulate.counts(3000)
    found = fp.clipper(data.treatment, data.control).discoveries
    with pytest.warns(fp.GuaranteeWarning, match="significant rows only"):
        fp.clipper(data.treatment[found], data.control[found])


def test_no_discoveries_are_explained():
    values = np.random.default_rng(0).normal(size=(500, 4))
    assert "at least 10 discoveries" in fp.clipper(values[:, :2], values[:, 2:]).summary["no_discoveries_reason"]


def test_the_papers_procedures_run_where_the_default_does_not(data):
    def ran(**options):
        summary = fp.clipper(data.treatment, data.control, **options).summary
        return summary["method"], summary["normalization"]

    assert ran(published=True) == ("Clipper-max-GZ", "none")
    assert ran(published=True, normalize="tmm") == ("Clipper-max-GZ", "tmm")
    assert ran(score="minus") == ("Clipper-minus-GZ", "tmm")
    assert ran(analysis="enrichment") == ("Clipper-minus-BC", "tmm")
    three = fp.clipper(data.treatment.iloc[:, :2], data.control.iloc[:, 0])
    assert (three.summary["method"], three.summary["n_permutations"]) == ("Clipper-max-GZ", 2)
    assert list(three.table.columns) == COLUMNS
    with pytest.raises(fp.InputError, match="at least three samples"):
        fp.clipper([1, 2, 3], [4, 5, 7])


@given(
    st.sampled_from([1, 2, 5, 60]),
    st.sampled_from([(1, 2), (1, 3), (2, 2), (3, 4)]),
    st.sampled_from([(0,), (0, 1), (0, 3, 900, np.nan), (-1.5, 0.25, np.nan), (1e7 + 0.5, 3e9), (1e-200, 1e90, 0)]),
    st.sampled_from(["auto", "none", "median-ratio", "log"]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_tiny_and_odd_inputs_give_an_answer_or_a_reason(n_features, sizes, choices, normalize, blocked, seed):
    values, (m, n) = np.random.default_rng(seed).choice(choices, (n_features, sum(sizes))), sizes
    blocks = np.r_[np.arange(m), np.arange(n)] % 2 if blocked else None
    try:
        result = fp.clipper(values[:, :m], values[:, m:], normalize=normalize, blocks=blocks)
    except fp.InputError as error:
        assert any(cause in str(error) for cause in ("Every value is", "negative", "no other way"))
        return
    tested = result.qvalues[~np.isnan(result.qvalues)]
    assert ((tested > 0) & (tested <= 1)).all()
    assert n_features > 50 or any("very few features" in warning for warning in result.warnings)


def real_comparison(shared, name):
    if name == "pasilla":
        counts = pd.read_csv(shared / "data/bulk/pasilla_gene_counts.tsv", sep="\t", index_col=0)
        return counts.iloc[:, 4:], counts.iloc[:, :4], dict(zip(counts.columns, "ssppspp", strict=True))
    if name == "airway":
        counts = pd.read_csv(shared / "data/bulk/airway_counts.csv.gz", index_col=0)
        sheet = pd.read_csv(shared / "data/bulk/airway_sample_table.csv", index_col=0)
        return counts.loc[:, sheet["dex"] == "trt"], counts.loc[:, sheet["dex"] == "untrt"], sheet["cell"]
    counts = pd.read_csv(shared / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)
    condition = pd.read_csv(shared / "data/yeast/samples.tsv", sep="\t", index_col="sample")["condition"]
    return counts.loc[:, condition == "Snf2"], counts.loc[:, condition == "WT"], None


@pytest.mark.parametrize(
    ("name", "blocked", "length", "in_first_release"),
    [
        ("yeast", False, 4851, 4858),
        ("airway", False, 1994, 1869),
        ("airway", True, 5170, 5052),
        ("pasilla", False, 614, 615),
        ("pasilla", True, 794, 790),
    ],
)
def test_real_lists_keep_their_length(shared, name, blocked, length, in_first_release):
    treatment, control, blocks = real_comparison(shared, name)
    found = fp.clipper(treatment, control, blocks=blocks if blocked else None).n_discoveries
    assert found == pytest.approx(length, rel=0.003) and found >= 0.97 * in_first_release


@pytest.mark.parametrize("n", [10, 48])
def test_another_seed_gives_nearly_the_same_list(shared, n):
    treatment, control, _ = real_comparison(shared, "yeast")
    first, second = (fp.clipper(treatment.iloc[:, :n], control.iloc[:, :n], seed=seed).discoveries for seed in (0, 1))
    assert (first & second).sum() / (first | second).sum() >= 0.96


def test_thinning_plants_the_stated_changes():
    real = fp.simulate.counts(1000, changed=0, mean_count=20_000)
    thinned = fp.simulate.thin(real.treatment, real.control, changed=0.2, up=0.75)
    kept = [
        new.sum(axis=1) / old.sum(axis=1)
        for new, old in zip((thinned.treatment, thinned.control), (real.treatment, real.control), strict=True)
    ]
    deep = (real.counts.mean(axis=1) > 2000).to_numpy()
    assert_allclose(np.log2(kept[0][deep] / kept[1][deep]), thinned.log2_fold_change[deep], atol=0.1)
    assert (thinned.truth.sum(), (thinned.log2_fold_change > 0).sum()) == (200, 150)
    with pytest.raises(fp.InputError, match="needs counts"):
        fp.simulate.thin([[1.0, -1]], [[1.0, 2]])
