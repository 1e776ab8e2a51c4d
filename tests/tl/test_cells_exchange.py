"""Cells whose true split differs from random ones though the genes did not change."""

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from tests.support.calibration import assert_fdr, measured_fdr
from tests.support.cells import anndata

N_GENES, N_CHANGED = 400, 20


def drawn(seed, sizes, noisier=1, flooded=0):
    """The first group's dispersion is `noisier` times the other's, and one gene floods some of its cells."""
    rng, first = np.random.default_rng(seed), np.repeat([True, False], sizes)
    truth = np.arange(N_GENES) < N_CHANGED
    dispersion = 0.05 * rng.lognormal(0, 0.5, N_GENES) * np.where(first, noisier, 1)[:, None]
    rates = rng.lognormal(3, 1.2, N_GENES) * 3.0 ** np.outer(first, truth * rng.choice([-1, 1], N_GENES))
    counts = rng.poisson(rates * rng.gamma(1 / dispersion, dispersion))
    counts[:flooded, 0] += 10 * counts[:flooded].sum(axis=1)
    obs = pd.DataFrame({"group": np.where(first, "first", "second")}).rename(index=str)
    return anndata.AnnData(counts.astype(np.float32), obs), truth


def compared(adata, group="first"):
    return fp.tl.clipper(adata, "group", group=group, sample_key=None, n_permutations=199, key_added=None)


def codes(result):
    return {note.code for note in result.notes} & {"scores-recentred", "noise-allowed-for"}


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"sizes": (30, 300), "noisier": 4}, "noise-allowed-for"),
        ({"sizes": (300, 30), "noisier": 0.25}, "noise-allowed-for"),
        ({"sizes": (12, 12), "noisier": 4}, "noise-allowed-for"),
        ({"sizes": (30, 300), "flooded": 1}, "scores-recentred"),
        ({"sizes": (300, 100), "flooded": 10}, "scores-recentred"),
    ],
)
def test_the_fdr_holds_and_a_note_says_why(options, code):
    runs = [(compared(adata), truth) for adata, truth in (drawn(seed, **options) for seed in range(12))]
    assert measured_fdr([(result.qvalues, truth) for result, truth in runs], 0.05) <= 0.06
    assert np.mean([result.discoveries[truth].mean() for result, truth in runs]) > 0.75
    assert all(code in codes(result) for result, _ in runs)


@pytest.mark.parametrize(("sizes", "noisier"), [((12, 12), 1), ((30, 300), 1), ((30, 300), 0.25), ((300, 300), 1.5)])
def test_groups_that_need_no_allowance_get_none(sizes, noisier):
    assert not any(codes(compared(drawn(seed, sizes, noisier)[0])) for seed in range(5))


def test_many_sparse_genes_that_fall_do_not_lift_the_rest():
    draws = []
    for seed in range(6):
        rng, first = np.random.default_rng(seed), np.arange(1000) < 300
        truth = rng.random(1500) < 0.3
        rates = rng.lognormal(-1.5, 1.3, 1500) * np.where(np.outer(first, truth), 0.5, 1)
        obs = pd.DataFrame({"group": np.where(first, "first", "second")}).rename(index=str)
        counts = rng.poisson(rates * rng.gamma(2, 0.5, rates.shape)).astype(np.float32)
        draws.append((compared(anndata.AnnData(counts, obs)).qvalues, truth))
    assert_fdr(draws, alpha=0.05, at_most=0.055)


def test_swapping_the_groups_only_changes_the_signs():
    adata, _ = drawn(0, (30, 300), noisier=8, flooded=1)
    first, second = compared(adata), compared(adata, "second")
    assert codes(first) == {"scores-recentred", "noise-allowed-for"}
    np.testing.assert_allclose(first.table["stat"], -second.table["stat"], atol=1e-4)
