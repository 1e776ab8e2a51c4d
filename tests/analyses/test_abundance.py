"""`abundance`: its ways in, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from tests.support.helpers import read_reference, run_command

TREATED = ("condition", "treated", "control")
PAIRED = {"design": "~ donor + condition", "contrast": TREATED}
OF_CELLS = {"cell_type": "cell_type", "sample_key": "donor", **PAIRED}


@pytest.fixture(scope="module")
def data():
    return fp.simulate.abundance()


@pytest.fixture(scope="module")
def result(data):
    return fp.abundance(data.counts, data.samples, **PAIRED)


def assert_same(table, result):
    columns = ["n_cells", "treatment_share", "log2_fold_change", "pvalue", "qvalue"]
    np.testing.assert_allclose(table.loc[result.table.index, columns], result.table[columns], rtol=1e-6)


def refusal(*arguments, **options):
    with pytest.raises(fp.InputError) as error:
        fp.abundance(*arguments, **options)
    return error.value.code


def test_growth_lowers_the_others_shares_but_does_not_list_them(data, result):
    table = result.table
    assert (table["treatment_share"] < 0.7 * table["control_share"])[~data.truth].mean() > 0.8
    assert table["discovery"].tolist() == data.truth.tolist()
    assert (abs(table["log2_fold_change"] - np.log2(3) * data.truth) < 3 * table["stderr"]).all()
    shares = (data.counts / data.counts.sum()).T.groupby(data.samples["condition"]).mean().T
    np.testing.assert_allclose(table[["control_share", "treatment_share"]], shares)


def test_cells_tallies_and_anndata_give_what_the_counts_give(data, result):
    pytest.importorskip("anndata")
    tally = data.cells.groupby(["donor", "condition", "cell_type"], observed=True).size().rename("n")
    numbered = data.cells.assign(donor=data.cells["donor"].cat.codes).sample(frac=1, random_state=0)
    for cells in (data.cells, data.adata, tally.reset_index(), tally.to_frame(), numbered):
        assert_same(fp.abundance(cells, **OF_CELLS).table, result)
    assert_same(fp.tl.abundance(data.adata, "cell_type", sample_key="sample", key_added=None, **PAIRED).table, result)


def test_a_stored_result_is_read_back(data, result, tmp_path):
    pytest.importorskip("anndata")
    adata = data.adata.copy()
    fp.tl.abundance(adata, **OF_CELLS)
    adata.write_h5ad(tmp_path / "cells.h5ad")
    assert_same(fp.read_result(tmp_path / "cells.h5ad", key="fdrplug_abundance").table, result)


def test_the_shell_gives_what_python_gives(data, result, tmp_path):
    pytest.importorskip("anndata")
    for name in ("cells", "counts", "samples"):
        getattr(data, name).to_csv(tmp_path / f"{name}.csv")
    data.adata.write_h5ad(tmp_path / "cells.h5ad")
    out, report = tmp_path / "out.tsv", tmp_path / "report.html"
    keys = "--cell-type", "cell_type", "--sample-key", "donor"
    for inputs in (
        [tmp_path / "cells.h5ad", *keys, "--contrast", *TREATED, "--report", report],
        [tmp_path / "cells.csv", *keys, "--condition", "condition", "--treatment", "treated", "--control", "control"],
        [tmp_path / "counts.csv", "--samples", tmp_path / "samples.csv", "--contrast", *TREATED],
    ):
        run = run_command("abundance", *inputs, "--block", "donor", "-o", out)
        assert run.status == 0, run.stderr
        assert_same(read_reference(out, index_col=0), result)
    assert "unchanged types" in report.read_text()


def test_a_reference_decides_which_side_changed():
    data = fp.simulate.abundance(n_changed=7, fold=4, cells_per_sample=5000)
    blind = fp.abundance(data.counts, data.samples, **PAIRED)
    assert (blind.table["direction"][~data.truth] == "down").all()
    told = fp.abundance(data.counts, data.samples, reference=["type9", "type10"], **PAIRED).table
    assert told["discovery"].tolist() == data.truth.tolist()
    assert told["pvalue"].isna().tolist() == [False] * 8 + [True] * 2


def test_slopes_factors_and_tissues(data):
    sheet = data.samples.assign(dose=(data.samples["condition"] == "treated") * 50, lab=list("abc") * 4)
    slope = fp.abundance(data.counts, sheet, design="~ donor + dose", test="dose").table
    two_groups = fp.abundance(data.counts, sheet, **PAIRED).table
    np.testing.assert_allclose(slope["pvalue"], two_groups["pvalue"], rtol=1e-4)
    np.testing.assert_allclose(50 * slope["log2_fold_change"], two_groups["log2_fold_change"], atol=1e-4)
    labs = fp.abundance(data.counts, sheet.drop(columns="donor"), design="~ condition + lab", test="lab").table
    assert len(labs.filter(like="log2_fold_change_").columns) == 2
    other = fp.simulate.abundance(n_changed=0, seed=1).cells.query("cell_type != 'type3'")
    cells = pd.concat([data.cells.assign(tissue="blood"), other.assign(tissue="skin")])
    table = fp.abundance(cells, within="tissue", **OF_CELLS).table
    assert table.query("discovery").index.get_level_values(0).tolist() == ["blood", "blood"]
    assert table["pvalue"].isna().sum() == 1


def test_small_samples_and_untyped_cells_are_left_out_and_said(data):
    cells = data.cells[
        (data.cells["sample"] != "donor1_control") | (data.cells.groupby("sample", observed=True).cumcount() < 4)
    ].copy()
    cells.loc[cells.index[-3:], "cell_type"] = np.nan
    result = fp.abundance(cells, **OF_CELLS)
    assert "sample-left-out" in result.summary["warning_codes"]
    assert "cells-unlabelled" in result.summary["note_codes"]
    assert result.table["n_cells"].sum() == len(cells) - 7


def test_what_cannot_be_tested_is_refused(data):
    counts, sheet, cells = data.counts, data.samples, data.cells
    assert refusal(counts / counts.sum(), sheet, **PAIRED) == "not-counts"
    assert refusal(counts, sheet, reference="type11", **PAIRED) == "no-such-level"
    assert refusal(counts, **PAIRED) == "column-not-named"
    assert refusal(cells, sheet, **OF_CELLS) == "own-sheet"
    assert refusal(cells, cell_type="cell_type", **PAIRED) == "column-not-named"
    assert refusal(cells.rename_axis("cell"), **OF_CELLS | {"sample_key": "cell"}) == "column-of-cells"
    assert refusal(cells.rename_axis("cell"), **OF_CELLS | {"cell_type": "cell"}) == "too-many-types"
    assert refusal(cells, **OF_CELLS | {"cell_type": "donor"}) == "column-in-two-roles"
    assert refusal(counts.iloc[1:3], sheet, **PAIRED) == "too-few-types"
    assert fp.abundance(counts.iloc[1:3], sheet, reference="type3", **PAIRED).discoveries.tolist() == [True, False]
