"""adjust and adafdr on partitions find what they find in memory."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug._dask import covariates as dask_covariates
from fdrplug._dask import ranking
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.adafdr.selection import narrow_qvalues
from tests.support.dask_fixtures import stop_one_worker
from tests.support.partitions import dd, simulated

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")


@pytest.fixture(autouse=True)
def only_candidates(monkeypatch):
    """These small tables would otherwise fit whole into the scores that are always gathered."""
    monkeypatch.setattr(ranking, "ALWAYS_GATHERED", 0)


def assert_same(result, expected, slack=1e-3):
    whole, wanted = fp.dask_table(result).compute(), expected.table
    found = expected.discoveries
    assert list(whole) == list(wanted)
    assert list(whole.index) == list(wanted.index)
    assert_array_equal(whole["discovery"], found)
    assert list(result.table.index) == list(wanted.index[found])
    assert_allclose(result.qvalues, expected.qvalues[found], rtol=1e-12)
    assert_allclose(whole["qvalue"], wanted["qvalue"], rtol=slack)
    assert not (whole["qvalue"].to_numpy() < expected.qvalues * (1 - 1e-12)).any()
    for name in {"pvalue", "weight", "threshold"} & set(wanted):
        assert_allclose(whole[name], wanted[name], rtol=1e-12)
    summary = result.summary
    assert "discoveries alone" in summary["notes"].pop()
    assert summary["note_codes"].pop() == "partitioned"
    in_memory = expected.summary
    in_memory["record"]["refits"] = True  # the discoveries alone cannot be cut at another alpha
    for key, value in in_memory.items():
        assert summary[key] == (pytest.approx(value) if isinstance(value, float) else value), key


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("method", ["bh", "by", "storey", "holm", "bonferroni"])
def test_adjust_matches_memory(method, weighted):
    table = simulated()
    frame = dd.from_pandas(table, npartitions=10)
    result, expected = (fp.adjust(t["p"], method=method, weights=t["w"] if weighted else None) for t in (frame, table))
    assert expected.n_discoveries > 50
    assert_same(result, expected)


@pytest.mark.parametrize("method", ["bh", "holm", "storey"])
def test_adjust_of_a_filtered_table_with_empty_partitions(method):
    table = simulated()
    frame = dd.from_pandas(table, npartitions=8)
    tables = (t[(t["p"] < 0.01) & (t["batch"] != 1)] for t in (frame, table))
    assert_same(*(fp.adjust(t["p"], method=method, n_tests=6000) for t in tables))


@pytest.mark.parametrize(
    ("options", "mirror"),
    [({}, "wide"), ({"mirror": "narrow"}, "narrow"), ({"published": True}, "narrow"), ({"n_tests": 9000}, "none")],
)
def test_adafdr_matches_memory(options, mirror):
    table = simulated().assign(flat=1.0, site="x", half=lambda t: t["depth"].where(t["batch"] > 1))
    table = table.assign(written=table["depth"].round(2).astype(str), flag=table["batch"] == 2)
    frame, names = dd.from_pandas(table, npartitions=9), ["depth", "kind", "batch", "flat", "site", "half"]
    tables = (t[t["batch"] != 1] for t in (frame, table))
    result, expected = (
        fp.adafdr(t["p"], t[[*names, "written", "flag"]], categorical="batch", fast=True, **options) for t in tables
    )
    assert expected.summary["mirror"] == mirror
    assert expected.summary["covariates_used"] == (mirror != "none")
    assert_same(result, expected, slack=0.02)


def test_adafdr_takes_a_mapping_and_only_constants():
    table = simulated(2000).assign(flat=3)
    frame = dd.from_pandas(table, npartitions=3)
    assert_same(*(fp.adafdr(t["p"], {"same": t["flat"]}, fast=True) for t in (frame, table)))


def test_a_stopped_worker_changes_nothing(cluster, client):
    table = simulated()
    frame = dd.from_pandas(table, npartitions=12)
    with stop_one_worker(cluster, after_tasks=60):
        result = fp.adafdr(frame["p"], frame[["depth", "kind"]])
    assert_same(result, fp.adafdr(table["p"], table[["depth", "kind"]]))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    scores=st.lists(st.floats(0, 1) | st.sampled_from([0.0, 0.01, 0.010001, 0.025, 0.05, 1e-200]), max_size=30),
    images=st.lists(st.floats(0, 1) | st.sampled_from([0.0, 0.01, 0.0100005]), max_size=6),
    alpha=st.sampled_from([0.05, 0.25, 0.5]),
)
def test_candidates_give_the_list_of_all_scores(scores, images, alpha):
    scores, images = np.array(scores), np.array(images)
    bins, mirrors = ranking.Bins.of(scores[:7]) + ranking.Bins.of(scores[7:]), ranking.Bins.of(images)
    limit = ranking.bh_limit(bins, scores.size, alpha)
    pairs = [(ranking.bh_steps(bins, limit, scores[scores <= limit], scores.size), bh_qvalues(scores))]
    limit = ranking.mirror_limit(bins, mirrors, 1.0, alpha)
    steps = ranking.mirror_steps(bins, mirrors, limit, scores[scores <= limit], images[images <= limit], 1.0)
    for steps, exact in [*pairs, (steps, narrow_qvalues(scores, images, 1.0))]:  # noqa: B020
        assert_array_equal(steps(scores)[exact <= alpha], exact[exact <= alpha])
        assert (steps(scores) >= exact).all()


def test_hardly_more_than_the_discoveries_is_gathered():
    pvalues = simulated(200_000)["p"].to_numpy()
    limit = ranking.bh_limit(ranking.Bins.of(pvalues), np.count_nonzero(pvalues >= 0), 0.05)
    assert 0 <= np.count_nonzero(pvalues <= limit) - fp.adjust(pvalues).n_discoveries < 50


def test_a_result_without_discoveries_says_why_and_pickles():
    pvalues = pd.Series(np.linspace(0.01, 1, 50))
    result = fp.adjust(dd.from_pandas(pvalues, npartitions=3))
    assert result.summary["no_discoveries_reason"] == fp.adjust(pvalues).summary["no_discoveries_reason"]
    assert "0 discoveries among 50" in result._repr_html_()
    with pytest.raises(fp.InputError, match="pickled"):
        fp.dask_table(pickle.loads(pickle.dumps(result)))


def test_what_needs_every_row_is_refused():
    result = fp.adjust(dd.from_pandas(simulated()["p"], npartitions=2))
    with pytest.raises(fp.InputError, match="Run the analysis again"):
        result.at(0.1)
    assert fp.pl.plots_for(result) == []
    for plot in (fp.pl.pvalues, fp.pl.discoveries):
        with pytest.raises(fp.InputError, match="only its discoveries"):
            plot(result)
    assert f"among {simulated()['p'].count():,} tested" in result.to_html()


def test_bad_inputs(monkeypatch):
    table = simulated(600)
    frame = dd.from_pandas(table, npartitions=3)
    monkeypatch.setattr(dask_covariates, "MOST_LABELS", 100)
    negative = dd.from_pandas(table["p"].mask(table.index == "g00450", -1), npartitions=3)
    for call, message in [
        (lambda: fp.adjust(negative), r"partition 2.*'g00450'"),
        (lambda: fp.adjust(frame), "Pass one"),
        (lambda: fp.adjust(frame["p"] * np.nan), "Every p-value is missing"),
        (lambda: fp.adafdr(frame["p"] * np.nan, frame["depth"]), "Every p-value is missing"),
        (lambda: fp.adjust(frame["p"], weights=frame["w"] * 0), "Every weight is 0"),
        (lambda: fp.adjust(frame["p"], weights=table["w"]), "both be on Dask"),
        (lambda: fp.adafdr(frame["p"], frame[["depth"]].repartition(npartitions=2)), "partitioned differently"),
        (lambda: fp.adafdr(frame["p"], frame[frame["w"] > 1][["depth"]]), "different rows"),
        (lambda: fp.adafdr(frame["p"], frame["depth"].astype(str)), "over 100 different labels"),
        (lambda: fp.dask_table(fp.adjust(table["p"])), "not a result of adjust or adafdr on Dask"),
    ]:
        with pytest.raises(fp.InputError, match=message):
            call()
