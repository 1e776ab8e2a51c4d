"""A simulated single-cell experiment."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import require
from fdrplug._core.options import Option, Seed
from fdrplug.simulate._arguments import checked

if TYPE_CHECKING:
    from anndata import AnnData

Count = Annotated[int, Option("Number", at_least=1)]
Share = Annotated[float, Option("Share", at_least=0, at_most=1)]
Positive = Annotated[float, Option("Size", above=0)]
Spread = Annotated[float, Option("Spread", at_least=0)]

_VALUES_AT_ONCE = 1 << 21
_MARKER_SHARE = 0.05


@dataclass(frozen=True)
class SimulatedCells:
    """Counts as scanpy has them, and which genes the treatment really changes."""

    adata: "AnnData"
    """Sparse counts. ``.obs`` has ``condition`` (treated or control), ``donor``, ``sample`` and ``cell_type``."""
    truth: NDArray[np.bool_]
    log2_fold_change: NDArray[np.float64]


@checked
def cells(
    n_cells: Count = 2000,
    n_genes: Count = 1000,
    *,
    n_donors: Count = 4,
    n_cell_types: Count = 3,
    changed: Share = 0.1,
    up: Share = 0.5,
    treated: Share = 0.5,
    mean_count: Positive = 0.5,
    depth_ratio: Positive = 1.0,
    donor_spread: Spread = 0.2,
    seed: Seed = 0,
) -> SimulatedCells:
    """Simulate negative-binomial counts of cells from donors, each of whom is in both conditions.

    Parameters
    ----------
    changed, up
        The share of genes that the treatment changes, 1.5- to 4-fold in every cell type, and the share that go up.
    treated
        The share of cells that are treated.
    mean_count
        The average count of a gene in a control cell.
    depth_ratio
        How much deeper the treated cells are sequenced.
    donor_spread
        The standard deviation of a gene's log level between donors. Between one donor's samples it is a third of that.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.simulate.cells(200, 50).adata.obs["condition"].value_counts().tolist()
    [100, 100]
    """
    anndata = require("anndata", extra="anndata")
    from scipy import sparse

    rng = np.random.default_rng(seed)
    is_treated = rng.permutation(n_cells) < round(treated * n_cells)
    donor, cell_type = rng.integers(n_donors, size=n_cells), rng.integers(n_cell_types, size=n_cells)
    level, dispersion = rng.lognormal(0, 1.5, n_genes), rng.lognormal(-1, 0.7, n_genes)
    truth = rng.permutation(n_genes) < round(changed * n_genes)
    effect = truth * np.where(rng.random(n_genes) < up, 1, -1) * rng.uniform(np.log2(1.5), 2, n_genes)
    by_type = (
        np.where(rng.random((n_cell_types, n_genes)) < _MARKER_SHARE, 4.0, 1.0) * level * mean_count / level.mean()
    )
    noise = rng.normal(size=(n_donors, 1, n_genes)) + rng.normal(size=(n_donors, 2, n_genes)) / 3
    by_sample = np.exp(donor_spread * noise) * np.exp2(np.outer([0, 1], effect))
    depth = rng.lognormal(-0.08, 0.4, n_cells) * np.where(is_treated, depth_ratio, 1)

    parts, step = [], max(1, _VALUES_AT_ONCE // n_genes)
    for rows in (slice(start, start + step) for start in range(0, n_cells, step)):
        mean = depth[rows, None] * by_type[cell_type[rows]] * by_sample[donor[rows], is_treated[rows].astype(np.intp)]
        parts.append(sparse.csr_matrix(rng.poisson(rng.gamma(1 / dispersion, dispersion * mean)).astype(np.float32)))
    obs = pd.DataFrame(
        {
            "condition": np.where(is_treated, "treated", "control"),
            "donor": [f"donor{number + 1}" for number in donor],
            "cell_type": [f"type{number + 1}" for number in cell_type],
        },
        index=[f"cell{number + 1}" for number in range(n_cells)],
    )
    obs.insert(2, "sample", obs["donor"] + "_" + obs["condition"])
    var = pd.DataFrame(index=[f"gene{number + 1}" for number in range(n_genes)])
    return SimulatedCells(anndata.AnnData(sparse.vstack(parts, "csr"), obs.astype("category"), var), truth, effect)
