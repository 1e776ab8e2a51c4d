"""Every way to hold the same cells gives the same result."""

import multiprocessing
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fdrplug as fp
from fdrplug._stats.cells import matrix as cell_matrix
from fdrplug._stats.cells import values as cell_values
from fdrplug.tl._data import Data
from tests.support.cells import TOOLS, anndata, assert_same, log_normalised, small_cells, treated, with_matrix

pytestmark = pytest.mark.filterwarnings("ignore:Writing zarr")

LAYOUTS = {
    "dense": lambda x: x.toarray(),
    "dense by columns, integer": lambda x: np.asfortranarray(x.toarray().astype(np.int64)),
    "csc": lambda x: x.tocsc(),
    "csr array, uint16": lambda x: sparse.csr_array(x.astype(np.uint16)),
    "csc array, float64": lambda x: sparse.csc_array(x.astype(np.float64)),
}


@pytest.fixture(scope="module")
def adata():
    return small_cells().adata


@pytest.fixture(scope="module", params=["donor", None])
def sample_key(request):
    return request.param


@pytest.fixture(scope="module")
def expected(adata, sample_key):
    return treated(adata, sample_key)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(cell_matrix, "VALUES_PER_PIECE", 20_000)
    monkeypatch.setattr(cell_values, "_VALUES_PER_THREAD", 3_000)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_and_pieces_agree(adata, sample_key, expected, layout, small_pieces):
    assert_same(treated(with_matrix(adata, LAYOUTS[layout](adata.X)), sample_key, threads=3), expected)


@pytest.mark.parametrize("layout", ["dense", "csc", "csr array, uint16"])
def test_files_agree(adata, sample_key, expected, layout, tmp_path, small_pieces):
    stored = with_matrix(adata, LAYOUTS[layout](adata.X))
    stored.write_h5ad(tmp_path / "cells.h5ad")
    stored.write_zarr(tmp_path / "cells.zarr")
    for source in (tmp_path / "cells.h5ad", tmp_path / "cells.zarr", anndata.read_h5ad(tmp_path / "cells.h5ad", "r")):
        assert_same(treated(source, sample_key, key_added="fdrplug"), expected)


def test_views_agree_with_copies(adata, sample_key, tmp_path):
    adata.write_h5ad(tmp_path / "cells.h5ad")
    rows = (adata.obs["cell_type"] != "type1").to_numpy()
    expected = treated(adata[rows].copy(), sample_key)
    for view in (adata[rows], anndata.read_h5ad(tmp_path / "cells.h5ad", "r")[rows]):
        assert_same(treated(view, sample_key, key_added="fdrplug"), expected)
    assert "fdrplug" not in adata.uns


def test_the_order_of_cells_and_genes_does_not_matter(adata, sample_key):
    rng = np.random.default_rng(0)
    shuffled = adata[rng.permutation(adata.n_obs), rng.permutation(adata.n_vars)].copy()
    tables = [treated(each, sample_key, block_key="donor").table for each in (adata, shuffled)]
    assert_allclose(tables[1]["qvalue"].loc[adata.var_names], tables[0]["qvalue"], rtol=1e-9)


def test_swapping_the_groups_flips_the_effects_only(adata, sample_key, expected):
    swapped = treated(adata, sample_key, group="control")
    assert_allclose(swapped.qvalues, expected.qvalues, rtol=1e-9)
    assert_allclose(swapped.table["stat"], -expected.table["stat"], rtol=1e-6)


def test_sparse_data_stays_sparse(sample_key):
    rng, n_cells, n_genes = np.random.default_rng(0), 50_000, 4_000
    places = (rng.integers(n_cells, size=200_000), rng.integers(n_genes, size=200_000))
    wide = anndata.AnnData(sparse.csr_matrix((np.ones(200_000, np.float32), places), (n_cells, n_genes)))
    wide.obs["condition"], wide.obs["donor"] = (
        rng.choice(["treated", "control"], n_cells),
        rng.integers(4, size=n_cells),
    )
    tracemalloc.start()
    treated(wide, sample_key)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 4 * n_cells * n_genes


def test_x_or_the_named_layer_is_used_and_raw_only_when_asked(adata, sample_key, expected):
    mixed = with_matrix(adata, adata.X[np.random.default_rng(0).permutation(adata.n_obs)])
    mixed.raw, mixed.layers["counts"] = adata, adata.X
    assert treated(mixed, sample_key).n_discoveries < 3
    assert_same(treated(mixed, sample_key, layer="counts"), expected)
    assert_same(treated(mixed, sample_key, use_raw=True), expected)
    with pytest.raises(fp.InputError, match="Did you mean 'counts'"):
        treated(mixed, sample_key, layer="count")


