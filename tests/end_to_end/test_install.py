"""The committed source, installed as users install it: with the newest dependencies, so on pandas 3, and no extras."""

import os
import shutil
import subprocess
import sys

import pytest

import fdrplug as fp
from tests.support.helpers import UV
from tests.support.paths import ROOT

pytestmark = [pytest.mark.wheel, pytest.mark.skipif(not UV, reason="needs uv, which make installs")]


def run(*command, cwd, check=True):
    # The Makefile's variables point into the development environment, which a user does not have.
    environment = {key: value for key, value in os.environ.items() if key not in ("NINJA", "CYTHON", "VIRTUAL_ENV")}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert not check or done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
    return done


def install(folder, *requirements):
    run(UV, "venv", "--python", sys.executable, "env", cwd=folder)
    run(UV, "pip", "install", "--python", "env/bin/python", *requirements, cwd=folder)
    return folder / "env" / "bin"


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(UV, "build", "--python", sys.executable, "--out-dir", folder, ROOT, cwd=folder)  # by way of the sdist
    return install(folder, *folder.glob("*.whl"))


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    return install(tmp_path_factory.mktemp("git"), f"git+{ROOT.as_uri()}")


@pytest.mark.parametrize("installed", ["from_wheel", "from_git"])
def test_the_main_job_runs_from_another_folder(installed, request, tmp_path):
    run(request.getfixturevalue(installed) / "fdrplug", "demo", cwd=tmp_path)
    data, treated = fp.simulate.counts(n_batches=2), ("condition", "treated", "control")
    expected = fp.compare(data.counts, data.samples, blocks="batch", contrast=treated).discoveries
    assert fp.read_table(tmp_path / "demo" / "genes.tsv")["discovery"].tolist() == expected.tolist()


def test_a_missing_extra_is_one_line(from_wheel, tmp_path):
    (tmp_path / "t.bed").write_text("chr1\t0\t100\n")
    (tmp_path / "t.bw").write_bytes(b"\x26\xfc\x8f\x88" + bytes(100))
    done = run(
        from_wheel / "fdrplug", "peaks", "t.bed", "--treatment", "t.bw", "--control", "t.bw", cwd=tmp_path, check=False
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "'genomics' extra" in done.stderr


def test_the_tests_pass_on_pandas_3(from_wheel, tmp_path):
    python = from_wheel / "python"
    run(UV, "pip", "install", "--python", python, "pandas>=3", "pytest-xdist", "hypothesis", "pyarrow", cwd=tmp_path)
    # A copy of the tests, so that the source folder cannot shadow the installed package.
    home = tmp_path / "checkout"
    shutil.copytree(ROOT / "tests", home / "tests")
    shutil.copy(ROOT / "pyproject.toml", home)
    for folder in ("benchmarks", "docs", "galaxy-tools", "scripts"):
        (home / folder).symlink_to(ROOT / folder)
    (tmp_path / "shared").symlink_to(ROOT.parent / "shared")
    areas = ("core", "methods", "io", "report", "analyses/test_psms.py")
    commands = ("commands", "clipper", "covariates", "discrete", "extremes", "iteb")
    files = [f"tests/{area}" for area in areas] + [f"tests/cli/test_{command}.py" for command in commands]
    run("env", "-u", "FDRPLUG_FORBID_SKIPS", python, "-m", "pytest", "-q", "-n", "2", "--tb=short", *files, cwd=home)
