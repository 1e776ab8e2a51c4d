"""fp.addon on tables and result files. Needs no R."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import fdrplug as fp
from fdrplug.methods.addon.permutation import compete
from tests.support.helpers import run_command
from tests.support.tool_tables import bh, deseq2_table


@pytest.fixture(scope="module")
def table():
    return deseq2_table()[0]


@pytest.mark.parametrize(
    ("path", "tool", "covariate", "own"),
    [
        ("r_tables/deseq2_results.csv", "DESeq2", "baseMean", 200),
        ("r_tables/deseq2_results.tsv", "DESeq2", "baseMean", 200),
        ("r_tables/deseq2_results_csv2.csv", "DESeq2", "baseMean", 200),
        ("r_tables/edger_lrt_toptags.csv", "edgeR", "logCPM", 257),
        ("r_tables/edger_qlf_toptags.txt", "edgeR", "logCPM", 187),
        ("r_tables/limma_toptable.tsv", "limma", "AveExpr", 192),
        ("galaxy/deseq2_out.tab", "DESeq2", "baseMean", 218),
        ("galaxy/edgeR_Mut-WT_2fact_anno.tsv", "edgeR", "logCPM", 3),
        ("galaxy/limma-voom_Mut-WT_anno.tsv", "limma", "AveExpr", 3),
    ],
)
def test_real_tables_are_recognised_and_written_back_as_they_came(shared, tmp_path, path, tool, covariate, own):
    result = fp.addon(shared / "data" / path)
    source = result.summary["source"]
    assert (source["tool"], source["columns"]["mean"]) == (tool, covariate)
    assert result.summary["comparison"]["tool_discoveries"] == own
    fp.r.write_tool_table(result, tmp_path / "out")
    before, after = (fp.read_table(file) for file in (shared / "data" / path, tmp_path / "out"))
    assert_frame_equal(after, before.assign(**{source["columns"]["adjusted"]: result.qvalues}), check_exact=True)
    old, new = (file.read_text().splitlines() for file in (shared / "data" / path, tmp_path / "out"))
    assert [line[:40] for line in new[:2]] == [line[:40] for line in old[:2]]


@pytest.mark.parametrize(
    ("saved", "exported", "options"),
    [
        ("DESeqResults", "deseq2_results.csv", {}),
        ("DGELRT", "edger_lrt_toptags.csv", {}),
        ("TopTags", "edger_lrt_toptags.csv", {}),
        ("MArrayLM", "limma_toptable.tsv", {"coef": "conditiontreated"}),
    ],
)
def test_saved_objects_equal_rs_own_exports(shared, saved, exported, options):
    folder = shared / "data" / "r_tables"
    expected = pd.read_csv(folder / exported, index_col=0, sep="," if exported.endswith("csv") else "\t")
    result = fp.addon((folder / f"{saved}.rds").read_bytes(), **options)
    assert_frame_equal(result.table.loc[expected.index, expected.columns], expected, rtol=1e-12, check_names=False)
    assert_allclose(result.table.loc[expected.index, "stderr"], fp.addon(expected).table["stderr"], rtol=1e-9)


def test_seurat_counts_the_genes_that_it_left_out(shared):
    path = shared / "data/r_tables/seurat_findmarkers.csv"
    result, pvalues = fp.addon(path), pd.read_csv(path)["p_val"].to_numpy()
    assert_allclose(result.qvalues, bh(np.r_[pvalues, np.ones(14053 - 1474)])[:1474])
    assert "cells as replicates" in result.warnings[0]
    with pytest.raises(fp.InputError, match="only some of the tests"):
        fp.addon(path, method="ihw")


@pytest.mark.parametrize(
    ("path", "message"),
    [("dexseq_output.tabular", "not a result of DESeq2"), ("edger_output.tabular", "holds 8 tests.*top rows")],
)
def test_other_galaxy_files_are_refused(shared, path, message):
    with pytest.raises(fp.InputError, match=message):
        fp.addon(shared / "data/galaxy" / path)


@pytest.mark.parametrize("header", [False, True])
def test_galaxys_annotated_deseq2_table(table, tmp_path, header):
    annotated = table.assign(
        Chromosome="chr2L", Start=7528, End=9484, Strand="+", Feature="protein_coding", name="ng 1"
    )
    annotated.iloc[5, 6:] = None
    names = ["Base mean", "log2(FC)", "StdErr", "Wald-Stats", "P-value", "P-adj", *annotated.columns[6:]]
    annotated.to_csv(tmp_path / "in.dat", sep="\t", na_rep="NA", header=header and names, index_label="GeneID")
    result = fp.addon(tmp_path / "in.dat")
    assert_array_equal(result.qvalues, fp.addon(table).qvalues)
    assert result.table.loc["g1"].tolist()[-9:-3] == ["chr2L", 7528, 9484, "+", "protein_coding", "ng 1"]


def test_each_method_is_the_function_of_that_name(table):
    pvalues, mean = table["pvalue"], table["baseMean"]
    for method, expected in {
        "bh": fp.adjust(pvalues),
        "storey": fp.adjust(pvalues, method="storey"),
        "ihw": fp.ihw(pvalues, mean),
        "adafdr": fp.adafdr(pvalues, mean),
        "iteb": fp.iteb_from_estimates(
            table["log2FoldChange"], table["lfcSE"].where(pvalues.notna() & (mean >= 10)), np.inf
        ),
    }.items():
        result = fp.addon(table, method=method)
        assert_array_equal(result.qvalues, expected.qvalues)
        assert_frame_equal(fp.r.tool_table(result).iloc[:, :3], table.iloc[:, :3])
        assert_array_equal(result.at(0.1).discoveries, expected.at(0.1).discoveries)


def test_autos_rule_and_deseq2s_filter(table):
    small, before = deseq2_table(2000)[0], table.copy()
    for given_table, method in ((table, "ihw"), (small, "bh"), (table.drop(columns="baseMean"), "bh")):
        assert fp.addon(given_table).summary["addon_method"] == method
    assert_allclose(fp.addon(small).qvalues, small["padj"].fillna(1).where(small["pvalue"].notna()))
    plain = fp.addon(small, method="bh", alpha=0.2)
    filtered = (small["padj"].isna() & small["pvalue"].notna()).sum()
    assert f"independent filtering set aside {filtered} genes" in plain.summary["notes"][-1]
    assert plain.summary["comparison"]["only_tool"] == ((small["padj"] <= 0.2) & ~plain.discoveries).sum() > 0
    assert_frame_equal(table, before)


def test_another_level_is_a_new_run(table):
    moved, rerun = pickle.loads(pickle.dumps(fp.addon(table))).at(0.2), fp.addon(table, alpha=0.2)
    assert_frame_equal(moved.table, rerun.table)
    assert moved.summary["comparison"] == rerun.summary["comparison"]
    assert "IHW after DESeq2's filter" in repr(moved) and "IHW" in moved.to_html()


def test_auto_holds_the_fdr_with_the_tools_power_and_a_threshold_holds_its_own():
    errors, gains, beyond, filtered = [], [], [], []
    for seed in range(15):
        table, effects = deseq2_table(seed=seed)
        found = fp.addon(table, alpha=0.1).discoveries
        errors.append(np.mean(effects[found] == 0))
        gains.append(np.sum(found & (effects != 0)) - np.sum((table["padj"] <= 0.1) & (effects != 0)))
        beyond.append(np.mean(abs(effects[fp.addon(table, alpha=0.1, lfc_threshold=1).discoveries]) <= 1))
        filtered.append(np.mean(abs(effects[found & (table["log2FoldChange"].abs() > 1)]) <= 1))
    assert np.mean(errors) < 0.1 + 2 * stats.sem(errors)
    assert np.mean(gains) > -2 * stats.sem(gains)
    assert np.mean(beyond) < 0.1 < np.mean(filtered)


@given(st.integers(3, 1500))
def test_any_cut_to_the_top_rows_is_refused_or_counted(rows):
    whole = deseq2_table(4000)[0].dropna().sort_values("pvalue")
    with pytest.raises(fp.InputError, match="cut to its top rows"):
        fp.addon(whole.head(rows))
    assert (fp.addon(whole.head(rows), n_tests=len(whole)).qvalues >= whole["padj"].head(rows) * (1 - 1e-12)).all()


def test_rows_dropped_for_other_reasons_are_no_cut(table):
    for kept in (table.dropna(), table.sample(frac=0.6, random_state=0), table[table["baseMean"] > 50], table.round(4)):
        assert fp.addon(kept).warnings == []


def test_names_in_a_column_and_the_users_own_columns_are_kept(table):
    flat = table.rename_axis("gene").reset_index().assign(qvalue="mine", weight=3)
    result = fp.addon(flat)
    assert result.table.index.equals(table.index)
    assert result.table.columns[-5:].tolist() == ["input_qvalue", "input_weight", "weight", "qvalue", "discovery"]
    assert fp.r.tool_table(result).columns.equals(flat.columns)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="pvalue"), {}, "not a result of"),
        (lambda t: t.iloc[:0], {}, "no rows"),
        (lambda t: t.assign(PValue=0.5), {}, "one comparison only"),
        (lambda t: t.assign(pvalue="<0.001"), {}, "row 1 .*'<0.001'"),
        (lambda t: t.drop(columns="baseMean"), {"method": "ihw"}, "needs a covariate"),
        (lambda t: t.drop(columns="lfcSE"), {"lfc_threshold": 1}, "no column lfcSE"),
        (lambda t: t, {"method": "adafdr", "lfc_threshold": 1}, "not symmetric"),
        (lambda t: t, {"covariate": "lfcSE"}, "void the guarantee"),
        (lambda t: t, {"coef": 2}, "one finished comparison"),
        (lambda t: t, {"contrast": "a,b,c"}, r"\(factor, treatment, control\)"),
        (lambda t: t, {"method": "permutation"}, "no samples whose labels"),
    ],
)
def test_mistakes_get_one_message(table, change, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.addon(change(table), **options)


def test_the_competition_ignores_how_wrong_the_pvalues_are():
    rng, errors, power = np.random.default_rng(0), [], []
    for _ in range(20):
        pvalues = rng.random((2000, 20)) ** rng.uniform(1, 4, (2000, 1))
        pvalues[:200, 0] *= 1e-9
        found = compete(pvalues, 0.1, one_prior=True).discoveries
        errors.append(found[200:].sum() / found.sum())
        power.append(found[:200].mean())
    assert np.mean(errors) < 0.1 + 2 * stats.sem(errors)
    assert np.mean(power) > 0.9
    assert fp.adjust(pvalues[:, 0], alpha=0.1).discoveries[200:].sum() > 200
    assert compete(pvalues, 0.1, one_prior=False).warnings == []
    pvalues[:800, 0] *= 1e-9
    assert "Many genes change" in compete(pvalues, 0.1, one_prior=False).warnings[0]
    assert compete(pvalues, 0.1, one_prior=True).warnings == []


def test_the_command_writes_every_output(table, tmp_path):
    table.to_csv(tmp_path / "in.dat", sep="\t", na_rep="NA", header=False)
    outputs = ["-o", tmp_path / "out.rds", "--tool-table", tmp_path / "tool.dat", "--summary", tmp_path / "summary"]
    done, expected = run_command("addon", tmp_path / "in.dat", *outputs), fp.addon(table)
    assert (done.status, "DESeq2's own padj" in done.stderr) == (0, True)
    assert_array_equal(fp.r.to_pandas(tmp_path / "out.rds")["qvalue"], expected.qvalues)
    assert_allclose(pd.read_csv(tmp_path / "tool.dat", sep="\t", header=None)[6], expected.qvalues)
    assert json.loads((tmp_path / "summary").read_text())["comparison"] == expected.summary["comparison"]


def test_a_damaged_r_file_gets_one_message(table, tmp_path):
    import gzip

    fp.r.write_rds(table, tmp_path / "whole.rds")
    (tmp_path / "cut.rds").write_bytes(gzip.decompress((tmp_path / "whole.rds").read_bytes())[:5000])
    done = run_command("addon", tmp_path / "cut.rds")
    assert (done.status, done.stderr.count("\n"), "cut.rds cannot be read" in done.stderr) == (2, 1, True)


def test_a_covariate_goes_by_name_or_by_the_files_column_number(table):
    text = table.assign(length=np.arange(len(table))).to_csv(sep="\t", index_label="gene").encode()
    for covariate in ("Length", "8", "column_8"):
        assert fp.addon(text, covariate=covariate).summary["covariates"] == ["length"]
