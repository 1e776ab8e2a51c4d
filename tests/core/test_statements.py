"""What the job asked for stands beside the finding, and follows alpha."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

import fdrplug as fp
from fdrplug.report._overview import statements
from tests.support.results import example


def said(result):
    return {label: text for label, text in statements(result) if label != "Note"}


def deseq2(seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"baseMean": np.arange(1.0, 801), "pvalue": rng.random(800) ** np.linspace(1, 6, 800)})
    table.loc[200:, "padj"] = false_discovery_control(table["pvalue"][200:])
    return table


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_the_comparison_with_the_tool_follows_alpha(alpha):
    table = deseq2()
    result, afresh = fp.addon(table, method="storey").at(alpha), fp.addon(table, method="storey", alpha=alpha)
    theirs = (table["padj"] <= alpha).sum()
    assert said(result)["Beside DESeq2"].startswith(f"At {alpha:.0%}, DESeq2's own padj gives {theirs} discoveries")
    assert f"BH gives {(false_discovery_control(table['pvalue']) <= alpha).sum()} " in said(result)["DESeq2's filter"]
    assert (result.notes, repr(result)) == (afresh.notes, repr(afresh))


@pytest.mark.parametrize("fdr_scope", ["comparison", "overall"])
def test_a_stacked_add_on_states_its_total_once(fdr_scope):
    table = pd.concat([deseq2(seed).dropna().assign(tissue=f"t{seed}") for seed in (1, 2)], ignore_index=True)
    result = fp.addon(table, within="tissue", fdr_scope=fdr_scope, method="storey").at(0.2)
    theirs = table["padj"] <= 0.2
    both = (theirs & result.discoveries).sum()
    assert f"gives {theirs.sum()} discoveries: {both} are on both" in said(result)["Beside DESeq2"]
    assert repr(result).count("are on both lists") == 1


@pytest.mark.parametrize("method", ["adjust", "ihw", "discrete"])
def test_the_gain_over_bh_follows_alpha(method):
    result = example(method).at(0.1)
    theirs = fp.adjust(result.table["pvalue"], alpha=0.1).n_discoveries
    assert f"BH gives {theirs:,}; this list has {result.n_discoveries - theirs:,} more" in said(result)["Beside BH"]
    assert said(result)["Beside BH"] in repr(result)


def test_bh_and_holm_are_not_set_beside_bh():
    assert all("Beside BH" not in said(fp.adjust([0.001, 0.5], method=method)) for method in ("bh", "holm"))


@pytest.mark.parametrize("alpha", [0.01, 0.1])
def test_the_bound_follows_alpha_and_is_told_from_the_fdr(alpha):
    for result in (fp.psms(fp.simulate.tdc(2000).psms()).at(alpha), example("tdc").at(alpha)):
        text, size = said(result)["FDP bound"], result.n_discoveries
        assert f"at most {round(result.fdp_bound() * size):,} of these {size:,} discoveries" in text
        assert "The FDR is the average" in text


def test_a_printed_result_counts_each_comparison():
    result = example("stacked")
    line = repr(result).splitlines()[1]
    assert line.startswith("Discoveries: ") and line.count(";") == len(result.comparisons) - 1
    assert all(f" {part.n_discoveries:,} in " in line for part in result.comparisons.values())
    assert "Discoveries:" not in repr(example("compare"))


@pytest.mark.parametrize("hidden_factors", [True, False])
def test_a_fold_change_threshold_stands_beside_the_finding(hidden_factors):
    data = fp.simulate.counts(300)
    asked = {"contrast": ("condition", "treated", "control"), "hidden_factors": hidden_factors}
    assert said(fp.compare(data.counts, data.samples, lfc_threshold=0.5, **asked))["Threshold"].endswith("exceeds 0.5.")
    assert "Threshold" not in said(fp.compare(data.counts, data.samples, **asked))
