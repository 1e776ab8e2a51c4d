import json
import os
import resource
import signal
import subprocess
import sys
import time
from unittest.mock import Mock

import numpy as np
import pytest

import fdrplug as fp
from tests.support.helpers import run_command

TABLE = "gene\tP.Value\tw\n007\t0.01\t1\nNA\tNA\t1\n1e5\t0.04\t3\n"
COMMAND = [sys.executable, "-m", "fdrplug"]


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.tsv").write_text(TABLE)
    return tmp_path / "p.tsv"


@pytest.fixture
def long_table(table):
    table.write_text("gene\tp\n" + "".join(f"g{row}\t0.{row}\n" for row in range(600_000)))
    (table.parent / "out.tsv").write_text("kept")
    return table


def assert_untouched(folder):
    assert sorted(path.name for path in folder.iterdir()) == ["out.tsv", "p.tsv"]
    assert (folder / "out.tsv").read_text() == "kept"


def test_the_table_goes_to_standard_output_and_messages_to_standard_error(table):
    done = run_command("adjust", table, "--alpha", "0,03")
    assert done.stdout.splitlines() == [
        "gene\tP.Value\tw\tpvalue\tqvalue\tdiscovery",
        "007\t0.01\t1\t0.01\t0.02\tTrue",
        "NA\tNA\t1\tNA\tNA\tFalse",
        "1e5\t0.04\t3\t0.04\t0.04\tFalse",
    ]
    assert (done.status, done.stderr.count("very few tests")) == (0, 1)


@pytest.mark.parametrize("name", ["out.tsv", "out.csv.gz", "out.xlsx", "out.parquet"])
def test_every_format_reads_back(table, name):
    done = run_command("adjust", table, "--weights", "w", "--method", "BH", "-o", name, "--summary", "s.json")
    assert (done.status, done.stdout) == (0, "")
    written = fp.read_table(name)
    assert written.index.tolist() == ["007", "NA", "1e5"]
    np.testing.assert_allclose(written["qvalue"], [0.08 / 3, np.nan, 0.08 / 3])
    summary = json.loads((table.parent / "s.json").read_text())
    assert (summary["n_discoveries"], summary["parameters"]["method"]) == (2, "bh")


def test_local_fdr_from_a_column(table):
    scores = np.r_[np.random.default_rng(0).normal(size=2000), np.full(50, 6.0)]
    table.write_text("gene\tz\n" + "".join(f"g{row}\t{score}\n" for row, score in enumerate(scores)))
    assert run_command("adjust", table, "--zscore", "z", "--null", "theoretical", "-o", "out.tsv").status == 0
    np.testing.assert_array_equal(fp.read_table("out.tsv")["qvalue"], fp.local_fdr(scores, null="theoretical").qvalues)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["adjst"], "Did you mean 'adjust'"),
        (["adjust", "pp.tsv"], "'pp.tsv' does not exist. Did you mean 'p.tsv'"),
        (["clipper", "p.tsv", "--treatment", "a", "b", "--control", "c"], "belongs to --treatment, repeat that flag"),
        (["clipper", "-", "--samples", "-", "--treatment", "a", "--control", "c"], "Only one input"),
        (["adjust", "p.tsv", "-o", "out.tsv.xz"], "Cannot write a .xz"),
        (["adjust", "p.tsv", "-o", "results/"], "is a folder"),
        (["adjust", "p.tsv", "--pvalue", "w"], "row 3 ('1e5') holds 3"),
        (["adjust", "p.tsv", "--alpha", "5"], "--alpha must be a number above 0 and below 1"),
        (["adjust", "p.tsv", "--n-tests", "1,000"], "--n-tests must be a whole number"),
        (["adjust", "p.tsv", "--zscore", "w", "--method", "by"], "cannot be combined"),
        (["adjust", "p.tsv", "--summary", "./p.tsv"], "also an input"),
        (["adjust", "p.tsv", "--summary", "out.tsv"], "Two outputs"),
        (["adjust", "p.tsv", "--summary", "absent/s.json"], "does not exist"),
        (["adjust", "p.tsv", "-o", "out.bed"], "cannot write a .bed"),
    ],
)
def test_bad_input_gives_one_line_and_touches_nothing(table, arguments, message):
    (table.parent / "out.tsv").write_text("kept")
    done = run_command(arguments[0], "-o", "out.tsv", *arguments[1:])
    assert (done.status, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert_untouched(table.parent)
    assert table.read_text() == TABLE


def test_an_input_is_safe_inside_a_folder_and_as_standard_input(table, monkeypatch):
    done = run_command("clipper", table.parent, "--treatment", "a", "--control", "b", "-o", table)
    assert "also an input" in done.stderr
    with table.open() as file:
        monkeypatch.setattr("sys.stdin", file)
        assert "also an input" in run_command("adjust", "-", "-o", table).stderr


def test_a_link_to_itself_is_refused(table):
    os.symlink("loop", "loop")
    assert "leads back to itself" in run_command("adjust", table, "-o", "loop").stderr


def test_a_reader_that_stops_early_does_not_cost_the_other_outputs(table):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "adjust", table, "--summary", "s.json"], stdout=writer, check=False)
    os.close(writer)
    assert (done.returncode, json.loads((table.parent / "s.json").read_text())["n_tested"]) == (0, 2)


def test_a_summary_into_a_closed_pipe_does_not_cost_the_table(table):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "adjust", table, "--summary", "-", "-o", "o.tsv"], stdout=writer, check=False)
    os.close(writer)
    assert (done.returncode, len((table.parent / "o.tsv").read_text().splitlines())) == (
        0,
        len(table.read_text().splitlines()),
    )


@pytest.mark.parametrize("name", ["out.tsv", "out.xlsx"])
def test_a_write_that_runs_out_of_room_keeps_the_old_file(long_table, name):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    arguments = [*COMMAND, "adjust", long_table, "-o", name, "--summary", "s.json"]
    done = subprocess.run(arguments, preexec_fn=limit_file_size, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (1, "Error: File too large. No output file was changed.\n")
    assert_untouched(long_table.parent)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error(table):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "adjust", table], stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr) == (1, "Error: No space left on device. No output file was changed.\n")


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129)])
def test_stopping_during_a_write_keeps_the_old_file(long_table, stop, status):
    with subprocess.Popen(
        [*COMMAND, "adjust", long_table, "-o", "out.tsv"],
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),  # a background test run ignores it
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while process.poll() is None and not list(long_table.parent.glob(".fdrplug-*")):
            time.sleep(0.005)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert_untouched(long_table.parent)


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_a_memory_cap_gives_one_line(table, monkeypatch, error):
    monkeypatch.setattr("fdrplug.cli.commands.adjust.read_pvalues", Mock(side_effect=error))
    done = run_command("adjust", table)
    assert (done.status, done.stderr.count("\n")) == (1, 1)
    assert "Out of memory" in done.stderr


def test_the_command_of_the_r_package_runs_and_is_not_listed():
    assert run_command("r", "--help").status == 0
    assert "\n  r " not in run_command("--help").stdout


def test_the_command_line_starts_where_there_is_no_hangup_signal():
    code = "import signal; del signal.SIGHUP; from fdrplug.cli import main; main(['--version'])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=False).returncode == 0


def test_help_loads_nothing_heavy():
    code = """
import sys
import fdrplug
from fdrplug.cli import _commands, _group
assert "numpy" not in sys.modules
for name in _commands():
    assert "Usage" in _group.get_command(None, name).get_help(__import__("click").Context(_group))
print(*(name for name in ("scipy", "matplotlib", "anndata", "rpy2", "dask", "ipywidgets") if name in sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
