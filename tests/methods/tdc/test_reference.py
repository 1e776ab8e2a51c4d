"""Target-decoy competition against the authors' programs."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import nbinom

import fdrplug as fp
from fdrplug.methods.tdc import bands
from tests.support.helpers import read_reference

CASES = ["single_m2000", "single_m500", "three_decoys_max", "three_decoys_mirror", "three_decoys_c0.25_lambda0.5"]


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference" / "competition"


@pytest.fixture(scope="module")
def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def run(folder, case, **options):
    scores = read_reference(folder / case["scores"])
    return fp.tdc(scores["target"], scores.filter(like="decoy"), c=case["c"], lam=case["lambda"], **options)


def test_band_constants(folder):
    for row in read_reference(folder / "constants.tsv").itertuples():
        d, odds = np.arange(1, row.d_max + 1), 1 / row.B
        uniform, standardized = (bands.exact_band(b, row.d_max, row.gamma, odds) for b in ("uniform", "standardized"))
        assert_array_equal(uniform, nbinom.isf((row.rho + row.sigma) / 2, d, 1 / (1 + row.B)))
        assert_array_equal(standardized, np.floor(row.z * np.sqrt(row.B * (1 + row.B) * d) + row.B * d + 1e-9))
        assert bands.crossing_probability(uniform, odds) == pytest.approx(row.rho_crossing, rel=1e-10)
        assert bands.crossing_probability(standardized, odds) == pytest.approx(row.z_crossing, rel=1e-10)


@pytest.mark.parametrize(("suffix", "odds"), [("1", 1.0), ("1/3", 3.0), ("1/7", 7.0)])
def test_bands(folder, suffix, odds):
    table = read_reference(folder / "bands_dmax100_gamma0.05.tsv")
    assert_array_equal(bands.exact_band("uniform", 100, 0.05, odds), table[f"ub_B={suffix}"])
    assert_array_equal(bands.exact_band("standardized", 100, 0.05, odds), table[f"sb_B={suffix}"])


@pytest.mark.parametrize("name", CASES)
def test_discoveries_and_bounds(folder, expected, name):
    for row in expected[name]["results"]:
        alpha, confidence = row["alpha"], 1 - row["gamma"]
        for kind in ("interpolated", "plain"):
            result = run(folder, expected[name], alpha=alpha, interpolate=kind == "interpolated")
            assert result.n_discoveries == row["targets"]
            for band, key in (("uniform", "tdc_ub"), ("standardized", "tdc_sb"), ("kr", "kr")):
                wanted = row.get(f"{key}_eq10", row[key])[kind]
                assert result.fdp_bound(confidence=confidence, band=band) == pytest.approx(wanted), (row, kind, band)
        stepdown = run(folder, expected[name], alpha=alpha, error_rate="fdp", confidence=confidence)
        assert stepdown.n_discoveries == row["fdp_sd_discoveries"]


@pytest.mark.parametrize("name", CASES)
def test_winners_and_the_bounds_along_the_list(folder, expected, name):
    ranked = read_reference(folder / f"{name}.ranked.tsv.gz")
    result, wins = run(folder, expected[name], alpha=0.1), ranked[ranked["label"] == 1]
    assert_array_equal(result.table["score"].to_numpy()[ranked["row"]], ranked["winning_score"])
    assert_array_equal(result.fdp_bounds().index, wins["row"])
    assert_allclose(result.fdp_bounds()["fdp_bound"], wins["ub"])
    assert_allclose(result.fdp_bounds(band="standardized")["fdp_bound"], wins["sb"])
    plain = run(folder, expected[name], alpha=0.1, interpolate=False)
    assert_allclose(plain.fdp_bounds(band="kr")["fdp_bound"], wins["kr_plain"])


def test_the_published_example(folder, expected):
    labels = read_reference(folder / "published_example.labels.tsv")["label"].to_numpy()
    for row in expected["published_example"]:
        options = {"alpha": row["alpha"], "c": row["c"], "lam": row["lambda"], "interpolate": row["interpolated"]}
        result = fp.tdc_winners(np.arange(labels.size), labels, higher_is_better=False, **options)
        lists = [(np.arange(labels.size) < k) & (labels == 1) for k in row["k"]]
        for band, key in (("uniform", "tdc_ub"), ("standardized", "tdc_sb")):
            bounds = [result.fdp_bound(rows, confidence=1 - row["gamma"], band=band) for rows in lists]
            assert_allclose(bounds, row[f"{key}_published"], atol=1e-8)
