"""A result's rows and its samples' values, packed for explorer.js within a fixed size."""

import gzip
import json
from base64 import b64encode
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.display import top_rows
from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result
from fdrplug._run.stack import StackedRecord
from fdrplug.pl._features import effects_of
from fdrplug.pl._sample_data import samples_of
from fdrplug.report import _columns

MOST_ROWS = 400_000
MOST_BYTES = 10_000_000  # with the libraries and the figures, a report stays under 15 MB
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


def explorer_of(result: Result) -> Explorer:
    """Pack each comparison's rows, best first. What does not fit goes: first the minor columns, then the worst rows."""
    parts = list(result.comparisons.values()) or [result]
    most = max(MOST_ROWS // len(parts), _FEWEST_ROWS)
    orders = [_best_first(part, most) for part in parts]
    is_wide = sum(map(len, orders)) * result._table.shape[1] <= _MOST_CELLS
    while True:
        rows = packed([_table(part, order, is_wide) for part, order in zip(parts, orders, strict=True)])
        if (share := _ROWS_SHARE * MOST_BYTES / len(rows)) >= 1 or (most := max(map(len, orders))) == 0:
            break
        orders, is_wide = [order if is_wide else order[: int(0.97 * share * most)] for order in orders], False
    values = packed(_values(parts, orders, MOST_BYTES - len(rows)))
    lists = {
        "seal": rows[-24:] + values[-24:],  # gzip's checksums, so that blocks of two results are never joined
        "names": result._record.names() if isinstance(result._record, StackedRecord) else [],
        "found": [part.n_discoveries for part in parts],
        "listed": [_bytes(part.discoveries[order]) for part, order in zip(parts, orders, strict=True)],
    }
    return Explorer(rows, values, packed(lists))


def packed(content: Any) -> str:
    """Compress bytes, or anything else as JSON, into text that is safe anywhere in a page."""
    raw = content if isinstance(content, bytes) else json.dumps(content, separators=(",", ":")).encode()
    return b64encode(gzip.compress(raw, 2, mtime=0)).decode()


def _best_first(result: Result, most: int) -> Rows:
    untested = np.flatnonzero(np.isnan(result._table["qvalue"].to_numpy()))
    return np.concatenate([top_rows(result._table, result._record, most), untested[:most]])[:most]


def _table(result: Result, order: Rows, is_wide: bool) -> dict[str, Any]:
    table = result._table
    naming, effects = _columns.identifiers(table), effects_of(result)
    shown = [*naming, *_columns.evidence(table)]
    kept = [name for name in table.columns[:-1] if is_wide or name in shown or name == "direction"]
    held = table[kept].iloc[order]
    named = pd.Series(_columns.feature_names(held.index), name=_columns.feature_heading(held.index), dtype=object)
    columns = [_column(named), *(_column(held[name]) for name in kept)]
    return {
        "size": len(order),
        "total": result._summary["n_features"],
        "isWide": is_wide,
        "columns": columns,
        "naming": [0, *(1 + kept.index(name) for name in naming)],
        "evidence": [1 + kept.index(name) for name in shown[len(naming) : -1]],
        "effect": effects and _effect(effects[0], _numbers(effects[1][order]), columns),
    }


def _effect(label: str, numbers: str, columns: list[dict[str, Any]]) -> dict[str, Any]:
    """Point to the column that holds the effects, if one does."""
    same = (place for place, column in enumerate(columns) if column.get("numbers") == numbers)
    return {"name": label} | ({"numbers": numbers} if (place := next(same, None)) is None else {"column": place})


def _column(values: pd.Series) -> dict[str, Any]:
    name, is_missing = str(values.name), values.isna().to_numpy()
    if values.dtype.kind in "fiu":
        numbers = values.to_numpy(np.float64, na_value=np.nan)
        known = numbers[~is_missing]
        if values.dtype.kind == "f" and not ((known == np.floor(known)) & (abs(known) < 2**53)).all():
            return {"name": name, "numbers": _numbers(numbers)}
        return {"name": name, "whole": _bytes(numbers.astype("<f8"))}  # a position keeps every digit
    cells = [text[:_LONGEST_TEXT] for text in map(str, values.to_numpy(object))]
    return {"name": name, "text": np.where(is_missing, None, np.array(cells, object)).tolist()}


def _numbers(values: Floats) -> str:
    """Keep the upper half of each double, rounded: six digits, but all of the range that p-values need."""
    bits = np.where(np.isnan(values), np.nan, values).view(np.uint64)
    return _bytes(((bits + np.uint64(2**31)) >> np.uint64(32)).astype("<u4"))


def _values(parts: list[Result], orders: list[Rows], room: int) -> list[dict[str, Any] | None]:
    """Pack the samples' values as steps of each row's range: coarser, and then for the best rows only, to fit."""
    samples = [samples_of(part) for part in parts]
    widths = np.array([len(each.names) if each else 0 for each in samples])
    sizes, room = np.array(list(map(len, orders))), int(0.72 * room)  # base64 takes a third more
    step_type = np.dtype("<u2" if sizes @ (2 * widths + 8) <= room else "u1")
    share = min(room / max(sizes @ (step_type.itemsize * widths + 8), 1), 1)
    packs: list[dict[str, Any] | None] = []
    for given, order in zip(samples, orders, strict=True):
        if given is None or (values := given.values()) is None:
            packs.append(None)
            continue
        about: dict[str, Any] = {
            name: list(map(str, getattr(given, name) or ())) for name in ("names", "groups", "levels", "blocks")
        }
        about |= {"label": given.unit, "blockName": given.block_name}
        packs.append(about | _in_steps(values[order[: int(share * len(order))]], step_type))
    return packs


def _in_steps(values: Floats, step_type: np.dtype[Any]) -> dict[str, Any]:
    values, missing = np.where(np.isfinite(values), values, np.nan), np.iinfo(step_type).max
    low = np.fmin.reduce(values, axis=1)
    step = (np.fmax.reduce(values, axis=1) - low) / (missing - 1)
    steps = np.rint((values - low[:, None]) / np.where(step > 0, step, 1)[:, None])
    steps = np.nan_to_num(steps, nan=missing).astype(step_type)
    return {"low": _numbers(low), "step": _numbers(step), "steps": _bytes(steps), "missing": int(missing)}


def _bytes(values: NDArray[Any]) -> str:
    return b64encode(values.tobytes()).decode()
