"""Results in the layout of scanpy's ``rank_genes_groups``."""

import json
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Parameter
from fdrplug._core.result import Result
from fdrplug._design.levels import as_labels, labelled
from fdrplug._run.runner import Run
from fdrplug.io.counts.anndata_file import AnnDataFile
from fdrplug.tl._data import Data

FORMAT_VERSION = 1


def check_key(key_added: str | None) -> None:
    """Refuse a key that AnnData could not write."""
    if key_added is not None and (not isinstance(key_added, str) or key_added in ("", ".", "..") or "/" in key_added):
        raise InputError(
            Parameter("key_added"), f" must be a name without a '/', or None, not {key_added!r}.", code="bad-option"
        )


def store(data: Data, run: Run, whole: Result, key: str) -> None:
    """Put the results in ``uns[key]``, under names that are categories of one column, as scanpy's plots need."""
    adata, design, parts, groupby = data.adata, run.design, run.parts, run.design.condition
    if getattr(adata, "is_view", False) and adata.isbacked:
        return  # it cannot become an object of its own, and the one that it views is not ours to change
    groups = {label: each.group for each in design.comparisons for label in (each.group, each.name)}
    references = {each.reference for each in design.comparisons}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*view")  # as with scanpy's tools, a view becomes an object of its own
        names = [groups.get(place[-1], place[-1]) if len(references) == 1 else place[-1] for place in parts]
        if design.within is not None and len(design.comparisons) == 1:
            groupby, names = design.within, [place[0] for place in parts]
        elif design.within is not None:
            groupby, names = f"{key}_group", [_joined(place[0], name) for place, name in zip(parts, names, strict=True)]
            if design.condition in adata.obs:
                adata.obs[groupby] = _both_labels(data.sheet([design.within, design.condition], None))
        params = {
            "groupby": groupby,
            "reference": design.comparisons[0].reference,
            "method": f"fdrplug {whole._summary['method']}",
            "use_raw": data.use_raw,
            "layer": data.layer,
            "corr_method": "fdrplug",
        }
        ranked = [_ranked(part) for part in parts.values()]
        fields = {field: _by_group(names, [own[field] for own in ranked]) for field in ranked[0]}
        about = {"format_version": FORMAT_VERSION, "params": params, "summary": json.dumps(whole.summary)}
        adata.uns[key] = about | fields


def additions(file: AnnDataFile, key: str) -> dict[str, Any]:
    """Return what `store` added to an open file's object, by its place in the file."""
    with_column = file.uns[key]["params"]["groupby"] == f"{key}_group"
    return {f"uns/{key}": file.uns[key]} | ({"obs": file.obs} if with_column else {})


def _joined(within: str, group: str = "") -> str:
    return f"{within} | {group}"


def _both_labels(sheet: pd.DataFrame) -> pd.Categorical:
    within, groups = (as_labels(cells, ["NA"]) for _, cells in sheet.items())
    names = [_joined(place, group) for place in within.categories for group in groups.categories]
    codes = within.codes.astype(np.int64) * len(groups.categories) + groups.codes
    return pd.Categorical.from_codes(np.where(labelled([within, groups]), codes, -1), names).remove_unused_categories()


def _ranked(result: Result) -> dict[str, Any]:
    table = result._table
    scores = np.nan_to_num(_signed_scores(result), nan=0.0, posinf=1e30, neginf=-1e30)
    order, blank = np.argsort(-scores, kind="stable"), pd.Series(np.nan, index=range(len(table)))
    changes = table.get("log2_fold_change", table.get("effect", blank))
    if "treatment_rate" in table and "log2_fold_change" not in table:
        changes = np.log2((table["treatment_rate"] + 1e-9) / (table["control_rate"] + 1e-9))
    return {
        "names": table.index.astype(str).to_numpy(object)[order],
        "scores": scores.astype(np.float32)[order],
        "logfoldchanges": changes.to_numpy(np.float32)[order],
        "pvals": table.get("pvalue", blank).to_numpy()[order],
        "pvals_adj": table["qvalue"].to_numpy()[order],
    }


def _signed_scores(result: Result) -> Floats:
    table = result._table
    if result._summary.get("procedure") == "many splits":
        return np.asarray(table["score"] * np.sign(table["stat"]))
    if "stat" in table or "score" in table:
        return np.asarray(table["stat" if "stat" in table else "score"])
    return np.asarray(-np.log10(np.maximum(table["pvalue"], 1e-300)) * np.sign(table["difference"]))


def _by_group(names: list[str], columns: list[Any]) -> Any:
    return np.rec.fromarrays(columns, dtype=[(name, column.dtype) for name, column in zip(names, columns, strict=True)])
