"""The user's own columns, carried into a Result."""

from collections.abc import Iterable

import pandas as pd

from fdrplug._core.result import Result, amend


def with_input_columns(result: Result, table: pd.DataFrame, *, used: Iterable[str] = ()) -> Result:
    """Put the columns of `table`, whose rows are the result's, before the result's own, and add its reader's notes.

    A column that shares a name with one of ours gets the prefix ``input_``, unless it is among the `used` ones,
    whose values ours repeats.
    """
    ours, repeated = set(result._table.columns), set(used)
    leading: dict[str, pd.Series] = {}
    for position, name in enumerate(map(str, table.columns)):
        if name in ours and name in repeated:
            continue
        while name in ours or name in leading:
            name = f"input_{name}"
        leading[name] = table.iloc[:, position].copy()
    return amend(result, leading=leading, notes=table.attrs.get("notes", ()))
