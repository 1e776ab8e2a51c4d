"""What is stored in AnnData, as scanpy's own functions read it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fdrplug as fp
from tests.support.cells import TOOLS, anndata, assert_same

scanpy = pytest.importorskip("scanpy")
pyplot = pytest.importorskip("matplotlib.pyplot")

pytestmark = pytest.mark.filterwarnings("ignore:Writing zarr")

INDUCED = {f"g{number}" for number in range(10)}
TREATED = ("condition", "trt", "ctl")


@pytest.fixture
def adata():
    """Genes 0 to 9 are on in B cells under trt, and in all T cells. 10 to 19 mark B cells. NK cells are too few."""
    pyplot.switch_backend("agg")
    rng = np.random.default_rng(0)
    kinds = ["B"] * 15 + ["T"] * 15 + ["NK"]
    labels = pd.MultiIndex.from_product([list("abcdef"), ["ctl", "low", "trt"], kinds])
    obs = labels.to_frame(index=False, name=["donor", "condition", "cell_type"]).astype("category").rename(index=str)
    means = np.tile(rng.uniform(1, 4, 200), (len(obs), 1))
    is_b = (obs["cell_type"] == "B").to_numpy()
    means[is_b & (obs["condition"] != "trt").to_numpy(), :10] = 0.05
    means[~is_b, 10:20] = 0.1
    means[is_b, 199] = 0
    var = pd.DataFrame(index=[f"g{number}" for number in range(200)])
    yield anndata.AnnData(sparse.csr_matrix(rng.poisson(means).astype(np.float32)), obs, var)
    pyplot.close("all")


def run(adata, tool, **options):
    options = {"sample_key": "donor", "within": "cell_type"} | options
    if tool == "compare":
        return fp.tl.compare(adata, design="~ donor + condition", **{"contrast": TREATED} | options)
    return TOOLS[tool](adata, "condition", **{"group": "trt", "reference": "ctl"} | options)


def filtered(adata, **options):
    scanpy.tl.filter_rank_genes_groups(adata, key="fdrplug", key_added="filtered", **options)
    names = adata.uns.pop("filtered")["names"]
    return {name: set(pd.Series(names[name]).dropna()) for name in names.dtype.names}


def dot_plot(adata, values="logfoldchanges"):
    options = {"n_genes": 2, "values_to_plot": values, "dendrogram": False, "return_fig": True}
    groupby = "fdrplug_list" if "fdrplug_list" in adata.obs else None
    return scanpy.pl.rank_genes_groups_dotplot(adata, key="fdrplug", groupby=groupby, **options)


@pytest.mark.parametrize("group", ["trt", None])
def test_the_heatmap_needs_no_argument_though_a_group_is_untested(adata, group):
    run(adata, "clipper", group=group)
    axes = scanpy.pl.rank_genes_groups_heatmap(adata, key="fdrplug", n_genes=2, dendrogram=False, show=False)
    assert axes["heatmap_ax"].images[0].get_array().shape[0] == adata.n_obs


@pytest.mark.parametrize("tool", [*TOOLS, "compare"])
def test_the_filter_and_the_dot_plot_show_the_treatment_though_a_group_is_untested(adata, tool):
    result = run(adata, tool)
    assert filtered(adata) == {"B": INDUCED, "T": set()}
    colours = dot_plot(adata).dot_color_df
    assert list(colours.index) == ["B", "T"]
    for (cell_type, _), part in result.comparisons.items():
        stored = scanpy.get.rank_genes_groups_df(adata, cell_type, key="fdrplug").set_index("names")
        assert_array_equal(stored.loc[adata.var_names, "pvals_adj"], part.qvalues)
        assert_array_equal(colours.loc[cell_type], stored.loc[colours.columns, "logfoldchanges"])
        assert stored["logfoldchanges"].notna().all()  # scanpy would draw a gap as a doubling
        for column, level in {"pct_nz_group": "trt", "pct_nz_reference": "ctl"}.items():
            cells = adata[(adata.obs["cell_type"] == cell_type) & (adata.obs["condition"] == level)]
            assert_allclose(stored.loc[adata.var_names, column], (cells.X.toarray() > 0).mean(axis=0), rtol=1e-6)


def test_the_filter_keeps_no_marker_of_the_cell_type(shared):
    adata = anndata.read_h5ad(shared / "cases" / "scanpy-within" / "cells.h5ad")
    run(adata, "clipper")
    treatment_genes = {f"g{number}" for number in range(25)}
    assert filtered(adata, max_out_group_fraction=1.01) == {"B": treatment_genes, "T": treatment_genes}


def test_no_column_is_added_if_every_cell_type_has_a_list(adata):
    adata = adata[adata.obs["cell_type"] != "NK"].copy()
    run(adata, "clipper")
    params = adata.uns["fdrplug"]["params"]
    assert (params["groupby"], params["control"], adata.obs.shape[1]) == ("cell_type", "ctl", 3)


@pytest.mark.parametrize(
    ("tool", "options", "names", "induced"),
    [
        ("clipper", {"group": None}, ["B | low", "B | trt", "T | low", "T | trt"], ["B | trt"]),
        (
            "compare",
            {"contrast": ("condition", "each", "ctl")},
            ["B | low", "B | trt", "T | low", "T | trt"],
            ["B | trt"],
        ),
        (
            "compare",
            {"contrast": [TREATED, ("condition", "trt", "low")]},
            ["B | trt vs ctl", "B | trt vs low", "T | trt vs ctl", "T | trt vs low"],
            ["B | trt vs ctl", "B | trt vs low"],
        ),
        (
            "compare",
            {"test": "condition"},
            ["B | trt vs ctl", "B | condition", "T | trt vs ctl", "T | condition"],
            ["B | trt vs ctl"],
        ),
    ],
)
def test_several_comparisons_each_have_a_list_and_a_row(adata, tool, options, names, induced):
    run(adata, tool, **options)
    assert filtered(adata) == {name: INDUCED if name in induced else set() for name in names}
    assert list(dot_plot(adata, "scores").dot_color_df.index) == names
    if "B | trt" in names:
        assert list(adata.obs["fdrplug_group"]) == [
            f"{row.cell_type} | {row.condition}" for row in adata.obs.itertuples()
        ]


@pytest.mark.parametrize(("within", "name"), [("cell_type", "B"), (None, "condition")])
def test_a_term_is_ranked_by_its_f_and_has_no_fold_change(adata, within, name):
    run(adata, "compare", contrast=None, test="condition", within=within)
    stored = scanpy.get.rank_genes_groups_df(adata, name, key="fdrplug")
    assert set(stored["names"][:10]) == INDUCED
    assert stored["logfoldchanges"].isna().all()
    assert dot_plot(adata, "scores").dot_color_df.loc[name].max() == stored["scores"].max()


def test_the_plots_are_drawn_also_after_another_result(adata):
    adata.obsm["X_pca"] = adata.X[:, :20].toarray()
    for groups in (["low", "trt", "ctl"], ["low", "trt"]):
        run(adata, "clipper", group=groups, reference="rest")
        plot = scanpy.pl.rank_genes_groups_matrixplot(
            adata, key="fdrplug", groupby="fdrplug_list", n_genes=1, return_fig=True
        )
        assert len(plot.categories_order) == 2 * len(groups)  # in the order of a dendrogram of these labels
    plot.make_figure()
    dot_plot(adata).make_figure()
    assert scanpy.pl.rank_genes_groups_heatmap(
        adata, key="fdrplug", groupby="fdrplug_group", n_genes=1, dendrogram=False, show=False
    )


@pytest.mark.parametrize("dtype", ["int64", "float64", "category", "Int64", "int64[pyarrow]"])
def test_scanpy_finds_clusters_that_are_numbers(adata, dtype):
    pytest.importorskip("pyarrow")
    adata = adata[adata.obs["cell_type"] != "NK"].copy()
    adata.obs["cluster"] = pd.Series(np.where(adata.obs["cell_type"] == "B", 10, 2), adata.obs_names).astype(dtype)
    fp.tl.clipper(adata, "cluster", sample_key="donor")
    assert filtered(adata)["10"] == {f"g{number}" for number in range(10, 20)}
    assert list(dot_plot(adata).dot_color_df.index) == ["2", "10"]
    run(adata, "clipper", within="cluster")
    assert filtered(adata) == {"2": set(), "10": INDUCED}
    assert adata.obs["cluster"].dtype == dtype


@pytest.mark.parametrize("dtype", ["string", "string[pyarrow]", "arrow", "dictionary"])
@pytest.mark.parametrize("tool", ["clipper", "compare"])
def test_nullable_and_arrow_columns_give_the_same(adata, tool, dtype):
    arrow = pytest.importorskip("pyarrow")
    types = {"arrow": arrow.string(), "dictionary": arrow.dictionary(arrow.int8(), arrow.string())}
    adata.obs.iloc[[0, 40, 80], :] = np.nan
    expected = run(adata, tool, key_added=None)
    adata.obs = adata.obs.astype("string").astype(pd.ArrowDtype(types[dtype]) if dtype in types else dtype)
    adata.obs["doublet"] = pd.array([None, True] * (adata.n_obs // 2), "boolean")
    adata.obs["clones"] = [[1, 2]] * adata.n_obs
    assert_same(run(adata, tool), expected)
    assert filtered(adata) == {"B": INDUCED, "T": set()}


def test_numbered_donors_are_no_slope(adata):
    expected = run(adata, "compare")
    adata.obs["donor"] = adata.obs["donor"].cat.codes.astype("Int64")
    assert_same(run(adata, "compare"), expected)


@pytest.mark.parametrize(
    ("name", "shares"), [("B", {}), ("B/plasma", {"min_in_group_fraction": 0.15, "max_out_group_fraction": 1.01})]
)
def test_the_result_can_be_saved(adata, name, shares, tmp_path):
    """A name with a slash cannot head a column of shares, so scanpy counts those in all the cell type's cells."""
    adata.obs["cell_type"] = adata.obs["cell_type"].cat.rename_categories({"B": name})
    run(adata, "compare")
    adata.write_h5ad(tmp_path / "cells.h5ad")
    adata.write_zarr(tmp_path / "cells.zarr")
    for back in (anndata.read_h5ad(tmp_path / "cells.h5ad"), anndata.read_zarr(tmp_path / "cells.zarr")):
        assert filtered(back, **shares) == {name: INDUCED, "T": set()}
