"""limma's and DESeq2's numbers, where `compare` should agree with them, and real files with a known truth."""

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from benchmarks.calibrate_compare_real import whole, whole_sets
from benchmarks.designs import Draw, moderated
from tests.support.models import changes, counts, levels, log_values, run, run_all
from tests.support.r import running_r

MATRIX = np.c_[levels(4, 4, 4), np.sin(np.arange(12))]


def in_r(package, code, *arguments):
    r = running_r()
    if not r(f'"{package}" %in% .packages(TRUE)')[0]:
        pytest.skip(f"needs the R package {package}")
    from rpy2 import robjects
    from rpy2.robjects import numpy2ri

    function = r(code)
    with (robjects.default_converter + numpy2ri.converter).context():
        return np.array(function(*arguments))


def test_logs_give_limmas_estimates_and_nearly_its_tests():
    rng = np.random.default_rng(0)
    values = log_values(rng, changes(rng, 1200)[:, None] * MATRIX[:, 2])
    values[np.arange(200), rng.integers(0, 12, 200)] = np.nan
    code = """function(y, x) { fit <- limma::lmFit(y, x); test <- limma::eBayes(fit)
      cbind(fit$coefficients[, 3], test$t[, 3], limma::treat(fit, lfc = 0.5)$p.value[, 3],
            limma::eBayes(fit[, 2:3])$F, sqrt(test$s2.post) * fit$stdev.unscaled[, 3]) }"""
    change, t, treat, f, stderr = in_r("limma", code, values, MATRIX).T
    one, both = (each.table for each in run_all(values, MATRIX, np.eye(4)[2], np.eye(4)[1:3], hidden_factors=False))
    assert one["log2_fold_change"].to_numpy() == pytest.approx(change, abs=1e-8)
    assert one["stat"].to_numpy() == pytest.approx(t, rel=0.1)
    assert one["stderr"].to_numpy() == pytest.approx(stderr, rel=0.1)
    assert both["stat"].to_numpy()[200:] == pytest.approx(f[200:], rel=0.2)  # limma's F is approximate with gaps
    ours = run(values, MATRIX, np.eye(4)[2], hidden_factors=False, lfc_threshold=0.5).table["pvalue"].to_numpy()
    telling = (treat > 0.001) & (treat < 0.3)
    assert np.median(ours[telling] / treat[telling]) == pytest.approx(1, abs=0.25)


def test_the_benchmarks_moderated_t_is_limmas():
    rng = np.random.default_rng(1)
    data = Draw(counts(rng, changes(rng, 3000)[:, None] * MATRIX[:, 3]), MATRIX[:, :3], MATRIX[:, 3:], np.empty(0))
    code = "function(y, x) limma::eBayes(limma::lmFit(y, x), trend = TRUE)$t[, 4]"
    _, signs, f = moderated(data)
    assert np.nanquantile(np.abs(signs * np.sqrt(f) / in_r("limma", code, data.logs(), MATRIX) - 1), 0.95) < 0.08


@pytest.mark.slow
def test_fold_changes_are_deseq2s_at_every_level():
    rng, matrix = np.random.default_rng(2), levels(6, 6)
    values = counts(rng, changes(rng, 1500, 0.5, 2)[:, None] * matrix[:, 1], level=1.5)
    code = """function(y, x) suppressMessages({
      data <- DESeq2::DESeqDataSetFromMatrix(y, data.frame(group = factor(x[, 2])), ~ group)
      DESeq2::sizeFactors(data) <- rep(1, ncol(y))
      DESeq2::results(DESeq2::DESeq(data, quiet = TRUE))$log2FoldChange })"""
    table = run(values, matrix, sizes=np.ones(12)).table.assign(theirs=in_r("DESeq2", code, values, matrix)).dropna()
    assert table["log2_fold_change"].to_numpy() == pytest.approx(table["theirs"].to_numpy(), abs=0.03)


@pytest.mark.slow
def test_faint_genes_in_pairs_get_deseq2s_fold_changes(shared):
    pytest.importorskip("rpy2")
    assert whole("airway", whole_sets()["airway, paired"])[0].met


def test_a_gene_on_y_gets_deseq2s_fold_change(shared):
    folder = shared / "data/known_truth/montpick"
    table, sheet, genes = (
        pd.read_csv(folder / name, sep="\t", index_col=0) for name in ("counts.tsv.gz", "samples.tsv", "genes.tsv.gz")
    )
    matrix = np.c_[np.ones(len(sheet)), sheet["population"] == "YRI", sheet["sex"] == "male"]
    result = run(table[sheet.index], matrix, index=table.index).table
    assert result.loc["ENSG00000183878", "log2_fold_change"] == pytest.approx(2.81, abs=0.1)  # UTY
    assert genes.loc[result.index[result["discovery"]]].isin(["X", "Y"]).any(axis=1).mean() > 0.75


@pytest.mark.parametrize(("design", "by_moderated_t"), [("~ type + condition", 1049), ("~ condition", 652)])
def test_pasillas_real_effects_are_not_taken_for_chance(shared, design, by_moderated_t):
    table = pd.read_csv(shared / "data/bulk/pasilla_gene_counts.tsv", sep="\t", index_col=0)
    sheet = pd.read_csv(shared / "data/bulk/pasilla_sample_annotation.csv", index_col=0)
    sheet.index = sheet.index.str.removesuffix("fb")
    result = fp.compare(table, sheet, design=design, contrast=("condition", "treated", "untreated"))
    assert 0.8 < result.n_discoveries / by_moderated_t < 1.3


def test_a_screen_with_one_starting_sample_finds_its_essential_genes(shared):
    table = pd.read_csv(shared / "cases/screen-one-t0/screen.count.txt", sep="\t", index_col=0)
    found = run(table.iloc[:, 1:], levels(1, 3)).discoveries
    essential = table["Gene"].str.startswith("ESS").to_numpy()
    assert found[essential].sum() > 150 and found[~essential].sum() <= 15
