import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fdrplug as fp
from tests.support.calibration import assert_fdr
from tests.support.helpers import read_reference

METHODS = ["bh", "by", "storey", "holm", "bonferroni"]
pvalue_lists = st.lists(st.sampled_from([0.0, 0.01, 0.05, 1.0]) | st.floats(0, 1), min_size=1, max_size=40)


@pytest.fixture(params=["simulated", "airway"])
def reference(request, shared):
    folder = shared / "reference"
    source = "classic/simulated.input.tsv.gz" if request.param == "simulated" else "adafdr/airway.tsv.gz"
    table = read_reference(folder / source)
    return (
        table["p" if "p" in table else "pvalue"],
        read_reference(folder / f"classic/{request.param}.expected.tsv.gz"),
        json.loads((folder / "classic/expected.json").read_text())[request.param],
    )


@pytest.mark.parametrize(
    ("column", "options", "rtol"),
    [
        *((method, {"method": method}, 1e-12) for method in ("bh", "by", "holm", "bonferroni")),
        ("q_lambda_0.5", {"method": "storey", "pi0": "half"}, 1e-12),
        ("q_bootstrap", {"method": "storey", "pi0": "bootstrap"}, 1e-12),
        ("q_smoother", {"method": "storey"}, 1e-4),  # R stops its search for the penalty early
    ],
)
def test_agrees_with_r(reference, column, options, rtol):
    pvalues, expected, recorded = reference
    result = fp.adjust(pvalues, **options)
    assert [result.at(alpha).n_discoveries for alpha in recorded["alpha"]] == recorded["n_discoveries"][column]
    if column in expected:
        assert_allclose(result.qvalues, expected[column], rtol=rtol)


@given(pvalue_lists, st.sampled_from(["bh", "by"]))
def test_agrees_with_scipy(pvalues, method):
    expected = stats.false_discovery_control(pvalues, method=method)
    assert_allclose(fp.adjust(pvalues, method=method).qvalues, expected, rtol=1e-13, atol=1e-320)


@given(pvalue_lists, st.sampled_from(METHODS), st.randoms())
def test_shuffling_the_input_shuffles_the_qvalues(pvalues, method, random):
    order = random.sample(range(len(pvalues)), len(pvalues))
    shuffled = fp.adjust(np.array(pvalues)[order], method=method)
    assert_array_equal(shuffled.qvalues, fp.adjust(pvalues, method=method).qvalues[order])


@given(pvalue_lists, st.sampled_from(["bh", "by", "holm", "bonferroni"]), st.sampled_from([1, 30, 20_000]))
def test_n_tests_equals_padding_with_ones(pvalues, method, unseen):
    padded = fp.adjust(np.r_[pvalues, np.ones(unseen)], method=method).qvalues[: len(pvalues)]
    truncated = fp.adjust(pvalues, method=method, n_tests=len(pvalues) + unseen)
    assert_allclose(truncated.qvalues, padded, rtol=1e-13, atol=1e-320)


def test_missing_values_stay_missing_and_are_not_counted():
    for missing in (np.nan, None, pd.NA):
        result = fp.adjust([0.01, missing, 0.04])
        assert_array_equal(result.qvalues, [0.02, np.nan, 0.04])
        assert result.summary["n_tested"] == 2


def test_truncated_table():
    result = fp.adjust([1e-8, 1e-6], n_tests=1e6)
    assert_allclose(result.qvalues, [0.01, 0.5])
    assert result.warnings == []


def test_rounding_past_one_is_clipped_and_the_input_is_left_alone():
    pvalues = np.array([0.5, 1 + 1e-12])
    assert fp.adjust(pvalues).table["pvalue"].tolist() == [0.5, 1.0]
    assert pvalues[1] > 1


