import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug._core.annotate import with_input_columns
from fdrplug._core.display import top_rows
from fdrplug._core.errors import require
from fdrplug._core.inputs import as_row_mask, match_rows


@pytest.fixture
def result():
    return fp.adjust(pd.Series([0.001, 0.04, 0.9, np.nan], index=["a", "<script>", "c", "d"]))


def test_is_frozen(result):
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.table = None
    table = result.table
    table.loc["a", "qvalue"] = 1.0
    result.discoveries[:] = False
    result.summary["warnings"].clear()
    assert result.qvalues[0] == pytest.approx(0.003)
    assert result.discoveries[0]
    assert result.warnings


def test_pickles_and_its_summary_is_json(result):
    again = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(again.table, result.table)
    assert json.loads(json.dumps(result.summary, allow_nan=False)) == again.summary
    promised = {"method", "alpha", "parameters", "seed", "version", "n_tested", "n_discoveries", "guarantee"}
    assert promised <= result.summary.keys()


def test_at_changes_the_level_everywhere(result):
    looser = result.at(0.1)
    assert (result.n_discoveries, looser.n_discoveries) == (1, 2)
    assert looser.summary["alpha"] == looser.summary["parameters"]["alpha"] == 0.1
    assert "10%" in looser.summary["guarantee"]


def test_says_why_it_is_empty(result):
    empty = result.at(0.001)
    assert "the best list reaches 0.3%" in repr(empty)
    assert "no_discoveries_reason" not in empty.at(0.05).summary


def test_names_stay_text_in_a_notebook(result):
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()


def test_input_columns_survive_a_clash_and_a_change_of_level(result):
    table = pd.DataFrame({"pvalue": 0.0, "qvalue": 7.0, "name": list("wxyz")})
    merged = with_input_columns(result, table, used=["pvalue"]).at(0.1).table
    assert list(merged) == ["input_qvalue", "name", "pvalue", "qvalue", "discovery"]
    assert merged["name"].tolist() == list("wxyz")


def test_subsets_by_name_or_mask():
    index = pd.Index(["a", "b", "c"])
    backwards = pd.Series([True, False, False], index=["c", "b", "a"])
    for subset in ("c", ["c"], {"c"}, [False, False, True], backwards, index[2:]):
        assert as_row_mask(subset, index).tolist() == [False, False, True]
    with pytest.raises(fp.InputError, match=r"lacks: 'C'\. Did you mean 'c'"):
        as_row_mask(["C"], index)


def test_labelled_inputs_with_other_features_are_refused():
    with pytest.raises(fp.InputError, match="x has features that y lacks: 'b'"):
        match_rows(x=pd.Series([1, 2], ["a", "b"]), y=pd.Series([1, 2], ["a", "c"]))


def test_a_missing_extra_says_what_to_install():
    with pytest.raises(ImportError, match="'genomics' extra"):
        require("a_package_that_is_not_there", extra="genomics")


def test_rs_na_is_missing_like_any_nan():
    pvalues = np.array([0.0, 0.5, 1.2])
    pvalues.view(np.uint64)[0] = 0x7FF00000000007A2
    with pytest.raises(fp.InputError, match="row 3"):
        fp.adjust(pvalues)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_best_rows_come_first_whichever_way_scores_run(sign):
    result = fp.tdc(sign * np.arange(1.0, 301), sign * np.zeros(300), higher_is_better=sign > 0)
    assert top_rows(result.table, result._record, 3).tolist() == [299, 298, 297]


def test_anndata_is_pointed_to_its_own_function():
    anndata = pytest.importorskip("anndata")
    with pytest.raises(fp.InputError, match=r"fp\.tl\.iteb"):
        fp.iteb(anndata.AnnData(np.ones((2, 2))), "condition", sample_key="donor")
