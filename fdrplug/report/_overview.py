"""What the report and the forms say first: what was compared, what was found, and in which comparisons."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrplug._core import display
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message
from fdrplug._core.record import Statement
from fdrplug._core.result import Result, named_sides
from fdrplug._run.alike import gathered
from fdrplug._run.stack import StackedRecord
from fdrplug.pl._sample_data import comparison_of, samples_of, sides_of

MOST_LISTED = 500
_MOST_IN_A_TITLE, _MOST_LEVELS_IN_A_TITLE = 3, 6
_MOST_GROUPS, _MOST_SAMPLES, _MOST_WITH_NOTES = 16, 200, 20
_TERMS = ("list-terms", "columns-read")


@dataclass(frozen=True)
class Count:
    """One comparison of a stacked result. One that was not tested has a `reason` and no numbers."""

    name: str
    compared: str = ""
    tested: int | None = None
    found: int | None = None
    up: int | None = None
    down: int | None = None
    reason: str = ""
    place: int = 0
    """Among the result's comparisons."""


def counts_of(result: Result) -> list[Count]:
    """Count each comparison's discoveries, in the table's order. The untested ones follow."""
    if not isinstance(record := result._record, StackedRecord):
        return []
    counts = []
    for place, (name, part) in enumerate(zip(record.names(), record.parts.values(), strict=True)):
        own, (up, down) = part._summary, _ways(part)
        counts.append(Count(name, own.get("compared", ""), own["n_tested"], part.n_discoveries, up, down, place=place))
    left_out = result._summary.get("left_out", ())
    lost = Counter(entry.get("within") for entry in left_out if entry["what"] == "sample")
    is_one_question = len(record.levels) > 1 and len({key[-1] for key in record.parts}) == 1
    for entry in (entry for entry in left_out if entry["what"] == "comparison"):
        level, reason = entry.get("within"), entry["reason"].rstrip(".") + "."
        few = f"Too few cells in {lost[level]:,} of its samples. " * bool(level and lost[level])
        counts.append(Count(level if level and is_one_question else entry["name"], reason=few + reason))
    explained = {count.name for count in counts if count.reason}
    return [count for count in counts if count.tested != 0 or count.name not in explained]


def title(result: Result) -> str:
    """Say what was compared; where the input does not tell, what ran."""
    summary = result._summary
    if not (parts := result.comparisons):
        text, asked = compared(result) or _what_ran(result), comparison_of(result)
        return text[0].upper() + text[1:] if asked and not asked.treatment else text  # a level keeps its case
    if not any(isinstance(part._summary.get("comparison"), str) for part in parts.values()):  # lists of a table
        each = summary.get("within") or " and ".join(map(str, result._table.index.names[:-1]))
        return f"{_what_ran(result)}, in each {each}"
    questions = list(dict.fromkeys(_question(key, part) for key, part in parts.items()))
    shown = "; ".join(questions[:_MOST_IN_A_TITLE])
    more = f"; and {len(questions) - _MOST_IN_A_TITLE:,} more" * (len(questions) > _MOST_IN_A_TITLE)
    title = (len(questions) > 1 and _against_one_control(list(parts.values()))) or shown + more
    return title + (f", in each {summary['within']}" if summary.get("within") else "")


def compared(result: Result) -> str:
    """Say what was compared, if that is known: another tool's table may not name its contrast."""
    source = result._summary.get("source")
    return "" if source and not source.get("comparison") else str(result._summary.get("compared") or "")


def groups_of(result: Result) -> list[tuple[str, str]]:
    """List each group's samples, if all comparisons share them."""
    if (given := samples_of(result)) is None or len(given.levels) > _MOST_GROUPS or len(given.names) > _MOST_SAMPLES:
        return []
    names, groups = np.array(given.names, str), np.array(given.groups, str)
    column = f"{given.factor} " * (len(given.tested) == 1)
    return [(column + level, ", ".join(names[groups == level])) for level in given.levels]