@pytest.mark.parametrize(
    ("pvalues", "options", "message"),
    [
        (pd.Series([0.1, 1.2], index=["a", "b"]), {}, r"row 2 \('b'\) holds 1.2"),
        ([0.1, -0.1], {}, "row 2"),
        ([0.1, np.inf], {}, "row 2"),
        ([0.1, "high"], {}, "row 2.*'high'"),
        ([], {}, "empty"),
        ([np.nan], {}, "Every p-value is missing"),
        ([0.1, 0.2], {"n_tests": 1}, "n_tests is 1"),
        ([0.1, 0.2], {"weights": [1, -1]}, "row 2"),
        ([0.1, 0.2], {"weights": [0, 0]}, "Every weight is 0"),
        ([0.1, 0.2], {"weights": [1]}, "one row per feature"),
        ([0.1], {"method": "bonferoni"}, "Did you mean 'bonferroni'"),
        ([0.1], {"alpha": 5}, "above 0 and below 1"),
        ([0.1], {"pi0": 0.5}, "storey"),
    ],
)
def test_bad_input(pvalues, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.adjust(pvalues, **options)


def test_weights_are_scaled_and_matched_by_label():
    pvalues = pd.Series([0.01, 0.02, 0.0, np.nan], index=list("abcd"))
    weights = pd.Series([np.nan, 0.0, 20.0, 10.0], index=list("dcba"))
    assert_allclose(fp.adjust(pvalues, weights=weights).qvalues, [0.015, 0.015, 1, np.nan])
    assert_allclose(fp.adjust(pvalues, weights=weights, method="holm").qvalues, [0.03, 0.03, 1, np.nan])


def test_weighted_holm_follows_its_definition():
    rng = np.random.default_rng(0)
    pvalues, weights = rng.beta(0.1, 2, 60), rng.uniform(0.2, 3, 60)
    remaining = np.ones(60, bool)
    while (passing := remaining & (pvalues <= 0.05 * weights / weights[remaining].sum())).any():
        remaining &= ~passing
    assert 0 < remaining.sum() < 60
    assert_array_equal(fp.adjust(pvalues, weights=weights, method="holm").discoveries, ~remaining)


@pytest.mark.parametrize("pvalues", [np.linspace(0, 0.4, 2000), np.linspace(0, 0.4, 200), [0.01, 0.9]])
def test_pi0_is_one_where_it_cannot_be_estimated(pvalues):
    result = fp.adjust(pvalues, method="storey")
    assert result.summary["pi0"] == 1
    assert "cannot be estimated" in result.summary["notes"][0]
    assert_array_equal(result.qvalues, fp.adjust(pvalues).qvalues)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("method", "expected"), [("bh", 0.07), ("storey", 0.1), ("by", 0.07 / (np.log(20_000) + np.euler_gamma))]
)
def test_measured_fdr(method, expected, weighted):
    rng, truth, draws = np.random.default_rng(1), np.arange(20_000) < 6000, []
    for _ in range(30):
        pvalues = stats.norm.sf(rng.normal(4.0 * truth))
        weights = rng.uniform(0.5, 2, truth.size) if weighted else None
        draws.append((fp.adjust(pvalues, method=method, weights=weights).qvalues, truth))
    assert_fdr(draws, alpha=0.1, at_most=1.12 * expected)


@pytest.mark.parametrize("method", ["holm", "bonferroni"])
def test_measured_chance_of_any_false_discovery(method):
    noise = np.random.default_rng(1).random((700, 50))
    draws = [(fp.adjust(pvalues, method=method).qvalues, np.zeros(50, bool)) for pvalues in noise]
    expected = 1 - (1 - 0.5 / 50) ** 50
    assert_fdr(draws, alpha=0.5, at_most=expected + 2.2 * np.sqrt(expected * (1 - expected) / 700))


@pytest.mark.parametrize("pi0", ["auto", "smoother", "bootstrap", "half"])
def test_a_hidden_factor_is_not_taken_for_true_effects(pi0):
    pvalues = 2 * stats.norm.sf(abs(np.random.default_rng(0).normal(1.1, 0.84, 3000)))
    result = fp.adjust(pvalues, method="storey", pi0=pi0)
    assert result.summary["note_codes"] == ["weak-effects"]
    assert_array_equal(result.qvalues, fp.adjust(pvalues).qvalues)
    offered = next(part.value for part in result.notes[0].parts if not isinstance(part, str))
    assert offered < 0.7


def test_modest_true_effects_keep_storeys_gain():
    z = np.random.default_rng(0).normal(2.0 * (np.arange(5000) < 1500))
    summary = fp.adjust(2 * stats.norm.sf(abs(z)), method="storey").summary
    assert summary["pi0"] < 0.85
    assert summary["notes"] == summary["warnings"] == []


def test_only_the_default_estimate_of_pi0_suits_few_tests():
    pvalues = np.linspace(0.001, 0.999, 50)
    assert fp.adjust(pvalues, method="storey", pi0="smoother").summary["warning_codes"] == ["noisy-pi0"]
    assert fp.adjust(pvalues, method="storey").warnings == []


@pytest.mark.parametrize(
    ("pvalues", "message"),
    [
        (np.linspace(0, 0.04, 100), "significant rows only"),
        (np.r_[np.linspace(0, 1, 900), np.ones(100)], "spike"),
        ([0.01, 0.6], "very few"),
    ],
)
def test_warns_of_what_voids_the_guarantee(pvalues, message):
    with pytest.warns(fp.GuaranteeWarning, match=message) as caught:
        result = fp.adjust(pvalues)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert caught[0].filename == __file__


def test_ordinary_pvalues_raise_no_warning():
    assert fp.adjust(np.random.default_rng(0).beta(0.5, 1, 5000)).warnings == []
