"""fp.tl.addon on what scanpy really writes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import fdrplug as fp
from fdrplug.tl._addon import addon

sc = pytest.importorskip("scanpy", reason="needs scanpy")


@pytest.fixture(scope="module")
def ranked():
    from scipy import sparse

    rng = np.random.default_rng(0)
    kind, means = np.repeat([0, 1, 2], 40), rng.lognormal(-1, 1.5, 3200)
    counts = rng.poisson(means * np.where(np.arange(3200) // 100 == kind[:, None], 2.5, 1))
    adata = sc.AnnData(sparse.csr_matrix(np.log1p(counts)))
    adata.obs["kind"], adata.var_names = pd.Categorical(kind.astype(str)), [f"g{row}" for row in range(3200)]
    adata.var["mean_counts"], adata.var["length"] = counts.mean(axis=0), rng.uniform(500, 5000, 3200)
    sc.tl.rank_genes_groups(adata, "kind", method="t-test")
    return adata


@pytest.fixture
def adata(ranked):
    return ranked.copy()


def test_bh_gives_scanpys_own_numbers_in_a_layout_that_scanpy_reads(adata, tmp_path):
    result = addon(adata, method="bh")
    assert result.table.index.names == ["group", "feature"]
    assert result.table.loc["1"].index.equals(adata.var_names)
    assert_allclose(result.qvalues, result.table["pvals_adj"])
    adata.write_h5ad(tmp_path / "out.h5ad")
    ours, theirs = (sc.get.rank_genes_groups_df(adata, None, key=key) for key in ("fdrplug", "rank_genes_groups"))
    assert_frame_equal(ours, theirs)
    assert sum("cells as replicates" in text for text in result.warnings) == 1


def test_each_group_is_a_family_with_covariates_from_var(adata):
    result = addon(adata)
    own = sc.get.rank_genes_groups_df(adata, "2").set_index("names").loc[adata.var_names]
    assert_array_equal(result.table.loc["2", "qvalue"], fp.ihw(own["pvals"], adata.var["mean_counts"]).qvalues)
    assert_array_equal(result.table.loc["2", "qvalue"], addon(adata, group=2).qvalues)
    assert_frame_equal(result.at(0.2).table, addon(adata, alpha=0.2).table)
    both = addon(adata, group="0", method="adafdr", covariates=["mean_counts", "length"])
    assert both.summary["covariates"] == ["mean_counts", "length"]


def test_genes_that_only_raw_has_get_their_mean(adata):
    adata.var = adata.var[[]]
    adata.raw = adata.copy()
    adata = adata[:, :50].copy()
    sc.tl.rank_genes_groups(adata, "kind", method="t-test")
    summary = addon(adata, group="0").summary
    assert (summary["n_features"], summary["covariates"]) == (3200, ["mean_expression"])


def test_scanpys_exported_table_keeps_its_groups_apart(adata):
    result = fp.addon(sc.get.rank_genes_groups_df(adata, "1"))
    assert_allclose(result.qvalues, result.table["pvals_adj"])
    stacked = fp.addon(sc.get.rank_genes_groups_df(adata, None).to_csv(index=False).encode())
    assert stacked.table.index.names == ["group", "names"] and "group" not in stacked.table
    assert_allclose(stacked.table.loc["1", "qvalue"], result.table["qvalue"])
    assert stacked.table.loc["1"].index.tolist() == result.table.index.tolist()


def test_mistakes_get_one_message(adata):
    for options, message in (
        ({"key": "ranks"}, "no ranked genes"),
        ({"covariates": "lenght"}, "Did you mean 'length'"),
    ):
        with pytest.raises(fp.InputError, match=message):
            addon(adata, **options)
    sc.tl.rank_genes_groups(adata, "kind", method="t-test", n_genes=50)
    with pytest.raises(fp.InputError, match="cut to its top rows"):
        addon(adata)
