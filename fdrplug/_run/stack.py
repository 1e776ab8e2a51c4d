"""Several comparisons as one Result. Each is its own family of tests."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from fdrplug._core.record import Record, Revision, Statement, Summary
from fdrplug._core.result import Result, make_result
from fdrplug._run.alike import gathered

_PER_COMPARISON = (
    *("method", "n_tested", "n_tests", "n_discoveries"),
    *("comparison", "compared", "notes", "hidden_factors"),
)
_MOST_NAMED = 6

Said = TypeVar("Said")


@dataclass(frozen=True, eq=False)
class StackedRecord(Record):
    """The comparisons' own results, in the table's order, by their labels in the leading levels of its index."""

    results: Mapping[tuple[Any, ...], Result]
    levels: tuple[str, ...]

    no_bound = "This result holds several comparisons. For a bound, pick one from result.comparisons."

    @property
    def own(self) -> Record:
        return next(iter(self.parts.values()))._record.own

    @property
    def parts(self) -> Mapping[tuple[Any, ...], Result]:
        return self.results

    @property
    def refits(self) -> bool:
        return any(part._record.refits for part in self.parts.values())

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        record = StackedRecord({key: part.at(alpha) for key, part in self.parts.items()}, self.levels)
        return Revision(dict(record.table().items()), record.entries(), record)

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        alone = len(self.parts) == 1
        said = self.sources(lambda part: part._record.statements(part._summary, alone=alone))
        labelled = [(f"{label} ({where})" if where else label, text) for (label, text), where in said.items()]
        return labelled if len(labelled) <= _MOST_NAMED else []

    def of_the_whole(self, summary: Summary) -> list[Statement]:
        return next(iter(self.parts.values()))._record.of_the_whole(summary)

    def names(self) -> list[str]:
        """Name the comparisons. A question that is asked in every level of ``within`` goes without saying."""
        is_one_question = len(self.levels) > 1 and len({key[-1] for key in self.parts}) == 1
        return [" / ".join(map(str, key[:-1] if is_one_question else key)) for key in self.parts]

    def sources(self, says: Callable[[Result], Iterable[Said]]) -> dict[Said, str]:
        """Return all that the comparisons say, each with the names of those that do; with none if all do."""
        found: dict[Said, list[str]] = {}
        for name, part in zip(self.names(), self.parts.values(), strict=True):
            for item in says(part):
                found.setdefault(item, []).append(name)
        return {item: ", ".join(keys) * (len(keys) < len(self.parts)) for item, keys in found.items()}

    def table(self) -> pd.DataFrame:
        tables = {key: part._table for key, part in self.parts.items()}
        table = pd.concat(tables, names=[*self.levels, next(iter(tables.values())).index.name or "feature"])
        last = [name for name in ("stat", "pvalue", "direction", "score", "qvalue", "discovery") if name in table]
        is_alike = all(part.columns.equals(table.columns) for part in tables.values())
        return table if is_alike else table[[*table.columns.drop(last), *last]]

    def entries(self) -> dict[str, Any]:
        """Return the summary's account of each comparison, and the sums of an add-on's overlaps with its tool."""
        each = [
            {name: part._summary[name] for name in _PER_COMPARISON if name in part._summary}
            | dict(zip(self.levels, key, strict=True))
            for key, part in self.parts.items()
        ]
        overlaps = [part._summary.get("comparison") for part in self.parts.values()]
        if not all(isinstance(counts, dict) for counts in overlaps):
            return {"comparisons": each}
        source = next(iter(self.parts.values()))._summary.get("source")
        return {"comparisons": each, "comparison": pd.DataFrame(overlaps).sum().to_dict(), "source": source}


def stacked(parts: Mapping[tuple[Any, ...], Result], levels: Sequence[str]) -> Result:
    """Join results of one level alpha. Notes that they all share are the whole's; the rest stay in ``comparisons``."""
    record, results = StackedRecord(dict(parts), tuple(levels)), list(parts.values())
    table, first = record.table(), results[0]
    return make_result(
        ", ".join(dict.fromkeys(part._summary["method"] for part in results)),
        dict(table.items()),
        index=table.index,
        alpha=first._summary["alpha"],
        guarantee=f"Within each comparison, not over all together: {first._guarantee[0].lower()}{first._guarantee[1:]}",
        record=record,
        warnings=gathered(record.sources(lambda part: part.warnings)),
        notes=[text for text in first._summary["notes"] if all(text in part._summary["notes"] for part in results)],
        summary={**record.entries(), "compared": _compared(results)},
    )


def _compared(results: Sequence[Result]) -> str:
    texts = list(dict.fromkeys(part._summary.get("compared", "") for part in results))
    more = f"; and {len(texts) - _MOST_NAMED:,} more" * (len(texts) > _MOST_NAMED)
    return "; ".join(texts[:_MOST_NAMED]) + more if all(texts) else ""
