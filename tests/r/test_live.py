"""Against real R, DESeq2, edgeR and limma. One file, so that R loads them once."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import fdrplug as fp
from fdrplug.io.rds.design import Choice
from fdrplug.r._engines import prepare_rerun
from tests.support.helpers import run_command
from tests.support.r import analysed_r, exported
from tests.support.tool_tables import rounded

KO = ("condition", "ko", "wt")
ALL = 'n = Inf, sort.by = "none"'


@pytest.fixture(scope="session")
def r():
    return analysed_r()


@pytest.fixture(params=["live", "rds"])
def given(request, r, tmp_path):
    """Evaluate R code, and hand over its value live or in a file."""

    def give(expression):
        if request.param == "live":
            return r(expression)
        r["saveRDS"](r(expression), str(tmp_path / "object.dat"))
        return tmp_path / "object.dat"

    return give


@pytest.mark.parametrize(
    ("expression", "options", "export"),
    [
        ("res", {}, "res"),
        ("as.data.frame(res)", {}, "res"),
        ("dds", {"contrast": KO}, "res"),
        ("dds", {"contrast": ("Condition", "KO", "oe")}, 'results(dds, c("condition", "ko", "oe"))'),
        ("dds", {"coef": "batch_b_vs_a"}, 'results(dds, name = "batch_b_vs_a")'),
        ("lrt", {}, f"topTags(lrt, {ALL})"),
        ("topTags(lrt, n = Inf)", {}, "topTags(lrt, n = Inf)"),
        ("exactTest(y)", {}, f"topTags(exactTest(y), {ALL})"),
        ("glmQLFTest(ql, coef = 3:4)", {}, f"topTags(glmQLFTest(ql, coef = 3:4), {ALL})"),
        ("glm", {"contrast": KO}, f"topTags(lrt, {ALL})"),
        ("ql", {"coef": 3}, f"topTags(glmQLFTest(ql, coef = 3), {ALL})"),
        ("fit", {"coef": "conditionko"}, f"topTable(fit, 3, {ALL})"),
        ("fit", {"contrast": KO}, f"topTable(fit, 3, {ALL})"),
        ("fit[, 3]", {}, f"topTable(fit, 3, {ALL})"),
        ("treat(fit, lfc = 1)", {"coef": 3}, f"topTreat(treat(fit, lfc = 1), 3, {ALL})"),
        (
            "fit",
            {"contrast": ("condition", "ko", "oe")},
            f"topTable(eBayes(contrasts.fit(fit, c(0, 0, 1, -1))), {ALL})[-7]",
        ),
    ],
)
def test_every_class_converts_to_what_r_exports(given, tmp_path, expression, options, export):
    result, expected = fp.addon(given(expression), **options), exported(export, tmp_path)
    back = fp.r.tool_table(result)
    adjusted = result.summary["source"]["columns"]["adjusted"]
    assert_allclose(result.table[adjusted], expected[adjusted], rtol=1e-9)
    assert_frame_equal(back.drop(columns=adjusted), expected.drop(columns=adjusted), rtol=1e-9, check_index_type=False)
    assert_array_equal(result.discoveries, expected[adjusted] <= 0.05)
    assert_array_equal(np.isnan(result.qvalues), result.table["pvalue"].isna())


@pytest.mark.parametrize(
    ("expression", "options", "export"),
    [
        ("res", {}, 'results(dds, c("condition", "ko", "wt"), lfcThreshold = 1)$pvalue'),
        ("dds", {"contrast": KO}, 'results(dds, c("condition", "ko", "wt"), lfcThreshold = 1)$pvalue'),
        ("fit", {"coef": 3}, "treat(fit, lfc = 1)$p.value[, 3]"),
        (f"topTable(fit, 3, {ALL})", {}, "treat(fit, lfc = 1)$p.value[, 3]"),
        ("glm", {"coef": 3}, "glmTreat(glm, coef = 3, lfc = 1)$table$PValue"),
    ],
)
def test_a_threshold_gives_the_packages_own_pvalues(r, expression, options, export):
    if expression == "res" and r('packageVersion("DESeq2") >= "1.44"')[0]:
        export = export.replace("= 1)", '= 1, altHypothesis = "greaterAbs2014")')
    result = fp.addon(r(expression), lfc_threshold=1, **options)
    assert_allclose(result.table["pvalue"], np.array(r(export)), rtol=1e-6)


def test_a_threshold_on_an_edger_table_is_close_to_glmtreat(r):
    ours, theirs = fp.addon(r("lrt"), lfc_threshold=1), fp.addon(r("glmTreat(glm, 3, lfc = 1, null = 'worst.case')"))
    assert np.count_nonzero(ours.discoveries != theirs.discoveries) <= 0.1 * theirs.n_discoveries > 3


@pytest.mark.parametrize(
    "expression",
    [
        'results(dds, name = "condition_ko_vs_wt", lfcThreshold = 0.5)',
        'as.data.frame(results(dds, name = "condition_ko_vs_wt", lfcThreshold = 0.5))',
        f"topTreat(treat(fit, lfc = 0.5), 3, {ALL})",
        f"topTags(glmTreat(glm, 3, lfc = 0.5), {ALL})$table",
    ],
)
def test_thresholded_pvalues_never_meet_a_mirror(r, expression):
    with pytest.raises(fp.InputError, match="not symmetric"):
        fp.addon(r(expression), method="adafdr")


@pytest.mark.parametrize(
    ("alternative", "threshold"),
    [("greaterAbs", 0.5), ("lessAbs", 1), ("greater", 0), ("greater", 0.5), ("less", 0), ("less", 0.25)],
)
def test_deseq2s_alternatives_are_told_from_object_and_table(r, tmp_path, alternative, threshold):
    call = f'results(dds, name = "condition_ko_vs_wt", lfcThreshold = {threshold}, altHypothesis = "{alternative}")'
    table = exported(call, tmp_path)
    for source in (r(call), table, rounded(table, 3)):
        expected = {
            "alternative": alternative,
            "lfc_threshold": pytest.approx(threshold, abs=0.005),
            "n_coefficients": 1,
        }
        assert fp.addon(source).summary["hypothesis"] == expected
    asked = fp.addon(r(call), lfc_threshold=1)  # never the tool's p-values for another alternative
    assert_allclose(asked.qvalues, fp.addon(r("res"), lfc_threshold=1).qvalues, atol=0.02)


def test_a_fit_of_three_levels_has_a_direction_only_for_one_comparison(r):
    fit = r('DESeq(dds, "LRT", reduced = ~ batch, quiet = TRUE)')
    whole = fp.addon(fit)
    assert (whole.summary["hypothesis"]["n_coefficients"], set(whole.table["direction"])) == (2, {"none"})
    assert fp.addon(fit, contrast=KO).table["direction"].iloc[:4].tolist() == ["up", "down", "up", "down"]


def test_a_threshold_keeps_deseq2s_t_distribution(r, tmp_path):
    r("with_t <- nbinomWaldTest(dds, useT = TRUE, quiet = TRUE)")
    call = 'results(with_t, name = "condition_ko_vs_wt"%s)'
    table = exported(call % "", tmp_path)
    assert fp.addon(table).summary["hypothesis"]["lfc_threshold"] == 0
    if r('packageVersion("DESeq2") >= "1.44"')[0]:
        call = call.replace("%s", ', altHypothesis = "greaterAbs2014"%s')
    expected = np.array(r(call % ", lfcThreshold = 1" + "$pvalue"))
    assert_allclose(fp.addon(table, lfc_threshold=1).table["pvalue"], expected, rtol=1e-4)


def test_a_threshold_on_a_table_keeps_limmas_own_degrees_of_freedom(r, tmp_path):
    r("gappy <- lmFit(replace(v$E, seq(1, 1500, 4), NA)[, c(1:6, 9:10)], design[c(1:6, 9:10), ])")
    table = exported(f"topTable(eBayes(gappy), 3, {ALL})", tmp_path)
    assert r("diff(range(eBayes(gappy)$df.total))")[0] >= 1
    expected = np.array(r("treat(gappy, lfc = 0.3)$p.value[, 3]"))
    assert_allclose(fp.addon(table, lfc_threshold=0.3).table["pvalue"], expected, rtol=1e-4)


@pytest.mark.parametrize("moderated", [True, False])
def test_a_fit_of_dream_has_degrees_of_freedom_for_each_coefficient(given, r, moderated):
    r("""like_dream <- function(moderated) {
        x <- unclass(if (moderated) fit else lmFit(v, design))
        x$df.residual <- matrix(2 + seq_along(x$coefficients) %% 7, nrow(x$coefficients))
        if (moderated) x$df.total <- x$df.residual + x$df.prior
        x$t <- x$coefficients / x$stdev.unscaled / if (moderated) sqrt(x$s2.post) else x$sigma
        x$p.value <- 2 * pt(-abs(x$t), if (moderated) x$df.total else x$df.residual)
        structure(x, class = "MArrayLM2")
    }""")
    call = f"like_dream({str(moderated).upper()})"
    own = np.array(r(f"{call}$p.value[, 3]"))
    assert_allclose(fp.addon(given(call), coef=3).table["pvalue"], own)
    assert_allclose(fp.addon(given(call), coef=3, lfc_threshold=1e-9).table["pvalue"], own, rtol=1e-5)
    with pytest.raises(fp.InputError, match="makeContrastsDream"):
        fp.addon(given(call), contrast=("condition", "ko", "oe"))


def test_files_saved_as_text_open_like_any_other(r, tmp_path):
    r["save"](list=r('c("counts", "glm", "lrt", "res")'), file=str(tmp_path / "work"), ascii=True)
    r["saveRDS"](r("res"), str(tmp_path / "one"), ascii=True)
    expected = fp.addon(r("res")).qvalues
    assert_allclose(fp.addon(tmp_path / "one").qvalues, expected)
    assert_allclose(fp.addon(tmp_path / "work", object_name="res").qvalues, expected)
    assert_allclose(fp.addon(tmp_path / "work", object_name="glm", coef=3).qvalues, fp.addon(r("lrt")).qvalues)


def test_a_fit_of_edger_4_is_tested_only_by_edger_4(r, shared):
    if r('packageVersion("edgeR") >= "4.0"')[0]:
        assert fp.addon(shared / "cases/r/edger4_qlfit.rds", coef=3).n_discoveries == 137
        return
    with pytest.raises(fp.InputError, match="from edgeR 4"):
        fp.addon(shared / "cases/r/edger4_qlfit.rds", coef=3)


@pytest.mark.slow
def test_fissions_time_course_has_no_direction(r, shared, tmp_path):
    r("""function(folder) {
        counts <- as.matrix(read.delim(file.path(folder, "counts.tsv.gz"), row.names = 1))
        s <- read.delim(file.path(folder, "samples.tsv"), row.names = 1)
        made <- DESeqDataSetFromMatrix(counts, transform(s, minute = factor(minute)), ~ strain + minute)
        course <<- results(DESeq(made, "LRT", reduced = ~ strain, quiet = TRUE))
    }""")(str(shared / "data/known_truth/fission"))
    table = exported("course", tmp_path)
    for source, count in ((r("course"), 5), (rounded(table, 3), 5), (table.drop(columns="stat"), None)):
        result = fp.addon(source)
        assert result.n_discoveries > 4000
        assert (result.summary["hypothesis"]["n_coefficients"], set(result.table["direction"])) == (count, {"none"})


def test_shrunken_fold_changes_are_not_tested_again(r):
    shrunk = r('lfcShrink(dds, coef = 3, type = "normal", quiet = TRUE)')
    assert fp.addon(shrunk).n_discoveries == fp.addon(r("res")).n_discoveries
    with pytest.raises(fp.InputError, match="lfcShrink"):
        fp.addon(shrunk, lfc_threshold=1)


@pytest.mark.parametrize(
    ("expression", "options", "message"),
    [
        ("dds", {}, "'batch_b_vs_a', 'condition_ko_vs_wt', 'condition_oe_vs_wt'"),
        ("fit", {}, "'batchb', 'conditionko', 'conditionoe'"),
        ("fit", {"coef": 0}, "Numbered from 1"),
        ("fit", {"contrast": ("genotype", "ko", "wt")}, "no coefficient for level"),
        ("glm", {"contrast": ("condition", "ko", "ooe")}, "no condition level 'ooe'.*Did you mean 'oe'"),
        ("dds", {"contrast": ("condition", "k0", "wt")}, "'condition' has no level 'k0'"),
        ("res", {"contrast": ("condition", "oe", "wt")}, r"one finished comparison \(condition ko vs wt\)"),
        ("lmFit(v, design)", {"coef": 3}, "eBayes"),
        ("DESeqDataSetFromMatrix(counts, samples, ~ condition)", {}, r"Run DESeq\(\)"),
        ("y", {}, "holds data but no p-values"),
        ("lm(age ~ batch, samples)", {}, "class lm, which is not supported"),
        ("topTags(lrt)", {}, "holds 10 tests.*299 or more.*cut to its top rows"),
        ("topTable(fit, 3, p.value = 0.05, n = Inf)", {}, "cut to its top rows"),
        ("subset(res, abs(log2FoldChange) > 1)", {}, "cut to its top rows"),
        ("fit", {"method": "permutation"}, "no data to fit again"),
        ("dds", {"method": "permutation", "engine": "voom", "contrast": KO}, "can be run by 'deseq2'"),
    ],
)
def test_mistakes_get_one_message(given, expression, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.addon(given(expression), **options)


def test_a_level_that_a_limma_fit_cannot_confirm_is_warned_of(r):
    bare = r("eBayes(lmFit(v$E, design))")
    assert "'ooe' has no coefficient" in fp.addon(bare, contrast=("condition", "ko", "ooe")).warnings[0]
    assert fp.addon(bare, contrast=("batch", "b", "a")).warnings == []  # a factor of two levels leaves no doubt
    named = r("local({rownames(design) <- paste0(samples$condition, 1:12); eBayes(lmFit(v$E, design))})")
    assert fp.addon(named, contrast=KO).warnings == []
    ungrouped = r("estimateDisp(DGEList(y$counts), design)")
    assert "'ooe' has no coefficient" in fp.r.clipper(ungrouped, contrast=("condition", "ko", "ooe")).warnings[0]


def test_other_adjustments_of_a_whole_table_are_not_taken_for_a_cut(r):
    for method in ("BY", "holm", "bonferroni", "none"):
        result = fp.addon(r(f'topTable(fit, 3, n = Inf, adjust.method = "{method}")'))
        assert (result.summary["n_tested"], result.warnings) == (299, [])


def test_an_error_in_r_is_one_message_and_prints_nothing(r, capfd):
    broken = r("local({mcols(dds)$condition_ko_vs_wt <- NULL; dds@assays@data$counts <- NULL; dds})")
    capfd.readouterr()
    with pytest.raises(fp.InputError, match=r"^R stopped with: \S[^\n]*$"):
        fp.addon(broken, contrast=KO)
    assert capfd.readouterr() == ("", "")


def test_names_reach_r_as_values(r, tmp_path):
    odd = 'ko"); reached <<- TRUE; ("'
    renamed = r("function(level) {levels(dds$condition)[2] <- level; dds}")(odd)
    path = tmp_path / 'it\'s "a" file.rds'
    r["saveRDS"](renamed, str(path))
    assert fp.r.audit(path, contrast=("condition", odd, "wt"), n_permutations=1).n_called > 40
    assert not r('exists("reached")')[0]


def test_a_workspace_gives_its_one_result_or_lists_them(r, tmp_path):
    path = tmp_path / "work.RData"
    r["save"](list=r('c("samples", "counts", "res")'), file=str(path))
    assert fp.addon(path).summary["source"]["class"] == "DESeqResults"
    r["save"](list=r('c("samples", "res", "dds", "lrt")'), file=str(path))
    with pytest.raises(fp.InputError, match=r"res \(DESeqResults\).*lrt \(DGELRT\).*object_name"):
        fp.addon(path)
    assert_array_equal(fp.addon(path, object_name="dds", contrast=KO).qvalues, fp.addon(r("res")).qvalues)


def test_a_file_that_only_r_can_read_is_read_by_r(r, tmp_path):
    r["saveRDS"](r("local({metadata(res)$checksum <- as.raw(1:3); res})"), str(tmp_path / "res.rds"))
    assert_array_equal(fp.addon(tmp_path / "res.rds").qvalues, fp.addon(r("res")).qvalues)


def test_a_file_that_would_crash_r_gets_a_message(r, tmp_path):
    path = tmp_path / "damaged.rds"
    r["saveRDS"](r("c(a = 1)"), str(path), compress=False)
    whole = path.read_bytes()
    # R recurses once for each level of a nested list, without a check of its stack.
    header, nested = whole[: whole.index(bytes([0, 0, 2, 14]))], bytes([0, 0, 0, 19, 0, 0, 0, 1])
    path.write_bytes(header + nested * 500_000)
    with pytest.raises(fp.InputError, match="cannot be read"):
        fp.addon(path)


def test_a_users_pandas_converter_changes_nothing(r):
    from rpy2.robjects import default_converter, pandas2ri

    dds, expected = r("dds"), fp.addon(r("res")).qvalues
    with (default_converter + pandas2ri.converter).context():
        assert_array_equal(fp.addon(dds, contrast=KO).qvalues, expected)


def test_results_go_back_to_r(r, tmp_path):
    result = pickle.loads(pickle.dumps(fp.addon(r("res"), method="storey")))
    fp.r.write_rds(result, tmp_path / "out.rds", layout="tool")
    same = r("function(x, q) identical(x, transform(as.data.frame(res), padj = replace(q, is.na(q), NA)))")
    qvalues = r["as.numeric"](r["unlist"](result.qvalues.tolist()))
    assert same(fp.r.to_data_frame(result, layout="tool"), qvalues)[0]
    assert same(r["readRDS"](str(tmp_path / "out.rds")), qvalues)[0]


@pytest.mark.parametrize("method", ["clipper", "iteb"])
@pytest.mark.parametrize(
    ("expression", "sizes"), [("dds", "sizeFactors(dds)"), ("y", "y$samples$lib.size * y$samples$norm.factors")]
)
def test_counts_groups_and_size_factors_go_straight_in(r, given, tmp_path, method, expression, sizes):
    counts, sizes = exported("counts(dds)" if expression == "dds" else "y$counts", tmp_path), np.array(r(sizes))
    sizes = sizes if expression == "dds" else sizes / np.exp(np.log(sizes).mean())
    direct = getattr(fp, method)(
        counts.iloc[:, 4:8], counts.iloc[:, :4], size_factors=sizes[[4, 5, 6, 7, 0, 1, 2, 3]], blocks=list("abababab")
    )
    result = getattr(fp.r, method)(given(expression), contrast=KO)
    assert_frame_equal(result.table[direct.table.columns], direct.table, check_index_type=False)
    assert result.summary["samples"]["treatment"] == ["s5", "s6", "s7", "s8"]


def test_groups_are_never_guessed(r):
    with pytest.raises(fp.InputError, match="'condition_ko_vs_wt', 'condition_oe_vs_wt'"):
        fp.r.clipper(r("dds"))
    with pytest.raises(fp.InputError, match="'age' does not compare two groups"):
        fp.r.clipper(r("DESeqDataSetFromMatrix(counts, samples, ~ condition + age)"), coef="age")
    with pytest.raises(fp.InputError, match="interaction"):
        fp.r.clipper(r("DESeqDataSetFromMatrix(counts, samples, ~ batch * condition)"), contrast=KO)
    with pytest.raises(fp.InputError, match="neither groups nor a design"):
        fp.r.clipper(r("DGEList(counts)"))
    two = fp.r.clipper(r("DGEList(counts[, 1:8], group = samples$condition[1:8])"))
    assert two.summary["samples"] == {"treatment": ["s5", "s6", "s7", "s8"], "control": ["s1", "s2", "s3", "s4"]}


@pytest.mark.parametrize(
    ("expression", "engine", "own"),
    [
        (
            "dds",
            "auto",
            "results(DESeq(DESeqDataSetFromMatrix(counts, s, design(dds))), c('condition', 'ko', 'wt'))$pvalue",
        ),
        ("y", "auto", "glmQLFTest(glmQLFit(estimateDisp(y, d), d), 3)$table$PValue"),
        ("glm", "auto", "glmLRT(glmFit(estimateDisp(y, d), d), 3)$table$PValue"),
        ("y", "voom", "eBayes(lmFit(voom(y, d), d))$p.value[, 3]"),
        ("v", "auto", "eBayes(lmFit(voom(y, d), d))$p.value[, 3]"),
    ],
)
def test_each_run_is_the_users_own_analysis_with_those_labels(r, expression, engine, own):
    rerun = prepare_rerun(r(expression), Choice(contrast=KO), None, engine)
    by_hand = r(
        "function(treated) {s <- samples; s$condition[1:8] <- ifelse(rownames(s)[1:8] %in% treated, 'ko', 'wt');"
        f"d <- model.matrix(~ batch + condition, s); suppressMessages({own})}}"
    )
    true, permuted = np.arange(8) < 4, np.isin(np.arange(8), [0, 1, 4, 5])
    for split, found in ((true, rerun.true), (permuted, rerun(permuted))):
        assert_allclose(found.values("pvalue"), np.array(by_hand(np.array(rerun.samples)[split].tolist())), rtol=1e-4)
    # What competes keeps the true labels' prior, so on those labels it is the engine's own p-value.
    assert_allclose(rerun.pvalues(true), rerun.true.values("pvalue"), rtol=1e-3)


@pytest.mark.parametrize(("expression", "engine"), [("y", "voom"), ("y", "edger-ql"), ("dds", "auto")])
def test_changed_genes_do_not_blunt_the_permuted_runs(r, expression, engine):
    rerun = prepare_rerun(r(expression), Choice(contrast=KO), None, engine)
    permuted, unchanged = np.isin(np.arange(8), [0, 1, 4, 5]), slice(60, 299)
    kept, fitted_anew = rerun.pvalues(permuted)[unchanged], rerun(permuted).values("pvalue")[unchanged]
    assert np.log(kept).mean() < np.log(fitted_anew).mean()
    assert -np.log(kept).mean() == pytest.approx(1, abs=0.2)  # as for uniform p-values


def test_permutations_stay_within_blocks_and_find_the_changed_genes(r):
    audit = fp.r.audit(r("v"), contrast=KO)
    assert len(audit.table) == audit.table["treatment"].nunique() == 18
    for treated in audit.table["treatment"]:
        assert sorted(int(name[1:]) % 2 for name in treated.split(", ")) == [0, 0, 1, 1]
    assert audit.n_called == r("sum(p.adjust(fit$p.value[, 3], 'BH') <= 0.05)")[0]
    assert np.median(audit.n_called_permuted) == 0
    result = fp.addon(r("v"), method="permutation", contrast=KO)
    assert result.summary["compared"].endswith("(4 samples) vs control (4 samples), within 2 blocks")
    assert result.discoveries[:60].sum() >= 50
    assert result.discoveries[60:].sum() <= 6
    assert result.warnings == []
    assert "Only 2 of the 17" in fp.addon(r("v"), method="permutation", contrast=KO, n_permutations=2).warnings[0]


def test_the_audit_finds_a_batch_that_the_design_lacks(r):
    mislabelled = r("DGEList(counts[1:299, 1:8], group = samples$batch[1:8])")
    table = fp.r.audit(mislabelled, engine="voom", n_permutations=99).table
    worst = table.loc[table["n_called"].idxmax()]
    assert (len(table), table["n_called"].median(), worst["correlation"]) == (35, 0, 0)
    assert ", ".join(sorted(worst["treatment"].split(", "))) in ("s1, s2, s3, s4", "s5, s6, s7, s8")
    assert worst["n_called"] > 50


def test_the_exact_test_is_edgers(r):
    two = "local({two <- DGEList(y$counts[, 1:8], group = samples$condition[1:8]); %s})"
    result = fp.addon(r(two % "two"), method="permutation", engine="edger-exact", n_permutations=1)
    own = r(two % "exactTest(estimateDisp(two, model.matrix(~ two$samples$group)))$table$PValue")
    assert_allclose(result.table["pvalue"], np.array(own))


def test_the_command_tests_a_fit_and_writes_an_rds(r, tmp_path):
    r["saveRDS"](r("dds"), str(tmp_path / "dds.rds"))
    done = run_command("addon", tmp_path / "dds.rds", "--contrast", *KO, "-o", tmp_path / "out.rds")
    assert done.status == 0
    assert_frame_equal(
        fp.r.to_pandas(tmp_path / "out.rds"), fp.addon(r("res")).table.rename_axis(None), check_categorical=False
    )


def test_the_shared_fit_gives_the_shared_table(r, shared):
    folder = shared / "data" / "r_tables"
    expected = pd.read_csv(folder / "deseq2_results.csv", index_col=0)
    result = fp.addon(folder / "DESeqDataSet.rds", contrast=("condition", "treated", "untreated"))
    assert_frame_equal(result.table[expected.columns], expected, check_names=False, rtol=1e-9)


def test_a_likelihood_ratio_fit_keeps_its_test_and_a_numeric_condition_works(r):
    fit = r("""local({s <- samples[1:8, ]; s$treated <- as.numeric(s$condition == "ko")
        made <- DESeqDataSetFromMatrix(counts[, 1:8], s, ~ batch + treated)
        two <<- DESeq(made, "LRT", reduced = ~ batch, quiet = TRUE)
    }); two""")
    own = np.array(r("results(two)$pvalue"))
    assert_allclose(fp.addon(fit).table["pvalue"], own)
    assert_allclose(fp.addon(fit, coef="treated").table["pvalue"], np.array(r('results(two, test = "Wald")$pvalue')))
    assert_allclose(
        fp.addon(fit, coef="treated", method="permutation", n_permutations=1).table["pvalue"], own, rtol=1e-4
    )


def test_the_plain_functions_point_to_fp_r(r):
    with pytest.raises(fp.InputError, match=r"fp\.r\.clipper"):
        fp.clipper(r("y"))
    with pytest.raises(fp.InputError, match=r"fp\.r\.iteb"):
        fp.iteb(r("dds"), alpha=0.1)
    with pytest.raises(fp.InputError, match=r"fp\.r\.clipper\(path\)"):
        fp.clipper("counts.rds")
