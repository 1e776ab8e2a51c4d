"""Dask Series and DataFrames as Partitions."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import match_rows
from fdrplug._core.messages import Parameter
from fdrplug._dask.partitions import Part, Partitions

_ONE_FRAME = "Take all inputs from the columns of one Dask DataFrame."


def from_dask(pvalues: Any, others: Any, what: str) -> Partitions:
    """Pair the partitions of the p-values with those of `others`, which messages call `what`."""
    from dask import dataframe, delayed

    given = list(others.values()) if isinstance(others, Mapping) else [] if others is None else [others]
    if not all(isinstance(data, dataframe.Series | dataframe.DataFrame) for data in (pvalues, *given)):
        raise InputError(
            Parameter("pvalues"),
            " and ",
            Parameter(what),
            f" must both be on Dask, or neither. {_ONE_FRAME}",
            code="partly-on-dask",
        )
    if isinstance(others, Mapping):
        given = [_one_column(data, f"covariate {name!r}").rename(name) for name, data in others.items()]
    elif what == "weights":
        given = [_one_column(data, what) for data in given]
    # A full optimisation would merge partitions by how many columns are read, and so differently for each input.
    pieces = [data.simplify().to_delayed(optimize_graph=False) for data in (_one_column(pvalues, "pvalues"), *given)]
    if len({len(each) for each in pieces}) > 1:
        raise InputError(
            Parameter("pvalues"),
            " and ",
            Parameter(what),
            f" are partitioned differently. {_ONE_FRAME}",
            code="partitions-differ",
        )
    parts = [delayed(_part)(number, what, *data) for number, data in enumerate(zip(*pieces, strict=True))]
    return Partitions(parts, parts, _side_by_side([data._meta for data in given], pd.RangeIndex(0)))


def _one_column(data: Any, name: str) -> Any:
    if data.ndim == 2 and len(data.columns) != 1:
        raise InputError(
            f"{name} must hold one number per feature, but has {len(data.columns)} columns. Pass one.",
            code="not-one-column",
        )
    return data if data.ndim == 1 else data[data.columns[0]]


def _part(number: int, what: str, pvalues: pd.Series, *others: Any) -> Part:
    try:
        matched = [match_rows(pvalues=pvalues, **{what: data})[0][1] for data in others]
    except InputError:
        raise InputError(
            f"Partition {number} of pvalues and of {what} hold different rows. {_ONE_FRAME}", code="partitions-differ"
        ) from None
    return Part(f"partition {number}", pvalues, _side_by_side(matched, pvalues.index))


def _side_by_side(columns: list[Any], index: pd.Index) -> pd.DataFrame:
    if not columns:
        return pd.DataFrame(index=index)
    return pd.concat([data.reset_index(drop=True) for data in columns], axis=1).set_axis(index)
