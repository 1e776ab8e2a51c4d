"""A command as Galaxy's tools run it, without a server."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdrplug.cli._galaxy import INFO_LENGTH, shortened, summarised
from tests.support.command_inputs import DATA
from tests.support.galaxy_xml import FOLDER
from tests.support.helpers import read_reference, run_command

EXPORTS = ["--goseq", "goseq.tsv", "--ranking", "ranking.tsv", "--deseq2-table", "deseq2_table.tsv"]
CELLS = [DATA / "cells.h5ad", "--condition", "condition", "--treatment", "treated", "--control", "control"]


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FDRPLUG_FIELD_LABELS", str(FOLDER / "fdrplug" / "labels.json"))

    def run(command, *arguments, tool=None, status=0):
        monkeypatch.setenv("FDRPLUG_GALAXY_TOOL", tool or command)
        done = run_command(command, *arguments, "--output", "table.tsv")
        assert done.status == status, done.stderr
        return json.loads(Path("galaxy.json").read_text())

    return run


def test_every_table_gets_as_many_names_as_it_has_columns(job):
    described = job("addon", DATA / "deseq2.tabular", *EXPORTS, "--tool-table", "tool_table.tsv")
    names = {output: entry["metadata"]["column_names"] for output, entry in described.items() if "metadata" in entry}
    assert set(names) == {"table", "goseq", "ranking", "deseq2_table", "tool_table"}
    for output, columns in names.items():
        assert {line.count("\t") + 1 for line in Path(f"{output}.tsv").read_text().splitlines()} == {len(columns)}
    assert names["tool_table"] == ["GeneID", "baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj"]
    assert f": {read_reference('table.tsv')['discovery'].sum()} discoveries among 3,200" in described["table"]["info"]


@pytest.mark.parametrize("is_declared", [True, False])
def test_each_comparison_has_its_rows_of_the_pooled_table_in_a_collection(job, is_declared):
    if is_declared:
        Path("goseq_list").mkdir()
    described = job(
        "clipper", *CELLS, "--sample-key", "sample", "--within", "cell_type", "--fdr-scope", "overall", *EXPORTS[:2]
    )
    elements = (described["goseq_list"] if is_declared else described["__unnamed_outputs"][0])["elements"]
    table = read_reference("table.tsv").dropna(subset="qvalue")
    assert {each["name"]: Path(each["filename"]).read_text() for each in elements} == {
        "_".join(key): rows[["feature", "discovery"]].to_csv(sep="\t", header=False, index=False)
        for key, rows in table.groupby(["within", "group"])
    }
    assert described["goseq"]["info"].startswith("Empty. There are 2 comparisons.")


def test_an_export_that_does_not_apply_says_why_and_the_others_are_written(job):
    columns = ["--treatment", "m1", "--treatment-total", "n1", "--control", "m0", "--control-total", "n0"]
    described = job("discrete", DATA / "sites.tsv", *columns, *EXPORTS)
    assert described["deseq2_table"]["info"].startswith("Empty. The DESeq2 layout needs fold changes")
    assert sorted(path.stem for path in Path().glob("*.tsv")) == ["goseq", "ranking", "table"]


@pytest.mark.parametrize(
    "data",
    [[DATA / "guides.tsv", "--feature-key", "Gene"], [DATA / "methylated.tsv", "--totals", DATA / "totals.tsv"]],
    ids=["guides", "methylation"],
)
def test_every_export_of_genes_from_guides_and_of_sites_is_written_or_says_why_not(job, data):
    question = ["--samples", DATA / "treated_control.tsv", "--treatment", "treated", "--control", "control"]
    described = job("compare", *data, *question, *EXPORTS, "--normalized-counts", "normalized_counts.tsv")
    empty = {name for name, entry in described.items() if entry["info"].startswith("Empty.")}
    assert empty <= ({"deseq2_table", "normalized_counts"} if "--totals" in data else set())
    for name in {"goseq", "ranking", "deseq2_table", "normalized_counts"} - empty:
        widths = {line.count("\t") + 1 for line in Path(f"{name}.tsv").read_text().splitlines()}
        assert widths == {len(described[name]["metadata"]["column_names"])}


def test_the_table_of_gene_sets_tells_of_the_sets_or_why_it_is_empty(job):
    sheet = pd.read_csv(DATA / "samples.csv").assign(dose=[*"aabb", *"cccc"])
    sheet.to_csv("sheet.csv", index=False)
    inputs = [DATA / "counts.tsv", "--samples", "sheet.csv", "--annotation", DATA / "genes.gtf", "--min-set-size", 3]
    inputs += ["--gene-sets", DATA / "sets.gmt", "--gene-set-table", "gene_set_table.tsv"]
    described = job("compare", *inputs, "--design", "~ dose", "--test", "dose")
    assert described["gene_set_table"]["info"].startswith("Empty. A set is tested for moving up or down")
    assert read_reference("table.tsv")["discovery"].any() and not Path("gene_set_table.tsv").exists()
    described = job("compare", *inputs, "--contrast", "condition", "treated", "untreated", "--block", "type")
    assert described["gene_set_table"]["info"].startswith("Gene sets: 2 discoveries among 12 tested, at alpha 5%.")
    assert "leading_genes" in described["gene_set_table"]["metadata"]["column_names"]


@pytest.mark.parametrize(
    ("command", "file", "flag", "shift"),
    [
        ("adjust", "edger.tsv", "--pvalue", "PValue"),
        ("addon", "edger.tsv", "--covariate", "logCPM"),
        ("tdc", "search.pin", "--score", "score"),
    ],
)
def test_a_column_number_is_never_taken_for_a_heading(job, command, file, flag, shift):
    table = pd.read_csv(DATA / file, sep="\t")
    number = list(table).index(shift) + 1
    table.insert(number, f"column_{number}", "text")
    table.insert(number, f"column:{number}", "text")
    table.to_csv("input.txt", sep="\t", index=False)
    job(command, DATA / file, flag, shift)
    expected = read_reference("table.tsv")["qvalue"]
    job(command, "input.txt", flag, f"column:{number}")
    pd.testing.assert_series_equal(read_reference("table.tsv")["qvalue"], expected)


def test_a_track_in_both_groups_is_refused_but_one_control_may_serve_twice(job):
    chip, control = ["--treatment", DATA / "chip.bedgraph"], ["--control", DATA / "input.bigwig"]
    described = job("peaks", DATA / "candidates.bed", *chip, *control, "--control", chip[1], status=2)
    assert described["discoveries"]["info"].startswith("The file 'chip.bedgraph' is in both groups.")
    described = job("peaks", DATA / "candidates.bed", *chip, *control, *control, "--discoveries", "discoveries.bed")
    assert len(described["discoveries"]["metadata"]["column_names"]) == 6


def test_a_missing_package_is_for_the_administrator(job, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyBigWig", None)
    tracks = ["--treatment", DATA / "chip.bedgraph", "--control", DATA / "input.bigwig"]
    assert job("peaks", DATA / "candidates.bed", *tracks, status=2)["table"]["info"] == (
        "This needs the package pyBigWig, which this Galaxy lacks. Ask its administrator to install it."
    )


def test_a_message_names_the_fields_and_the_tools_that_the_user_sees(job):
    assert (
        "“Cell annotation that holds the samples”" in job("clipper", *CELLS, tool="anndata", status=2)["table"]["info"]
    )
    groups = ["--treatment", "a", "--control", "b"]
    assert "“fdrplug add-on”" in job("clipper", DATA / "edger.tsv", *groups, status=2)["table"]["info"]


SENTENCES = st.lists(st.text("ab'-_", min_size=1, max_size=300), min_size=1, max_size=40).map(
    lambda words: f"A {' '.join(words)}."
)
SUMMARY = {"method": "BH", "n_discoveries": 3, "n_tested": 10, "alpha": 0.05, "compared": "a vs b"}
FINDING = "BH: 3 discoveries among 10 tested, at alpha 5%."


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(SENTENCES, max_size=6))
def test_what_the_history_shows_always_fits_and_keeps_both_ends(sentences):
    error = shortened(" ".join(["The cause.", *sentences, "The fix."]))
    assert len(error) <= INFO_LENGTH and error.startswith("The cause.") and error.endswith("The fix.")
    assert len(shortened(" ".join(sentences))) <= INFO_LENGTH
    info = summarised(SUMMARY | {"warnings": sentences})
    assert len(info) <= INFO_LENGTH and info.startswith(f"{FINDING} {'Warning:' if sentences else 'Compared:'} ")


def test_a_long_warning_leaves_room_for_the_next():
    info = summarised(SUMMARY | {"warnings": ["Sample a looks swapped. " * 20, "The table may be cut short."]})
    assert info.endswith("… Warning: The table may be cut short. More in the report.")
