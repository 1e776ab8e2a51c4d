"""What the tests on single cells share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdrplug as fp

anndata = pytest.importorskip("anndata")

TOOLS = {"clipper": fp.tl.clipper, "iteb": fp.tl.iteb, "discrete_fdr": fp.tl.discrete_fdr}


def small_cells(**options):
    return fp.simulate.cells(600, 300, **{"n_donors": 6, "mean_count": 1.0, "seed": 1} | options)


def with_matrix(adata, matrix):
    return anndata.AnnData(matrix, adata.obs.copy(), adata.var.copy())


def log_normalised(adata, base=np.e, target=1e4):
    values = adata.X.multiply(target / adata.X.sum(axis=1)).tocsr().astype(np.float32)
    return with_matrix(adata, values.log1p() / np.float32(np.log(base)))


def treated(adata, sample_key, tool=fp.tl.clipper, **options):
    """Compare the treated cells with the others, and leave the object alone."""
    return tool(adata, "condition", sample_key=sample_key, **{"group": "treated", "key_added": None} | options)


def assert_same(result, expected):
    assert expected.n_discoveries > 0
    assert_array_equal(result.discoveries, expected.discoveries)
    assert_allclose(result.qvalues, expected.qvalues, rtol=1e-9)
    assert_allclose(result.table["log2_fold_change"], expected.table["log2_fold_change"], rtol=1e-7, atol=1e-9)
