"""The tools in a real Galaxy, which ``make test-galaxy`` starts."""

import json
import os
import shutil
import subprocess

import pandas as pd
import pytest

import fdrplug as fp
from tests.support.galaxy_history import IN_GALAXY, History
from tests.support.galaxy_xml import FOLDER, tools
from tests.support.helpers import read_reference, run_command
from tests.support.released_runs import RECORDED

pytestmark = IN_GALAXY

DATA = FOLDER / "fdrplug" / "test-data"


def planemo_test(path, folder):
    """Run a tool's or a workflow's own tests, and return how many passed. A failure shows its job."""
    server = ["--galaxy_url", os.environ["GALAXY_URL"], "--galaxy_admin_key", os.environ["GALAXY_KEY"]]
    server += ["--galaxy_user_key", History().key]  # else each run makes a new key, and ends any other run
    command = [os.environ["PLANEMO"], "test", "--engine", "external_galaxy", "--no_shed_install", *server, path]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    report = folder / "tool_test_output.json"
    assert report.exists(), done.stdout + done.stderr
    outcomes = [test["data"] for test in json.loads(report.read_text())["tests"]]
    failures = [describe(outcome) for outcome in outcomes if outcome["status"] != "success"]
    assert not failures, "\n\n".join(failures)
    assert done.returncode == 0, done.stdout + done.stderr
    return len(outcomes)


def describe(outcome):
    job = outcome.get("job") or {}
    problems = [outcome.get("execution_problem"), *(outcome.get("output_problems") or [])]
    return "\n".join(map(str, filter(None, [*problems, job.get("command_line"), job.get("stderr")])))


@pytest.mark.parametrize("tool_id", tools())
def test_tool(tool_id, tmp_path):
    path = FOLDER / "fdrplug" / f"{tool_id.removeprefix('fdrplug_')}.xml"
    assert planemo_test(path, tmp_path) == len(tools()[tool_id].find("tests")) > 0


@pytest.mark.parametrize("name", ["any-design", "counts-to-list", "deseq2-addon"])
def test_workflow(name, tmp_path):
    assert planemo_test(FOLDER / "workflows" / f"{name}.gxwf.yml", tmp_path) == 1


@pytest.mark.parametrize("name", ["counts-to-list", "deseq2-addon"])
def test_a_workflow_of_the_first_release_runs(name, tmp_path):
    assert planemo_test(RECORDED / f"{name}.gxwf.yml", tmp_path) == 1


def test_a_workflow_that_names_the_first_release_runs_on_this_one():
    """A workflow that Galaxy saved holds each tool's version."""
    text = (RECORDED / "deseq2-addon.gxwf.yml").read_text()
    text = text.replace("tool_id: fdrplug_addon\n", "tool_id: fdrplug_addon\n    tool_version: 0.1.0+galaxy0\n")
    assert "0.1.0+galaxy0" in text
    history = History()
    outputs = history.invoke(text, {"DESeq2 result": history.upload(DATA / "deseq2.tabular")[0]})
    assert history.read(outputs["discoveries"]).count(b"\tTrue\n") == fp.addon(DATA / "deseq2.tabular").n_discoveries


def test_a_workflow_names_its_outputs_in_the_history():
    history = History()
    inputs = dict(
        zip(["counts", "sample sheet"], history.upload(DATA / "counts.tsv", DATA / "samples.csv"), strict=True)
    )
    inputs |= {"treatment level": "treated", "control level": "untreated"}
    outputs = history.invoke((FOLDER / "workflows" / "counts-to-list.gxwf.yml").read_text(), inputs)
    assert {output["name"] for output in outputs.values()} == {"Discoveries", "All genes", "Raised genes", "Report"}


@pytest.mark.parametrize("path", sorted((FOLDER / "workflows").glob("*.gxwf.yml")))
def test_a_workflow_opens_in_the_editor_without_warnings(path):
    history = History()
    workflow = history.api("workflows", {"workflow": {"yaml_content": path.read_text()}})
    assert history.api(f"workflows/{workflow['id']}/download?style=editor")["upgrade_messages"] == {}


def test_the_workflow_finds_raised_genes_beside_gene_symbols_and_without_a_batch(tmp_path):
    data = fp.simulate.counts(500, n_treatment=5, n_control=5, seed=4)
    table = fp.clipper(data.treatment, data.control).table
    raised = table.index[table["discovery"] & (table["direction"] == "up")]
    assert 0 < len(raised) < table["discovery"].sum()

    counts = data.counts.copy()
    counts.insert(0, "symbol", "up")
    counts.to_csv(tmp_path / "counts.tsv", sep="\t")
    data.samples.to_csv(tmp_path / "samples.tsv", sep="\t")
    job = {"treatment level": "treated", "control level": "control"}
    for name, file in (("counts", "counts.tsv"), ("sample sheet", "samples.tsv")):
        job[name] = {"class": "File", "path": file, "filetype": "tabular"}
    asserts = [
        {"that": "has_n_lines", "n": len(raised) + 1},
        {"that": "has_line_matching", "expression": rf"({'|'.join(raised)})\t.*", "n": len(raised)},
    ]
    test = {"job": job, "outputs": {"raised genes": {"asserts": asserts}}}
    (tmp_path / "counts-to-list.gxwf-tests.yml").write_text(json.dumps([test]))
    assert planemo_test(shutil.copy(FOLDER / "workflows" / "counts-to-list.gxwf.yml", tmp_path), tmp_path) == 1


