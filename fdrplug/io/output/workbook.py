"""A result's table as a file; as a workbook, with a sheet for each comparison and one that says what ran."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from fdrplug._core.findings import Findings
from fdrplug._core.result import Result
from fdrplug.io.output.staging import PathLike, whole_file
from fdrplug.io.output.write import ONLY_SHEET, format_of, write_sheets, write_table

ABOUT = "About"
_MOST_SHEETS = 200
_LONGEST_TITLE = 31
_FORBIDDEN = re.compile(r"[\[\]:*?/\\\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_TOLD = {
    "method": "Method",
    "compared": "Compared",
    "formula": "Design",
    "alpha": "alpha",
    "n_tested": "Tested",
    "n_discoveries": "Discoveries",
    "no_discoveries_reason": "Why none",
    "finding": "Finding",
    "guarantee": "Guarantee",
}


def write_result(result: Findings, path: PathLike, format: str | None = None) -> None:
    """Write the result's table, in the format of the file's ending unless one is given."""
    if (format or format_of(path)) != "xlsx":
        return write_table(result._table, path, format)
    parts = result.comparisons if isinstance(result, Result) else {}
    if 1 < len(parts) <= _MOST_SHEETS:
        table, titles = result._table, _titles(list(parts))
        depth = len(next(iter(parts)))
        labels = pd.MultiIndex(table.index.levels[:depth], table.index.codes[:depth])
        places = pd.MultiIndex.from_tuples(list(parts)).get_indexer(labels)
        # The overview comes first, so that a program which reads one sheet cannot take a part for the whole.
        sheets = {ABOUT: _about(result._summary, dict(zip(titles, parts.values(), strict=True)))}
        sheets |= {title: table[places == place] for place, title in enumerate(titles)}
    else:
        sheets = {ONLY_SHEET: result._table, ABOUT: _about(result._summary, {})}
    with whole_file(path) as temporary:
        write_sheets(sheets, temporary)


def _titles(keys: list[tuple[Any, ...]]) -> list[str]:
    """Name the sheets by the labels that differ, as Excel allows: short, distinct in any case, and without / or :."""
    differing = [level for level in zip(*keys, strict=True) if len(set(level)) > 1]
    taken, titles = {"", "history", ABOUT.casefold()}, []
    for number, labels in enumerate(zip(*differing, strict=True), 1):
        title = _FORBIDDEN.sub(" ", ", ".join(map(str, labels))).strip("' ")
        while title.casefold() in taken or len(title.encode("utf-16-le")) > 2 * _LONGEST_TITLE:
            start = f"{number} {title}".encode("utf-16-le")[: 2 * _LONGEST_TITLE]  # Excel counts an emoji twice
            title = start.decode("utf-16-le", "ignore").strip("' ")
            number += _MOST_SHEETS
        taken.add(title.casefold())
        titles.append(title)
    return titles


def _about(summary: Mapping[str, Any], parts: Mapping[str, Result]) -> pd.DataFrame:
    items, values = zip(*_what_ran(summary, parts), strict=True)
    return pd.DataFrame({"value": pd.array(values, dtype=object)}, pd.Index(items, name="item"))


def _what_ran(summary: Mapping[str, Any], parts: Mapping[str, Result]) -> Iterator[tuple[str, Any]]:
    yield from ((label, summary[key]) for key, label in _TOLD.items() if summary.get(key) not in (None, ""))
    for title, part in parts.items():
        own = part._summary
        counts = f"{own['n_discoveries']:,} of {own['n_tested']:,} tested are discoveries"
        yield f"Sheet {title}", f"{counts}: {own['compared']}" if own.get("compared") else counts
    for entry in summary.get("left_out") or ():
        if entry["what"] == "comparison":
            yield "Not tested", f"{entry['name']}: {entry['reason']}"
    yield from (("Warning", str(text)) for text in summary["warnings"])
    yield from (("Note", str(text)) for text in summary["notes"])
    for title, part in parts.items():
        yield from ((f"Note on {title}", str(text)) for text in part.notes if text not in summary["notes"])
    yield ("Command", summary["command"]) if summary.get("command") else ("Function", f"fp.{summary['function']}")
    yield from ((name, value) for name, value in summary["parameters"].items() if name != "alpha" and value is not None)
    yield "fdrplug version", summary["version"]
