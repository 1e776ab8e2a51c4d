import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fdrplug as fp
from fdrplug._core.result import amend
from fdrplug.io.output import exports
from tests.support.helpers import read_reference, run_command
from tests.support.r import running_r

DESIGN = ("--condition", "condition", "--treatment", "treated", "--control", "control")


@pytest.fixture
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = fp.simulate.counts(600, seed=2)
    counts = data.counts.copy()
    counts.iloc[0] = 0
    counts.to_csv("counts.tsv", sep="\t")
    data.samples.to_csv("samples.tsv", sep="\t")
    return counts


@pytest.mark.parametrize("command", ["clipper", "iteb"])
def test_every_export_agrees_with_the_table(counts, command):
    names = ("discoveries", "goseq", "ranking", "deseq2-table", "normalized-counts", "summary", "output")
    flags = [part for name in names for part in (f"--{name}", name)]
    assert run_command(command, "counts.tsv", "--samples", "samples.tsv", *DESIGN, *flags).status == 0
    table = read_reference("output", index_col=0)
    tested = table.dropna(subset="qvalue")
    assert 10 < table["discovery"].sum() < len(tested) < len(table)

    pd.testing.assert_frame_equal(read_reference("discoveries", index_col=0), table[table["discovery"]])
    assert read_reference("goseq", header=None, index_col=0)[1].to_dict() == tested["discovery"].to_dict()
    ranking = read_reference("ranking", index_col=0)["stat"]
    assert ranking.is_monotonic_decreasing and ranking.to_dict() == tested["stat"].to_dict()
    layout = read_reference("deseq2-table", header=None, index_col=0)
    assert layout[6].dropna().is_monotonic_increasing
    assert_allclose(layout.loc[table.index, 2:], table[["log2_fold_change", "stderr", "stat", "pvalue", "qvalue"]])
    with open("summary") as file:
        factors = pd.Series(json.load(file)["size_factors"])
    assert factors.std() > 0.05
    assert_allclose((read_reference("normalized-counts", index_col=0) * factors)[counts.columns], counts)
    assert_allclose(layout.loc[table.index, 1], (counts / factors).mean(axis=1))


def test_an_empty_list_keeps_its_header(counts):
    pd.DataFrame({"gene": ["a", "b"], "pvalue": [0.5, 0.9]}).to_csv("p.csv", index=False)
    assert run_command("adjust", "p.csv", "--discoveries", "list.csv").status == 0
    with open("list.csv") as file:
        assert file.read() == "gene,pvalue,qvalue,discovery\n"


def test_enrichment_has_a_ranking_but_no_deseq2_layout(counts, tmp_path):
    command = ("clipper", "counts.tsv", "--samples", "samples.tsv", *DESIGN, "--analysis", "enrichment", "-o", "out")
    refused = run_command(*command, "--deseq2-table", "layout")
    assert refused.status == 2 and "needs fold changes" in refused.stderr and not (tmp_path / "out").exists()
    assert run_command(*command, "--ranking", "ranking").status == 0
    assert read_reference("ranking", index_col=0).index[0] == read_reference("out", index_col=0)["effect"].idxmax()


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"stat": [4.0, 9.0, 1.0, np.inf]}, {"c": 3.0, "b": 1.0, "a": -3.0}),
        ({"stat": [2.0, -3.0, 1.0, 0.5]}, {"b": 1.0, "c": 0.5, "a": -3.0}),
        ({"stat": [4.0, 9.0, -0.01, 16.0]}, {"c": 4.0, "b": 0.1, "a": -3.0}),
        ({}, {"c": 4.0, "b": 1.0, "a": -3.0}),
    ],
)
def test_rankings_are_signed_and_finite_and_name_each_feature_once(tmp_path, columns, expected):
    result = fp.adjust(pd.Series([0.01, 0.001, 0.1, 0.0001], index=list("aabc")))
    result = amend(result, leading={"log2_fold_change": [1.0, -1.0, 2.0, 3.0], **columns})
    exports.write_ranking(result, tmp_path / "ranking")
    ranking = read_reference(tmp_path / "ranking", index_col=0)["stat"]
    assert list(ranking.index) == list(expected)
    assert_allclose(ranking, list(expected.values()))


def test_r_reads_a_ranking_as_the_fgsea_tool_does(tmp_path):
    names = pd.Index(["Actb", "heat shock 70", "#12", "beta'COP", "'a", 'the "x"', "z"], name="Gene ID")
    result = amend(fp.adjust(pd.Series(0.01, names)), leading={"log2_fold_change": 1.0, "stat": range(7, 0, -1)})
    exports.write_ranking(result, tmp_path / "ranking")
    read = running_r()('function(path) read.table(path, header = TRUE, colClasses = c("character", "numeric"))')
    assert list(map(list, read(str(tmp_path / "ranking")))) == [list(names), list(range(7, 0, -1))]


def test_rows_without_a_name_reach_no_list_of_genes(tmp_path):
    result = fp.adjust(pd.Series([0.001, 0.001, 0.9, 0.001, 0.001], index=["", "NA", "a", "NA", None]))
    exports.write_goseq(result, tmp_path / "goseq")
    assert (tmp_path / "goseq").read_text() == "a\tFalse\n"


def test_goseq_names_each_feature_once_and_takes_one_comparison(tmp_path):
    result = fp.adjust(pd.Series([0.9, 0.001, np.nan, 0.8], index=list("aabc")))
    exports.write_goseq(result, tmp_path / "goseq")
    assert (tmp_path / "goseq").read_text() == "a\tTrue\nc\tFalse\n"
    stacked = amend(result, index=pd.MultiIndex.from_product([["T", "B"], ["a", "b"]]))
    with pytest.raises(fp.InputError, match="one comparison"):
        exports.write_goseq(stacked, tmp_path / "goseq")
