"""Galaxy as users meet it: files typed by Auto-detect, our outputs in its own tools, and what the history says."""

import io
import re
import subprocess

import pandas as pd
import pytest

import fdrplug as fp
from tests.support import searches
from tests.support.command_inputs import DATA
from tests.support.galaxy_history import IN_GALAXY, History
from tests.support.paths import ROOT

pytestmark = IN_GALAXY

REAL = [
    *("data/proteomics/yeast.pin.gz", "data/proteomics/comet.txt.gz", "data/chip/ctcf_loose_peaks.narrowPeak.gz"),
    *("data/chip/ctcf_treat_pileup.bdg.gz", "data/chip/ctcf_control_lambda.bdg.gz"),
    *("cases/galaxy-column-number/table.tsv", "cases/galaxy-ascii-rdata/top.RData"),
    *("cases/workbook-second-sheet/results.xlsx", "cases/r/seurat_findallmarkers.csv"),
    *("cases/searches/a.mzid", "cases/searches/a.mztab", "cases/searches/a.pep.xml"),
]
OWN = ["counts.tsv", "counts.rds", "deseq2.tabular", "sites.tsv", "cells.h5ad", "treated2.counts", "treated3.counts"]
EXPORTS = ["goseq", "ranking", "deseq2_table"]
LEVELS = {"treatment": "treated", "control": "untreated"}


@pytest.fixture(scope="module")
def history():
    return History()


def uploaded(history, paths):
    return dict(zip([path.name for path in paths], history.upload(*paths), strict=True))


@pytest.fixture(scope="module")
def real(history, shared):
    return uploaded(history, [shared / name for name in REAL])


@pytest.fixture(scope="module")
def own(history, tmp_path_factory):
    folder = tmp_path_factory.mktemp("uploads")
    sheet = pd.read_csv(DATA / "samples.csv").assign(dose=[*"aabb", *"0000"])
    sheet.to_csv(folder / "semicolons.csv", sep=";", index=False)
    sheet.to_excel(folder / "sheet.xlsx", index=False)
    genes = pd.read_csv(DATA / "counts.tsv", sep="\t")["gene"]
    pd.DataFrame({"id": genes, "symbol": genes.str.upper()}).to_csv(folder / "symbols.tsv", sep="\t", index=False)
    return uploaded(history, [*folder.iterdir(), *(DATA / name for name in OWN)])


def within(scope, **values):
    return {f"{scope}|{name}": value for name, value in values.items()}


def table_of(history, dataset, **options):
    """Read as Galaxy's tools do, which know no quotes. Every row must have a cell under each of its names."""
    content = history.read(dataset)
    assert {line.count(b"\t") + 1 for line in content.splitlines()} == {len(dataset["metadata_column_names"])}
    return pd.read_csv(io.BytesIO(content), sep="\t", quoting=3, float_precision="round_trip", **options)


def refusal(history, tool_id, inputs):
    return history.run(tool_id, inputs, state="error")["table"]["misc_info"]


def assert_no_server_path(history, report):
    text = subprocess.run(["pdftotext", "-", "-"], input=history.read(report), capture_output=True, check=True).stdout
    assert b"--output" in text and not re.search(rb"dataset_|\.dat\b|\s/\w+/|" + bytes(ROOT), text)


@pytest.mark.parametrize(
    ("tool_id", "names"),
    [
        ("tdc", ["yeast.pin.gz", "comet.txt.gz", "a.mzid", "a.mztab", "a.pep.xml"]),
        ("peaks", ["ctcf_treat_pileup.bdg.gz", "ctcf_control_lambda.bdg.gz"]),
        ("adjust", ["results.xlsx", "semicolons.csv"]),
        ("compare", ["sheet.xlsx", "semicolons.csv"]),
        ("addon", ["top.RData"]),
    ],
)
def test_every_picker_offers_the_files_without_a_conversion(history, real, own, tool_id, names):
    def pickers(fields):
        for field in fields:
            yield from [field] * (field.get("type") == "data" and field["name"] != "gene_sets")
            cases = [case for case in field.get("cases", []) if tool_id == "addon" or case["value"] != "r_object"]
            yield from pickers([each for case in cases if case["value"] != "anndata" for each in case["inputs"]])

    found = list(pickers(history.api(f"tools/fdrplug_{tool_id}/build?history_id={history.id}")["inputs"]))
    assert found
    for picker in found:
        direct = {option["id"] for option in picker["options"]["hda"] if " (as " not in option["name"]}
        assert {(real | own)[name]["id"] for name in names} <= direct, picker["name"]


def test_filter_and_cut_find_the_columns_of_a_pin_file_with_several_proteins(history, real, shared):
    expected = fp.psms(shared / REAL[0])
    outputs = history.run("fdrplug_tdc", {"psms": [real["yeast.pin.gz"]]})
    assert len(table_of(history, outputs["discoveries"])) == expected.n_discoveries > 1000
    assert_no_server_path(history, outputs["report"])
    qvalue, discovery = (outputs["table"]["metadata_column_names"].index(name) + 1 for name in ("qvalue", "discovery"))
    table = {"src": "hda", "id": outputs["table"]["id"]}
    kept = history.run("Filter1", {"input": table, "cond": f"c{qvalue}<=0.01", "header_lines": 1})["out_file1"]
    cut = history.run("Cut1", {"input": {"src": "hda", "id": kept["id"]}, "columnList": f"c{discovery}"})["out_file1"]
    assert history.read(cut) == b"discovery\n" + b"True\n" * expected.n_discoveries


