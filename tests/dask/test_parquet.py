"""Folders of Parquet parts: read in memory, and worked through on a real cluster."""

import json
import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug._dask import ranking
from fdrplug.cli import _partitioned
from fdrplug.io.tables import parquet_parts
from tests.support.dask_fixtures import stop_one_worker
from tests.support.helpers import run_command
from tests.support.partitions import dd, simulated

COVARIATES = ["--covariate", "depth", "--covariate", "kind", "--categorical", "batch", "--fast"]


@pytest.fixture
def table(tmp_path, monkeypatch):
    """A table that is also the hive-style folder `tests`, and the file `whole.parquet`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ranking, "ALWAYS_GATHERED", 0)
    table = simulated().assign(reads=lambda t: pd.array(np.arange(len(t)), dtype="Int64"))
    table.loc["g00007", "reads"] = pd.NA
    table = table[[*table.columns.drop("batch"), "batch"]]
    dd.from_pandas(table, npartitions=12).to_parquet("tests", partition_on="batch")
    (tmp_path / "tests" / "_SUCCESS").touch()
    table.to_parquet("whole.parquet", row_group_size=500)
    return table


@pytest.fixture
def without_a_cluster(monkeypatch):
    monkeypatch.setattr(_partitioned, "MOST_CELLS_IN_MEMORY", 0)


def succeed(*arguments):
    run = run_command(*arguments)
    assert run.status == 0, run.stderr
    return run


def assert_same_rows(written, expected):
    assert list(written) == list(expected)
    for name in expected:
        if name == "qvalue":
            assert_allclose(written[name], expected[name], rtol=1e-3)
        elif expected[name].dtype.kind in "if":
            assert_allclose(written[name].astype(float), expected[name].astype(float), rtol=1e-12)
        else:
            assert_array_equal(written[name].fillna(""), expected[name].fillna(""))


def test_a_tools_layout_is_read_alike_in_parts_and_in_memory(tmp_path, monkeypatch, without_a_cluster):
    monkeypatch.chdir(tmp_path)
    logs = np.random.default_rng(0).exponential(2, 60)
    names = np.repeat([f"rs{number}" for number in range(30)], 2)
    table = pd.DataFrame({"CHROM": 1, "ID": names, "TEST": ["ADD", "age"] * 30, "OBS_CT": 9, "LOG10_P": logs})
    table.to_parquet("whole.parquet")
    dd.from_pandas(table, npartitions=3).to_parquet("tests", write_index=False)
    for source in ("whole.parquet", "tests"):
        assert "rows of covariates" in succeed("adjust", source, "-o", f"{source}.tsv").stderr
    parts, whole = (pd.read_csv(f"{source}.tsv", sep="\t") for source in ("tests", "whole.parquet"))
    assert_same_rows(parts, whole)
    assert_allclose(parts["pvalue"], 10 ** -logs[::2])
    assert_array_equal(parts.iloc[:, 0], names[::2])


def test_a_folder_reads_as_the_file_does(table):
    folder, file = fp.read_table("tests"), fp.read_table("whole.parquet")
    assert_same_rows(folder.reset_index(), file.reset_index())
    assert succeed("adjust", "tests").stdout == succeed("adjust", "whole.parquet").stdout


def test_folder_names_order_and_types(tmp_path):
    for key, values in [("10", [0.5]), ("2", [1]), ("X%2FY", [0.25]), ("__HIVE_DEFAULT_PARTITION__", [0.1])]:
        (folder := tmp_path / f"chr={key}" / "plate=007").mkdir(parents=True)
        pd.DataFrame({"gene": [key[0]], "p": values}, index=[5]).to_parquet(folder / "000000_0")
    (tmp_path / "README.txt").write_text("Tests by chromosome")
    read = fp.read_table(tmp_path)
    assert read["p"].to_dict() == {"2": 1.0, "1": 0.5, "X": 0.25, "_": 0.1}
    assert read["chr"].fillna("none").tolist() == ["2", "10", "X/Y", "none"]
    assert set(read["plate"]) == {"007"}


def test_counts_in_a_folder_serve_other_commands(tmp_path):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(50, (300, 6)), columns=[*"abcdef"]).rename("g{}".format)
    dd.from_pandas(counts, npartitions=3, sort=False).to_parquet(tmp_path / "counts")
    counts.to_csv(tmp_path / "counts.csv")
    groups = ["--treatment", "a,b,c", "--control", "d,e,f"]
    assert len({succeed("clipper", tmp_path / name, *groups).stdout for name in ("counts", "counts.csv")}) == 1


def test_a_damaged_or_foreign_part_is_refused(table):
    pd.DataFrame({"x": [1]}).to_parquet("tests/batch=1/other.parquet")
    with pytest.raises(fp.InputError, match=r"other\.parquet.* different columns"):
        fp.read_table("tests")
    os.truncate("tests/batch=1/other.parquet", 0)
    with pytest.raises(fp.InputError, match=r"other\.parquet is not a readable"):
        fp.read_table("tests")


@pytest.mark.parametrize("arguments", [["adjust", "--method", "storey", "--weights", "w"], ["adafdr", *COVARIATES]])
def test_a_cluster_writes_what_memory_does(table, cluster, arguments):
    succeed(*arguments, "whole.parquet", "-o", "memory.parquet", "--summary", "memory.json")
    outputs = ["-o", "out.parquet", "--summary", "out.json", "--discoveries", "list.tsv", "--report", "report.html"]
    succeed(*arguments, "tests", "--scheduler", cluster.scheduler_address, *outputs)
    expected = pd.read_parquet("memory.parquet")
    assert len(os.listdir("out.parquet")) == 13
    assert_same_rows(pd.read_parquet("out.parquet"), expected)
    assert list(fp.read_table("list.tsv").index) == list(expected["gene"][expected["discovery"]])
    with open("out.json") as ours, open("memory.json") as theirs:
        summary, wanted = json.load(ours), json.load(theirs)
    for key in ("n_features", "n_tested", "n_discoveries", "method", "parameters", "warnings"):
        assert summary[key] == wanted[key]


def test_a_stopped_worker_leaves_the_output_whole(table, cluster, client):
    with stop_one_worker(cluster, after_tasks=40):
        succeed("adjust", "tests", "--scheduler", cluster.scheduler_address, "-o", "out.parquet")
    assert_array_equal(pd.read_parquet("out.parquet")["discovery"], fp.adjust(table["p"]).discoveries)


def test_a_long_file_is_cut_at_its_row_groups(table, cluster, monkeypatch):
    monkeypatch.setattr(parquet_parts, "ROWS_PER_PIECE", 1000)
    table[["p", "depth"]].to_parquet("unnamed.parquet", index=False, row_group_size=400)
    succeed("adjust", "unnamed.parquet", "--scheduler", cluster.scheduler_address, "-o", "out.parquet")
    succeed("adjust", "unnamed.parquet", "-o", "memory.parquet")
    assert len(os.listdir("out.parquet")) == 9
    assert_same_rows(pd.read_parquet("out.parquet"), pd.read_parquet("memory.parquet"))


def test_dask_reads_the_folder_too(table):
    frame = dd.read_parquet("tests")
    result = fp.adafdr(frame["p"], frame[["depth", "batch"]], fast=True)
    expected = fp.adafdr(table["p"], table[["depth", "batch"]], categorical="batch", fast=True)
    assert sorted(result.table.index) == list(table.index[expected.discoveries])


def test_text_outputs_hold_every_row(table, without_a_cluster):
    expected = fp.read_table(succeed("adjust", "whole.parquet").stdout.encode()).reset_index()
    succeed("adjust", "tests", "-o", "out.csv.gz")
    for written in ("out.csv.gz", succeed("adjust", "tests").stdout.encode()):
        assert_same_rows(fp.read_table(written).reset_index(), expected)


def test_only_our_own_folder_is_replaced_and_only_by_a_whole_one(table, without_a_cluster, monkeypatch):
    for source in ("whole.parquet", "tests", "whole.parquet", "tests", "tests"):
        succeed("adjust", source, "-o", "out.parquet")
        assert os.path.isdir("out.parquet") == (source == "tests")
    before = pd.read_parquet("out.parquet")
    monkeypatch.setattr("fdrplug.io.output.write._MOST_EXCEL_ROWS", 1)  # fails after the parts are written
    failed = run_command("adjust", "tests", "--alpha", "0.2", "-o", "out.parquet", "--discoveries", "list.xlsx")
    assert "An Excel sheet holds" in failed.stderr
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), before)
    assert sorted(os.listdir()) == ["out.parquet", "tests", "whole.parquet"]
    table.to_parquet("out.parquet/mine.parquet")
    assert "is a folder" in run_command("adjust", "tests", "-o", "out.parquet").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tests", "--pvalue", "reads"], ".parquet: P-values must lie between 0 and 1"),
        (["tests", "--pvalue", "deph"], "Did you mean 'depth'?"),
        (["tests", "--goseq", "list.tsv"], "--goseq does not work on Dask"),
        (["tests", "--output-format", "xlsx"], "takes a .parquet folder"),
        (["text.csv", "--scheduler", "unused"], "needs a Parquet folder or file"),
        (["tests", "--zscore", "depth", "--scheduler", "unused"], "do not run on Dask"),
    ],
)
def test_refusals_write_nothing(table, without_a_cluster, arguments, message):
    table.to_csv("text.csv")
    run = run_command("adjust", *arguments, "-o", "out.parquet")
    assert run.status == 2
    assert message in run.stderr
    assert sorted(os.listdir()) == ["tests", "text.csv", "whole.parquet"]
