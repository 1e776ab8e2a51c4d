"""The tools' layouts, their features' names, stacked clusters and cut tables. Needs no R."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import fdrplug as fp
from fdrplug.report._methods_text import methods_text
from tests.support.helpers import run_command
from tests.support.tool_tables import all_markers, bh, deseq2_table, limma_table


@pytest.fixture(scope="module")
def table():
    return deseq2_table(1000)[0]


def said(result, code):
    return [text for text in (*result.warnings, *result.notes) if getattr(text, "code", "") == code]


@pytest.mark.parametrize(
    ("path", "options", "count", "words"),
    [
        (
            "untested-rows/results.csv",
            {},
            39,
            "100 of the 300 rows have no p-value, and do not count as tests: 80 have no",
        ),
        ("blanked-names/markers.csv", {}, 160, "Warning: 972 of the 1,000 rows have no name"),
        ("galaxy-deseq2-shrunk/six_columns.tabular", {}, 42, "result of DESeq2"),
        ("muscat-edger/b_cells.csv", {}, 32, "adjusted p-values from 'p_adj.loc'"),
        ("galaxy-ascii-rdata/top.RData", {}, 81, "result of edgeR"),
        ("dream-fit/fit.rds", {"coef": "trt"}, 21, "result of limma"),
        ("limma-own-df/toptable.csv", {"lfc_threshold": 0.1}, 165, "exceeds 0.1"),
        ("deseq2-lrt-three-levels/lrt.rds", {}, 82, "2 coefficients together"),
        ("r/deseq2_lessAbs.rds", {}, 277, "is under 1 in size"),
        ("r/seurat_v3.csv", {}, 185, "natural log"),
        ("../data/galaxy/deseq2_out.tab", {}, 218, "Benjamini-Hochberg after DESeq2's filter on baseMean: 218"),
    ],
)
def test_the_shared_cases(shared, path, options, count, words):
    result = fp.addon(shared / "cases" / path, **options)
    assert result.n_discoveries == count and words in repr(result)


def test_the_method_is_named_for_what_ran():
    result = fp.addon(deseq2_table(4000)[0])  # the filter leaves too few tests for two bins
    summary, paragraph = result.summary, methods_text(result)[0]
    assert (summary["method"], summary["addon_method"]) == (
        "Benjamini-Hochberg after DESeq2's filter on baseMean",
        "bh",
    )
    assert "independent filtering" in paragraph and "Benjamini-Hochberg procedure [1]" in paragraph
    assert not re.search(r"\sIHW\b", result.to_html()) and "weighting" not in paragraph
    assert_allclose(result.qvalues, result.table["padj"].fillna(1).where(result.table["pvalue"].notna()))


@pytest.mark.parametrize("annotated", [False, True])
def test_galaxys_shrunken_table_has_no_statistic(table, annotated):
    shrunk = table.drop(columns="stat").assign(log2FoldChange=table["log2FoldChange"] / (1 + table["lfcSE"]))
    if annotated:
        shrunk = shrunk.assign(Chromosome=2, Start=7528, End=9484, Strand="+", Feature="protein_coding", name="ng")
    result = fp.addon(shrunk.to_csv(sep="\t", header=False, na_rep="NA").encode())
    assert_array_equal(result.qvalues, fp.addon(table).qvalues)
    assert ("Strand" in result.table) == annotated


def test_six_other_columns_without_a_header_are_not_taken_for_deseq2s():
    values = np.random.default_rng(0).random((200, 5))
    values[:, 4] = np.maximum(values[:, 3], values[:, 4])
    with pytest.raises(fp.InputError, match="no header"):
        fp.addon(pd.DataFrame(values).rename(index="g{}".format).to_csv(sep="\t", header=False).encode())


def test_svalues_are_refused_by_name(table):
    with pytest.raises(fp.InputError, match=r"s-values.*results\(\)"):
        fp.addon(table.iloc[:, :3].assign(svalue=0.01))
    assert fp.addon(table.assign(svalue=0.01)).summary["source"]["columns"]["pvalue"] == "pvalue"


@pytest.mark.parametrize("package", ["DESeq2", "limma"])
def test_muscat_passes_on_its_packages_test_for_each_cluster_and_contrast(package):
    make = {
        "DESeq2": lambda seed: deseq2_table(300, seed)[0],
        "limma": lambda seed: limma_table(np.full(300, 9), seed)[0],
    }
    keys = [("B", "stim"), ("T", "stim"), ("B", "drug")]
    parts = {key: make[package](seed) for seed, key in enumerate(keys)}
    names = {
        "log2FoldChange": "logFC",
        "pvalue": "p_val",
        "P.Value": "p_val",
        "padj": "p_adj.loc",
        "adj.P.Val": "p_adj.loc",
    }
    whole = pd.concat(parts, names=["cluster_id", "contrast", "gene"]).rename(columns=names).reset_index()
    result = fp.addon(whole.assign(**{"p_adj.glb": 1.0}).to_csv(index=False).encode(), lfc_threshold=0.3)
    assert list(result.comparisons) == keys
    for key, part in parts.items():
        assert_allclose(result.comparisons[key].qvalues, fp.addon(part, lfc_threshold=0.3).qvalues)
        assert result.comparisons[key].table.index.tolist() == part.index.tolist()


@pytest.mark.parametrize("row_names", [True, False])
def test_each_of_seurats_clusters_is_its_own_list(tmp_path, row_names):
    markers = all_markers().sample(frac=1, random_state=0)
    markers.to_csv(tmp_path / "in.csv", index=row_names)
    result = fp.addon(tmp_path / "in.csv")
    for cluster, rows in markers.groupby("cluster"):
        own = result.table.loc[cluster]
        assert own.index.tolist() == rows["gene"].tolist()
        assert_allclose(own["qvalue"], bh(np.r_[rows["p_val"], np.ones(5000 - 40)])[:40])
    moved = pickle.loads(pickle.dumps(result)).at(0.2)
    assert (
        moved.summary["comparison"]
        == fp.addon(markers, alpha=0.2).summary["comparison"]
        != result.summary["comparison"]
    )
    fp.r.write_tool_table(result, tmp_path / "out.csv")
    back = pd.read_csv(tmp_path / "out.csv")
    assert_frame_equal(back.drop(columns="p_val_adj"), pd.read_csv(tmp_path / "in.csv").drop(columns="p_val_adj"))
    assert_allclose(
        back["p_val_adj"], result.table["qvalue"].loc[list(zip(back["cluster"], back["gene"], strict=True))]
    )


def test_a_stacked_result_is_written_whole_but_is_no_single_list_of_genes(tmp_path):
    all_markers().to_csv(path := tmp_path / "in.csv")
    refused = run_command("addon", path, "--goseq", tmp_path / "goseq")
    assert refused.status == 2 and "has 3: 'T', 'B', 'NK'" in refused.stderr
    assert run_command("addon", path, "-o", tmp_path / "out.rds", "--report", tmp_path / "report.html").status == 0
    all_markers().query("cluster == 'B'").to_csv(path)
    assert run_command("addon", path, "--goseq", tmp_path / "goseq").status == 0
    assert (tmp_path / "goseq").read_text().startswith("G0\t")


def test_seurats_natural_logs_become_log2():
    markers = all_markers()
    old = markers.assign(avg_log2FC=markers["avg_log2FC"] * np.log(2)).rename(columns={"avg_log2FC": "avg_logFC"})
    columns = ["log2_fold_change", "direction", "qvalue"]
    assert_frame_equal(fp.addon(old).table[columns], fp.addon(markers).table[columns])


def test_seurats_table_must_show_how_many_genes_it_left_out():
    weak = all_markers().query("cluster == 'NK' and p_val_adj == 1")
    with pytest.raises(fp.InputError) as refusal:
        fp.addon(weak)
    assert (refusal.value.code, refusal.value.parameters) == ("table-cut", ["n_tests"])
    assert fp.addon(weak, n_tests=5000).n_discoveries == 0


@pytest.mark.parametrize("heading", ["gene", "ensembl_gene_id", "Symbol"])
def test_row_numbers_give_way_to_a_column_of_names(table, heading):
    shuffled = table.assign(**{heading: table.index}).reset_index(drop=True).sort_values("pvalue")
    for source in (shuffled, shuffled.to_csv().encode(), shuffled.reset_index(drop=True)):
        result = fp.addon(source)
        assert result.table.index.tolist() == shuffled[heading].tolist() and not said(result, "features-numbered")
    entrez = shuffled.set_axis(shuffled.index * 1000)
    assert fp.addon(entrez).table.index.equals(entrez.index)


def test_missing_and_repeated_names_are_spoken_of(table):
    assert said(fp.addon(table.reset_index(drop=True)), "features-numbered")
    gaps = table.set_axis(table.index.where(np.arange(1000) % 10 > 0))
    for source in (gaps, gaps.to_csv(na_rep="NA").encode()):
        assert said(fp.addon(source), "features-unnamed")[0].startswith("100 of the 1,000")
    assert fp.addon(table.rename(index={"g1": "NA"})).warnings == []
    assert said(fp.addon(pd.concat([table, table])), "features-repeated")


@pytest.mark.parametrize("cut", [0.1, 0.585, 1])
def test_a_cut_by_fold_change_shows_without_the_adjusted_pvalues(cut):
    for seed in range(10):
        whole = deseq2_table(500, seed)[0].drop(columns="padj")
        assert fp.addon(whole).warnings == []
        assert said(fp.addon(whole[whole["log2FoldChange"].abs() > cut]), "table-cut-by-fold-change")


def test_a_cut_by_pvalue_shows_in_any_cluster_and_without_the_adjusted_pvalues(table):
    assert fp.addon(table.query("pvalue < 0.05").drop(columns="padj")).warnings
    groups = {"0": table.dropna(), "1": table.dropna().query("padj < 0.5")}
    names = {"pvalue": "pvals", "padj": "pvals_adj"}
    with pytest.raises(fp.InputError, match=r"\(1\) holds .* cut to its top rows"):
        fp.addon(pd.concat(groups, names=["group", "names"])[list(names)].rename(columns=names).reset_index())