def test_python_the_command_the_form_and_galaxy_give_one_table(tmp_path):
    data = fp.simulate.counts(500, n_treatment=6, n_control=6, n_batches=2, seed=4)
    counts, sheet, written = tmp_path / "counts.tsv", tmp_path / "samples.csv", tmp_path / "table.tsv"
    data.counts.to_csv(counts, sep="\t")
    data.samples.to_csv(sheet)
    # None is a default, and the seed matters, since there are more splits than are asked for.
    options = {"alpha": 0.1, "normalize": "median-ratio", "n_permutations": 59, "seed": 7}
    levels = {"treatment": "treated", "control": "control"}

    result = fp.clipper(data.treatment, data.control, blocks=data.blocks, **options)
    assert result.n_discoveries > 10 and not result.summary["all_splits_used"]

    design = {"samples": sheet, "condition": "condition", "block": "batch", **levels}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (design | options).items()]
    assert run_command("clipper", counts, *flags, "-o", written).status == 0
    table = read_reference(written, index_col=0)
    pd.testing.assert_frame_equal(table, result.table.astype(table.dtypes), check_exact=True)

    form = fp.widgets.clipper()
    form.fill(counts=counts, samples=sheet, condition="condition", blocks=["batch"], **levels, **options)
    form.run()
    assert form.download("tsv") == written.read_bytes()

    history = History()
    experiment = dict(zip(["counts", "samples"], history.upload(counts, sheet), strict=True))
    experiment |= {"condition": "2", "block": ["3"]}
    inputs = {f"experiment|{name}": value for name, value in (experiment | levels).items()}
    inputs |= {"advanced|" * (name in ("n_permutations", "seed")) + name: value for name, value in options.items()}
    outputs = history.run("fdrplug_clipper", inputs)
    assert history.read(outputs["table"]) == written.read_bytes()
    assert outputs["table"]["metadata_column_names"] == ["gene", *result.table.columns]
    assert outputs["table"]["metadata_column_types"][-2:] == ["float", "str"]
    assert b"/Type /Page" in history.read(outputs["report"])


def test_two_collections_may_use_the_same_element_names():
    history, names = History(), ["a'b; $(x) é", "rep,2"]
    files = [f"{group}{number}.counts" for group in ("treated", "untreated") for number in (1, 2)]
    datasets = history.upload(*(DATA / file for file in files))
    inputs = {
        "experiment|source": "two_collections",
        "experiment|treatment_files": history.collect(names, datasets[:2]),
        "experiment|control_files": history.collect(names, datasets[2:]),
        "extras": ["summary"],
    }
    summary = json.loads(history.read(history.run("fdrplug_clipper", inputs)["summary"]))
    assert summary["samples"] == {group: [f"{group}_{name}" for name in names] for group in ("treatment", "control")}
    assert "--threads 2 " in summary["command"]  # the server's local_slots


def test_a_red_dataset_shows_the_message_with_the_name_from_the_history(tmp_path):
    (table := tmp_path / "my tests.tsv").write_text("gene\tpvalue\nA\t0.01\nB\tsmall\nC\t0.2\n")
    history = History()
    outputs = history.run("fdrplug_adjust", {"tests": history.upload(table)[0]}, state="error")
    (message,) = outputs["discoveries"]["misc_info"].strip().splitlines()
    assert "my_tests.tsv" in message and "'small'" in message


def test_a_limma_table_saved_as_csv_comes_back_as_csv(tmp_path):
    deseq2 = pd.read_csv(DATA / "deseq2.tabular", sep="\t", header=None, index_col=0)
    limma = deseq2[[2, 1, 4, 5, 6]].set_axis(["logFC", "AveExpr", "t", "P.Value", "adj.P.Val"], axis=1)
    limma.rename_axis("GeneID").to_csv(path := tmp_path / "limma.csv")
    history = History()
    inputs = {"input|results": history.upload(path)[0], "method": "bh", "extras": ["tool_table"]}
    outputs = history.run("fdrplug_addon", inputs)
    assert outputs["tool_table"]["extension"] == "csv"
    assert outputs["tool_table"]["metadata_column_names"] == ["GeneID", *limma.columns]
    assert history.read(outputs["discoveries"]).count(b"\tTrue\n") == (limma["adj.P.Val"] <= 0.05).sum()
