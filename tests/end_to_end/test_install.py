"""The committed source, installed as users install it: with the newest dependencies, so on pandas 3, and no extras."""

import os
import subprocess
import sys
import tarfile

import pytest

import fdrplug as fp
from tests.support.helpers import UV
from tests.support.paths import ROOT

pytestmark = [pytest.mark.wheel, pytest.mark.skipif(not UV, reason="needs uv, which make installs")]

# The Makefile's variables point into the development environment, which a user does not have.
AS_A_USER = ("env", "-u", "NINJA", "-u", "CYTHON", "-u", "VIRTUAL_ENV")


def run(*command, cwd, check=True):
    done = subprocess.run([*AS_A_USER, *command], cwd=cwd, capture_output=True, text=True, check=False)
    assert not check or done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
    return done


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("git")
    run(UV, "venv", "--python", sys.executable, "env", cwd=folder)
    run(UV, "pip", "install", "--python", "env/bin/python", f"git+{ROOT.as_uri()}", cwd=folder)
    return folder / "env" / "bin"


def test_the_main_job_runs_from_another_folder(installed, tmp_path):
    run("env", "-u", "OPENBLAS_NUM_THREADS", installed / "fdrplug", "demo", cwd=tmp_path)
    data, treated = fp.simulate.counts(n_batches=2), ("condition", "treated", "control")
    expected = fp.compare(data.counts, data.samples, blocks="batch", contrast=treated).discoveries
    assert fp.read_table(tmp_path / "demo" / "genes.tsv")["discovery"].tolist() == expected.tolist()


def test_every_kernel_is_built_for_the_stable_abi(installed):
    built = installed.parent.glob("lib/*/site-packages/fdrplug/_kernels/*.so")
    assert {path.name for path in built} == {f"{path.stem}.abi3.so" for path in ROOT.glob("fdrplug/_kernels/*.pyx")}


def test_the_source_archive_holds_all_that_was_committed(tmp_path):
    """So it builds as the checkout does, which saves compiling every kernel once more."""
    run(UV, "build", "--sdist", "--python", sys.executable, "--out-dir", tmp_path, ROOT, cwd=tmp_path)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        held = {member.name.partition("/")[2] for member in archive if member.isfile()}
    committed = run("git", "ls-tree", "-rz", "--name-only", "HEAD", cwd=ROOT).stdout.split("\0")[:-1]
    assert {name for name in committed if not os.path.islink(ROOT / name)} == held - {"PKG-INFO"}


def test_a_missing_extra_is_one_line(installed, tmp_path):
    (tmp_path / "t.bed").write_text("chr1\t0\t100\n")
    (tmp_path / "t.bw").write_bytes(b"\x26\xfc\x8f\x88" + bytes(100))
    peaks = ("peaks", "t.bed", "--treatment", "t.bw", "--control", "t.bw")
    for arguments, extra in ((peaks, "genomics"), (("r", "."), "rds")):
        done = run(installed / "fdrplug", *arguments, cwd=tmp_path, check=False)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert f"'{extra}' extra" in done.stderr


def test_the_tests_pass_on_pandas_3(installed, tmp_path):
    python = installed / "python"
    run(UV, "pip", "install", "--python", python, "pandas>=3", "pytest-xdist", "hypothesis", cwd=tmp_path)
    areas = ("core", "methods", "io", "report", "analyses/test_psms.py")
    commands = ("commands", "clipper", "covariates", "discrete", "extremes", "iteb")
    files = [f"tests/{area}" for area in areas] + [f"tests/cli/test_{command}.py" for command in commands]
    run(ROOT / "scripts" / "test-installed", python, "-n", "2", *files, cwd=tmp_path)
