"""Saved results, reopened."""

import json

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug._core.annotate import with_input_columns
from fdrplug.io.output.workbook import write_result
from fdrplug.io.output.write import write_summary
from fdrplug.report import _content
from fdrplug.report._methods_text import methods_text
from tests.support.command_inputs import DATA
from tests.support.helpers import run_command
from tests.support.released_runs import NAMES, RECORDED
from tests.support.results import example

LOOSELY = {"check_dtype": False, "check_categorical": False, "check_index_type": False, "check_exact": True}


def reopened(result, folder, ending="tsv"):
    write_result(result, folder / f"table.{ending}")
    write_summary(result.summary, folder / "summary.json")
    return fp.read_result(folder / f"table.{ending}", folder / "summary.json")


def released(name):
    return fp.read_result(RECORDED / f"{name}.tsv.gz", RECORDED / f"{name}.json")


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr(_content, "plots_for", lambda result: [])


@pytest.mark.parametrize(
    "method", ["clipper", "compare", "stacked", "several effects", "iteb", "adjust", "tdc", "e-values", "discrete"]
)
def test_it_is_the_result_that_was_saved_at_any_level(method, tmp_path):
    result = example(method)
    again = reopened(result, tmp_path)
    for ours, theirs in ((again, result), (again.at(0.2), result.at(0.2))):
        pd.testing.assert_frame_equal(ours.table, theirs.table, **LOOSELY)
        assert methods_text(ours) == methods_text(theirs)
        assert repr(ours).splitlines()[0] == repr(theirs).splitlines()[0]
        assert ours.summary["guarantee"] == theirs.summary["guarantee"]
        counts = [{key: part.n_discoveries for key, part in each.comparisons.items()} for each in (ours, theirs)]
        assert counts[0] == counts[1]
    assert [note.code for note in again.notes] == [note.code for note in result.notes]
    assert again.summary.keys() == result.summary.keys()
    assert reopened(again.at(0.2), tmp_path).at(0.01).n_discoveries == result.at(0.01).n_discoveries


@pytest.mark.parametrize("ending", ["tsv", "csv.gz", "xlsx", "parquet"])
def test_names_stay_as_they_were(ending, tmp_path):
    names = pd.Index(["007", "NA", "1e5", "True"], name="qvalue")
    result = fp.adjust(pd.Series([1e-300, 0.01, np.nan, 1], names))
    result = with_input_columns(result, pd.DataFrame({"chrom": ["01", "2", np.nan, "3"]}))
    pd.testing.assert_frame_equal(reopened(result, tmp_path, ending).table, result.table, **LOOSELY)


def test_a_workbook_of_several_sheets_and_a_table_sorted_by_hand(tmp_path):
    result = example("stacked")
    pd.testing.assert_frame_equal(reopened(result, tmp_path, "xlsx").table, result.table, **LOOSELY)
    table = result.table.sort_values("mean")
    again = fp.read_result(table, result.summary).at(0.2)
    pd.testing.assert_frame_equal(again.table, result.at(0.2).table.loc[table.index], **LOOSELY)


@pytest.mark.parametrize("options", [{}, {"error_rate": "fdp", "alpha": 0.05}])
def test_a_search_keeps_its_bounds(options, tmp_path):
    result = fp.psms(fp.simulate.tdc(2000).psms(), **options)
    again, moved = reopened(result, tmp_path).at(0.1), result.at(0.1)
    assert (repr(again), again.fdp_bound()) == (repr(moved), moved.fdp_bound())


@pytest.mark.parametrize("make", [lambda folder: reopened(example("ihw"), folder), lambda folder: released("adafdr")])
def test_a_level_that_was_fitted_says_so(make, tmp_path):
    result = make(tmp_path)
    assert result.at(0.05).n_discoveries == result.n_discoveries
    with pytest.raises(fp.InputError, match="were computed for that level") as caught:
        result.at(0.1)
    assert caught.value.code == "level-is-fixed"


@pytest.mark.parametrize("name", [name for name in NAMES if name != "check"])
def test_what_the_first_release_wrote(name, without_figures):
    result, summary = released(name), json.loads((RECORDED / f"{name}.json").read_text())
    assert f"{summary['n_discoveries']:,} discover" in result.to_html()
    assert summary["guarantee"] in repr(result)
    assert len(result.comparisons) == len(summary.get("comparisons", ()))
    if name not in ("adafdr", "ihw"):
        moved = result.at(0.2)
        assert moved.n_discoveries == (result.qvalues <= 0.2).sum()
        assert "20%" in moved.summary["guarantee"] and "At 5%" not in repr(moved)


