"""The manual's pages for R users, run with the R package. Its own tests are run by make test-r-package."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest
from numpy.testing import assert_array_equal

import fdrplug as fp
from tests.support.paths import ROOT

PAGES = {
    "from-r.md": "saveRDS(dds, 'dds.rds'); saveRDS(as.data.frame(res), 'res.rds')",
    "from-deseq2-limma.md": """
        for (name in c("y", "genes", "fit", "added")) saveRDS(get(name), paste0(name, ".rds"))
        stopifnot(sum(ours$discovery[1:50]) > 45, sum(genes$discovery[1:20]) > 15, sum(genes$discovery) < 26)""",
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Install the package, run the pages, and return the folder with what they made."""
    folder = tmp_path_factory.mktemp("r-package")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"R_LIBS": str(folder), "PATH": path}

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    if not shutil.which("R") or not {"DESeq2", "edgeR"} <= set(run("Rscript", "-e", "cat(.packages(TRUE))").split()):
        pytest.skip("needs R with DESeq2 and edgeR")
    run("R", "CMD", "INSTALL", f"--library={folder}", ROOT / "r-package")
    code = []
    for page, check in PAGES.items():
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        code += [*re.findall(r"^```r\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE), check]
    (folder / "pages.R").write_text("\n".join(code), encoding="utf-8")
    run("Rscript", "pages.R")
    return folder


def test_a_deseq_result_holds_pythons_numbers(saved):
    expected = fp.compare(saved / "dds.rds", contrast=("condition", "treated", "untreated")).table
    found = fp.r.to_pandas(saved / "res.rds")
    names = {"log2FoldChange": "log2_fold_change", "lfcSE": "stderr", "pvalue": "pvalue", "padj": "qvalue"}
    assert_array_equal(found[list(names)], expected[list(names.values())])
    assert found["discovery"][:50].sum() > 45
    assert "fdrplug::compare(data = dds" in (saved / "report.html").read_text(encoding="utf-8")


def test_data_frames_hold_pythons_numbers(saved):
    compared = fp.compare(saved / "y.rds", design="~ strain * condition", test="strain:condition")
    added = fp.addon(saved / "fit.rds", coef="strainB:conditiontreated")
    for name, expected in {"genes": compared.table, "added": added.table}.items():
        found, numbers = fp.r.to_pandas(saved / f"{name}.rds"), expected.select_dtypes("number")
        assert (list(found), list(found.index)) == (list(expected), list(expected.index))
        assert_array_equal(found[numbers.columns], numbers)


def test_the_r_package_has_our_version():
    assert f"\nVersion: {fp.__version__}\n" in (ROOT / "r-package" / "DESCRIPTION").read_text()