def outcome(result: Result) -> str:
    """Say what was found."""
    summary, record, found = result._summary, result._record.own, result.n_discoveries
    counts, (up, down) = counts_of(result), _ways(result)
    n_run = sum(not count.reason for count in counts)
    tested = f"tests in {n_run:,} comparisons" if n_run > 1 else record.tested.rstrip(",")
    treatment, control = sides_of(result) or ("", "")
    higher, lower = (f"higher in {treatment}", f"higher in {control}") if treatment else ("up", "down")
    ways = f": {up:,} {higher} and {down:,} {lower}" if up or down else ""
    text = (
        f"{found:,} {'discovery' if found == 1 else 'discoveries'} among {summary['n_tested']:,} {tested}, "
        f"at {record.error_rate(summary['alpha'])}{ways}."
    )
    parts = list(result.comparisons.values()) or [result]
    are_named = (named_sides(part)[0] or "treatment" in part._summary.get("samples", ()) for part in parts)
    if ways and not treatment and all(are_named):
        text += " Up means higher in the group that is named first."
    if n_lost := len(counts) - n_run:
        text += f" {n_lost:,} of the {len(counts):,} comparisons could not be tested."
    return text


def beside_counts(result: Result) -> list[Statement]:
    """Return the design and the statements, without what a title and a table of the comparisons say."""
    said = [*display.subject({"formula": result._summary.get("formula")}), *statements(result)]
    return [(label, text) for label, text in said if getattr(text, "code", "") != "comparison-left-out"]


def statements(result: Result) -> list[Statement]:
    """Return what a printed result states, with the bound on its list even if that takes a moment."""
    summary, parts = result._summary, list(result.comparisons.values()) or [result]
    if len(parts) == 1 and "fdp_bound" not in summary and result.n_discoveries:
        confidence = summary["parameters"].get("confidence", 0.95)
        with suppress(InputError):  # the method has none, or too few splits for one
            summary = summary | {
                "fdp_bound": parts[0].fdp_bound(confidence=confidence),
                "fdp_bound_confidence": confidence,
            }
    said = display.statements(summary, result._record, result._table)
    # Where nothing was compared, what was read says what the list is of.
    terms = [text for _, text in said if getattr(text, "code", "") in _TERMS and not summary.get("compared")][:1]
    said += [("Note", text) for text in _own_notes(result)]
    return [*(("Input", text) for text in terms), *(each for each in said if each[1] not in terms)]


def _own_notes(result: Result) -> list[Message]:
    """Return the notes that only some of a few comparisons have, but for what their statements tell."""
    if not isinstance(record := result._record, StackedRecord) or len(record.parts) > _MOST_WITH_NOTES:
        return []

    def notes(part: Result) -> list[Message]:
        said: list[Any] = display.statements(part._summary, part._record)
        return [text for label, text in said if label == "Note" and text not in result._summary["notes"]]

    return gathered(record.sources(notes))


def _against_one_control(parts: list[Result]) -> str:
    """Word the comparisons of a column's levels with one control. Empty if they are of another kind."""
    asked = [each for part in parts if (each := comparison_of(part)) and each.treatment]
    if len(asked) < len(parts) or len({(each.factor, each.control) for each in asked}) > 1:
        return ""
    groups = list(dict.fromkeys(each.group for each in asked))
    levels = ", ".join(groups) if len(groups) <= _MOST_LEVELS_IN_A_TITLE else f"{len(groups):,} levels"
    return f"{asked[0].factor}: each of {levels} vs {asked[0].reference}"


def _what_ran(result: Result) -> str:
    if source := result._summary.get("source"):
        return f"Discoveries in the results of {source['tool']}"
    is_adjusted = "pvalue" in result._table and not {"score", "stat", "samples"} & {*result._table, *result._summary}
    return "P-values adjusted by " * is_adjusted + str(result._summary["method"])


def _question(key: tuple[object, ...], part: Result) -> str:
    asked = part._summary.get("comparison")
    return asked.removesuffix(f" in {key[0]}") if isinstance(asked, str) else str(key[-1])


def _ways(result: Result) -> tuple[int, int] | tuple[None, None]:
    if "direction" not in result._table:
        return None, None
    listed = result._table["direction"][result.discoveries]
    return int(np.count_nonzero(listed.isin(["up"]))), int(np.count_nonzero(listed.isin(["down"])))