def test_comets_text_takes_a_typed_score(history, real, shared):
    inputs = {"psms": [real["comet.txt.gz"]], "typed|score": "xcorr", "alpha": 0.1, "extras": None}
    table = table_of(history, history.run("fdrplug_tdc", inputs)["table"])
    assert table["qvalue"].tolist() == fp.psms(shared / REAL[1], score="xcorr", alpha=0.1).qvalues.tolist()


def test_mzidentml_is_read(history, tmp_path):
    (path := tmp_path / "search.mzid").write_text(searches.mzid(searches.search()))
    table = table_of(history, history.run("fdrplug_tdc", {"psms": history.upload(path), "extras": None})["table"])
    assert table["qvalue"].tolist() == fp.psms(path).qvalues.tolist()


def test_a_screen_as_mageck_counts_it_gives_genes(history, shared):
    files = [shared / "data/known_truth/crispr_hap1_tkov3" / name for name in ("counts.tsv.gz", "samples.tsv")]
    inputs = within("experiment", **dict(zip(["counts", "samples"], history.upload(*files), strict=True)))
    inputs |= within("experiment|question", treatment="end", control="start")
    found = table_of(history, history.run("fdrplug_compare", inputs | {"feature_key": "gene", "extras": None})["table"])
    expected = fp.compare(*files, contrast=("group", "end", "start"), feature_key="gene")
    assert found["gene"][found["discovery"]].tolist() == expected.table.index[expected.discoveries].tolist()
    assert expected.n_discoveries > 500


def test_the_files_of_methylkit_give_the_sites_that_python_finds(history, shared, tmp_path):
    files = sorted((shared / "data/methylation").glob("*.myCpG.txt"))
    (sheet := tmp_path / "sheet.csv").write_text("sample;group\ncontrol1;c\ncontrol2;c\ntest1;t\ntest2;t\n")
    *datasets, samples = history.upload(*files, sheet)
    collection = history.collect([file.name for file in files], datasets)
    inputs = within("experiment", source="collection_sheet", files=collection, samples=samples)
    inputs |= within("experiment|question", treatment="t", control="c") | {"alpha": 0.1}  # 2 v 2 find none at 0.05
    outputs = history.run("fdrplug_compare", inputs | {"extras": [*EXPORTS, "normalized_counts", "report"]})
    expected = fp.compare(files, sheet, contrast=("group", "t", "c"), alpha=0.1)
    assert len(table_of(history, outputs["discoveries"])) == expected.n_discoveries > 0
    assert table_of(history, outputs["table"])["qvalue"].equals(expected.table["qvalue"].reset_index(drop=True))
    assert outputs["deseq2_table"]["misc_info"].startswith("Empty.")
    assert_no_server_path(history, outputs["report"])


def test_the_cells_of_kang_as_seurat_saves_them_give_the_shares_that_python_finds(history, shared, tmp_path):
    cells = pytest.importorskip("anndata").read_h5ad(shared / "data/single_cell/kang2018_ifnb.h5ad", backed="r").obs
    cells.to_csv(path := tmp_path / "meta.data.csv")
    inputs = within("input", data=history.upload(path)[0], cell_type="cell_type", sample_key="donor")
    inputs |= within("question", condition="condition", block="donor", treatment="stim", control="ctrl")
    table = table_of(history, history.run("fdrplug_abundance", inputs | {"extras": None})["table"], index_col=0)
    columns = {"cell_type": "cell_type", "sample_key": "donor", "blocks": "donor"}
    expected = fp.abundance(cells, contrast=("condition", "stim", "ctrl"), **columns)
    assert table["qvalue"].to_dict() == pytest.approx(expected.table["qvalue"].to_dict())


def test_the_bedgraphs_of_macs_keep_their_values(history, real, shared):
    candidates, treatment, control = (real[name.rpartition("/")[2]] for name in REAL[2:5])
    inputs = {"candidates": candidates, "treatment": [treatment], "control": [control], "already_scaled": True}
    outputs = history.run("fdrplug_peaks", inputs | {"extras": None})
    expected = fp.peaks(*(shared / name for name in REAL[2:5]), already_scaled=True)
    assert len(table_of(history, outputs["discoveries"], header=None)) == expected.n_discoveries > 100
    assert "is in both groups" in refusal(history, "fdrplug_peaks", inputs | {"control": [control, treatment]})


def test_a_column_number_is_not_taken_for_a_heading(history, real):
    outputs = history.run("fdrplug_adjust", {"tests": real["table.tsv"], "statistic|pvalue": "5", "extras": None})
    assert len(table_of(history, outputs["discoveries"])) == 32


