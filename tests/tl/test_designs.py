"""Samples, pairs, cell types, and what is stored for scanpy."""

import json
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fdrplug as fp
from tests.support.cells import TOOLS, anndata, assert_same, small_cells, treated

pytestmark = pytest.mark.filterwarnings("ignore:Writing zarr")


@pytest.fixture
def adata():
    return small_cells().adata


@pytest.fixture(scope="module")
def kang(shared):
    return anndata.read_h5ad(shared / "data" / "single_cell" / "kang2018_ifnb.h5ad")


def test_pseudobulk_is_the_method_on_each_donors_sums(adata):
    sums = adata.to_df().groupby([adata.obs["condition"], adata.obs["donor"]], observed=True).sum()
    x, y, donors = sums.loc["treated"].T.add_suffix("+"), sums.loc["control"].T, list(sums.loc["control"].index)
    assert_same(treated(adata, "donor"), fp.clipper(x, y))
    assert_same(treated(adata, "sample", block_key="donor"), fp.clipper(x, y, blocks=donors * 2))
    assert_same(treated(adata, "donor", fp.tl.iteb, block_key="donor"), fp.iteb(x, y, blocks=donors * 2))
    assert_same(treated(adata, "donor", fp.tl.discrete_fdr), fp.discrete_fdr(fp.negative_binomial_test(x, y)))


def test_the_replicates_must_be_chosen_and_cells_come_with_a_warning(adata):
    with pytest.raises(TypeError, match="sample_key"):
        fp.tl.clipper(adata, "condition")
    with pytest.warns(fp.GuaranteeWarning, match="nothing about donors"):
        assert treated(adata, None).summary["replicates"] == "cells"
    assert (treated(adata, "donor").summary["replicates"], treated(adata, "donor").warnings) == ("pseudobulk", [])


def test_a_ready_made_pseudobulk_object_gives_the_same(adata):
    scanpy, by = pytest.importorskip("scanpy"), ["donor", "condition", "cell_type"]
    for ready in (
        fp.tl.pseudobulk(adata, by),
        fp.tl.pseudobulk(adata, by[:2]),
        scanpy.get.aggregate(adata, by[:2], "sum"),
        scanpy.get.aggregate(adata, by, "sum"),
    ):
        assert_same(treated(ready, "donor", block_key="donor"), treated(adata, "donor", block_key="donor"))
    ready = fp.tl.pseudobulk(adata, by)
    assert (
        treated(ready, "donor", within="cell_type", min_cells=15).summary["left_out"]
        == treated(adata, "donor", within="cell_type", min_cells=15).summary["left_out"]
        != []
    )


@pytest.mark.parametrize("sample_key", ["donor", None])
def test_each_comparison_is_as_if_run_alone(adata, sample_key):
    result = fp.tl.clipper(adata, "cell_type", sample_key=sample_key, within="condition", min_cells=5)
    assert result.table.index.names == ["within", "group", "feature"]
    assert len(result.comparisons) == 6
    with pytest.raises(fp.InputError, match="several comparisons"):
        result.fdp_bound()
    alone = fp.tl.clipper(
        adata[adata.obs["condition"] == "control"], "cell_type", sample_key=sample_key, group="type2", min_cells=5
    )
    assert_same(result.comparisons["control", "type2"], alone)
    assert_array_equal(result.table.loc["control"].loc["type2", "qvalue"], alone.qvalues)
    assert_array_equal(pickle.loads(pickle.dumps(result)).at(0.2).discoveries, result.qvalues <= 0.2)


@pytest.mark.parametrize("sample_key", ["donor", None])
def test_a_reference_leaves_the_other_groups_out(adata, sample_key):
    two = adata[adata.obs["cell_type"] != "type3"]
    result = fp.tl.clipper(adata, "cell_type", sample_key=sample_key, reference="type1")
    assert list(result.comparisons) == [("type2",), ("type3",)]
    assert_same(result.comparisons["type2",], fp.tl.clipper(two, "cell_type", sample_key=sample_key, group="type2"))


def test_small_samples_and_small_groups_are_listed_and_broken_pairs_kept(adata):
    obs = adata.obs
    place = obs.groupby(["cell_type", "sample"], observed=True).cumcount()
    few = (obs["cell_type"] == "type1") & (obs["sample"] == "donor2_treated") & (place >= 2)
    absent = (obs["cell_type"] == "type3") & (obs["donor"] != "donor1")
    result = treated(adata[~few & ~absent], "donor", block_key="donor", within="cell_type", min_cells=5)
    listed = [(each["within"], each["what"], each["name"], each["action"]) for each in result.summary["left_out"]]
    assert listed == [
        ("type1", "sample", "donor2 treated", "left out"),
        ("type3", "comparison", "treated vs rest in type3", "not tested"),
    ]
    assert all(text in repr(result) for text in ("donor2 treated in type1 (2 of 5 cells)", "1 against 1 samples"))
    assert len(result.comparisons["type1", "treated"].summary["n_cells"]) == 11
    assert {"sample-left-out", "comparison-left-out"} <= set(result.summary["warning_codes"])
    assert "one-condition-blocks" in result.comparisons["type1", "treated"].summary["note_codes"]


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("sample_key", ["donor", None])
def test_the_fdr_holds_per_cell_type_or_over_all(tool, sample_key):
    cells = small_cells(donor_spread=0)
    each, overall = (
        treated(cells.adata, sample_key, TOOLS[tool], within="cell_type", fdr_scope=scope)
        for scope in ("comparison", "overall")
    )
    assert each.summary["guarantee"].startswith("Within each comparison")
    assert overall.summary["guarantee"].startswith("Over all comparisons")
    assert not np.array_equal(each.qvalues, overall.qvalues, equal_nan=True)
    assert_array_equal(overall.at(0.1).discoveries, overall.qvalues <= 0.1)
    assert overall.n_discoveries > 20
    assert np.tile(cells.truth, 3)[overall.discoveries].mean() > 0.85
    if tool != "clipper":
        tested = overall.table.dropna(subset="qvalue")
        assert_allclose(tested["qvalue"], stats.false_discovery_control(tested["pvalue"]))


