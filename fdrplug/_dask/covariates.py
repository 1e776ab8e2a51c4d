"""Covariates in partitions. What is a number, a category or a constant is decided once, for all rows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Parameter
from fdrplug._dask.partitions import Part, Partitions
from fdrplug._stats.covariates.columns import Column, block, read_tests

MOST_LABELS = 200_000


@dataclass(frozen=True)
class Covariates:
    """The covariates that vary, by position. One that is not plain numbers has a row per value in `distinct`."""

    columns: dict[int, Column]
    distinct: dict[int, pd.Index]
    constant: list[str]

    def block(self, part: Part) -> Floats:
        """Return a part's `block` of these covariates."""
        columns = []
        for at, column in self.columns.items():
            cells = part.others.iloc[:, at]
            if at in self.distinct:
                positions, values = _factorized(cells)
                columns.append(replace(column, values=column.values[self.distinct[at].get_indexer(values)][positions]))
            else:
                columns.append(replace(column, values=_numbers(cells)))
        return block(columns, 0, len(part.pvalues))


def survey(parts: Partitions, categorical: Any) -> tuple[Covariates, int]:
    """Return the covariates, read from their distinct values as they would be from all rows, and the row count."""
    zeros = pd.DataFrame(np.zeros((1, parts.columns.shape[1])), columns=parts.columns.columns)
    named = read_tests(np.zeros(1), zeros, categorical)[1]
    kinds = [dtype.kind for dtype in parts.columns.dtypes]
    plain = [column.labels is None and kind in "iuf" for column, kind in zip(named, kinds, strict=True)]
    n_rows, found = parts.total(partial(_distinct, plain), partial(_united, plain))
    if n_rows == 0:
        raise InputError(Parameter("pvalues"), " is empty.", code="empty")
    columns, distinct, constant = {}, {}, []
    for at, (asked, values) in enumerate(zip(named, found, strict=True)):
        if plain[at]:
            column = Column(asked.name, values.to_numpy(dtype=np.float64))
        else:
            column, distinct[at] = _from_labels(parts, at, asked, values), values
        if column.is_constant():
            constant.append(column.name)
        else:
            columns[at] = column
    return Covariates(columns, distinct, constant), n_rows


def _from_labels(parts: Partitions, at: int, asked: Column, values: pd.Index) -> Column:
    if len(values) > MOST_LABELS:
        raise InputError(
            f"Covariate {asked.name!r} has over {MOST_LABELS:,} different labels, the limit on Dask. "
            "If it holds numbers, store them as numbers; if it names the rows, leave it out.",
            code="too-many-labels",
        )
    dtype, cells = parts.columns.dtypes.iloc[at], pd.Series(values, name=asked.name)
    if dtype.kind in "cmM":
        cells = cells.infer_objects()  # to be refused as in memory
    elif isinstance(dtype, pd.CategoricalDtype) or dtype.kind == "b":
        cells = cells.astype("category")
    try:
        cells = cells if parts.tidy is None else parts.tidy(cells)
        return read_tests(np.zeros(len(cells)), cells, asked.labels is not None)[1][0]
    except InputError as error:
        if error.code != "text-in-covariate":
            raise
        opening, _, *rest = error.message.parts  # the row's number counts distinct values
        raise InputError(opening, "a row", *rest, code=error.code) from None


def _numbers(cells: pd.Series) -> Floats:
    return cells.to_numpy(dtype=np.float64, na_value=np.nan)


def _factorized(cells: pd.Series) -> tuple[Any, pd.Index]:
    """Return each row's position among the distinct values, of which NaN, for every kind of missing, is the last."""
    positions, values = pd.factorize(cells)
    missing = [np.nan] if (positions < 0).any() else []
    return positions, pd.Index([*values.tolist(), *missing], dtype=object)


def _distinct(plain: list[bool], part: Part) -> tuple[int, list[pd.Index]]:
    found = []
    for at, is_plain in enumerate(plain):
        cells = part.others.iloc[:, at]
        if is_plain and len(cells):  # these show whether it varies
            numbers = _numbers(cells)
            cells = pd.Series([np.fmin.reduce(numbers), np.fmax.reduce(numbers), numbers.max()])
        found.append(_factorized(cells)[1][: MOST_LABELS + 1])
    return len(part.pvalues), found


def _united(
    plain: list[bool], first: tuple[int, list[pd.Index]], second: tuple[int, list[pd.Index]]
) -> tuple[int, list[pd.Index]]:
    united = [
        pd.Index(pd.unique(np.append(one, other))[: 2 if is_plain else MOST_LABELS + 1], dtype=object)
        for is_plain, one, other in zip(plain, first[1], second[1], strict=True)
    ]
    return first[0] + second[0], united
