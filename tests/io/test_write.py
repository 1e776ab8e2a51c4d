import gzip
import io
import os
import threading

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug._core.progress import listening
from fdrplug.io.output.exports import write_goseq, write_ranking
from fdrplug.io.output.staging import whole_file, whole_files
from fdrplug.io.output.write import write_table, write_text

TABLE = pd.DataFrame(
    {"=note": ["@SUM(1)", "#N/A", "x"], "qvalue": [0.1 + 0.2, np.nan, np.inf], "discovery": [True, False, False]},
    index=pd.Index(["=1+1", "007", "é"], name="gene"),
)
TEXT = """\
gene\t=note\tqvalue\tdiscovery
=1+1\t@SUM(1)\t0.30000000000000004\tTrue
007\t#N/A\tNA\tFalse
é\tx\tinf\tFalse
"""


def test_text_keeps_names_and_digits(tmp_path):
    write_table(TABLE, tmp_path / "a.dat")
    write_table(TABLE, tmp_path / "a.CSV.gz")
    assert (tmp_path / "a.dat").read_text(encoding="utf-8") == TEXT
    assert gzip.decompress((tmp_path / "a.CSV.gz").read_bytes()).decode() == TEXT.replace("\t", ",")


def test_excel_keeps_text_as_text(tmp_path):
    write_table(TABLE, tmp_path / "a.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_rows())
    assert [cell.value for cell in rows[1]] == ["=1+1", "@SUM(1)", 0.1 + 0.2, True]
    assert [cell.value for cell in rows[2]] == ["007", "#N/A", None, False]
    assert {cell.data_type for row in rows for cell in row[:2]} == {"s"}


def test_parquet_round_trips(tmp_path):
    pytest.importorskip("pyarrow")
    write_table(TABLE, tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet").set_index("gene"), TABLE)


def test_an_interrupt_changes_no_file(tmp_path):
    (tmp_path / "old").write_text("kept")
    with pytest.raises(KeyboardInterrupt), whole_files() as stage:
        stage(tmp_path / "old").write_text("lost")
        stage(tmp_path / "new").write_text("lost")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "kept"}


def test_links_permissions_and_pipes_are_kept(tmp_path):
    real, link, pipe, received = tmp_path / "real", tmp_path / "link", tmp_path / "pipe", []
    real.touch(mode=0o640)
    link.symlink_to(real)
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    for path in (link, pipe):
        with whole_file(path) as temporary:
            temporary.write_text("new")
    reader.join(30)
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o640)
    assert (pipe.is_fifo(), received) == (True, ["new"])


@pytest.mark.parametrize(("name", "message"), [("", "is a folder"), ("absent/a.tsv", "does not exist")])
def test_an_impossible_output_is_named(tmp_path, name, message):
    with pytest.raises(fp.InputError, match=message):
        write_table(TABLE, tmp_path / name)


def test_text_is_what_pandas_would_write_for_every_type():
    table = pd.DataFrame(
        {
            "double": [0.1 + 0.2, float("nan"), 1e-300, float("inf")],
            "single": pd.array([0.1, None, 1e22, 3], dtype="float32"),
            "whole": pd.array([2**60 + 1, None, 0, -1], dtype="Int64"),
            "text": ['a "b"', None, "c,d", ""],
            "group": pd.Categorical(["x", None, "y", "x"]),
            "day": pd.to_datetime(["2024-01-02", None, "2024-03-04", "2024-05-06"]),
            "discovery": [True, False, True, False],
        }
    ).rename_axis("feature")
    write_text(table, text := io.StringIO(), separator=",")
    assert text.getvalue() == table.to_csv(na_rep="NA", lineterminator="\n")


def test_numbers_are_written_with_pythons_digits():
    rng = np.random.default_rng(0)
    edges = np.array([0.0, *(float(f"1e{power}") for power in range(-323, 309)), *2.0 ** np.arange(-1074, 1024)])
    anything = rng.integers(0, 0x7FF0 << 48, 20_000).view(np.float64)
    usual = rng.random(20_000) * 10.0 ** rng.integers(-12, 19, 20_000)
    values = np.r_[edges, np.nextafter(edges, 0), anything, usual, usual.round(), usual.round(3), np.inf]
    values = np.r_[values, -values]
    write_text(pd.DataFrame({"x": values}), text := io.StringIO(), header=False)
    assert text.getvalue().split()[1::2] == list(map(repr, values.tolist()))


@pytest.mark.parametrize("separator", ["\t", ","])
def test_no_cell_holds_a_tab_or_a_line_end(separator):
    table = pd.DataFrame({"a\nb": ["P1\tP2", "x\r\ny"]}, index=pd.Index(["é\u20281", "h"], name="gene"))
    write_text(table, text := io.StringIO(), separator=separator)
    assert text.getvalue() == "gene\ta b\né 1\tP1 P2\nh\tx y\n".replace("\t", separator)


@pytest.mark.parametrize("write", [write_goseq, write_ranking, fp.r.write_tool_table])
def test_nor_does_a_cell_of_an_export(write, tmp_path):
    table = pd.DataFrame({"logFC": [2.0, 0.1], "logCPM": [5.0, 3.0], "PValue": [0.01, 0.8]}, ["a\tb", "c\r\nd"])
    write(fp.addon(table), path := tmp_path / "a.tsv")
    rows = [line.split("\t") for line in path.read_text().splitlines()]
    assert [row[0].strip('"') for row in rows[-2:]] == ["a b", "c d"]


def test_excel_takes_any_text_and_type_and_shows_progress(tmp_path, monkeypatch):
    monkeypatch.setattr("fdrplug.io.output.write._ROWS_PER_WRITE", 2)
    table = pd.DataFrame(
        {
            "text": ["</t><f>1</f>&amp;", " a\r\n\x01遺", "True"],
            "mixed": [1.5, "2", True],
            "whole": pd.array([1, None, -3], dtype="Int64"),
            "real": [-np.inf, 1e-7, np.nan],
            "flag": pd.array([None, True, False], dtype="boolean"),
        }
    )
    steps = []
    with listening(lambda label, done, total: steps.append((done, total))):
        write_table(table, tmp_path / "a.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx", read_only=True).active.values)[1:] == [
        (0, "</t><f>1</f>&amp;", 1.5, 1, "-inf", None),
        (1, " a\r\n\ufffd遺", "2", None, 1e-7, True),
        (2, "True", True, -3, None, False),
    ]
    assert steps == [(2, 3), (3, 3)]
