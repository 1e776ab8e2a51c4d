"""The report as PDF, set with matplotlib so that it needs no browser. Lengths are in inches, from the top left."""

import io
import textwrap
from typing import TYPE_CHECKING, Any

from fdrplug.pl._canvas import BLUE, FIGURE_SIZE, VERMILION
from fdrplug.report._content import Content, Picture, Table, any_script

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH, _HEIGHT, _MARGIN = 8.27, 11.69, 0.75
_TEXT_WIDTH = _WIDTH - 2 * _MARGIN
_LETTER_WIDTH = {"sans-serif": 0.55, "monospace": 0.61}  # as a share of the font size, with room to spare
_QUIET = "#555555"
_LABEL_COLOURS = {"Warning": VERMILION, "Note": "#CCCCCC"}


def render(content: Content) -> bytes:
    import matplotlib
    from matplotlib.backends.backend_pdf import PdfPages

    settings = {**matplotlib.rcParamsDefault, "pdf.fonttype": 42, "text.parse_math": False}
    settings.pop("backend", None)
    with matplotlib.rc_context(settings), any_script(), io.BytesIO() as file:
        with PdfPages(file, metadata={"Title": content.finding, "CreationDate": None}) as document:
            for page in _set(content):
                document.savefig(page)
        return file.getvalue()


def _set(content: Content) -> list["Figure"]:
    pages = _Pages()
    pages.paragraph(f"fdrplug {content.version}", size=8, colour=_QUIET)
    pages.paragraph(content.finding, size=13, weight="bold")
    for label, text in content.statements:
        colour = _QUIET if label == "Note" else "black"
        pages.paragraph(f"{label}: {text}", colour=colour, bar=_LABEL_COLOURS.get(label, BLUE))
    for first in range(0, len(content.pictures), 2):
        pages.pictures(content.pictures[first : first + 2])
    for table in content.tables:
        pages.heading(table.title)
        pages.table(table)
    pages.heading("To repeat this run")
    pages.paragraph(content.command, size=8, family="monospace")
    pages.heading("Methods, for your paper")
    pages.paragraph(content.methods)
    for number, reference in enumerate(content.references, 1):
        pages.paragraph(f"{number}. {reference}", size=8, colour=_QUIET)
    return pages.figures


class _Pages:
    """A cursor that moves down a page and opens the next when it is full."""

    def __init__(self) -> None:
        self.figures: list[Figure] = []
        self._top = _HEIGHT

    def heading(self, text: str) -> None:
        self._top += 0.15
        self._make_room(1.0)
        self.paragraph(text, size=11, weight="bold")

    def paragraph(
        self,
        text: str,
        *,
        size: float = 9,
        colour: str = "black",
        weight: str = "normal",
        family: str = "sans-serif",
        bar: str | None = None,
    ) -> None:
        indent, leading = (0.12 if bar else 0.0), _leading(size)
        for line in _wrap(text, _TEXT_WIDTH - indent, size * (1.15 if weight == "bold" else 1), family):
            self._make_room(leading)
            if bar:
                self._line([_MARGIN] * 2, [self._top, self._top + leading], color=bar, linewidth=2.5)
            self._write(_MARGIN + indent, self._top, line, size, color=colour, weight=weight, family=family)
            self._top += leading
        self._top += 0.08

    def pictures(self, pair: list[Picture]) -> None:
        from matplotlib.image import imread

        width = (_TEXT_WIDTH - 0.2) / 2
        height = width * FIGURE_SIZE[1] / FIGURE_SIZE[0]
        captions = [_wrap(f"{picture.title}. {picture.caption}", width, 7.5) for picture in pair]
        self._top += 0.1
        self._make_room(needed := height + max(map(len, captions)) * _leading(7.5) + 0.1)
        for place, (picture, caption) in enumerate(zip(pair, captions, strict=True)):
            left = _MARGIN + place * (width + 0.2)
            box = (left / _WIDTH, 1 - (self._top + height) / _HEIGHT, width / _WIDTH, height / _HEIGHT)
            ax = self.figures[-1].add_axes(box)
            ax.imshow(imread(io.BytesIO(picture.png))[..., :3], interpolation="none")
            ax.set_axis_off()
            for number, line in enumerate(caption):
                self._write(left, self._top + height + number * _leading(7.5), line, 7.5, color=_QUIET)
        self._top += needed

    def table(self, table: Table) -> None:
        rows = [[_shortened(cell) for cell in row] for row in [table.header, *table.rows]]
        letters = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        size = min(8, _TEXT_WIDTH * 72 / (sum(letters) * 0.68))
        for number, row in enumerate(rows):
            self._make_room(_leading(size))
            left, weight = _MARGIN, "normal" if number else "bold"
            for column, cell in enumerate(row):
                right = left + _TEXT_WIDTH * letters[column] / sum(letters)
                edge, side = (left, "left") if column < table.text_columns else (right, "right")
                self._write(edge, self._top, cell, size, ha=side, weight=weight)
                left = right
            self._top += _leading(size) + 0.02
            self._line([_MARGIN, left], [self._top - 0.01] * 2, color="#E5E5E5" if number else _QUIET, linewidth=0.5)

    def _make_room(self, height: float) -> None:
        from matplotlib.figure import Figure

        if self._top + height > _HEIGHT - _MARGIN:
            self.figures.append(Figure(figsize=(_WIDTH, _HEIGHT)))
            self._top = _MARGIN

    def _write(self, left: float, top: float, text: str, size: float, **style: Any) -> None:
        self.figures[-1].text(left / _WIDTH, 1 - (top + size * 1.05 / 72) / _HEIGHT, text, size=size, **style)

    def _line(self, lefts: list[float], tops: list[float], **style: Any) -> None:
        from matplotlib.lines import Line2D

        self.figures[-1].add_artist(Line2D([x / _WIDTH for x in lefts], [1 - y / _HEIGHT for y in tops], **style))


def _leading(size: float) -> float:
    return size * 1.45 / 72


def _wrap(text: str, width: float, size: float, family: str = "sans-serif") -> list[str]:
    return textwrap.wrap(text, int(width * 72 / (size * _LETTER_WIDTH[family])), break_on_hyphens=False)


def _shortened(cell: str, most: int = 36) -> str:
    cell = " ".join(cell.split())
    return cell if len(cell) <= most else cell[: most - 1] + "…"
