"""A swapped label that only a few features give away."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdrplug as fp
from fdrplug._core.messages import Spelling, spelt
from fdrplug._core.plot_data import suspect_names
from fdrplug._stats.samples.discoveries import crossed, positions_on

pytestmark = pytest.mark.filterwarnings("ignore::fdrplug.GuaranteeWarning")

NAMES = [f"s{number:02}" for number in range(40)]
SHEET = pd.DataFrame({"sex": ["female", "male"] * 20}, NAMES)
LEVELS = {"condition": "sex", "treatment": "male", "control": "female"}
WAYS = {
    "compare": lambda counts, sheet: fp.compare(counts, sheet, contrast=("sex", "male", "female")),
    "compare, as a term": lambda counts, sheet: fp.compare(counts, sheet, test="sex"),
    "clipper": lambda counts, sheet: fp.clipper(fp.read_experiment(counts, samples=sheet, **LEVELS)),
    "iteb": lambda counts, sheet: fp.iteb(fp.read_experiment(counts, samples=sheet, **LEVELS)),
    "check": lambda counts, sheet: fp.check(fp.read_experiment(counts, samples=sheet, **LEVELS), n_draws=2, r_draws=0),
}


def swapped(found):
    return suspect_names(warning for warning in found.warnings if warning.code == "swapped-label")


def sexes(wrong):
    rng = np.random.default_rng(0)
    logs = rng.normal(4, 1, (1500, 1)) + rng.normal(0, 0.4, (1500, 40))
    logs[:8, (SHEET["sex"] == "female") ^ SHEET.index.isin(wrong)] -= 3
    return pd.DataFrame(rng.poisson(np.exp(logs)), [f"g{row}" for row in range(1500)], NAMES)


@pytest.mark.parametrize("wrong", [[], ["s04", "s07"]])
@pytest.mark.parametrize("way", WAYS)
def test_a_wrong_sex_is_named_and_a_right_one_is_not(way, wrong):
    found = WAYS[way](sexes(wrong), SHEET)
    assert swapped(found) == set(wrong)
    if way == "check":
        assert found.summary["suspect_samples"] == dict.fromkeys(wrong, "swapped")


def test_the_names_survive_a_pickle_and_another_spelling():
    warnings = pickle.loads(pickle.dumps(WAYS["iteb"](sexes(["s04"]), SHEET))).warnings
    assert suspect_names(spelt(warnings, Spelling())) == {"s04"}
    assert any("'s04', labelled 'female'" in warning for warning in warnings)


def test_groups_that_overlap_have_no_suspects():
    rng, treated = np.random.default_rng(0), np.arange(200) < 100
    logs = rng.normal(size=(50, 200)) + rng.normal(size=(50, 1)) * (treated + rng.normal(0, 0.5, 200))
    positions = positions_on(logs, treated, np.zeros(200, np.int64))
    assert (positions > 0.7).sum() > 5
    assert crossed(positions, treated).size == 0


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(3, 12))
def test_positions_ignore_order_level_batch_and_which_side_is_treated(seed, n):
    rng, treated, blocks = np.random.default_rng(seed), np.arange(2 * n) < n, np.arange(2 * n) % n % 2
    logs = rng.normal(size=(20, 2 * n)) + rng.normal(0, 3, (20, 1)) * treated
    moved, order = logs + rng.normal(0, 9, (20, 2))[:, blocks], rng.permutation(2 * n)
    again = positions_on(moved[::-1, order], ~treated[order], blocks[order])
    np.testing.assert_allclose(again, positions_on(logs, treated, blocks)[order], atol=1e-6)


@pytest.mark.parametrize("way", ["compare", "check"])
def test_montpicks_na12892_is_named(shared, way):
    folder = shared / "data/known_truth/montpick"
    assert swapped(WAYS[way](folder / "counts.tsv.gz", folder / "samples.tsv")) == {"NA12892"}