@pytest.mark.parametrize("name", ["fp.tl.clipper-within", "tdc"])
def test_it_plots(name):
    figures = [plot.figure() for plot in fp.pl.plots_for(released(name))]
    assert len(figures) >= 3 and all(figures)


def test_the_first_releases_add_on_and_bound_follow_alpha():
    addon, search = released("addon").at(0.3), released("tdc").at(0.1)
    assert f"At 30%, edgeR's own FDR gives {(addon.table['FDR'] <= 0.3).sum()} " in repr(addon)
    assert repr(search).count("FDP bound") == 1 and f"of these {search.n_discoveries} " in repr(search)


def test_anndata_in_memory_on_disk_and_as_the_first_release_stored_it(tmp_path):

    cells = pytest.importorskip("anndata").read_h5ad(DATA / "cells.h5ad")
    levels = {"sample_key": "sample", "group": "treated", "reference": "control"}
    result = fp.tl.clipper(cells, "condition", within="cell_type", key_added="de", **levels)
    cells.write_h5ad(tmp_path / "cells.h5ad")
    for source in (cells, tmp_path / "cells.h5ad"):
        pd.testing.assert_frame_equal(fp.read_result(source, key="de").at(0.2).table, result.at(0.2).table, **LOOSELY)
    old = {name: value for name, value in result.summary.items() if name not in ("record", "note_codes")}
    cells.uns["de"] |= {"summary": json.dumps(old)}
    del cells.uns["de"]["table"]
    kept = ["log2_fold_change", "pvalue", "qvalue", "discovery"]
    again = fp.read_result(cells, key="de").at(0.2).table[kept]
    pd.testing.assert_frame_equal(again, result.at(0.2).table[kept], check_index_type=False, rtol=1e-6)
    with pytest.raises(fp.InputError, match="one of 'de'"):
        fp.read_result(cells)


def test_an_add_ons_entry_is_reopened_but_scanpys_own_is_not():
    cells = pytest.importorskip("anndata").read_h5ad(DATA / "cells.h5ad")
    pvalues = np.random.default_rng(0).random(cells.n_vars) ** 4
    fields = {"names": cells.var_names.to_numpy(object), "pvals": pvalues, "pvals_adj": pvalues}
    fields |= dict.fromkeys(("scores", "logfoldchanges"), -np.log(pvalues))
    cells.uns["rank_genes_groups"] = {name: np.rec.fromarrays([own, own], names="a,b") for name, own in fields.items()}
    result = fp.tl.addon(cells, method="bh")
    pd.testing.assert_frame_equal(fp.read_result(cells).at(0.2).table, result.at(0.2).table, **LOOSELY)
    with pytest.raises(fp.InputError, match="not what ran"):
        fp.read_result(cells, key="rank_genes_groups")


def test_files_that_do_not_belong_together_are_refused():
    result, stacked = example("adjust"), example("stacked")
    table, summary = result.table, result.summary
    swapped = stacked.table.rename(index={"b vs a": "d vs a"})
    for code, given in [
        ("summary-of-another-table", (table[result.discoveries], summary)),
        ("summary-of-another-table", (result.at(0.2).table, summary)),
        ("summary-of-another-table", (swapped, stacked.summary)),
        ("not-a-result", (table.drop(columns="qvalue"), summary)),
        ("not-a-result", (table.assign(discovery="yes"), summary)),
        ("not-a-result", (RECORDED / "check.tsv.gz", RECORDED / "check.json")),
        ("not-a-summary", (RECORDED / "tdc.json", RECORDED / "tdc.tsv.gz")),
        ("not-a-summary", (table, {"alpha": 0.05})),
        ("newer-format", (table, summary | {"format_version": 2})),
        ("summary-missing", (table,)),
        ("summary-missing", (RECORDED / "tdc.tsv.gz",)),
    ]:
        with pytest.raises(fp.InputError) as caught:
            fp.read_result(*given)
        assert caught.value.code == code


def test_the_command_writes_the_report(tmp_path, without_figures):
    files = RECORDED / "addon.tsv.gz", RECORDED / "addon.json"
    assert run_command("report", *files, "--alpha", "0.2", "-o", tmp_path / "report.html").status == 0
    assert "false discovery rate of 20%" in (tmp_path / "report.html").read_text()
    assert run_command("report", *files, "-o", tmp_path / "report.pdf").status == 0
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
