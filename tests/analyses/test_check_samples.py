import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fdrplug as fp
from fdrplug._stats.expression.sampling import fingerprints
from fdrplug._stats.samples.geometry import Geometry
from fdrplug._stats.samples.suspects import confounding_warning, find_suspects, rows_to_check

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")


def logs(m=6, n=6, seed=0, effect=1.5):
    rng = np.random.default_rng(seed)
    treated = np.arange(m + n) < m
    values = rng.normal(8, 2, (2000, 1)) + rng.normal(size=(2000, m + n))
    return values + effect * rng.normal(size=(2000, 1)) * treated, treated, np.zeros(m + n, np.int64), rng


def about_samples(result):
    return [text for text in result.warnings if "can be split in only" not in text and "too few repl" not in text]


def test_distances_and_positions_equal_those_of_refitting_without_each_sample():
    values, treated, _, _ = logs(5, 4)
    blocks = np.array([0, 0, 1, 1, 2, 0, 1, 2, 2])
    design = np.column_stack([np.eye(3)[blocks], treated])
    geometry = Geometry.of(values.T @ values / len(values), treated, blocks)
    for sample in range(9):
        rest = np.arange(9) != sample
        fit = np.linalg.lstsq(design[rest], values[:, rest].T, rcond=None)[0]
        error = values[:, sample] - design[sample] @ fit
        inflation = 1 + design[sample] @ np.linalg.inv(design[rest].T @ design[rest]) @ design[sample]
        towards_other = -fit[3] if treated[sample] else fit[3]
        assert_allclose(geometry.variances[sample], np.mean(error**2) / inflation)
        assert_allclose(geometry.positions[sample], error @ towards_other / (fit[3] @ fit[3]))


@pytest.mark.parametrize(("m", "n"), [(2, 2), (3, 3), (2, 9), (6, 6), (1, 5), (40, 40)])
@pytest.mark.parametrize("effect", [0, 0.3, 5])
def test_sound_samples_are_not_named(m, n, effect):
    values, treated, blocks, _ = logs(m, n, effect=effect)
    found = find_suspects(values, treated, blocks)
    assert found.looked
    assert found.warnings(list(map(str, range(m + n)))) == []


def test_a_noisier_condition_is_not_a_set_of_outliers():
    values, treated, blocks, rng = logs(4, 20)
    values[:, :4] += rng.normal(0, 4, (2000, 4))
    assert find_suspects(values, treated, blocks).outliers == []


@pytest.mark.parametrize("pairs", [False, True])
def test_a_swapped_pair_is_named_and_is_no_outlier(pairs):
    values, treated, blocks, _ = logs(effect=6)
    values[:, [2, 8]] = values[:, [8, 2]]
    found = find_suspects(values, treated, np.arange(12) % 6 if pairs else blocks)
    assert (found.swapped, found.outliers, found.hidden) == ([2, 8], [], None)


def test_an_outlier_does_not_hide_a_swap_or_another_outlier():
    values, treated, blocks, rng = logs(10, 10)
    values[:, [0, 10]] = values[:, [10, 0]]
    values[:, [4, 15]] += rng.normal(size=(2000, 2)) * [30, 4]
    found = find_suspects(values, treated, blocks)
    assert (found.swapped, found.outliers) == ([0, 10], [[4], [15]])


def test_an_outlier_in_a_pair_cannot_be_told_from_its_partner():
    values, treated, _, rng = logs()
    values[:, 1] += rng.normal(0, 8, 2000)
    (warning,) = find_suspects(values, treated, np.arange(12) % 6).warnings(list("abcdefABCDEF"))
    assert "'B' or 'b'" in warning


def test_a_hidden_batch_is_named_until_it_is_a_block():
    values, treated, blocks, rng = logs()
    batch = np.arange(12) % 2
    values += rng.normal(0, 3, (2000, 1)) * batch
    hidden = find_suspects(values, treated, blocks).hidden
    assert list(hidden == hidden[1]) == list(batch == 1)
    assert find_suspects(values, treated, batch).warnings(list("abcdefABCDEF")) == []


