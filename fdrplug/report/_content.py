"""What a report says, whatever its format."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fdrplug._core import display
from fdrplug._core.result import Result
from fdrplug.pl import Plot, plots_for
from fdrplug.report._methods_text import methods_text

_TOP_ROWS = 20
_MOST_COMPARISONS = 60
_NAME_COLUMNS = ("gene_name", "genename", "gene.names", "gene names", "symbol", "gene_symbol", "peptide", "sequence")
_STATISTICS = ("mean", "log2_fold_change", "difference", "effect", "pvalue", "score", "local_fdr", "weight")


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    png: bytes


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


def gather(result: Result) -> Content:
    """Collect the report's parts."""
    summary = result._summary
    methods, references = methods_text(result)
    return Content(
        finding=display.finding(summary),
        statements=[*display.subject(summary), *display.statements(summary, result._record)],
        pictures=pictures_of(plots_for(result)),
        tables=[*_comparisons(result), *_top_features(result)],
        command=command_of(summary),
        methods=methods,
        references=references,
        version=summary["version"],
    )


@contextmanager
def any_script() -> Iterator[None]:
    """Let matplotlib draw a box for a letter that its font lacks, without a warning for each."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def pictures_of(plots: list[Plot]) -> list[Picture]:
    """Draw the plots for which there are enough data."""
    pictures = []
    for plot in plots:
        if (figure := plot.figure()) is not None:
            with any_script(), io.BytesIO() as file:
                figure.savefig(file, format="png", dpi=170, metadata={"Software": None})
                png = file.getvalue()
            pictures.append(Picture(plot.title, plot.caption, png))
    return pictures


def _comparisons(result: Result) -> list[Table]:
    if len(parts := result.comparisons) < 2:
        return []
    rows = [
        [" / ".join(map(str, key)), f"{part._summary['n_tested']:,}", f"{part.n_discoveries:,}"]
        for key, part in list(parts.items())[:_MOST_COMPARISONS]
    ]
    title = "Comparisons" if len(rows) == len(parts) else f"The first {len(rows)} of {len(parts):,} comparisons"
    return [Table(title, ["comparison", "tested", "discoveries"], rows, 1)]


def _top_features(result: Result) -> list[Table]:
    best = result._table.iloc[display.top_rows(result._table, result._record, _TOP_ROWS)]
    if best.empty:
        return []
    names = [name for name in best.columns if str(name).casefold() in _NAME_COLUMNS][:1]
    shown = [*names, *(name for name in _STATISTICS if name in best), "qvalue", "discovery"]
    features = [" / ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in best.index]
    cells = best[shown].astype(object).itertuples(index=False)
    rows = [[feature, *map(cell, row)] for feature, row in zip(features, cells, strict=True)]
    heading = " / ".join(str(name or "feature") for name in best.index.names)
    return [Table("Top features", [heading, *shown], rows, 1 + len(names))]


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
    options = [f"{name}={value!r}" for name, value in summary["parameters"].items()]
    return f"fp.{summary['function']}({', '.join([*summary.get('inputs', []), *options])})"
