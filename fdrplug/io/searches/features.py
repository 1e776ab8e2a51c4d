"""Which columns of a search a score may be learned from."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from fdrplug.io.layouts.searches import layout_of
from fdrplug.io.searches.scores import is_qvalue
from fdrplug.io.tables.columns import fold

# Labels, what was computed from the labels or from the proteins, and what only numbers the rows.
_NO_EVIDENCE = re.compile(
    r"decoy|target|label|reverse|entrap|discover|threshold|posterior|probability|prophet|percolator|mokapot"
    r"|discriminant|protein|unique|scan|index|idx|unnamed|^(pep|column\d+|row|start|end|(calc|exp)mass)$"
)
_ID = re.compile(r"(?:^|[\W_])(?i:ids?|pep)$|[a-z]I[dD]s?$")
_NAMING = ("label", "run", "run_number", "scan", "match_id", "rank", "mass", "peptide", "proteins")


def feature_columns(table: pd.DataFrame, taken: Iterable[Any]) -> list[Any]:
    """Return the columns of numbers that describe a match, other than those `taken` for its score and label."""
    layout, taken = layout_of(table), set(taken)
    naming = {fold(name) for role in _NAMING for name in getattr(layout, role)}
    return [
        label
        for label, kind in table.dtypes[~table.columns.duplicated(keep=False)].items()
        if kind.kind in "biuf" and label not in taken and fold(label) not in naming
        if not (is_qvalue(label) or _NO_EVIDENCE.search(fold(label)) or _ID.search(str(label)))
    ]
