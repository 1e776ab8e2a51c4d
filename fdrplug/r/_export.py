"""Results back to R, and to the layout of the tool that they came from."""

import warnings
from importlib import import_module
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Function
from fdrplug._core.options import Option, option_spec
from fdrplug._core.result import Result
from fdrplug.io.output.staging import PathLike
from fdrplug.io.rds.file import r_columns, write_rds_table
from fdrplug.io.results.tool_files import write_like_input
from fdrplug.methods.addon.comparison import AddonRecord
from fdrplug.r._objects import open_object
from fdrplug.r._session import call, start

Layout = Annotated[Literal["fdrplug", "tool"], Option("Layout", "The result's own columns, or those of its source.")]

_ADJUSTED_NAMES = {"DESeq2": "padj", "edgeR": "FDR", "limma": "adj.P.Val", "scanpy": "pvals_adj"}


def tool_table(result: Result) -> pd.DataFrame:
    """Return the table that `fdrplug.addon` was given, with the q-values in place of the tool's adjusted p-values.

    Where the test changed (``lfc_threshold``, ``"iteb"``), its p-values replace the tool's too. Needs no R.

    Examples
    --------
    >>> import fdrplug as fp
    >>> result = fp.addon({"logFC": [2.0, 0.1], "logCPM": [5.0, 3.0], "PValue": [0.01, 0.8]})
    >>> fp.r.tool_table(result)["FDR"].tolist()
    [0.02, 0.8]
    """
    parts = (list(result.comparisons.values()) or [result]) if isinstance(result, Result) else []
    records = [part._record for part in parts if isinstance(part._record, AddonRecord)]
    if not records or (len(records) > 1 and records[0].found.rows is None):
        raise InputError(
            "Only a result of ", Function("addon"), " has a tool's layout to go back to.", code="no-tool-table"
        )
    tables = [_with_our_values(record, part) for record, part in zip(records, parts, strict=True)]
    if len(tables) == 1:
        return tables[0]
    whole = pd.concat(tables).iloc[np.argsort(np.concatenate([record.found.rows for record in records]))]
    return whole.reset_index(drop=True) if whole.index.equals(pd.RangeIndex(len(whole))) else whole


def _with_our_values(record: AddonRecord, result: Result) -> pd.DataFrame:
    found = record.found
    table = found.table.copy()
    table[found.roles.get("adjusted") or _ADJUSTED_NAMES[found.tool]] = result.qvalues
    if not record.same_test:
        table[found.roles["pvalue"]] = result._table["pvalue"].to_numpy()
        if found.package != "edgeR" and "stat" in found.roles:  # edgeR's are squared
            table[found.roles["stat"]] = result._table["stat"].to_numpy()
    return table


def write_tool_table(result: Result, path: PathLike) -> None:
    """Write `tool_table` with the input file's separator, decimal mark, quotes and header, or lack of one.

    A name that ends in .rds, .xlsx or .parquet gets that format. Needs no R.
    """
    write_like_input(tool_table(result), path)


def write_rds(result: Result | pd.DataFrame, path: PathLike, *, layout: Layout = "fdrplug") -> None:
    """Write any result as a data.frame for ``readRDS``. ``layout="tool"`` writes `tool_table`. Needs no R."""
    write_rds_table(_table(result, layout), path)


def to_data_frame(result: Result | pd.DataFrame, *, layout: Layout = "fdrplug") -> Any:
    """Return any result as an rpy2 data.frame, with NA for every missing value. ``layout="tool"`` gives `tool_table`.

    The features are its row names; if they repeat, which R forbids, they are its first column.
    """
    table = r_columns(_table(result, layout))
    start("fp.r.to_data_frame")
    columns = [_vector(table.iloc[:, position]) for position in range(table.shape[1])]
    frame = call("as_frame", np.array(table.columns, dtype=object), table.index.to_numpy(), *columns)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rpy2's remarks on R's environment variables
        return import_module("rpy2.robjects").DataFrame(frame)


def to_pandas(source: Any, *, object_name: str | None = None) -> pd.DataFrame:
    """Return a data.frame, DESeqResults or numeric matrix, live or in a file, with NA as pandas' missing values."""
    return open_object(source, lambda found: found.is_frame, object_name).object.matrix()


def _table(result: Result | pd.DataFrame, layout: str) -> pd.DataFrame:
    if isinstance(result, pd.DataFrame):
        return result
    if not isinstance(result, Result):
        raise InputError(f"Give a Result or a DataFrame, not {type(result).__name__}.", code="wrong-type")
    return tool_table(result) if option_spec("layout", Layout).check(layout) == "tool" else result._table


def _vector(column: pd.Series) -> Any:
    gaps = column.isna().to_numpy()
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = call("with_gaps", column.cat.codes.to_numpy(dtype=np.int64) + 1, gaps)
        return call("as_factor", codes, column.cat.categories.to_numpy(dtype=object))
    dtype, filler = {"b": (bool, False), "i": (np.int64, 0), "f": (np.float64, 0)}.get(column.dtype.kind, (object, ""))
    return call("with_gaps", column.to_numpy(dtype=dtype, na_value=filler), gaps)
