"""A result as a form shows it: the finding, a plot, the list, the downloads and the code."""

import io
from collections.abc import Sequence
from html import escape
from typing import Any

import ipywidgets as w

from fdrplug._core import display
from fdrplug._core.result import Result
from fdrplug.pl import Plot, plots_for
from fdrplug.report._content import any_script
from fdrplug.widgets import _look

_ROWS_LISTED = 200
_NAMES = ("gene_name", "symbol", "SYMBOL", "Gene names", "Gene.names", "Peptide")
_EFFECTS = ("log2_fold_change", "effect", "difference")
_EVIDENCE = ("score", "pvalue")


class ResultView(w.VBox):
    """Hidden until it has a result."""

    def __init__(self, downloads: Sequence[w.Widget]) -> None:
        self.notice, self.finding, self.statements, self.rows, self.code, self._caption = (w.HTML() for _ in range(6))
        self.plot = w.Dropdown(tooltip="Plot", layout={"width": "260px"})
        self.image = w.Image(format="png")
        self._plots: dict[str, Plot] = {}
        self._listing = False
        self.plot.observe(self._draw, "value")
        panes = w.HBox([w.VBox([self.plot, self.image, self._caption]), self.rows])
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

    def present(self, result: Result, code: str) -> None:
        self.notice.value = ""
        self.finding.value = _look.marked(display.finding(result._summary), "finding")
        self.statements.value = _statements(result)
        self.rows.value = _discoveries(result)
        self.code.value = _look.marked(code, "code")
        self._plots = {plot.title: plot for plot in plots_for(result)}
        if tuple(self._plots) != self.plot.options:
            self._listing = True
            self.plot.options = tuple(self._plots)
            self.plot.index = 0
            self._listing = False
        self._draw()
        _look.show(self, True)

    def _draw(self, change: Any = None) -> None:
        if self._listing:
            return
        plot, picture = self._plots[self.plot.value], io.BytesIO()
        with any_script():
            if (figure := plot.figure()) is not None:
                figure.savefig(picture, format="png", dpi=160)
                self.image.value = picture.getvalue()
        _look.show(self.image, figure is not None)
        self._caption.value = _look.marked(plot.caption if figure else "The data are too few for this plot.", "help")


def _statements(result: Result) -> str:
    """Show what bears on the list, and fold the notes away."""
    every = display.statements(result._summary)
    shown = "".join(
        f'<div class="fp-{"warning" if label == "Warning" else "statement"}"><b>{label}.</b> {escape(text)}</div>'
        for label, text in every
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
    found = found[[*filter(None, columns), *["local_fdr"] * ("local_fdr" in table), "qvalue"]]
    best = found.iloc[display.top_rows(found, result._summary, _ROWS_LISTED)]
    rows = best.reset_index(allow_duplicates=True).to_html(
        index=False, float_format="{:.3g}".format, border=0, na_rep="", escape=True
    )
    words = f"The best {len(best):,} of the {count:,} discoveries" if count > len(best) else "All the discoveries"
    return _look.marked(f"{words}. The download has every row.", "help") + f'<div class="fp-list">{rows}</div>'
