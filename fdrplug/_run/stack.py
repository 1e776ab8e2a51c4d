"""Several comparisons as one Result. Each is its own family of tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message
from fdrplug._core.record import Record, Revision
from fdrplug._core.result import Result, make_result

_PER_COMPARISON = ("method", "n_tested", "n_discoveries", "comparison", "compared", "notes", "hidden_factors")
_MOST_NAMED = 6
_NO_JOINT_BOUND = "This result holds several comparisons. For a bound, pick one from result.comparisons."


@dataclass(frozen=True, eq=False)
class StackedRecord(Record):
    """The comparisons' own results, in the table's order, by their labels in the leading levels of its index."""

    parts: Mapping[tuple[Any, ...], Result]
    levels: tuple[str, ...]

    @property
    def refits(self) -> bool:
        return any(part._record.refits for part in self.parts.values())

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        record = StackedRecord({key: part.at(alpha) for key, part in self.parts.items()}, self.levels)
        return Revision(dict(record.table().items()), {"comparisons": record.comparisons()}, record)

    def fdp_bound(self, table: pd.DataFrame, subset: Any, confidence: float, band: str) -> NoReturn:
        raise InputError(_NO_JOINT_BOUND, code="no-bound")

    def fdp_bounds(self, table: pd.DataFrame, confidence: float, band: str) -> NoReturn:
        raise InputError(_NO_JOINT_BOUND, code="no-bound")

    def table(self) -> pd.DataFrame:
        tables = {key: part._table for key, part in self.parts.items()}
        table = pd.concat(tables, names=[*self.levels, next(iter(tables.values())).index.name or "feature"])
        last = [name for name in ("stat", "pvalue", "direction", "score", "qvalue", "discovery") if name in table]
        is_alike = all(part.columns.equals(table.columns) for part in tables.values())
        return table if is_alike else table[[*table.columns.drop(last), *last]]

    def comparisons(self) -> list[dict[str, Any]]:
        return [
            {name: part._summary[name] for name in _PER_COMPARISON if name in part._summary}
            | dict(zip(self.levels, key, strict=True))
            for key, part in self.parts.items()
        ]


def stacked(parts: Mapping[tuple[Any, ...], Result], levels: Sequence[str]) -> Result:
    """Join results of one level alpha. Notes that they all share are the whole's; the rest stay in ``comparisons``."""
    record, results = StackedRecord(dict(parts), tuple(levels)), list(parts.values())
    table, first = record.table(), results[0]
    sources: dict[Any, list[str]] = {}
    for key, part in parts.items():
        for text in part.warnings:
            sources.setdefault(text, []).append(" / ".join(map(str, key)))
    return make_result(
        ", ".join(dict.fromkeys(part._summary["method"] for part in results)),
        dict(table.items()),
        index=table.index,
        alpha=first._summary["alpha"],
        guarantee=f"Within each comparison, not over all together: {first._guarantee[0].lower()}{first._guarantee[1:]}",
        record=record,
        warnings=[
            text
            if len(keys) == len(parts)
            else Message(f"{', '.join(keys)}: ", text, code=getattr(text, "code", "other"))
            for text, keys in sources.items()
        ],
        notes=[text for text in first._summary["notes"] if all(text in part._summary["notes"] for part in results)],
        summary={"comparisons": record.comparisons(), "compared": _compared(results)},
    )


def _compared(results: Sequence[Result]) -> str:
    texts = [part._summary.get("compared") for part in results[:_MOST_NAMED]]
    more = f"; and {len(results) - len(texts):,} more" * (len(results) > len(texts))
    return "; ".join(map(str, texts)) + more if all(texts) else ""
