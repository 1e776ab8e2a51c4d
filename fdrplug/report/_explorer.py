"""A result's rows and its samples' values, packed for explorer.js within a fixed size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.display import top_rows
from fdrplug._core.result import Result
from fdrplug._run.stack import StackedRecord
from fdrplug.pl._features import effects_of, ways_of, with_sides
from fdrplug.report import _columns
from fdrplug.report._packing import as_bytes, as_numbers, packed
from fdrplug.report._sample_values import packed_values

MOST_ROWS = 400_000
MOST_BYTES = 10_000_000  # with the libraries and the figures, a report stays under 15 MB
_FIGURES_BYTES = 2_000_000  # figures past this take from the rows' room
_ROWS_SHARE = 0.75
_MOST_CELLS = 4_000_000
_FEWEST_ROWS = 5
_LONGEST_TEXT = 1000

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Explorer:
    """Three blocks of packed JSON. Mostly only `lists` changes with alpha, so a form sends little else again."""

    rows: str
    values: str
    lists: str


def explorer_of(result: Result, figure_bytes: int = 0) -> Explorer:
    """Pack each comparison's rows, best first. What does not fit goes: first the minor columns, then the worst rows."""
    room = max(MOST_BYTES - max(figure_bytes - _FIGURES_BYTES, 0), MOST_BYTES // 2)
    parts = list(result.comparisons.values()) or [result]
    most = max(MOST_ROWS // len(parts), _FEWEST_ROWS)
    orders = [_best_first(part, most) for part in parts]
    is_wide = sum(map(len, orders)) * result._table.shape[1] <= _MOST_CELLS
    while True:
        rows = packed([_table(part, order, is_wide) for part, order in zip(parts, orders, strict=True)])
        if (share := _ROWS_SHARE * room / len(rows)) >= 1 or (most := max(map(len, orders))) == 0:
            break
        orders, is_wide = [order if is_wide else order[: int(0.97 * share * most)] for order in orders], False
    values = packed_values(parts, orders, room - len(rows))
    lists = {
        "seal": rows[-24:] + values[-24:],  # gzip's checksums, so that blocks of two results are never joined
        "names": result._record.names() if isinstance(result._record, StackedRecord) else [],
        "found": [part.n_discoveries for part in parts],
        "listed": [as_bytes(part.discoveries[order]) for part, order in zip(parts, orders, strict=True)],
    }
    return Explorer(rows, values, packed(lists))


def _best_first(result: Result, most: int) -> Rows:
    untested = np.flatnonzero(np.isnan(result._table["qvalue"].to_numpy()))
    return np.concatenate([top_rows(result._table, result._record, most), untested[:most]])[:most]


def _table(result: Result, order: Rows, is_wide: bool) -> dict[str, Any]:
    table = result._table
    naming, evidence = _columns.identifiers(table), _columns.evidence(result)[:-1]
    kept = [name for name in table.columns[:-1] if is_wide or name in (*naming, *evidence, "direction")]
    held = table[kept].iloc[order]
    named = pd.Series(_columns.feature_names(held.index), name=_columns.feature_heading(held.index), dtype=object)
    columns = [_column(named), *(_column(held[name]) for name in kept)]
    places, effect = [1 + kept.index(name) for name in evidence], None
    if effects := effects_of(result):
        numbers = _column(pd.Series(effects[1][order], name=effects[0]))
        same = (at for at in [*places, *range(len(columns))] if columns[at] | {"name": effects[0]} == numbers)
        if (place := next(same, len(columns))) == len(columns):  # the largest of several effects
            columns.append(numbers | {"isDerived": True})
            places.insert(evidence.index("mean") + 1 if "mean" in evidence else 0, place)
        effect = {"name": with_sides(effects[0], result), "column": place}
    return {
        "size": len(order),
        "total": result._summary["n_features"],
        "isWide": is_wide,
        "columns": columns,
        "naming": [0, *(1 + kept.index(name) for name in naming)],
        "label": 0 if (label := _columns.label(table)) is None else 1 + kept.index(label),
        "evidence": places,
        "effect": effect,
        "ways": ways_of(result),
    }


def _column(values: pd.Series) -> dict[str, Any]:
    name, is_missing = str(values.name), values.isna().to_numpy()
    if values.dtype.kind in "fiu":
        numbers = values.to_numpy(np.float64, na_value=np.nan)
        known = numbers[~is_missing]
        if values.dtype.kind == "f" and not ((known == np.floor(known)) & (abs(known) < 2**53)).all():
            return {"name": name, "numbers": as_numbers(numbers)}
        return {"name": name, "whole": as_bytes(numbers.astype("<f8"))}  # a position keeps every digit
    cells = [text[:_LONGEST_TEXT] for text in map(str, values.to_numpy(object))]
    return {
        "name": name,
        "text": [None if lacks else text for text, lacks in zip(cells, is_missing.tolist(), strict=True)],
    }