def test_labels_may_be_numbers_in_another_case_or_missing(adata):
    expected = treated(adata[5:], "donor")
    adata.obs["donor"] = adata.obs["donor"].cat.codes.astype(float).where(np.arange(adata.n_obs) >= 5)
    adata.obs["dose"] = (adata.obs["condition"] == "treated").astype(int)
    assert_same(treated(adata, "donor", group="Treated"), expected)
    result = fp.tl.clipper(adata, "dose", sample_key="donor", group=1, reference=0)
    assert_same(result, expected)
    assert "5 cells lack a value" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_key": "donors"}, "Did you mean 'donor'"),
        ({"group": "treat"}, "no level 'treat'"),
        ({"reference": "treated"}, "need a level each, and must differ"),
        ({"sample_key": "condition"}, "cannot also be the sample"),
        ({"block_key": "sample"}, "No block holds both conditions"),
        ({"min_cells": 1000}, "Nothing can be tested"),
        ({"key_added": "a/b"}, "without a '/'"),
        ({"use_raw": True}, "no .raw"),
        ({"sample_key": None, "published": True}, "one procedure"),
    ],
)
def test_bad_requests_name_their_cause(adata, options, message):
    with pytest.raises(fp.InputError, match=message):
        treated(adata, **{"sample_key": "donor"} | options)


@pytest.mark.parametrize("tool", TOOLS)
def test_scanpy_reads_the_stored_result_after_a_round_trip(adata, tool, tmp_path):
    scanpy = pytest.importorskip("scanpy")
    adata.obs["cell_type"] = adata.obs["cell_type"].cat.rename_categories(["CD4/CD8", "γδ T", "3"])
    result = TOOLS[tool](adata, "cell_type", sample_key="donor")
    adata.write_h5ad(tmp_path / "cells.h5ad")
    adata.write_zarr(tmp_path / "cells.zarr")
    for back in (adata, anndata.read_h5ad(tmp_path / "cells.h5ad"), anndata.read_zarr(tmp_path / "cells.zarr")):
        assert back.uns["fdrplug"]["format_version"] == 1
        assert json.loads(back.uns["fdrplug"]["summary"])["n_discoveries"] == result.n_discoveries
        for group in ("CD4/CD8", "γδ T"):
            ranked = scanpy.get.rank_genes_groups_df(back, group, key="fdrplug")
            own = result.table.loc[group].loc[ranked["names"]]
            assert ranked["scores"].is_monotonic_decreasing
            assert_array_equal(np.sign(ranked["scores"]), np.sign(own["stat"].fillna(0)))
            assert_array_equal(ranked["pvals_adj"], own["qvalue"])


@pytest.mark.parametrize(
    "options",
    [
        {"groupby": "cell_type", "sample_key": None},
        {"groupby": "condition", "sample_key": "donor", "reference": "control", "within": "cell_type"},
        {"groupby": "cell_type", "sample_key": "donor", "within": "condition"},
    ],
)
def test_scanpy_plots_the_stored_result(adata, options):
    scanpy, pyplot = pytest.importorskip("scanpy"), pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    result = fp.tl.clipper(adata, **options)
    best = [part.table["stat"].idxmax() for part in result.comparisons.values()]
    assert len(scanpy.pl.rank_genes_groups(adata, key="fdrplug", n_genes=3, show=False)) == len(best)
    plot = scanpy.pl.rank_genes_groups_dotplot(
        adata, key="fdrplug", n_genes=3, values_to_plot="logfoldchanges", dendrogram=False, return_fig=True
    )
    plot.make_figure()
    pyplot.close("all")
    assert set(best) <= set(plot.var_names)


def test_interferon_genes_lead_the_list(kang):
    monocytes = kang[kang.obs["cell_type"] == "CD14 Mono"].copy()
    response = {
        "ISG15",
        "ISG20",
        "IFIT1",
        "IFIT2",
        "IFIT3",
        "IFITM3",
        "RSAD2",
        "CXCL10",
        "CXCL11",
        "MX1",
        "OAS1",
        "LY6E",
        "IFI6",
        "OASL",
        "TNFSF10",
        "APOBEC3A",
    }
    for sample_key in ("donor", None):
        result = fp.tl.clipper(monocytes, "condition", sample_key=sample_key, block_key="donor", reference="ctrl")
        assert result.n_discoveries >= 1500
        assert len(response & set(monocytes.uns["fdrplug"]["names"]["stim"][:20])) >= 8


def test_donors_split_at_random_rarely_give_a_gene(kang):
    cells = fp.tl.pseudobulk(kang[(kang.obs["condition"] == "ctrl") & (kang.obs["cell_type"] == "CD14 Mono")], "donor")
    first, *others = cells.obs["donor"]
    found = []
    for three in combinations(others, 3):
        cells.obs["condition"] = pd.Series(cells.obs["donor"].isin([first, *three])).map(
            {True: "treated", False: "other"}
        )
        found.append(treated(cells, "donor").n_discoveries)
    assert len(found) == 35
    assert np.count_nonzero(found) <= 3