@pytest.mark.parametrize(("base", "target"), [(np.e, 1e4), (2, 1e6), (np.e, 300)])
def test_counts_are_recovered_from_log_normalised_values(adata, sample_key, expected, base, target):
    result = treated(log_normalised(adata, base, target), sample_key)
    assert (expected.summary["data_kind"], result.summary["data_kind"]) == ("counts", "log-normalised")
    assert result.summary["counts_recovered"]
    assert_same(result, expected)


def test_other_values_are_told_apart_and_used_as_they_are(sample_key):
    cells = small_cells(depth_ratio=1.0, donor_spread=0)
    logs = log_normalised(cells.adata, target=300).X.toarray()
    smoothed = logs * np.random.default_rng(0).uniform(0.9, 1.1, logs.shape)
    kinds = {
        "scaled": (logs - logs.mean(0)) / (logs.std(0) + 1e-9),
        "log-normalised": smoothed,
        "normalised": 33 * np.expm1(smoothed),
    }
    for kind, values in kinds.items():
        other = with_matrix(cells.adata, values)
        result = treated(other, sample_key)
        assert (result.summary["data_kind"], result.summary["counts_recovered"]) == (kind, False)
        assert (cells.truth & result.discoveries).sum() >= 15
        with pytest.raises(fp.InputError, match=f"need counts, but .X holds {kind}"):
            treated(other, sample_key, fp.tl.discrete_fdr)


@pytest.mark.parametrize("tool", TOOLS)
def test_the_matrix_is_left_alone_and_bad_values_are_refused(adata, sample_key, tool):
    own = adata.copy()
    treated(own, sample_key, TOOLS[tool])
    assert (own.X != adata.X).nnz == 0
    own.X.data[7] = np.nan
    with pytest.raises(fp.InputError, match="1 missing or infinite"):
        treated(own, sample_key, TOOLS[tool])


@given(arrays(np.int16, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=st.integers(0, 3)), st.data())
def test_pseudobulk_is_the_sum_of_each_pool(counts, data):
    counts[0, 0] = 1
    labels = np.array(data.draw(st.lists(st.sampled_from("abc"), min_size=len(counts), max_size=len(counts))))
    layout = data.draw(st.sampled_from([np.asarray, sparse.csr_matrix, sparse.csc_matrix]))
    pooled = fp.tl.pseudobulk(anndata.AnnData(layout(counts), {"pool": labels}), "pool")
    assert_array_equal(pooled.X, [counts[labels == label].sum(axis=0) for label in np.unique(labels)])
    assert_array_equal(pooled.obs["n_cells"], np.unique(labels, return_counts=True)[1])


def _qvalues_in_a_child(adata, sample_key, pipe):
    pipe.send(treated(adata, sample_key, threads=2).qvalues)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_use_threads(adata, sample_key, expected, small_pieces):
    treated(adata, sample_key, threads=2)
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    context.Process(target=_qvalues_in_a_child, args=(adata, sample_key, theirs), daemon=True).start()
    assert ours.poll(120)
    assert_array_equal(ours.recv(), expected.qvalues)


def compared(adata, **options):
    contrast = ("condition", "treated", "control")
    return fp.tl.compare(adata, sample_key="donor", design="~ donor + condition", contrast=contrast, **options)


def test_compare_gives_the_same_on_disk_and_on_dask(adata, tmp_path, small_pieces):
    array, h5ad, zarr = pytest.importorskip("dask.array"), tmp_path / "cells.h5ad", tmp_path / "cells.zarr"
    own, options = adata.copy(), {"within": "cell_type", "min_cells": 5}
    own.write_h5ad(h5ad)
    own.write_zarr(zarr)
    expected, chunks = compared(own, **options), array.from_array(adata.X.toarray(), chunks=(250, 110))
    objects = [anndata.read_h5ad(h5ad, "r"), anndata.experimental.read_lazy(zarr), with_matrix(adata, chunks)]
    for source in (h5ad, zarr, *objects):
        assert_same(result := compared(source, **options), expected)
        assert result.warnings == expected.warnings
    for source in objects:
        assert_array_equal(source.uns["fdrplug"]["pts"], own.uns["fdrplug"]["pts"])


def test_compare_reads_the_columns_of_samples_and_not_those_of_cells(adata, monkeypatch):
    wide, read, column = adata.copy(), set(), Data._column
    measures = np.random.default_rng(0).random((adata.n_obs, 50))
    wide.obs = wide.obs.join(pd.DataFrame(measures, adata.obs_names).add_prefix("score"))
    monkeypatch.setattr(Data, "_column", lambda data, key: read.add(key) or column(data, key))
    assert_same(compared(wide), compared(adata))
    assert read == {"donor", "condition", "sample"}
    with pytest.raises(fp.InputError, match="Did you mean 'score7'"):
        compared(wide, adjust_for="scor7")