@pytest.mark.parametrize(("source", "name", "found"), [("table", "results.xlsx", 40), ("r_object", "top.RData", 81)])
def test_the_add_on_takes_a_workbook_and_a_workspace_in_text(history, real, source, name, found):
    outputs = history.run("fdrplug_addon", within("input", source=source, results=real[name]) | {"extras": None})
    assert len(table_of(history, outputs["discoveries"])) == found


def test_a_table_of_several_clusters_gives_a_collection(history, real, shared):
    outputs = history.run("fdrplug_addon", {"input|results": real["seurat_findallmarkers.csv"], "extras": ["goseq"]})
    assert outputs["goseq"]["misc_info"].startswith("Empty. There are 4 comparisons.")
    collections = history.api(f"histories/{history.id}/contents?types=dataset_collection")
    assert len(history.elements(collections[-1])) == 4 and collections[-1]["name"] == "goseq, by comparison"


def test_every_table_has_column_names(history, own):
    inputs = {"input|results": own["deseq2.tabular"], "extras": [*EXPORTS, "tool_table"]}
    outputs = history.run("fdrplug_addon", inputs)
    assert len(outputs) == 6 and all(len(table_of(history, output)) > 100 for output in outputs.values())
    assert outputs["goseq"]["metadata_column_names"] == ["GeneID", "discovery"]
    assert outputs["deseq2_table"]["metadata_column_names"][5:] == ["pvalue", "qvalue"]
    assert outputs["tool_table"]["metadata_column_names"][5:] == ["pvalue", "padj"]
    assert f"{len(table_of(history, outputs['discoveries']))} discoveries" in outputs["table"]["misc_info"]


def test_several_comparisons_from_a_sheet_with_semicolons_give_collections(history, own):
    inputs = within("experiment", counts=own["counts.tsv"], samples=own["semicolons.csv"])
    inputs |= within("experiment|question", treatment="each", control="0")
    inputs |= within("experiment|question|typed", condition="dose", block="type")
    outputs = history.run(
        "fdrplug_compare", inputs | {"annotation": own["symbols.tsv"], "extras": [*EXPORTS, "report"]}
    )
    table = table_of(history, outputs["table"]).dropna(subset="qvalue")
    assert (table["symbol"] == table["gene"].str.upper()).all()
    assert [len(history.elements(outputs[f"{name}_list"])) for name in EXPORTS] == [2, 2, 2]
    for name, dataset in history.elements(outputs["goseq_list"]).items():
        rows = table[table["comparison"] == name]
        assert rows["discovery"].any()
        assert history.read(dataset).decode() == rows[["gene", "discovery"]].to_csv(sep="\t", header=False, index=False)
    assert_no_server_path(history, outputs["report"])


def test_each_cell_type_gives_a_ranking(history, own):
    inputs = {"adata": own["cells.h5ad"], "condition": "condition", "treatment": "treated", "control": "control"}
    inputs |= {"replicates|sample_key": "sample", "within": "cell_type", "extras": ["ranking"]}
    rankings = history.elements(history.run("fdrplug_anndata", inputs)["ranking_list"])
    assert len(rankings) == 2 and all(re.match(rb"\w+\tstat\nup", history.read(each)) for each in rankings.values())


def test_an_output_that_does_not_apply_stays_green_and_says_why(history, own):
    columns = {"treatment": "2", "treatment_total": "3", "control": "4", "typed|control_total": "n0"}
    inputs = within("experiment", source="totals", counts=own["sites.tsv"], **columns)
    outputs = history.run("fdrplug_discrete", inputs | {"extras": EXPORTS})
    assert outputs["deseq2_table"]["misc_info"].startswith("Empty. The DESeq2 layout needs fold changes")
    assert outputs["deseq2_table"]["file_size"] == 0 < outputs["ranking"]["file_size"]


def test_files_of_samples_leave_no_server_path_in_the_report(history, own):
    datasets = history.upload(DATA / "untreated2.counts", DATA / "untreated3.counts")
    inputs = within("experiment", source="two_collections", control_files=datasets)
    inputs["experiment|treatment_files"] = [own["treated2.counts"], own["treated3.counts"]]
    assert_no_server_path(history, history.run("fdrplug_clipper", inputs)["report"])
    inputs["experiment|control_files"] = [*datasets, own["treated3.counts"]]
    assert "'treated3.counts' is in both groups" in refusal(history, "fdrplug_clipper", inputs)


@pytest.mark.parametrize("source", ["matrix_sheet", "r_object"])
def test_a_wrong_column_lists_its_levels_and_names_the_right_one(history, own, source):
    data = {"counts": own["counts.tsv"], "samples": own["sheet.xlsx"], "typed|condition": "type"}
    data = data if source == "matrix_sheet" else {"counts": own["counts.rds"], "condition": "type"}
    message = refusal(history, "fdrplug_clipper", within("experiment", source=source, **data, **LEVELS))
    assert "It holds 'paired', 'single'." in message
    assert f"the column '{'condition' if source == 'matrix_sheet' else 'group'}', which holds it." in message
