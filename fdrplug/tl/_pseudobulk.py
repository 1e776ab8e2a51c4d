"""Pseudobulk as an object of its own."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, require
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Threads, option_spec
from fdrplug._core.threads import using_threads
from fdrplug._design.levels import as_labels, distinct_rows, labelled
from fdrplug._stats.cells.values import Pooling
from fdrplug.tl._data import opened

if TYPE_CHECKING:
    from os import PathLike

    from anndata import AnnData


def pseudobulk(
    adata: "AnnData | str | PathLike[str]",
    by: str | Sequence[str],
    *,
    layer: str | None = None,
    use_raw: bool = False,
    threads: Threads = None,
) -> "AnnData":
    """Sum the counts of the cells that share their labels in the columns `by`, for reuse or for other tools.

    Returns
    -------
    AnnData
        One row for each combination, with those columns and ``n_cells`` in ``.obs``. Values that are not counts, and
        from which none can be recovered, are averaged; ``.uns["pseudobulk"]`` says which was done.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.tl.pseudobulk(fp.simulate.cells(n_donors=4).adata, ["donor", "condition"]).shape
    (8, 1000)
    """
    keys = [by] if isinstance(by, str) else list(dict.fromkeys(by))
    with opened(adata, layer, use_raw) as data, using_threads(option_spec("threads", Threads).check(threads)):
        columns = [as_labels(cells, ["NA"]) for _, cells in data.sheet(keys, "by").items()]
        if not columns or not (used := labelled(columns)).any():
            raise InputError(
                "Name at least one column in ",
                Parameter("by"),
                ", in all of which some cell has a value.",
                code="unlabelled",
            )
        pools, examples = distinct_rows(columns, used)
        values, sums = data.survey(Pooling(pools, len(data.genes)))
        n_rows, recorded = np.bincount(pools[used]), data.cells_per_row()
    obs = pd.DataFrame({key: column[examples] for key, column in zip(keys, columns, strict=True)})
    obs.index = pd.Index(["_".join(labels) for labels in obs.itertuples(index=False)], dtype=object)
    obs["n_cells"] = n_rows if recorded is None else np.bincount(pools[used], recorded[used]).astype(np.int64)
    if not values.are_linear:
        sums /= n_rows[:, None]
    made = {
        "data_kind": values.kind,
        "counts_recovered": values.recovered,
        "mode": "sum" if values.are_linear else "mean",
    }
    sums = np.rint(sums) if values.recovered else sums
    return require("anndata", extra="anndata").AnnData(sums, obs=obs, var=data.var.copy(), uns={"pseudobulk": made})
