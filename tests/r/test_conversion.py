"""R's four kinds of NA in both directions, and what happens where R is not. Needs no R package."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fdrplug as fp
from tests.support.helpers import UV
from tests.support.r import run_python, running_r

FRAME = r"""data.frame(
  real = c(pi, NA, 1e-300, -Inf), integer = c(1L, NA, -2147483647L, 0L), logical = c(TRUE, NA, FALSE, TRUE),
  text = c("NA", NA, "", "caf\u00e9"), latin = iconv(c("\u00b5", "a", "b", NA), "UTF-8", "latin1"),
  factor = factor(c("b", NA, "a", "b"), c("b", "a")), none = NA_character_,
  row.names = c("NA", "007", "\u03b2", "x"))"""
EXPECTED = pd.DataFrame(
    {
        "real": [np.pi, np.nan, 1e-300, -np.inf],
        "integer": pd.array([1, None, -2147483647, 0], "Int64"),
        "logical": pd.array([True, None, False, True], "boolean"),
        "text": ["NA", None, "", "café"],
        "latin": ["µ", "a", "b", None],
        "factor": pd.Categorical(["b", None, "a", "b"], ["b", "a"]),
        "none": [None] * 4,
    },
    index=["NA", "007", "β", "x"],
)
REPORT = "\nimport fdrplug as fp\ntry: {}\nexcept fp.InputError as error: print(error)"


@pytest.fixture(scope="session")
def r():
    return running_r()


@pytest.mark.parametrize("saving", [None, "", ", compress = 'xz'", ", compress = FALSE", ", version = 2"])
def test_every_kind_of_na_arrives_as_missing(r, tmp_path, saving):
    source = r(FRAME)
    if saving is not None:
        r(f"function(x, path) saveRDS(x, path{saving})")(source, str(source := tmp_path / "frame.rds"))
    assert_frame_equal(fp.r.to_pandas(source), EXPECTED, check_exact=True)


def test_every_kind_of_missing_value_goes_back_as_na(r, tmp_path):
    fp.r.write_rds(EXPECTED, tmp_path / "frame.rds")
    for frame in (fp.r.to_data_frame(EXPECTED), r["readRDS"](str(tmp_path / "frame.rds"))):
        assert r["identical"](frame, r(FRAME))[0]


def test_repeated_names_and_large_numbers_make_a_valid_data_frame(r, tmp_path):
    table = pd.DataFrame({"position": [3_000_000_000, 1]}, index=["a", "a"])
    fp.r.write_rds(table, tmp_path / "frame.rds")
    for frame in (fp.r.to_data_frame(table), r["readRDS"](str(tmp_path / "frame.rds"))):
        assert r["identical"](frame, r('data.frame(feature = "a", position = c(3e9, 1))'))[0]


def test_a_matrix_keeps_its_orientation(r):
    matrix = fp.r.to_pandas(r('matrix(c(1:5, NA), 2, dimnames = list(c("a", "b"), c("x", "y", "z")))'))
    assert_frame_equal(matrix, pd.DataFrame([[1, 3, 5], [2, 4, np.nan]], ["a", "b"], ["x", "y", "z"], float))


def test_a_missing_r_package_is_named(r):
    from fdrplug.r._session import call

    with pytest.raises(fp.MissingExtraError, match=r'BiocManager::install\("noSuchPackage"\)'):
        call("need", "noSuchPackage")


def test_importing_and_reading_files_never_starts_r(tmp_path):
    fp.r.write_rds(pd.DataFrame({"logFC": [1.0], "logCPM": [2.0], "PValue": [0.5]}), tmp_path / "result.rds")
    code = f"import sys, fdrplug as fp; fp.r.audit; fp.addon({str(tmp_path / 'result.rds')!r})"
    done = run_python(code + "; print([name for name in sys.modules if 'rpy2' in name])")
    assert done.stdout == "[]\n", done.stderr


@pytest.mark.parametrize("lacking", ["R", "rpy2"])
def test_without_r_results_and_counts_open_and_a_fit_says_why_not(shared, tmp_path, lacking):
    if lacking == "R":
        pytest.importorskip("rpy2", reason="needs rpy2")
    start = f"import os, sys; os.chdir({str(shared / 'data' / 'r_tables')!r}); import fdrplug as fp; fp.adjust\n"
    start += f"os.environ['PATH'] = {str(tmp_path)!r}" if lacking == "R" else "sys.modules['rpy2'] = None"
    calls = [
        "print(fp.addon('DESeqResults.rds').n_discoveries, fp.addon('MArrayLM.rds', coef=3).n_discoveries)",
        "print(fp.r.clipper('DESeqDataSet.rds', coef='condition_treated_vs_untreated').summary['blocks'][0])",
        "fp.addon('DESeqDataSet.rds', coef=3)",
    ]
    done = run_python(start + "".join(map(REPORT.format, calls)), R_HOME=None)
    counts, block, message = done.stdout.splitlines()
    assert (counts, block, done.stderr) == ("200 192", "single", "")
    assert "fitted DESeqDataSet, and testing it needs R" in message
    assert ("R was not found" if lacking == "R" else "'r' extra") in message


@pytest.mark.slow
def test_an_rpy2_too_new_for_r_is_named(r, tmp_path):
    import subprocess

    if r('getRversion() >= "4.5"')[0] or not UV:
        pytest.skip("needs uv, and an R older than 4.5")
    subprocess.run([UV, "pip", "install", "-q", "-p", sys.executable, "--target", tmp_path, "rpy2>=3.6"], check=True)
    call = "import pandas; fp.r.to_data_frame(pandas.DataFrame({'a': [1]}))"
    done = run_python(REPORT.format(call), PYTHONPATH=os.pathsep.join([str(tmp_path), str(Path.cwd())]))
    assert 'is too new for the installed R. Run pip install "rpy2<3.6"' in done.stdout
    assert done.stderr == ""


@pytest.mark.parametrize("before", [None, "/opt/lib"])
def test_starting_r_leaves_the_library_path_of_child_processes_alone(before):
    running_r()
    code = "from fdrplug.r._session import start; start('x'); import os; print(os.environ.get('LD_LIBRARY_PATH'))"
    assert run_python(code, LD_LIBRARY_PATH=before).stdout.strip() == str(before)
