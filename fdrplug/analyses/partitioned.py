"""``adjust`` and ``adafdr`` on Dask. The public functions of those names come here when given partitioned data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError, require
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.record import Revision, Wrapper
from fdrplug._core.result import Result, amend, make_result
from fdrplug._dask.adafdr import adafdr_partitions
from fdrplug._dask.adjust import adjust_partitions
from fdrplug._dask.frames import from_dask
from fdrplug._dask.partitions import Part, Partitions, Verdict, computed, each
from fdrplug.methods.adafdr.plan import Settings

_NOTE = Message(
    "The rows were analysed in partitions on Dask. The Result in memory holds the discoveries alone; "
    "fp.dask_table(result), or the command's -o, gives every row.",
    code="partitioned",
)


@dataclass(frozen=True)
class PartitionedRecord(Wrapper):
    """The lowest q-value, and every row as delayed tables, which a pickle leaves behind."""

    best_qvalue: float
    tables: Sequence[Any] | None = field(default=None, repr=False)

    holds_every_row = False

    def __reduce__(self) -> tuple[Any, ...]:
        return PartitionedRecord, (self.inner, self.best_qvalue)

    @property
    def refits(self) -> bool:
        return True

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        raise InputError(
            "A result from Dask holds only its discoveries. Run the analysis again with the new alpha.",
            code="only-discoveries-kept",
        )

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        return super().explain_empty(pd.DataFrame({"qvalue": [self.best_qvalue]}), alpha)


def dask_table(result: Result) -> Any:
    """Return every row of a result from Dask, as a lazy Dask DataFrame with the input's partitions.

    `adjust` and `adafdr` take Dask Series and DataFrames, and work on the active ``dask.distributed`` client or else
    on this machine's threads. They find what they would in memory, but ``result.table`` holds only the discoveries.

    Parameters
    ----------
    result
        What `adjust` or `adafdr` returned for Dask inputs.

    Returns
    -------
    dask.dataframe.DataFrame
        The columns of ``result.table``. Q-values above alpha may be rounded up slightly.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> import pandas as pd
    >>> import fdrplug as fp
    >>> result = fp.adjust(dd.from_pandas(pd.Series([0.01, 0.9, 0.02]), npartitions=2))
    >>> len(result.table), fp.dask_table(result)["discovery"].compute().tolist()
    (2, [True, False, True])
    """
    tables = delayed_tables(result)
    return require("dask.dataframe", extra="dask").from_delayed(tables, result._table.iloc[:0], verify_meta=False)


def delayed_tables(result: Result) -> list[Any]:
    """Return a result's table, one delayed DataFrame per partition."""
    record = result._record if isinstance(result, Result) else None
    if not isinstance(record, PartitionedRecord):
        raise InputError(
            "This is not a result of adjust or adafdr on Dask. Its rows are all in result.table.", code="not-from-dask"
        )
    if record.tables is None:
        raise InputError(
            "A pickled result keeps only its discoveries. Run the analysis again for the other rows.",
            code="only-discoveries-kept",
        )
    return list(record.tables)


def adjust(
    pvalues: Any, *, method: str, alpha: float, n_tests: int | None, weights: Any, pi0: Any, **others: Any
) -> Result:
    """Do the work of ``fp.adjust``, which has checked the options and applied ``threads``."""
    for name in ("feature_key", "within"):
        if others[name] is not None:
            text = " does not run on Dask. Call .compute() on the p-values and on it."
            raise InputError(Parameter(name), text, code="not-on-dask")
    parts = pvalues if isinstance(pvalues, Partitions) else from_dask(pvalues, weights, "weights")
    return _result(parts, adjust_partitions(parts, method, alpha, n_tests, pi0), alpha)


def adafdr(
    pvalues: Any, covariates: Any, *, categorical: Any, seed: int, threads: int | None, **settings: Any
) -> Result:
    """Do the work of ``fp.adafdr``, which has checked the options and applied `threads`."""
    parts = pvalues if isinstance(pvalues, Partitions) else from_dask(pvalues, covariates, "covariates")
    return _result(parts, adafdr_partitions(parts, categorical, Settings(**settings), seed), settings["alpha"])


def _result(parts: Partitions, verdict: Verdict, alpha: float) -> Result:
    found = pd.concat(computed(each(partial(_discoveries, verdict, alpha), parts.full)))
    record = PartitionedRecord(
        verdict.words["record"], verdict.best_qvalue, each(partial(_table, verdict, alpha), parts.full)
    )
    columns = {name: values.array for name, values in found.items()}
    words: dict[str, Any] = verdict.words | {"record": record}
    result = make_result(columns=columns, index=found.index, alpha=alpha, **words)
    sizes = {"n_features": verdict.n_rows, "n_tested": verdict.n_tested, "n_partitions": len(parts.full)}
    return amend(result, notes=[_NOTE], summary=sizes)


def _table(verdict: Verdict, alpha: float, part: Part) -> pd.DataFrame:
    result = make_result("", verdict.columns(part), index=part.pvalues.index, alpha=alpha, guarantee="")
    if part.table is not None:
        result = with_input_columns(result, part.table, used=[str(part.pvalues.name)])
    return result._table


def _discoveries(verdict: Verdict, alpha: float, part: Part) -> pd.DataFrame:
    table = _table(verdict, alpha, part)
    return table[table["discovery"].to_numpy()]
