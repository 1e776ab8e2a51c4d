"""Against edgeR 4, which a fresh R loads from a library of its own. Debian's edgeR is 3.40."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support.r import run_python, running_r

pytestmark = pytest.mark.slow

_FITS = """
suppressMessages(library(edgeR))
set.seed(1)
group <- factor(rep(c("wt", "ko"), each = 4), c("wt", "ko"))
design <- model.matrix(~ group)
mu <- outer(exp(rnorm(600, 3.5, 1.8)), rep(1, 8))
mu[1:80, 5:8] <- mu[1:80, 5:8] * c(5, 1 / 5)
y <- DGEList(matrix(rnbinom(4800, mu = mu, size = 20), 600, dimnames = list(paste0("g", 1:600), NULL)), group = group)
y <- estimateDisp(calcNormFactors(y[rowSums(y$counts) > 10, ]), design)
fit <- glmQLFit(y, design)
test <- glmQLFTest(fit)
saveRDS(y, "y.rds"); saveRDS(fit, "fit.rds"); saveRDS(test, "test.rds")
write.csv(topTags(test, Inf, sort.by = "none"), "test.csv")
write.csv(glmTreat(fit, lfc = 1)$table, "treat.csv")
write.csv(data.frame(df = test$df.total), "df.csv")
"""
_START = """
import os, numpy as np, pandas as pd, fdrplug as fp
from numpy.testing import assert_allclose
os.chdir({folder!r})
table = pd.read_csv("test.csv", index_col=0)
"""


@pytest.fixture(scope="module")
def library(shared):
    running_r()
    folder = Path.home() / ".cache" / "fdrplug-peers" / "edger4"
    if not (folder / "edgeR").is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        sources = [next((shared / "peers").glob(f"{name}_*.tar.gz")) for name in ("limma", "edgeR")]
        done = subprocess.run(["R", "CMD", "INSTALL", "--no-docs", "-l", folder, *sources], capture_output=True)
        if done.returncode:
            pytest.skip("needs a C compiler and the R packages statmod and locfit, to build edgeR 4")
    return str(folder)


def fits_in(folder, **environment):
    subprocess.run(["R", "-s"], input=_FITS, text=True, cwd=folder, env=os.environ | environment, check=True)
    return _START.format(folder=str(folder))


def test_fits_tables_and_permutations_of_edger_4(library, shared, tmp_path):
    code = f"""
assert fp.addon({str(shared / "cases/r/edger4_qlfit.rds")!r}, coef=3).n_discoveries == 137
for source in ("fit.rds", "test.rds", "test.csv"):
    assert_allclose(fp.addon(source).qvalues, table["FDR"], rtol=1e-9)
assert_allclose(fp.addon("fit.rds", lfc_threshold=1).table["pvalue"], pd.read_csv("treat.csv")["PValue"], rtol=1e-9)

from fdrplug.methods.addon.estimates import degrees_of_freedom
own, clear = pd.read_csv("df.csv")["df"].to_numpy(), table["F"].to_numpy() > 2
solved = degrees_of_freedom(table["F"].to_numpy(), table["PValue"].to_numpy(), squared=True)
assert np.ptp(own[clear]) > 0.5
assert_allclose(solved[clear], own[clear], rtol=1e-3)

from fdrplug.io.rds.design import Choice
from fdrplug.r._engines import prepare_rerun
rerun = prepare_rerun("y.rds", Choice(), None, "auto")
assert_allclose(rerun.true.values("pvalue"), table["PValue"], rtol=1e-4)
assert_allclose(rerun.pvalues(np.arange(8) < 4), table["PValue"], rtol=1e-3)
for engine in ("edger-ql", "voom"):
    found, own = fp.addon("fit.rds", method="permutation", engine=engine).discoveries, table["FDR"] <= 0.05
    assert (found & own).sum() >= 0.85 * (found | own).sum() > 50, engine
"""
    done = run_python(fits_in(tmp_path, R_LIBS=library) + code, R_LIBS=library)
    assert done.returncode == 0, done.stderr


def test_edger_4_tests_a_fit_that_the_systems_edger_saved(library, tmp_path):
    code = 'assert_allclose(fp.addon("fit.rds").table["pvalue"], table["PValue"], rtol=1e-3)'
    done = run_python(fits_in(tmp_path) + code, R_LIBS=library)
    assert done.returncode == 0, done.stderr
