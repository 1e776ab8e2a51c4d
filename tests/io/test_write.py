import gzip
import io
import os
import threading

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fdrplug as fp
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
            "text": ['a "b"', None, "c\td", ""],
            "group": pd.Categorical(["x", None, "y", "x"]),
            "day": pd.to_datetime(["2024-01-02", None, "2024-03-04", "2024-05-06"]),
            "discovery": [True, False, True, False],
        }
    ).rename_axis("feature")
    write_text(table, text := io.StringIO())
    assert text.getvalue() == table.to_csv(sep="\t", na_rep="NA", lineterminator="\n")
