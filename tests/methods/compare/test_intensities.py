"""Gaps as evidence, and the drift between groups of runs."""

from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdrplug as fp
from benchmarks.calibrate_intensities import three_species, ups1
from fdrplug.methods.compare import answer
from tests.support.models import changes, false_share, levels, log_values, run


def censored(rng, values, limit=18.5):
    return np.where(values + 0.5 * rng.logistic(size=values.shape) < limit, np.nan, values)


def said(messages):
    return {message.code: message for message in messages}


@pytest.mark.parametrize("size", [3, 8])
def test_a_protein_that_vanishes_has_a_direction_and_no_fold_change(size):
    rng, matrix = np.random.default_rng(size), levels(size, size)
    change = changes(rng, 2000, size=2)
    values = censored(rng, log_values(rng, change[:, None] * matrix[:, 1]) + 1)
    values[-150:] = log_values(rng, np.zeros((150, 2 * size))) + 2
    values[-150:-75, :size] = values[-75:, size:] = np.nan
    result = run(values, matrix)
    vanished = result.table.iloc[-150:]
    assert vanished["discovery"].mean() > 0.9 and (vanished["evidence"] == "gaps").all()
    assert vanished["direction"].tolist() == ["up"] * 75 + ["down"] * 75
    assert vanished.filter(like="fold_change").isna().all(axis=None)
    assert false_share(result, np.r_[change[:-150] != 0, np.ones(150, bool)]) < 0.1
    assert "gaps-as-evidence" in said(result.notes)


def test_one_protein_that_vanishes_is_found_in_a_large_study():
    rng = np.random.default_rng(1)
    values = censored(rng, log_values(rng, np.zeros((1500, 24))))
    values[0] = np.r_[rng.normal(23, 0.2, 12), np.full(12, np.nan)]
    qvalues = run(values, levels(12, 12)).qvalues
    assert np.nanargmin(qvalues) == 0 and qvalues[0] < 0.05


def test_chance_patterns_are_counted_as_listing_them_all_would(monkeypatch):
    found, find_gaps = [], answer.find_gaps
    monkeypatch.setattr(answer, "find_gaps", lambda *given: found.append(find_gaps(*given)) or found[-1])
    seen = np.array([np.isin(np.arange(8), shown) for shown in combinations(range(8), 4)] * 10)
    values = np.where(seen, log_values(np.random.default_rng(0), np.zeros(seen.shape)), np.nan)
    run(values, levels(4, 4))
    treated = seen[:, 4:].sum(axis=1)
    for shown, as_lopsided in ((4, 2), (3, 2 + 2 * 16)):
        assert np.median(found[0].expected[treated == shown]) == pytest.approx(700 * as_lopsided / comb(8, 4), rel=0.25)


@pytest.mark.parametrize(("sizes", "worse"), [((3, 3), 0), ((3, 3), 1.0), ((6, 6), 0.7), ((20, 3), 1.0)])
def test_gaps_do_not_ride_on_real_changes_or_on_worse_runs(sizes, worse):
    matrix, shares = levels(*sizes), []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        change = changes(rng, 1500, share=0.25)
        values = log_values(rng, change[:, None] * matrix[:, 1]) + 3 * (change != 0)[:, None]
        shares.append(false_share(run(censored(rng, values, 19 + worse * matrix[:, 1]), matrix), change != 0))
    assert np.mean(shares) < 0.065


def test_gaps_of_whole_batches_say_nothing_of_the_condition():
    rng, batch = np.random.default_rng(2), np.repeat([0, 1], 10)
    treated = np.r_[np.arange(10) < 9, np.arange(10) < 1]
    values = log_values(rng, np.zeros((1000, 20)))
    values[:200, batch == 0] = values[200:400, batch == 1] = np.nan
    assert run(values, np.c_[np.ones(20), batch, treated]).n_discoveries == 0


