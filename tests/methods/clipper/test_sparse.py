"""Low counts: no variance is under counting noise, and no list comes from it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fdrplug as fp
from fdrplug._stats.expression.counting import poisson_floor


@pytest.mark.parametrize("sizes", [[1, 1], [0.2, 1, 5]])
@pytest.mark.parametrize("mean", [0.05, 1, 8, 300, 1e5])
def test_the_floor_is_the_variance_of_poisson_counts(sizes, mean):
    sizes = np.array(sizes, float)
    scaled = np.random.default_rng(0).poisson(mean * sizes, (100_000, len(sizes))) / sizes
    for values, logged in ((np.log2(scaled + 1), True), (scaled, False)):
        floor = poisson_floor(sizes, logged=logged).at(np.array([values.mean()]))
        assert_allclose(floor, values.var(axis=0).mean(), rtol=0.05)


@pytest.mark.parametrize("options", [{}, {"published": True}, {"score": "t"}, {"normalize": "none"}])
def test_one_read_against_none_is_no_evidence(options):
    counts = np.random.default_rng(0).poisson(np.geomspace(0.05, 5, 2000)[:, None], (2000, 4))
    counts[0] = 1, 1, 0, 0
    table = fp.clipper(counts[:, :2], counts[:, 2:], blocks=[0, 1, 0, 1], **options).table
    assert table["pvalue"].iloc[0] > 0.05 and table["pvalue"].min() > 1e-5


@given(st.sampled_from([2, 3, 6]), st.sampled_from([0.1, 1, 20]), st.integers(0, 1000))
def test_no_standard_error_is_under_counting_noise(n, mean, seed):
    counts = np.random.default_rng(seed).poisson(mean, (400, 2 * n))
    table = fp.clipper(*np.hsplit(counts, 2), size_factors=[1] * 2 * n).table.dropna()
    least = np.sqrt(poisson_floor(np.ones(2 * n)).at(table["mean"].to_numpy()) * 2 / n)
    assert (table["stderr"] >= least * (1 - 1e-9)).all()
    assert (table["score"] <= table["log2_fold_change"].abs() / least + 1e-6).all()


def test_counts_per_million_are_not_held_to_the_noise_of_whole_reads():
    data = fp.simulate.counts(2000, mean_count=2000)
    whole, scaled = (fp.clipper(data.treatment / unit, data.control / unit) for unit in (1, 100))
    assert scaled.summary["data_kind"] == "counts"
    assert scaled.discoveries[data.truth].sum() >= 0.95 * whole.discoveries[data.truth].sum() > 100


@pytest.mark.parametrize(("n", "blocks"), [(2, [0, 1, 0, 1]), (2, None), (3, None)])
@pytest.mark.parametrize("spread", [0, 1.5])
def test_poisson_noise_seldom_gives_a_list(n, blocks, spread):
    lists = 0
    for rng in map(np.random.default_rng, range(15)):
        sizes = rng.uniform(0.7, 1.4, 2 * n)
        counts = rng.poisson(rng.lognormal(-2, spread, (3000, 1)) * sizes)
        lists += fp.clipper(*np.hsplit(counts, 2), blocks=blocks, size_factors=sizes).n_discoveries > 0
    assert lists <= 1


def test_the_case_of_sparse_pairs_gives_nothing(shared):
    counts, sheet = (
        pd.read_csv(shared / "cases/sparse-counts" / name, sep="\t", index_col=0)
        for name in ("counts.tsv", "sheet.tsv")
    )
    sides = (counts.loc[:, sheet["condition"] == level] for level in ("trt", "ctl"))
    assert fp.clipper(*sides, blocks=sheet["donor"]).n_discoveries == 0


def test_labels_shuffled_within_donors_seldom_give_a_list(shared):
    cells = pytest.importorskip("anndata").read_h5ad(shared / "data/single_cell/kang2018_ifnb.h5ad")
    cells, lists = cells[cells.obs["cell_type"] == "CD8 T"].copy(), 0
    labels = cells.obs["condition"].astype(str).groupby(cells.obs["donor"], observed=True)
    for rng in map(np.random.default_rng, range(30)):
        cells.obs["shuffled"] = labels.transform(rng.permutation)
        result = fp.tl.clipper(cells, "shuffled", sample_key="donor", block_key="donor", group="stim", key_added=None)
        lists += result.n_discoveries > 0
    assert lists <= 3


@pytest.mark.parametrize(("n", "depth", "warns"), [(40, 0.1, True), (40, 1, False), (40, 10, False), (3, 0.1, False)])
@pytest.mark.parametrize("options", [{}, {"normalize": "log"}, {"published": True}])
def test_a_few_shallow_samples_against_many_are_warned_of(n, depth, warns, options):
    rng, level = np.random.default_rng(0), np.geomspace(5, 500, 200)[:, None]
    result = fp.clipper(
        rng.poisson(level, (200, n)), rng.poisson(depth * level, (200, 3)), n_permutations=19, **options
    )
    assert result.summary["warning_codes"].count("few-shallow-samples") == warns
