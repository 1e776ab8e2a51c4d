"""ITEB on AnnData."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.options import Alpha, Normalize, Published, Threads
from fdrplug._core.result import Result, amend
from fdrplug._design.kinds import KindOption, LogBase
from fdrplug._run.groups import on_groups
from fdrplug._run.runner import FdrScope, MinCells
from fdrplug._stats.cells.model import Cells, fit_cells
from fdrplug._stats.cells.values import Values
from fdrplug.methods import iteb as method
from fdrplug.tl._data import opened
from fdrplug.tl._experiment import cell_design
from fdrplug.tl._run import Tool, refuse_for_cells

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
    kind: KindOption = "auto",
    log_base: LogBase = "auto",
    variance: method.Variance = "pooled",
    test: method.Test = "auto",
    tau2: method.Tau2 = None,
    alpha1: method.Alpha1 = 0.1,
    alpha2: method.Alpha2 = 0.01,
    leave_out: method.LeaveOut = 0.2,
    published: Published = False,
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
        "published": published,
    }

    def on_cells(values: Values, cells: list[Cells], genes: pd.Index) -> Iterator[Result]:
        for fit in fit_cells(values, cells):
            expected = fit.expected_cells
            tested = expected >= min(_FEWEST_EXPECTED_CELLS, fit.cells.sizes.min())
            stderr, df = np.where(tested, fit.effects["stderr"], np.nan), np.maximum(expected - 1, 1)
            effect = pd.Series(fit.effects["log2_fold_change"], index=genes)
            result = method.iteb_from_estimates(effect, stderr, df, **options)
            yield amend(result, leading={"mean": fit.effects["mean"]}, notes=fit.notes())

    if sample_key is None:
        refuse_for_cells(normalize=normalize != "auto")
    tool = Tool(
        lambda one: on_groups(method.iteb, one, {**options, "normalize": normalize, "variance": variance}), on_cells
    )
    with opened(adata, layer, use_raw, kind, log_base) as data:
        cells = cell_design(data, groupby, group, reference, block_key=block_key, within=within, sample_key=sample_key)
        return tool.run(data, *cells, min_cells, fdr_scope, key_added)
