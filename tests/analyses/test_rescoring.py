"""RESET, through ``fp.psms(rescore=True)``."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp
from fdrplug.io.searches.features import feature_columns
from fdrplug.methods.tdc.record import Settings
from fdrplug.methods.tdc.reset import reset
from tests.support.calibration import assert_fdr
from tests.support.helpers import run_command


@pytest.fixture(scope="module")
def data():
    return fp.simulate.search(4000)


def codes(messages):
    return [message.code for message in messages]


def test_the_estimate_counts_twice_the_decoys_that_did_not_train(data):
    result = fp.psms(data.psms, rescore=True)
    table = result.table.sort_values("score", ascending=False)
    assert not table.query("is_training_decoy")[["is_target", "discovery"]].any(axis=None)
    assert table.query("not is_target")["is_training_decoy"].mean() == pytest.approx(0.5, abs=0.05)
    left = table.query("not is_training_decoy")
    estimates = 2 * ((~left["is_target"]).cumsum() + 1) / left["is_target"].cumsum()
    assert_allclose(left["qvalue"], estimates[::-1].cummin()[::-1].clip(upper=1).where(left["is_target"], 1))
    assert result.n_discoveries > 1.15 * fp.psms(data.psms).n_discoveries
    assert sorted(table["input_score"]) == sorted(data.psms["score"])
    assert result.fdp_bound() > 0.01
    assert result.at(0.05).n_discoveries == np.count_nonzero(result.qvalues <= 0.05)


@pytest.mark.parametrize("size", [2000, 16_000])  # the second is enough for the network
def test_the_learner_cannot_tell_the_other_decoys_from_targets(size):
    rng = np.random.default_rng(0)
    is_true = rng.random(size) < 0.3
    values, is_decoy = rng.normal(2 * is_true[:, None], size=(size, 4)), ~is_true & (rng.random(size) < 0.5)
    families = rng.integers(2**63, size=size).astype(np.uint64)
    first = reset(values.__getitem__, is_decoy, families, Settings(0.01), 0)
    second = reset(values.__getitem__, first.labels == 0, families, Settings(0.01), 0)
    assert (first.labels < 0).any()
    assert not (second.labels < 0).any()
    assert_array_equal(first.scores, second.scores)
    assert ("network" in first.learner) == (size > 2000)


def test_the_fdr_holds_with_repeated_spectra_and_columns_to_overfit():
    draws = []
    for seed in range(20):
        data, rng = fp.simulate.search(3000, repeats=2, seed=seed), np.random.default_rng(seed)
        peptides = pd.factorize(data.psms["Peptide"])[0]
        noise = pd.DataFrame(rng.normal(size=(3000, 30))[peptides]).add_prefix("noise_")
        result = fp.psms(data.psms.join(noise), rescore=True, seed=seed)
        draws.append((result.qvalues, data.truth(result.table)))
    assert_fdr(draws, alpha=0.1, at_most=0.113)


@pytest.mark.parametrize("level", ["psm", "peptide", "protein"])
def test_noise_gives_no_list(level):
    for seed in range(3):
        result = fp.psms(fp.simulate.search(4000, pi0=1, seed=seed).psms, level=level, rescore=True, alpha=0.1)
        assert (result.summary["rescored"], result.n_discoveries) == (True, 0)


@pytest.mark.parametrize("level", ["psm", "protein"])
def test_only_the_seed_changes_the_result(data, level):
    first = fp.psms(data.psms, level=level, rescore=True, threads=1).table.sort_index()
    mixed = data.psms.sample(frac=1, random_state=0).iloc[:, ::-1]
    second = fp.psms(mixed, level=level, rescore=True, threads=2).table.sort_index()
    pd.testing.assert_frame_equal(first, second, check_like=True, check_exact=True)
    other = fp.psms(data.psms, level=level, rescore=True, seed=1).table.sort_index()
    assert (other["is_training_decoy"] != first["is_training_decoy"]).any()


@pytest.mark.parametrize(
    "column",
    [
        lambda pin: pin["Label"] * 7,
        lambda pin: np.random.default_rng(0).normal(pin["Label"]),
        lambda pin: pin["lead"].where((pin["Label"] > 0) & (pin["ScanNr"] % 20 == 0)),
        lambda pin: (pin["Label"] > 0) & (pin["ScanNr"] % 20 == 0),
    ],
)
def test_a_column_that_gives_the_decoys_away_is_left_out(data, column):
    result = fp.psms(data.psms.assign(extra=column), rescore=True, alpha=0.05)
    assert "columns-tell-decoys" in codes(result.notes)
    assert sorted(result.summary["rescoring_columns"]) == ["lead", "mass_error", "peaks", "score"]
    assert np.mean(~data.truth(result.table)[result.discoveries]) < 0.07


def test_columns_that_give_the_decoys_away_together_are_warned_of(data):
    hints = np.random.default_rng(0).normal(0.12 * data.psms[["Label"]], size=(4000, 40))
    result = fp.psms(data.psms.join(pd.DataFrame(hints).add_prefix("hint_")), rescore=True)
    assert codes(result.warnings) == ["rescoring-tells-decoys"]


def test_nothing_is_learned_from_names_numbers_of_rows_or_what_the_labels_made():
    unfit = ["ScanNr", "ExpMass", "q-value", "PEP", "posterior_error_prob", "spectrum_q", "psm_id", "isDecoy", "rank"]
    table = pd.DataFrame(1.0, index=[0], columns=[*unfit, "num_tot_proteins", "deltCn", "PepLen"])
    assert feature_columns(table, []) == ["deltCn", "PepLen"]


def test_odd_values_and_a_score_that_is_better_low_are_learned_from(data):
    pin = data.psms.assign(expect=lambda pin: 10 ** (-3 * pin["score"]), same=1).drop(columns="score")
    pin.loc[::7, "lead"], pin.loc[::50, "peaks"], pin.loc[::999, "mass_error"] = np.nan, np.inf, np.finfo(float).max
    result = fp.psms(pin, rescore=True, alpha=0.05)
    assert (result.summary["score"], result.summary["score_direction"]) == ("expect", "higher is better")
    assert result.n_discoveries > fp.psms(pin, alpha=0.05).n_discoveries


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda pin: pin.iloc[:999], "too-few-to-rescore"),
        (lambda pin: pin.drop(columns=["lead", "mass_error", "peaks"]), "nothing-to-rescore"),
    ],
)
def test_a_search_that_cannot_be_rescored_keeps_its_list_and_says_so(data, change, code):
    result = fp.psms(change(data.psms), rescore=True)
    assert code in codes(result.notes)
    assert not result.summary["rescored"]
    pd.testing.assert_frame_equal(result.table, fp.psms(change(data.psms)).table)


def test_a_short_list_says_that_the_draw_matters(data):
    result = fp.psms(data.psms, rescore=True)
    (note,) = (note for note in result.notes if note.code == "draw-matters")
    assert f"has {result.summary['n_decoys_above_cutoff']} decoys above it" in note
    assert ("entries or none" in note) == (result.n_discoveries < 400)
    assert "draw-matters" not in codes(fp.psms(data.psms, rescore=True, alpha=0.1).notes)


def test_a_list_that_rescoring_empties_names_the_way_back(data):
    lists = [fp.psms(data.psms, rescore=True, alpha=alpha) for alpha in (0.0005, 0.01)]
    assert [bool(each.n_discoveries) for each in lists] == [False, True]
    assert [any("allows a shorter list" in note for note in each.notes) for each in lists] == [True, False]


def test_the_shell_gives_the_same_list(data, tmp_path):
    data.psms.to_csv(tmp_path / "a.pin", sep="\t", index=False)
    done = run_command("tdc", tmp_path / "a.pin", "--level", "protein", "--rescore", "--summary", tmp_path / "a.json")
    summary, wanted = json.loads((tmp_path / "a.json").read_text()), fp.psms(data.psms, level="protein", rescore=True)
    assert summary["rescored"]
    assert done.stdout.count("True\n") == wanted.n_discoveries > 100
    assert "--seed" in done.stderr


def test_a_saved_result_keeps_its_bounds_and_its_level(data):
    result = fp.psms(data.psms, level="protein", rescore=True)
    again = fp.read_result(result.table, result.summary)
    assert again.at(0.05).fdp_bound() == result.at(0.05).fdp_bound()
    assert "competing protein groups" in again.to_html()


@pytest.mark.parametrize("level", ["psm", "protein"])
def test_the_compact_text_of_a_large_search_changes_nothing(data, level, monkeypatch):
    pin = data.psms.assign(remark=data.psms["Peptide"].where(data.psms["ScanNr"] % 2 == 0))
    files = [rows.to_csv(sep="\t", index=False).replace(";", "\t").encode() for rows in (pin[:2000], pin[2000:])]
    wanted = fp.psms(files, level=level, rescore=True).table.to_csv()
    monkeypatch.setattr("fdrplug.io.searches.files._LARGE", 0)
    result = fp.psms(files, level=level, rescore=True)
    assert result.table["Peptide"].dtype != object
    assert result.table.to_csv() == wanted


def test_real_searches_gain(shared):
    result = fp.psms(shared / "data/known_truth/search_phospho/phospho_rep1.pin.gz", rescore=True)
    assert result.n_discoveries >= 27_500
    assert result.warnings == []
    yeast = fp.psms(shared / "data/proteomics/yeast.pin.gz", rescore=True, alpha=0.05)
    assert yeast.n_discoveries > 1450
    assert yeast.summary["n_entrapment_discoveries"] * 10 / 9 < 0.07 * yeast.n_discoveries
