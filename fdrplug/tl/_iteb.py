"""ITEB on AnnData."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.options import Alpha, Normalize, Threads
from fdrplug._core.result import Result, amend
from fdrplug._stats.cells.model import Cells, fit_cells
from fdrplug._stats.cells.values import Values
from fdrplug.methods import iteb as method
from fdrplug.tl._data import opened
from fdrplug.tl._design import read_design
from fdrplug.tl._options import FdrScope, MinCells
from fdrplug.tl._replicates import Samples, normalization
from fdrplug.tl._run import Run
from fdrplug.tl._store import check_key

if TYPE_CHECKING:
    from os import PathLike

    from anndata import AnnData

_FEWEST_EXPECTED_CELLS = 5  # below this a log fold change is far from normal


@analysis("tl.iteb")
def iteb(
    adata: "AnnData | str | PathLike[str]",
    groupby: str,
    *,
    sample_key: str | None,
    group: str | Sequence[str] | None = None,
    reference: str = "rest",
    block_key: str | Sequence[str] | None = None,
    within: str | None = None,
    min_cells: MinCells = 10,
    fdr_scope: FdrScope = "comparison",
    layer: str | None = None,
    use_raw: bool = False,
    key_added: str | None = "fdrplug",
    alpha: Alpha = 0.05,
    estimator: method.Estimator = "iteb",
    alternative: method.Alternative = "two-sided",
    error_rate: method.ErrorRate = "fdr",
    normalize: Normalize = "auto",
    variance: method.Variance = "pooled",
    test: method.Test = "auto",
    tau2: method.Tau2 = None,
    alpha1: method.Alpha1 = 0.1,
    alpha2: method.Alpha2 = 0.01,
    leave_out: method.LeaveOut = 0.2,
    threads: Threads = None,
) -> Result:
    """Find the genes whose change stands out from a shift that moves them all, as after a CRISPR perturbation.

    The arguments up to `alpha`, and the result's layout, are those of `fdrplug.tl.clipper`; the others are those of
    `fdrplug.iteb`. With ``sample_key=None`` each side has its own variance, and genes expected in under five cells of
    the smaller side are not tested.

    Examples
    --------
    >>> import fdrplug as fp
    >>> cells = fp.simulate.cells(n_donors=6)
    >>> result = fp.tl.iteb(cells.adata, "condition", sample_key="donor", block_key="donor", group="treated")
    >>> bool(cells.truth[result.discoveries].mean() > 0.85)
    True
    """
    options: dict[str, Any] = {
        "estimator": estimator,
        "alpha": alpha,
        "alternative": alternative,
        "error_rate": error_rate,
        "test": test,
        "tau2": tau2,
        "alpha1": alpha1,
        "alpha2": alpha2,
        "leave_out": leave_out,
    }

    def on_samples(samples: Samples, values: Values) -> Result:
        scaling = normalization(normalize, values)
        return method.iteb(
            samples.treatment, samples.control, blocks=samples.blocks, normalize=scaling, variance=variance, **options
        )

    def on_cells(values: Values, cells: list[Cells]) -> Iterator[Result]:
        for fit in fit_cells(values, cells):
            expected = fit.expected_cells
            tested = expected >= min(_FEWEST_EXPECTED_CELLS, fit.cells.sizes.min())
            stderr, df = np.where(tested, fit.effects["stderr"], np.nan), np.maximum(expected - 1, 1)
            effect = pd.Series(fit.effects["log2_fold_change"], index=data.genes)
            result = method.iteb_from_estimates(effect, stderr, df, **options)
            yield amend(result, leading={"mean": fit.effects["mean"]}, notes=fit.notes())

    check_key(key_added)
    if sample_key is None and normalize != "auto":
        raise InputError(
            "Cells as replicates are scaled by their depth: leave normalize at 'auto', or name a sample key."
        )
    with opened(adata, layer, use_raw) as data:
        design = read_design(
            data, groupby, sample_key=sample_key, group=group, reference=reference, block_key=block_key, within=within
        )
        run = Run(data, design, min_cells)
        if sample_key is None:
            run.by_cell(on_cells)
        else:
            run.by_sample(on_samples)
        return run.finish(fdr_scope, key_added)
