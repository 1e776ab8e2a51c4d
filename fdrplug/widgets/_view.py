"""A result as a form shows it: the finding, the report's explorer, a figure, the downloads and the code."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from html import escape
from typing import Any

import ipywidgets as w
import pandas as pd

from fdrplug._core import display
from fdrplug._core.result import Result
from fdrplug.pl import Plot, plots_for
from fdrplug.report import _overview
from fdrplug.report._content import saved
from fdrplug.report._explorer import Explorer, explorer_of
from fdrplug.report._html import counts_table, frame
from fdrplug.widgets import _look


@dataclass(frozen=True)
class Page:
    """What is shown of a result. `statements` and `rows` are HTML."""

    finding: str
    statements: str
    rows: str
    plots: Sequence[Plot]
    explorer: Explorer | None = None


def page_of(result: Result) -> Page:
    summary = result._summary
    counts = _overview.counts_of(result)
    statements = (
        _overview.beside_counts(result) if counts else [*display.subject(summary), *_overview.statements(result)]
    )
    above = counts_table(counts) + stated(statements)
    return Page(display.finding(summary), above, "", plots_for(result), explorer_of(result))


class _Frame(w.VBox):
    """The explorer. Its page is sent once, and reads the blocks beside it; a widget sends only what has changed."""

    def __init__(self) -> None:
        self._page, self.blocks = w.HTML(), {each.name: w.HTML(layout={"display": "none"}) for each in fields(Explorer)}
        super().__init__([self._page, *self.blocks.values()])
        _look.styled(self, "explorer-box")

    def present(self, explorer: Explorer | None) -> None:
        _look.show(self, explorer)
        if explorer is None:
            return
        for name, text in vars(explorer).items():
            self.blocks[name].value = f'<code data-block="{name}">{text}</code>'
        self._page.value = self._page.value or (
            f'<iframe class="fp-explorer" title="Features" style="width: 100%; border: 0" srcdoc="{escape(frame())}">'
            "</iframe>"
        )


class ResultView(w.VBox):
    """Hidden until it has a result."""

    def __init__(self, switch: w.Widget, downloads: Sequence[w.Widget]) -> None:
        self.finding, self.statements, self.rows, self.code, self._caption = (w.HTML() for _ in range(5))
        self.plot = w.Dropdown(tooltip="Plot", layout={"width": "260px"})
        self.image = w.Image(format="png")
        self._plots: dict[str, Plot] = {}
        self._listing = False
        self.plot.observe(self._draw, "value")
        self.explorer = _Frame()
        self._picture = w.VBox([_look.label("Figures", "step"), self.plot, self.image, self._caption])
        panes = w.HBox([self._picture, self.rows])
        super().__init__(
            [
                _look.label("Result", "step"),
                *(switch, self.finding, self.statements, self.explorer, _look.styled(panes, "panes")),
                _look.label("Download", "step"),
                *downloads,
                _look.label("The same in Python", "step"),
                self.code,
            ]
        )
        _look.show(self, False)

    def present(self, page: Page, code: str) -> None:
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
        self.explorer.present(page.explorer)  # last, since a hidden frame cannot measure its text

    def _draw(self, change: Any = None) -> None:
        if self._listing or not self._plots:
            return
        plot = self._plots[self.plot.value]
        if (figure := plot.figure()) is not None:
            self.image.value = saved(figure, "png")
        _look.show(self.image, figure is not None)
        self._caption.value = _look.marked(plot.caption if figure else "The data are too few for this plot.", "help")


def stated(every: Sequence[tuple[str, str]]) -> str:
    """Show what bears on the list, and fold the notes away."""
    shown = "".join(
        f'<div class="fp-{"warning" if label == "Warning" else "statement"}"><b>{label}:</b> {escape(text)}</div>'
        for label, text in ((escape(label), text) for label, text in every)
        if label != "Note"
    )
    notes = "".join(f"<li>{escape(text)}</li>" for label, text in every if label == "Note")
    return shown + (f"<details><summary>Notes on what was done</summary><ul>{notes}</ul></details>" if notes else "")


def listed(caption: str, table: pd.DataFrame) -> str:
    """Return a table's columns as HTML that scrolls."""
    rows = table.to_html(index=False, float_format="{:.3g}".format, border=0, na_rep="", escape=True)
    return _look.marked(caption, "help") + f'<div class="fp-list">{rows}</div>'
