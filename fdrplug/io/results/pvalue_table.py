"""A table of p-values or z-scores, as the arguments of the methods that take them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError
from fdrplug._core.result import Result, amend
from fdrplug.io.results.covariates import covariate_table
from fdrplug.io.results.tool_tables import is_statistic, is_tool_table, recognise
from fdrplug.io.tables.columns import PVALUE_NAMES, find_column, fold, is_asked_for, numbers, pvalue_column, source_of
from fdrplug.io.tables.table import read_features
from fdrplug.methods.addon.family import check_family

Column = str | int

_ADJUSTED = ("padj", "padjust", "adjpval", "adjpvalue", "pvaladj", "pvalsadj", "fdr", "qvalue", "qval")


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
        return amend(with_input_columns(result, self.table, used=used), warnings=self._doubts(result))

    def _doubts(self, result: Result) -> list[str]:
        """Say what the table shows of its p-values that they alone do not."""
        if self.pvalues is None:
            return []
        label, name = self.pvalues.name, source_of(self.table)
        if fold(label) in _ADJUSTED:
            return [f"Column {label!r} of {name} is adjusted already, so power is lost. Give the unadjusted p-values."]
        if result._summary["parameters"].get("n_tests") or not is_tool_table(list(self.table.columns)):
            return []
        try:
            found = recognise(self.table, name)
        except InputError:  # a fault in a column that is not used here
            return []
        if found.roles["pvalue"] != label:
            return []
        with suppress(InputError):
            if found.n_tests is None:
                return check_family(found, self.pvalues.to_numpy())
        return [
            f"{name} holds only some of the tests that were run, as its adjusted p-values show. If they were picked "
            "by their results, the guarantee does not hold: give every row, or the number of all tests to adjust "
            "(--n-tests)."
        ]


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
    names, labels = _as_list(covariates), _as_list(categorical)
    if not isinstance(table, pd.DataFrame):
        asked = [wanted for wanted in (pvalue, zscore, weights, *names, *labels) if wanted is not None]
        table = read_features(table, is_used=partial(_uses_first_column, asked=asked))
    tested = pvalue_column(table, pvalue) if zscore is None else _numbers(table, zscore, "--zscore")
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


def _uses_first_column(table: pd.DataFrame, asked: Sequence[Column]) -> bool:
    first = table.columns[0]
    return is_statistic(first) or fold(first) in map(fold, PVALUE_NAMES) or is_asked_for(table, first, asked)


def _numbers(table: pd.DataFrame, wanted: Column, flag: str) -> pd.Series:
    return numbers(table, find_column(table, wanted, flag=flag))
