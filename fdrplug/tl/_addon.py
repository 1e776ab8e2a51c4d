"""FDR control added to scanpy's ``rank_genes_groups``."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.messages import Function, Parameter
from fdrplug._core.options import Alpha, Option, Seed, Threads
from fdrplug._core.result import Result, amend
from fdrplug._design.design import Comparison
from fdrplug._run.stack import stacked
from fdrplug.io.counts.anndata_file import open_anndata, read_backed
from fdrplug.io.results.tool_tables import recognise
from fdrplug.methods.addon import METHOD_HELP, control_fdr
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.tl._store import entry_of

if TYPE_CHECKING:
    from anndata import AnnData

Method = Annotated[Literal["auto", "ihw", "adafdr", "storey", "bh"], Option("Method", METHOD_HELP)]

_FIELDS = ("scores", "logfoldchanges", "pvals", "pvals_adj")
_EXPRESSION_COLUMNS = ("mean_counts", "means", "total_counts", "n_counts", "n_cells_by_counts", "n_cells", "mean")


@analysis("tl.addon")
def addon(
    adata: "AnnData | str | os.PathLike[str]",
    *,
    key: str = "rank_genes_groups",
    group: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    method: Method = "auto",
    alpha: Alpha = 0.05,
    key_added: str | None = "fdrplug",
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Control the false discovery rate of a ``rank_genes_groups`` result, group by group.

    scanpy's p-values treat cells as replicates, and nothing here mends that: to compare samples, use `clipper`.

    Parameters
    ----------
    adata
        With the result of ``sc.tl.rank_genes_groups`` on all genes in ``.uns[key]``; or its file, which is not changed.
    group
        The group or groups to use. By default all.
    covariates
        Columns of ``.var`` that do not depend on the groups; ``"ihw"`` takes one. By default the expression level that
        scanpy's preprocessing left there (``mean_counts``, ``means``, ``n_cells``, ...), or else each gene's mean.
    method
        As in `fdrplug.addon`.
    key_added
        Where in ``.uns`` to put a copy of scanpy's result with the q-values as ``pvals_adj``, for its plots and
        ``sc.get.rank_genes_groups_df``. None leaves `adata` alone.

    Returns
    -------
    Result
        With the genes in the order of ``.var``. For several groups it is indexed by group and feature.
    """
    with _as_anndata(adata) as cells:
        ranked = _ranked_genes(cells, key)
        groups = _groups(list(ranked["names"].dtype.names), group)
        params = ranked.get("params", {})
        data = cells.raw if params.get("use_raw") and cells.raw is not None else cells
        known = _covariates(cells, data, covariates, params.get("layer"))
    if method in ("auto", "ihw") and known.shape[1] > 1:
        raise InputError(
            f"{method!r} takes one covariate, not {listing(known.columns)}. Use ",
            Parameter("method", "adafdr"),
            ".",
            code="several-covariates",
        )
    results = {}
    for name in groups:
        asked = Comparison(str(params.get("groupby", "group")), (name,), (str(params.get("reference", "rest")),))
        found = replace(_of_group(ranked, name, known, key), comparison=asked.name)
        result = control_fdr(found, method=method, alpha=alpha, lfc_threshold=0, n_tests=None, seed=seed)
        results[name] = amend(result, record=replace(result._record, sides=asked.side_names))
    whole = results[groups[0]] if len(groups) == 1 else stacked({(name,): results[name] for name in groups}, ["group"])
    if key_added is not None:
        cells.uns[key_added] = _like_scanpy(ranked, results) | entry_of(whole)
    return whole


@contextmanager
def _as_anndata(adata: Any) -> Iterator[Any]:
    if isinstance(adata, str | os.PathLike):
        with open_anndata(adata) as file, read_backed(file) as opened:
            yield opened
    else:
        yield adata