def test_copies_are_named():
    values, treated, blocks, _ = logs(3, 3)
    values[:, 1] = values[:, 0]
    found = find_suspects(values, treated, blocks)
    assert (found.duplicates, found.outliers) == ([[0, 1]], [])


def test_blocks_that_mostly_follow_the_condition_are_named():
    treated = np.arange(12) < 6
    assert "keeps 29%" in confounding_warning(treated, np.array([0] * 5 + [1] * 7))[0]
    assert confounding_warning(treated, np.array([0, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1, 1])) == []


def test_the_rows_checked_are_few_and_do_not_depend_on_their_order():
    rng = np.random.default_rng(0)
    values = rng.poisson(rng.choice([0, 50], (50_000, 1)), (50_000, 6)).astype(float)
    order = rng.permutation(len(values))
    rows = rows_to_check(fingerprints(values)[0])
    assert rows.size == 2000
    assert values[rows].any(axis=1).sum() >= 1999
    assert_allclose(values[order][rows_to_check(fingerprints(values[order])[0])], values[rows])


@pytest.mark.parametrize("options", [{}, {"score": "max"}])
def test_clipper_warns_of_a_swap(options):
    data = fp.simulate.counts(3000, n_treatment=6, n_control=6, changed=0.3)
    treatment, control = data.treatment.copy(), data.control.copy()
    assert fp.clipper(treatment, control, **options).warnings == []
    treatment.iloc[:, 1], control.iloc[:, 4] = data.control.iloc[:, 4], data.treatment.iloc[:, 1]
    with pytest.warns(fp.GuaranteeWarning, match="swapped label") as caught:
        fp.clipper(treatment, control, **options)
    assert f"'{control.columns[4]}', '{treatment.columns[1]}' look like" in str(caught[0].message)


@pytest.mark.parametrize(
    ("name", "treated", "blocks"),
    [("pasilla_gene_counts.tsv", "0000111", "0011011"), ("airway_counts.csv.gz", "01010101", "00112233")],
)
def test_sound_public_data_is_quiet(shared, name, treated, blocks):
    counts = pd.read_csv(shared / "data/bulk" / name, sep="," if ".csv" in name else "\t", index_col=0)
    treated, blocks = np.array(list(treated)) == "1", dict(zip(counts.columns, blocks, strict=True))
    groups = counts.loc[:, treated], counts.loc[:, ~treated]
    assert about_samples(fp.clipper(*groups, blocks=blocks)) == []
    assert fp.check(*groups, blocks=blocks, n_draws=2, r_draws=0).summary["samples_look_sound"]


def test_yeast_bad_replicates_and_a_swapped_pair_are_found(shared):
    counts = pd.read_csv(shared / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)
    sheet = pd.read_csv(shared / "data/yeast/samples.tsv", sep="\t", index_col="sample").loc[counts.columns]
    treated = (sheet["condition"] == "Snf2") ^ sheet.index.isin(["WT_rep07", "Snf2_rep40"])
    found = fp.check(counts.loc[:, treated], counts.loc[:, ~treated], n_draws=2, r_draws=0)
    named = pd.Series(found.summary["suspect_samples"])
    assert sorted(named.index[named == "swapped"]) == ["Snf2_rep40", "WT_rep07"]
    outliers = set(named.index[named == "outlier"])
    assert {"Snf2_rep06", "Snf2_rep13", "WT_rep21"} <= outliers <= set(sheet.index[sheet["quality"] == "bad"])


def test_a_swap_among_five_yeast_pairs_is_named(shared):
    counts = pd.read_csv(shared / "data/yeast/counts.tsv.gz", sep="\t", index_col=0)
    sheet = pd.read_csv(shared / "data/yeast/samples.tsv", sep="\t", index_col="sample").query("quality != 'bad'")
    named = 0
    for seed in range(30):
        names = list(sheet.groupby("condition").sample(5, random_state=seed).index)
        names[0], names[5] = names[5], names[0]
        result = fp.clipper(counts[names[:5]], counts[names[5:]], blocks=list(range(5)) * 2)
        named += any("swapped label" in text and names[0] in text and names[5] in text for text in result.warnings)
    assert named >= 26
