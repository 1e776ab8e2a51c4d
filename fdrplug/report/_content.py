"""What a report says, whatever its format."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fdrplug._core import display
from fdrplug._core.record import Statement
from fdrplug._core.result import Result
from fdrplug.pl import Plot, plots_for
from fdrplug.report import _columns, _overview
from fdrplug.report._methods_text import methods_text
from fdrplug.report._packing import packed

_TOP_ROWS = 20
_MOST_TOP_LISTS = 20


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    png: bytes
    svg: str = ""
    """The same as a vector drawing, for a paper; packed."""


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int
    """How many of the first columns hold text; the rest hold numbers."""


@dataclass(frozen=True)
class Content:
    finding: str
    statements: list[tuple[str, str]]
    pictures: list[Picture]
    tables: list[Table]
    command: str
    methods: str
    references: list[str]
    version: str
    title: str = ""
    """What was compared. Without one, the finding heads the report."""
    counts: Sequence[_overview.Count] = ()
    groups: Sequence[tuple[str, str]] = ()
    """Each group's name, and its samples."""

    @property
    def notes(self) -> list[str]:
        return [text for label, text in self.statements if label == "Note"]


def gather(result: Result, *, as_vectors: bool = False) -> Content:
    """Collect the report's parts; `as_vectors` adds an SVG of each figure."""
    summary = result._summary
    methods, references = methods_text(result)
    return Content(
        title=_overview.title(result),
        finding=_overview.outcome(result),
        statements=_statements(result),
        pictures=pictures_of(plots_for(result), as_vectors=as_vectors),
        groups=_overview.groups_of(result),
        counts=_overview.counts_of(result),
        tables=list(_top_features(result)),
        command=command_of(summary),
        methods=methods,
        references=references,
        version=summary["version"],
    )


def _statements(result: Result) -> list[Statement]:
    """Leave to the title and the table of comparisons what they say, and name the method."""
    summary, said = result._summary, _overview.beside_counts(result)
    is_named = summary["method"] == "compare" or summary["method"] in _overview.title(result)
    return said if is_named else [("Method", f"{summary['method']}."), *said]


def pictures_of(plots: list[Plot], *, as_vectors: bool = False) -> list[Picture]:
    """Draw the plots for which there are enough data."""
    pictures = []
    for plot in plots:
        if (figure := plot.figure()) is not None:
            png = saved(figure, "png")
            figure.set_layout_engine("none")  # it is laid out now, which took half of the time
            pictures.append(Picture(plot.title, plot.caption, png, packed(saved(figure, "svg")) if as_vectors else ""))
    return pictures


def saved(figure: Any, format: str) -> bytes:
    """Return a figure as PNG, or as SVG whose text can be edited. The same figure gives the same bytes."""
    from matplotlib import rc_context

    dpi, undated = {"png": (170, {"Software": None}), "svg": (300, {"Date": None})}[format]
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}), io.BytesIO() as file:
        # matplotlib draws a box for a letter that its font lacks, and would warn of each.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format=format, dpi=dpi, metadata=undated)
        return file.getvalue()


def _top_features(result: Result) -> Iterator[Table]:
    """List the best rows; of several comparisons, a few of each that has discoveries."""
    every = list(result.comparisons.values())
    parts = {
        f"Top features in {count.name}": every[count.place] for count in _overview.counts_of(result) if count.found
    }
    if len(result.comparisons) < 2 or not 0 < len(parts) <= _MOST_TOP_LISTS:
        parts = {"Top features": result}
    for title, part in parts.items():
        best = part._table.iloc[display.top_rows(part._table, part._record, max(_TOP_ROWS // len(parts), 5))]
        if best.empty:
            continue
        naming = _columns.identifiers(part._table)
        shown = [*naming, *_columns.evidence(part)]
        cells = best[shown].astype(object).itertuples(index=False)
        rows = [[name, *map(cell, row)] for name, row in zip(_columns.feature_names(best.index), cells, strict=True)]
        yield Table(title, [_columns.feature_heading(best.index), *map(str, shown)], rows, 1 + len(naming))


def cell(value: Any) -> str:
    """Write a value for a table."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)


def command_of(summary: Mapping[str, Any]) -> str:
    """Return the command line, or write the call with the data by their parameters' names."""
    if summary.get("command"):
        return str(summary["command"])
    if not summary["function"]:
        return ""
    options = [f"{name}={value!r}" for name, value in summary["parameters"].items()]
    return f"fp.{summary['function']}({', '.join([*summary.get('inputs', []), *options])})"
