"""The user's own columns, carried into a Result, and the one among them that names the genes."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fdrplug._core.result import Result, amend

# Without case or punctuation, the surest first: Bioconductor's GENENAME is a description, beside its SYMBOL.
_SYMBOL_HEADINGS = (
    "(gene|hgnc|mgi|approved)?symbols?",
    "(t|external|associated)?genenames?(primary)?",
    "(pg)?genes|featurename",
    "gene",
)


def symbol_column(table: pd.DataFrame) -> str | None:
    """Return the column of gene symbols. An annotation's comes before the input's of the same name."""
    texts = [name for name, dtype in table.dtypes.items() if dtype.kind in "OU"]
    headings = {name: re.sub(r"[\W_]", "", str(name).casefold()) for name in texts}
    patterns = (prefix + f"({heading})" for heading in _SYMBOL_HEADINGS for prefix in ("annotation", ""))
    return next((name for pattern in patterns for name in texts if re.fullmatch(pattern, headings[name])), None)


def feature_labels(table: pd.DataFrame) -> np.ndarray:
    """Return what to call each row: its symbol or, without one, its id."""
    ids = table.index.get_level_values(-1).astype(str).to_numpy(dtype=object)
    if (column := symbol_column(table)) is None:
        return ids
    symbols = table[column].to_numpy(dtype=object, na_value="")
    return np.where(symbols == "", ids, symbols.astype(str).astype(object))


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
