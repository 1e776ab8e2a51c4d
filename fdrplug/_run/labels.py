"""The labels that split a table of tests into lists, or join its rows into genes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.design import MOST_COMPARISONS
from fdrplug._design.levels import Codes, as_labels, check_spelling, combined
from fdrplug._run.runner import Key

_FLY_GENES = ("na", "nan")
_PLACEHOLDERS = (".", "-", "---")
_PEEKED_ROWS = 200_000


def feature_keys(given: Any, index: pd.Index) -> pd.Series:
    """Return each row's group as a categorical, by position. It is missing for a row that has none."""
    cells = _one_per_row(given, index, "feature_key")
    labels = as_labels(cells, _FLY_GENES)
    labels = labels.remove_categories(labels.categories.intersection(_PLACEHOLDERS))
    if labels.categories.empty:
        raise InputError(
            Parameter("feature_key"),
            f" names no group for any of the features ({listing(index[:3])}, ...). Check that it is for these rows.",
            code="no-feature-key",
        )
    return pd.Series(labels, name=cells.name)


def level_labels(given: Any, index: pd.Index) -> pd.Series:
    """Return each row's level as text, by position. Several columns make one label, and a missing one is ``NA``."""
    is_several = isinstance(given, pd.DataFrame) or (
        isinstance(given, list | tuple) and 0 < len(given) < index.nlevels and set(given) <= set(index.names)
    )
    several = [cells for _, cells in given.items()] if isinstance(given, pd.DataFrame) else given
    columns, labels = [_one_per_row(each, index, "within") for each in (several if is_several else [given])], []
    for cells in columns:
        own = as_labels(cells)
        if len(own.categories) > MOST_COMPARISONS or len(own.categories) > max(len(index) / 2, 10):
            raise InputError(
                Parameter("within"),
                f" has {len(own.categories):,} levels in {len(index):,} rows, and each would be a list of its own. "
                "Give the column of cell types or comparisons. To join transcripts or variants into genes, use ",
                Parameter("feature_key"),
                ".",
                code="too-many-comparisons",
            )
        place = "The labels" if cells.name is None else f"Column {cells.name!r}"
        check_spelling(own.categories, own.value_counts().to_dict(), place, ())
        labels.append(own.add_categories("NA").fillna("NA"))
    if not labels:
        raise InputError(Parameter("within"), " has no column.", code="empty-input")
    name = " / ".join(str(cells.name) for cells in columns if cells.name is not None)
    return pd.Series(combined(labels), name=name or None)


def rows_by_level(labels: pd.Series) -> dict[Key, Codes]:
    """Return the positions of each level's rows, the levels in the order in which they first occur."""
    codes, levels = pd.factorize(labels)
    parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {(level,): rows for level, rows in zip(levels, parts, strict=True)}


def repeat_notes(names: pd.Index) -> list[Message]:
    """Say so if most features occur several times in what is taken as one list."""
    if isinstance(names, pd.RangeIndex):
        return []
    top = names[:_PEEKED_ROWS].get_level_values(-1).dropna()
    if top.empty or 2 * (distinct := top.nunique()) > len(top):
        return []
    rows = f"{'first ' * (len(names) > _PEEKED_ROWS)}{len(top):,} rows"
    return [
        Message(
            f"The {rows} have only {distinct:,} different names, and make one list. If the table stacks several "
            "comparisons, the error rate holds for all together, and ",
            Parameter("within"),
            " gives each its own list. If the rows are parts of genes, ",
            Parameter("feature_key"),
            " gives a list of genes.",
            code="features-repeated",
        )
    ]


def _one_per_row(given: Any, index: pd.Index, parameter: str) -> pd.Series:
    """Take a level of the index by its name, a Series or a mapping by the rows' names, and the rest by position."""
    if isinstance(given, str):
        if given in index.names:
            return pd.Series(index.get_level_values(given))
        text = f" is {given!r}, but the p-values have no such column. Give its values: table[{given!r}]."
        raise InputError(Parameter(parameter), text, code="no-such-column")
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    given = pd.Series(given) if isinstance(given, Mapping) else given
    if isinstance(given, pd.Series) and not given.index.equals(index) and not _go_by_position(given.index, index):
        if given.index.has_duplicates:
            given = given[~given.to_frame("label").reset_index().duplicated().to_numpy()]
        if given.index.has_duplicates:
            repeated = listing(given.index[given.index.duplicated()].unique(), most=3)
            text = f" gives {repeated} more than one label. Give each feature one."
            raise InputError(Parameter(parameter), text, code="features-repeated")
        if given.index.nlevels != index.nlevels or not index.isin(given.index).any():
            text = (
                f" is matched to the features by name, but has {listing(given.index[:3])} where they have "
                f"{listing(index[:3])}. Index both alike, or give a list in the order of the rows."
            )
            raise InputError(Parameter(parameter), text, code="features-missing")
        return given.reindex(index)
    if not pd.api.types.is_list_like(given, allow_sets=False) or np.ndim(given) != 1 or len(given) != len(index):
        text = f" must hold one label for each of the {len(index):,} rows."
        raise InputError(Parameter(parameter), text, code="wrong-length")
    return given if isinstance(given, pd.Series) else pd.Series(given)


def _go_by_position(first: pd.Index, second: pd.Index) -> bool:
    """Whether one of the two is unlabelled, and the other is not a reordering of its row numbers."""
    is_bare = [isinstance(each, pd.RangeIndex) and each.equals(pd.RangeIndex(len(each))) for each in (first, second)]
    return is_bare[1] or (is_bare[0] and not pd.api.types.is_integer_dtype(second))
