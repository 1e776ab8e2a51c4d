"""The manual's page for R users, run by Rscript."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.paths import ROOT

PAGE = ROOT / "docs" / "from-r.md"
CHECKS = {
    "with_fdrplug <-": """
        frame <- data.frame(logFC = 1:3, logCPM = 2, PValue = c(0.01, NA, 0.5), row.names = c("a", "b", "c"))
        back <- with_fdrplug(fp$addon, frame)
        stopifnot(identical(back$qvalue, c(0.02, NA, 0.5)), identical(rownames(back), rownames(frame)))""",
    "library(edgeR)": """
        stopifnot(identical(genes$PValue, tested$table$PValue), identical(rownames(clipped), rownames(y)))
        stopifnot(sum(genes$discovery[1:50]) > 45, sum(clipped$discovery[1:50]) > 45, sum(clipped$discovery) < 65)
        refusal <- tryCatch(with_fdrplug(fp$addon, y, method = "permutation"), error = conditionMessage)
        stopifnot(grepl("cannot call back into R", refusal))""",
    "pvalues <-": 'stopifnot(all.equal(qvalues[-2], p.adjust(pvalues, "BH")[-2]), is.na(qvalues[2]))',
}


def rscript(*arguments):
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    return subprocess.run(["Rscript", *arguments], env=environment, capture_output=True, text=True)


def test_the_page_runs_and_gives_rs_own_numbers(tmp_path):
    packages = rscript("-e", "cat(.packages(TRUE))").stdout.split() if shutil.which("Rscript") else []
    if "reticulate" not in packages:
        pytest.skip("needs R with reticulate")
    blocks = re.findall(r"^```r\n(.*?)^```", PAGE.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)
    runnable = [block for block in blocks if "edgeR" in packages or "edgeR" not in block]
    checked = [block + next(check for mark, check in CHECKS.items() if mark in block) for block in runnable]
    (tmp_path / "page.R").write_text("\n".join(checked))
    done = rscript(tmp_path / "page.R")
    assert done.returncode == 0, done.stderr
    assert "Guarantee: " in done.stdout
