"""A result as a form shows it: the finding, a plot, the list, the downloads and the code."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import ipywidgets as w
import pandas as pd

from fdrplug._core import display
from fdrplug._core.result import Result
from fdrplug.pl import Plot, plots_for
from fdrplug.report._content import any_script
from fdrplug.widgets import _look

_ROWS_LISTED = 200
_NAMES = ("gene_name", "symbol", "SYMBOL", "Gene names", "Gene.names", "Peptide")
_EFFECTS = ("log2_fold_change", "effect", "difference")
_EVIDENCE = ("score", "pvalue")


@dataclass(frozen=True)
class Page:
    """What is shown of a result. `statements` and `rows` are HTML."""

    finding: str
    statements: str
    rows: str
    plots: Sequence[Plot]


def page_of(result: Result) -> Page:
    summary = result._summary
    statements = [*display.subject(summary), *display.statements(summary, result._record)]
    return Page(display.finding(summary), stated(statements), _discoveries(result), plots_for(result))


class ResultView(w.VBox):
    """Hidden until it has a result."""

    def __init__(self, downloads: Sequence[w.Widget]) -> None:
        self.notice, self.finding, self.statements, self.rows, self.code, self._caption = (w.HTML() for _ in range(6))
        self.plot = w.Dropdown(tooltip="Plot", layout={"width": "260px"})
        self.image = w.Image(format="png")
        self._plots: dict[str, Plot] = {}
        self._listing = False
        self.plot.observe(self._draw, "value")
        self._picture = w.VBox([self.plot, self.image, self._caption])
        panes = w.HBox([self._picture, self.rows])
        super().__init__(
            [
                _look.label("Result", "step"),
                *(self.notice, self.finding, self.statements, _look.styled(panes, "panes")),
                _look.label("Download", "step"),
                *downloads,
                _look.label("The same in Python", "step"),
                self.code,
            ]
        )
        _look.show(self, False)

    def present(self, page: Page, code: str) -> None:
        self.notice.value = ""
        self.finding.value = _look.marked(page.finding, "finding")
        self.statements.value, self.rows.value = page.statements, page.rows
        self.code.value = _look.marked(code, "code")
        self._plots = {plot.title: plot for plot in page.plots}
        if tuple(self._plots) != self.plot.options:
            self._listing = True
            self.plot.options = tuple(self._plots)
            self.plot.index = 0 if self._plots else None
            self._listing = False
        _look.show(self._picture, self._plots)
        self._draw()
        _look.show(self, True)

    def _draw(self, change: Any = None) -> None:
        if self._listing or not self._plots:
            return
        plot, picture = self._plots[self.plot.value], io.BytesIO()
        with any_script():
            if (figure := plot.figure()) is not None:
                figure.savefig(picture, format="png", dpi=160)
                self.image.value = picture.getvalue()
        _look.show(self.image, figure is not None)
        self._caption.value = _look.marked(plot.caption if figure else "The data are too few for this plot.", "help")


def stated(every: Sequence[tuple[str, str]]) -> str:
    """Show what bears on the list, and fold the notes away."""
    shown = "".join(
        f'<div class="fp-{"warning" if label == "Warning" else "statement"}"><b>{label}.</b> {escape(text)}</div>'
        for label, text in ((escape(label), text) for label, text in every)
        if label != "Note"
    )
    notes = "".join(f"<li>{escape(text)}</li>" for label, text in every if label == "Note")
    return shown + (f"<details><summary>Notes on what was done</summary><ul>{notes}</ul></details>" if notes else "")


def _discoveries(result: Result) -> str:
    table, count = result._table, result.n_discoveries
    if count == 0:
        return _look.marked("The list is empty.", "about")
    found = table[table["discovery"].to_numpy()]
    columns = [next((name for name in names if name in table), None) for names in (_NAMES, _EFFECTS, _EVIDENCE)]
    shown = [*filter(None, columns), *["local_fdr"] * ("local_fdr" in table), "qvalue"]
    best = found.iloc[display.top_rows(found, result._record, _ROWS_LISTED)][shown]
    words = f"The best {len(best):,} of the {count:,} discoveries" if count > len(best) else "All the discoveries"
    return listed(f"{words}. The download has every row.", best.reset_index(allow_duplicates=True))


def listed(caption: str, table: pd.DataFrame) -> str:
    """Return a table's columns as HTML that scrolls."""
    rows = table.to_html(index=False, float_format="{:.3g}".format, border=0, na_rep="", escape=True)
    return _look.marked(caption, "help") + f'<div class="fp-list">{rows}</div>'
