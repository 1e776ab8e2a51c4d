"""A table's covariates, picked as users name them."""

from collections.abc import Sequence

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug.io.tables.columns import column, find_column, numbers, source_of
from fdrplug.io.tables.numerals import is_missing, is_number

_MOST_NUMBERED_CATEGORIES = 50


def covariate_table(
    table: pd.DataFrame,
    covariates: Sequence[str | int],
    categorical: Sequence[str | int] = (),
    *,
    pvalue: object = None,
) -> pd.DataFrame:
    """Return the named columns: text and the `categorical` ones as categories, the rest as floats.

    A column may be named in either list or in both. `pvalue` is the label of the p-values, which cannot be one of them.
    """
    forced = [find_column(table, wanted, parameter="categorical") for wanted in categorical]
    labels = list(
        dict.fromkeys([*(find_column(table, wanted, parameter="covariates") for wanted in covariates), *forced])
    )
    if not labels:
        raise InputError(
            *(
                f"Name a covariate of {source_of(table)}, such as the mean expression, with ",
                Parameter("covariates"),
                ".",
            ),
            code="no-covariate",
        )
    if pvalue in labels:
        raise InputError(
            f"Column {pvalue!r} holds the p-values, so it cannot be a covariate. Choose another.",
            code="pvalue-as-covariate",
        )
    values = {str(label): _covariate(table, label, label in forced).array for label in labels}
    return pd.DataFrame(values, index=table.index, copy=False)


def _covariate(table: pd.DataFrame, label: object, categorical: bool) -> pd.Series:
    cells = column(table, label)
    if pd.api.types.is_numeric_dtype(cells) and cells.dtype.kind != "b":
        return cells.astype("category") if categorical else numbers(table, label)
    categories = cells.astype("category")
    absent = [cell for cell in categories.cat.categories if is_missing(str(cell).strip())]
    categories = categories.cat.remove_categories(absent)
    distinct = categories.cat.categories
    # Chromosomes 1 to 22 and X are labels; hundreds of numbers and one word are numbers with a slip.
    if (
        not categorical
        and len(distinct) > _MOST_NUMBERED_CATEGORIES
        and not isinstance(cells.dtype, pd.CategoricalDtype)
    ):
        tried = distinct[:: max(len(distinct) // 1000, 1)]
        if sum(is_number(str(cell).strip()) for cell in tried) > 0.9 * len(tried):
            return numbers(table, label)
        # A Galaxy column selector starts on the first column, which holds the features' names.
        if label not in table.columns and len(distinct) == len(cells):
            raise InputError(
                f"Column {label!r} of {source_of(table)} has a different text in every row, such as {distinct[0]!r}, "
                "so it cannot be a covariate. Choose a column of numbers or of groups with ",
                *(Parameter("covariates"), "."),
                code="names-as-covariate",
            )
    return categories
