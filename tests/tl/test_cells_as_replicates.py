"""Clipper with cells as replicates: against a dense version, and where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fdrplug as fp
from fdrplug._stats.cells.matrix import CellMatrix
from fdrplug._stats.cells.model import Cells, fit_cells
from fdrplug._stats.cells.values import CellSums, survey
from fdrplug._stats.expression.shrinkage import fit_prior
from fdrplug.methods.clipper.cells_scores import Residuals, SplitSums, score_splits
from fdrplug.methods.clipper.cells_splits import CellSplits
from tests.support.calibration import assert_fdr
from tests.support.cells import TOOLS, anndata, small_cells, treated


def unpacked(splits):
    bits = splits.sheets[:, :, None, :] >> np.arange(13)[:, None] & 1
    return np.moveaxis(bits, 1, 3).reshape(splits.width, -1)[: splits.count].astype(bool)


@pytest.mark.parametrize("sizes", [(4, 6), (40, 90)])
def test_splits_are_distinct_uniform_and_within_blocks(sizes):
    blocks = np.repeat([0, 1], sizes)
    marked = np.r_[np.arange(sizes[0]) < sizes[0] // 2, np.arange(sizes[1]) < sizes[1] // 3]
    splits = unpacked(CellSplits.draw(marked, blocks, most=2000, seed=0))
    assert len(np.unique(splits, axis=0)) == len(splits) == (90 if sizes == (4, 6) else 2000)
    assert_array_equal(splits[0], marked)
    for block in (0, 1):
        assert set(splits[:, blocks == block].sum(axis=1)) == {marked[blocks == block].sum()}
        assert stats.chisquare(splits[:, blocks == block].sum(axis=0)).pvalue > 0.01


@pytest.mark.parametrize("blocked", [False, True])
def test_scores_are_those_of_dense_pearson_residuals(blocked):
    adata = small_cells(treated=0.2, depth_ratio=2.0).adata
    adata.X.data[::1000] *= 3000  # terms large enough to overflow 32 bits, were they not added in runs
    known = {"kind": "auto", "log_base": np.e, "was_scaled": False, "may_have_gaps": False}
    values, sums = survey(CellMatrix(adata.X, adata.shape), CellSums(adata.n_obs), name="X", **known)
    sides, blocks = (adata.obs["condition"] == "treated").to_numpy(), adata.obs["donor"].cat.codes.to_numpy() * blocked
    (fit,) = fit_cells(values, [Cells.of(np.arange(adata.n_obs), sides, blocks, sums, linear=True)])
    cells, tested = fit.cells, fit.expected_cells >= 1
    splits = CellSplits.draw(cells.is_treatment == cells.is_treatment[0], cells.blocks, most=250, seed=0)
    own = Residuals.of(cells, fit.genes, splits, tested, linear=True)
    scores = score_splits(own, *values.matrix.run(SplitSums([own])))

    counts = adata.X.toarray().astype(float)[np.argsort(cells.rank)][:, tested]
    rate = counts.sum(axis=0) / cells.depth.sum()
    mean, binned = np.outer(cells.depth, rate), np.outer(own.level_depth[own.level], rate)
    dispersion = np.maximum((((counts - mean) ** 2).sum(axis=0) - mean.sum(axis=0)) / (mean**2).sum(axis=0), 0.05)
    deviation = np.sqrt(binned + dispersion * binned**2)

    def centred(matrix):
        return matrix - pd.DataFrame(matrix).groupby(cells.blocks).transform("mean").to_numpy()

    residuals, contrasts = centred((counts - mean) / deviation), centred(unpacked(splits).T.astype(float))
    contrasts /= np.linalg.norm(contrasts, axis=0)
    cubes = pd.Series(contrasts[:, 0] ** 3).groupby(cells.blocks).transform("mean").to_numpy()[:, None]
    effect, total, df = (
        residuals.T @ contrasts,
        (residuals**2).sum(axis=0)[:, None],
        adata.n_obs - cells.blocks.max() - 1,
    )
    skewness = ((1 + 2 * dispersion * binned) / deviation).T @ cubes
    count = np.maximum(1 + skewness * effect / np.sqrt(total / df), 0.5)
    root = effect * np.sqrt(2 * np.abs(count * np.log(count) - count + 1)) / np.abs(count - 1)
    explained = (root + np.sqrt(total / df) * skewness / 6) ** 2
    prior = fit_prior(total[:, 0], df, np.log(rate))
    variance = prior.moderate(total - effect**2, df - 1, np.log(rate)[:, None])
    plain = np.abs(count - 1) > 1e-5  # elsewhere this formula loses its digits
    assert_allclose(
        np.sqrt(scores.squared_t[tested][plain]), np.sqrt((explained / variance)[plain]), atol=0.01, rtol=1e-3
    )


@pytest.mark.parametrize(
    ("n_cells", "options"),
    [
        pytest.param(1030, {"treated": 30 / 1030}, marks=pytest.mark.slow),
        (1030, {"treated": 30 / 1030, "depth_ratio": 0.5}),
        (1030, {"treated": 30 / 1030, "depth_ratio": 2.0}),
        pytest.param(600, {"depth_ratio": 2.0, "up": 1.0}, marks=pytest.mark.slow),
    ],
)
def test_the_fdr_holds_for_unequal_sizes_and_depths(n_cells, options):
    shares, power = {tool: [] for tool in TOOLS}, []
    for seed in range(10):
        cells = fp.simulate.cells(n_cells, 600, n_cell_types=1, changed=0.2, donor_spread=0, seed=seed, **options)
        for tool, own in shares.items():
            found = treated(cells.adata, None, TOOLS[tool]).discoveries
            own.append((found & ~cells.truth).sum() / max(found.sum(), 1))
            power += [found[cells.truth].mean()] * (tool == "clipper")
    assert np.mean(power) > 0.1
    for tool, own in shares.items():
        assert np.mean(own) <= 0.05 + 2 * stats.sem(own), tool


@pytest.mark.parametrize(("options", "at_most"), [({}, 0.1), ({"treated": 0.1, "depth_ratio": 2.0}, 0.1)])
def test_bolder_qvalues_would_break_the_fdr(options, at_most):
    simulated = (
        fp.simulate.cells(400, 800, n_cell_types=1, changed=0.2, donor_spread=0, mean_count=1.0, seed=seed, **options)
        for seed in range(8)
    )
    draws = [(treated(cells.adata, None, n_permutations=199).qvalues, cells.truth) for cells in simulated]
    assert_fdr(draws, alpha=0.1, at_most=at_most)


def test_fold_changes_are_right_when_a_block_is_mostly_one_group():
    rng = np.random.default_rng(0)
    batch = np.repeat([0, 1], 1000)
    is_treated, is_changed, batch_genes = (
        rng.random(2000) < 0.2 + 0.6 * batch,
        np.arange(300) < 20,
        np.arange(300) >= 280,
    )
    counts = rng.poisson(2.0 ** (np.outer(is_treated, is_changed) + 2 * np.outer(batch, batch_genes)))
    adata = anndata.AnnData(counts, {"condition": np.where(is_treated, "treated", "control"), "batch": batch})
    assert treated(adata, None).discoveries[batch_genes].all()
    result = treated(adata, None, block_key="batch")
    assert_allclose(result.table["log2_fold_change"], is_changed, atol=0.3)
    assert result.discoveries[is_changed].all()
    assert result.discoveries[~is_changed].sum() <= 3


def test_rare_genes_and_empty_cells_are_left_out():
    counts = np.random.default_rng(0).poisson(1.0, (221, 100))
    counts[:, :3], counts[-1] = 0, 0
    counts[:10, 1], counts[:11, 2] = 1, 1
    result = treated(anndata.AnnData(counts, {"condition": ["treated"] * 20 + ["control"] * 201}), None)
    assert np.isnan(result.qvalues).nonzero()[0].tolist() == [0, 1]
    assert result.summary["n_cells"] == {"treatment": 20, "control": 200}


def test_bounds_plots_and_the_report_work():
    cells = small_cells(donor_spread=0)
    result = treated(cells.adata, None)
    assert (~cells.truth[result.discoveries]).mean() <= result.fdp_bound() < 0.5
    assert "Single cells were treated as replicates" in result.to_html()