def test_gaps_of_other_groups_say_nothing_of_a_contrast():
    rng = np.random.default_rng(3)
    values = pd.DataFrame(log_values(rng, np.zeros((1000, 18)))).add_prefix("s")
    values.iloc[:200, 12:] = np.nan
    sheet = pd.DataFrame({"group": np.repeat(["a", "b", "c"], 6)}, values.columns)
    assert fp.compare(values, sheet, contrast=("group", "b", "a")).n_discoveries == 0
    assert fp.compare(values, sheet, contrast=("group", "c", "a")).discoveries[:200].all()
    assert fp.compare(values, sheet, test="group").discoveries[:200].mean() > 0.9


def test_a_threshold_trusts_gaps_only_far_above_the_detection_limit():
    rng = np.random.default_rng(4)
    values = censored(rng, log_values(rng, np.zeros((2000, 12))))
    values[:100] = np.repeat([[26.0], [18.5]], 50, axis=0) + rng.normal(0, 0.2, (100, 12))
    values[:100, :6] = np.nan
    found = run(values, levels(6, 6), lfc_threshold=1).discoveries
    assert found[:50].all() and not found[50:100].any()


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_order_of_rows_and_samples_does_not_change_what_gaps_say(seed):
    rng, matrix = np.random.default_rng(seed), levels(3, 4)
    values = censored(rng, log_values(rng, changes(rng, 300, size=4)[:, None] * matrix[:, 1]), 19.5)
    rows, columns = rng.permutation(300), rng.permutation(7)
    shuffled = run(values[rows][:, columns], matrix[columns])
    np.testing.assert_allclose(shuffled.qvalues, run(values, matrix).qvalues[rows], rtol=1e-6)


def test_a_drift_with_intensity_is_removed_even_where_most_features_change():
    rng, matrix = np.random.default_rng(5), levels(4, 4)
    values = log_values(rng, np.zeros((3000, 8)), noise=0.1)
    level = values.mean(axis=1)
    change = np.where(rng.random(3000) < np.where(level < 18, 0.6, 0.05), 1.2, 0)
    result = run(values + (change + 0.04 * (level - 20))[:, None] * matrix[:, 1], matrix)
    assert "drift-removed" in said(result.notes) and false_share(result, change != 0) < 0.08
    for part in (level < 18, level > 22):
        assert result.table["log2_fold_change"][part & (change == 0)].median() == pytest.approx(0, abs=0.05)
    assert "drift-removed" not in said(run(values + change[:, None] * matrix[:, 1], matrix).notes)


def test_a_shift_of_most_features_is_warned_of_and_its_remedy_works():
    rng, matrix = np.random.default_rng(6), levels(3, 3)
    change = changes(rng, 1500, share=0.05, size=2)
    steady = log_values(rng, change[:, None] * matrix[:, 1], noise=0.07)
    drifting = steady + rng.normal(0, 0.15, (1500, 1)) * matrix[:, 1]
    assert "general-shift" not in said(run(steady, matrix).warnings)
    remedy = said(run(drifting, matrix).warnings)["general-shift"].parts[1]
    remedied = run(drifting, matrix, **{remedy.name: remedy.value})
    assert "general-shift" not in said(remedied.warnings)
    assert remedied.discoveries[change != 0].mean() > 0.95 and false_share(remedied, change != 0) < 0.05


def test_the_mix_of_three_species(shared):
    experiment, truth = three_species()
    found = fp.compare(experiment, contrast=("condition", "A", "B")).table["discovery"][truth.index]
    assert (found & truth).sum() >= 2650 and (~truth[found]).mean() <= 0.05


def test_the_remedy_for_ups1s_drift(shared):
    experiment, truth = ups1()
    pair = experiment.samples[experiment.samples["ups1_amol"].astype(int).isin([50_000, 5000])]
    arguments = {"contrast": ("ups1_amol", "50000", "5000"), "kind": "intensities"}
    warning = said(fp.compare(experiment.values[pair.index], pair, **arguments).warnings)["general-shift"]
    remedied = fp.compare(experiment.values[pair.index], pair, lfc_threshold=warning.parts[1].value, **arguments)
    found = remedied.table["discovery"][truth.index]
    assert (found & truth).sum() >= 40 and (~truth[found]).mean() <= 0.15
