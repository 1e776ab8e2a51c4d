"""What the add-on works out of a tool's test from its table. Needs no R."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import fdrplug as fp
from fdrplug.io.output.exports import write_ranking
from tests.support.tool_tables import bh, deseq2_table, limma_table, rounded

sf = stats.norm.sf


def retested(table, stat, pvalues):
    table = table.assign(stat=stat, pvalue=pvalues)
    return table.assign(padj=bh(table["pvalue"]))


def with_alternative(table, alternative, threshold):
    change, stderr = table["log2FoldChange"], table["lfcSE"]
    if alternative == "treat":  # greaterAbs from DESeq2 1.44 on
        return retested(
            table, change / stderr, sf((abs(change) - threshold) / stderr) + sf((abs(change) + threshold) / stderr)
        )
    past = {
        "greaterAbs": abs(change) - threshold,
        "lessAbs": threshold - abs(change),
        "greater": change - threshold,
        "less": -threshold - change,
    }[alternative] / stderr
    sign = {"greaterAbs": np.sign(change), "less": -1}.get(alternative, 1)
    return retested(table, sign * past.clip(lower=0), np.minimum(sf(past) * (1 + (alternative == "greaterAbs")), 1))


@given(
    st.sampled_from(["greaterAbs", "treat", "lessAbs", "greater", "less"]),
    st.sampled_from([0.25, 0.585, 1]),
    st.sampled_from([3, 15]),
    st.booleans(),
    st.integers(0, 99),
)
def test_the_alternative_and_its_threshold_are_found(alternative, threshold, digits, has_stat, seed):
    table = rounded(with_alternative(deseq2_table(400, seed)[0], alternative, threshold), digits)
    result = fp.addon(table if has_stat or alternative == "treat" else table.drop(columns="stat"))
    found = result.summary["hypothesis"]
    assert found["alternative"] == alternative.replace("treat", "greaterAbs")
    assert found["lfc_threshold"] == pytest.approx(threshold, abs=0.01)
    assert (set(result.table["direction"]) == {"none"}) == (alternative == "lessAbs")
    assert result.warnings == []


@given(st.integers(0, 99), st.sampled_from([0.5, 0.9, 1]), st.booleans())
def test_a_plain_test_stays_plain_however_it_is_shrunk(seed, prior, has_stat):
    table = deseq2_table(400, seed)[0]
    kept = prior**2 / (prior**2 + table["lfcSE"] ** 2) if prior < 1 else 1
    table = rounded(table.assign(log2FoldChange=table["log2FoldChange"] * kept, lfcSE=table["lfcSE"] * kept**0.5), 3)
    found = fp.addon(table if has_stat else table.drop(columns="stat")).summary["hypothesis"]
    assert found == {"alternative": "greaterAbs", "lfc_threshold": 0, "n_coefficients": 1}


@pytest.mark.parametrize(("count", "test"), [(1, "LR"), (2, "LR"), (5, "LR"), (1, "F"), (2, "F")])
def test_only_a_test_of_one_coefficient_has_a_direction(tmp_path, count, test):
    table, rng = deseq2_table(1000)[0], np.random.default_rng(0)
    stat = (table["stat"] * rng.uniform(0.8, 1.3, 1000)) ** 2 + (rng.chisquare(count - 1, 1000) if count > 1 else 0)
    stat.iloc[:5] = -0.01
    if test == "F":  # as with glmGamPoi, which leaves no standard errors
        result = fp.addon(retested(table.assign(lfcSE=np.nan), stat / count, stats.f.sf(stat / count, count, 12)))
    else:
        result = fp.addon(retested(table, stat, stats.chi2.sf(stat, count)))
    assert result.summary["hypothesis"]["n_coefficients"] == (None if (count, test) == (2, "F") else count)
    if count == 1:
        write_ranking(result, tmp_path / "ranking")
        ranking = fp.read_table(tmp_path / "ranking")["stat"]
        assert (np.sign(ranking) == np.sign(table["log2FoldChange"][ranking.index])).all()
        return
    assert set(result.table["direction"]) == {"none"}
    for refused in (
        lambda: write_ranking(result, tmp_path / "x"),
        lambda: fp.addon(fp.r.tool_table(result), lfc_threshold=1),
    ):
        with pytest.raises(fp.InputError, match=r"direction|several coefficients"):
            refused()


@pytest.mark.parametrize(("digits", "tolerance"), [(15, 1e-4), (5, 2e-3), (3, 0.2)])
def test_a_threshold_uses_each_rows_degrees_of_freedom(digits, tolerance):
    df = np.random.default_rng(1).choice([3.5, 4.5, 8.5, 22.5], 800)
    table, stderr = limma_table(df)
    size = table["logFC"].abs()
    treat = stats.t.sf((size - 0.2) / stderr, df) + stats.t.sf((size + 0.2) / stderr, df)
    result = fp.addon(rounded(table, digits), lfc_threshold=0.2)
    assert_allclose(result.table["pvalue"], treat, rtol=tolerance)
    assert 50 < result.n_discoveries < fp.addon(table).n_discoveries


def test_pvalues_rounded_to_zero_keep_the_common_degrees_of_freedom():
    table = limma_table(np.full(800, 12.0))[0]
    exact, coarse = (fp.addon(each, lfc_threshold=0.5) for each in (table, table.round(4)))
    assert (table.round(4)["P.Value"] == 0).sum() > 50
    assert_allclose(np.log(coarse.table["pvalue"]), np.log(exact.table["pvalue"]), rtol=0.01, atol=0.01)