def _ranked_genes(adata: Any, key: str) -> Mapping[str, Any]:
    if not hasattr(adata, "uns"):
        raise InputError(
            Function("tl.addon"),
            f" takes an AnnData object, not {type(adata).__name__}. For a table, use ",
            Function("addon"),
            ".",
            code="wrong-type",
        )
    ranked = adata.uns.get(key)
    if not isinstance(ranked, Mapping) or "names" not in ranked:
        raise InputError(
            f"adata.uns holds no ranked genes under {key!r}. Run sc.tl.rank_genes_groups first, or give its "
            "key_added as ",
            Parameter("key"),
            f".{did_you_mean(key, set(adata.uns) - {key})}",
            code="no-ranked-genes",
        )
    if "pvals" not in ranked:
        raise InputError(
            f"adata.uns[{key!r}] has no p-values, as with method='logreg'. Use 'wilcoxon' or 't-test'.",
            code="no-pvalues",
        )
    return ranked


def _groups(available: list[str], wanted: Any) -> list[str]:
    if wanted is None:
        return available
    names = list(dict.fromkeys(map(str, wanted if pd.api.types.is_list_like(wanted) else [wanted])))
    for name in names or [""]:
        if name not in available:
            raise InputError(
                f"There is no group {name!r}, only {listing(available)}.{did_you_mean(name, available)}",
                code="no-such-group",
            )
    return names


def _covariates(adata: Any, data: Any, wanted: str | Sequence[str] | None, layer: str | None) -> pd.DataFrame:
    """Return the covariates of the genes that scanpy tested, which are those of `data`."""
    var = data.var
    if not var.index.is_unique:
        raise InputError(
            "Gene names repeat. Run adata.var_names_make_unique(), then rank_genes_groups again.",
            code="features-repeated",
        )
    if data is not adata and var.index.equals(adata.var.index):
        var = adata.var.join(var.drop(columns=adata.var.columns, errors="ignore"))
    if wanted is None:
        if level := next((name for name in _EXPRESSION_COLUMNS if name in var), None):
            return var[[level]]
        values = data.X if layer is None else adata.layers[layer]
        values = values.to_memory() if hasattr(values, "to_memory") else values
        return pd.DataFrame({"mean_expression": np.asarray(np.mean(values, axis=0)).ravel()}, index=var.index)
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names or [""]:
        if name not in var:
            where = "adata.var" if data is adata else "adata.raw.var, whose genes scanpy tested,"
            raise InputError(f"{where} has no column {name!r}.{did_you_mean(name, var.columns)}", code="no-such-column")
    return var[names]


def _of_group(ranked: Mapping[str, Any], group: str, covariates: pd.DataFrame, key: str) -> ToolResult:
    name, genes = f"adata.uns[{key!r}]", pd.Index(ranked["names"][group])
    if genes.hasnans:
        raise InputError(
            f"{name} was filtered by its results. Give the ",
            Parameter("key"),
            " of the unfiltered rank_genes_groups.",
            code="table-cut",
        )
    if len(absent := genes.difference(covariates.index)):
        raise InputError(
            f"{name} ranks genes that adata no longer has: {listing(absent)}. Rank the genes again.",
            code="features-missing",
        )
    columns = {field: np.asarray(ranked[field][group], dtype=np.float64) for field in _FIELDS if field in ranked}
    covariates = covariates[covariates.index.isin(genes)]
    found = recognise(pd.DataFrame(columns, index=genes).loc[covariates.index], name)
    return replace(found, covariates=covariates)


def _like_scanpy(ranked: Mapping[str, Any], results: Mapping[str, Result]) -> dict[str, Any]:
    def by_group(columns: list[Any]) -> Any:
        return np.rec.fromarrays(
            columns, dtype=[(name, part.dtype) for name, part in zip(results, columns, strict=True)]
        )

    copied = {name: dict(part) if name == "params" else copy(part) for name, part in ranked.items()}
    for field in ("names", *_FIELDS):
        if field in ranked:
            copied[field] = by_group([ranked[field][group] for group in results])
    qvalues = [result._table["qvalue"].loc[ranked["names"][group]].to_numpy() for group, result in results.items()]
    return copied | {"pvals_adj": by_group(qvalues)}
