"""R scripts that call the Python package through reticulate."""

import os
import shutil
import subprocess
import sys

import pytest

SCRIPT = """
fp <- reticulate::import("fdrplug")
frame <- data.frame(logFC = 1:3, logCPM = 2, PValue = c(0.01, NA, 0.5), row.names = c("a", "b", "c"))
saveRDS(frame, "given.rds")
print(result <- fp$addon("given.rds"))
fp$r$write_rds(result, "back.rds")
back <- readRDS("back.rds")
stopifnot(identical(back$qvalue, c(0.02, NA, 0.5)), identical(rownames(back), rownames(frame)))

pvalues <- c(0.001, NA, 0.04, 0.7)
qvalues <- reticulate::py_to_r(reticulate::import("fdrplug", convert = FALSE)$adjust(pvalues)$qvalues$tolist())
stopifnot(all.equal(qvalues[-2], p.adjust(pvalues, "BH")[-2]), is.na(qvalues[2]))

if (requireNamespace("edgeR", quietly = TRUE)) {
  set.seed(1)
  saveRDS(edgeR::DGEList(matrix(rpois(5000, 100), 500), group = gl(2, 5)), "counts.rds")
  refusal <- tryCatch(fp$addon("counts.rds", method = "permutation"), error = conditionMessage)
  stopifnot(grepl("cannot call back into R", refusal))
}
"""


def rscript(*arguments, cwd=None):
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    return subprocess.run(["Rscript", *arguments], cwd=cwd, env=environment, capture_output=True, text=True)


def test_files_and_vectors_give_rs_own_numbers(tmp_path):
    if not shutil.which("Rscript") or "reticulate" not in rscript("-e", "cat(.packages(TRUE))").stdout.split():
        pytest.skip("needs R with reticulate")
    (tmp_path / "script.R").write_text(SCRIPT)
    done = rscript("script.R", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Guarantee: " in done.stdout
