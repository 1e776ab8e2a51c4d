"""A table of p-values or z-scores, as the arguments of the methods that take them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.io.columns import find_column, numbers, pvalue_column
from fdrplug.io.covariates import covariate_table
from fdrplug.io.table import read_table

Column = str | int


@dataclass(frozen=True)
class PvalueTable:
    """The columns that were asked for, with the table that they are from. The others are None."""

    table: pd.DataFrame
    pvalues: Any = None
    """A Series, unless z-scores were asked for."""
    zscores: Any = None
    weights: pd.Series | None = None
    covariates: pd.DataFrame | None = None

    def annotate(self, result: Result) -> Result:
        """Put the table's own columns before those of a result with the same rows."""
        used = [str(values.name) for values in (self.pvalues, self.zscores) if values is not None]
        return with_input_columns(result, self.table, used=used)


def read_pvalues(
    table: Any,
    *,
    pvalue: Column | None = None,
    zscore: Column | None = None,
    weights: Column | None = None,
    covariates: Column | Sequence[Column] | None = None,
    categorical: Column | Sequence[Column] = (),
) -> PvalueTable:
    """Pick the columns of a table as the commands and forms do.

    Parameters
    ----------
    table
        A DataFrame, or anything that `read_table` takes.
    pvalue
        The p-values, by name or by number from 1. By default the column that the usual tools write.
    zscore
        Z-scores, in place of p-values.
    weights, covariates
        Further columns, for `adjust`, and for `adafdr` or `ihw`.
    categorical
        Covariates whose numbers are labels of groups.

    Examples
    --------
    >>> import fdrplug as fp
    >>> inputs = fp.read_pvalues(b"gene,length,P.Value\\na,900,0.01\\nb,1200,0.6\\n")
    >>> list(inputs.annotate(fp.adjust(inputs.pvalues)).table)
    ['length', 'P.Value', 'pvalue', 'qvalue', 'discovery']
    """
    if pvalue is not None and zscore is not None:
        raise InputError("Give either pvalue or zscore, not both.")
    if not isinstance(table, pd.DataFrame):
        table = read_table(table)
    tested = pvalue_column(table, pvalue) if zscore is None else _numbers(table, zscore, "--zscore")
    names, labels = _as_list(covariates), _as_list(categorical)
    return PvalueTable(
        table,
        pvalues=tested if zscore is None else None,
        zscores=None if zscore is None else tested,
        weights=None if weights is None else _numbers(table, weights, "--weights"),
        covariates=covariate_table(table, names, labels, pvalue=tested.name)
        if covariates is not None or labels
        else None,
    )


def _as_list(columns: Column | Sequence[Column] | None) -> list[Column]:
    return [] if columns is None else [columns] if isinstance(columns, str | int) else list(columns)


def _numbers(table: pd.DataFrame, wanted: Column, flag: str) -> pd.Series:
    return numbers(table, find_column(table, wanted, flag=flag))
