"""The report as PDF, laid out by ReportLab so that it needs no browser. Lengths are in points."""

import io
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics, ttfonts

from fdrplug.pl._canvas import BLUE, VERMILION
from fdrplug.report._content import Content, Picture, Table
from fdrplug.report._overview import MOST_LISTED, Count

_MARGIN = 48
_WIDTH = A4[0] - 2 * _MARGIN - 12  # a page's frame has 6 points of padding
_PLAIN, _BOLD, _MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
_QUIET = "#555555"
_LONGEST_CELL = 36


def render(content: Content) -> bytes:
    # The plots' fonts, which draw a box for a letter that they lack.
    for font in {_PLAIN, _BOLD, _MONO}.difference(pdfmetrics.getRegisteredFontNames()):
        pdfmetrics.registerFont(ttfonts.TTFont(font, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{font}.ttf")))
    heading = content.title or content.finding
    story = [_text(heading, 14, _BOLD), *[_text(content.finding, 11)] * bool(content.title)]
    for table in _counted(content.counts):
        story += [*_heading(table.title), _table(table), platypus.Spacer(0, 10)]
    for label, text in content.statements:
        if label != "Note":
            bar = [("LINEBEFORE", (0, 0), (0, -1), 2.5, VERMILION if label == "Warning" else BLUE)]
            story.append(platypus.Table([[_text(f"{label}: {text}")]], [_WIDTH], style=bar, spaceAfter=5, splitInRow=1))
    for table in content.tables:
        story += [*_heading(table.title), _table(table)]
    story += [_pictures(content.pictures[first : first + 2]) for first in range(0, len(content.pictures), 2)]
    if content.groups:
        story += [*_heading("Samples"), *(_text(f"{group}: {names}") for group, names in content.groups)]
    if content.notes:
        story += [*_heading("Notes on what was done"), *map(_text, content.notes)]
    story += [*_heading("Methods"), _text(content.methods)]
    story += [_text(f"{number}. {text}", 8, textColor=_QUIET) for number, text in enumerate(content.references, 1)]
    if content.command:
        story += [*_heading("To repeat this run"), *_code(content.command)]
    story.append(_text(f"fdrplug {content.version}", 8, textColor=_QUIET))
    margins = dict.fromkeys(["leftMargin", "rightMargin", "topMargin", "bottomMargin"], _MARGIN)
    title, file = _encodable(heading), io.BytesIO()
    platypus.SimpleDocTemplate(file, pagesize=A4, title=title, author="", invariant=True, **margins).build(story)
    return file.getvalue()


def _counted(counts: Sequence[Count]) -> Iterator[Table]:
    width = 2 if all(each.up is None for each in counts) else 4
    numbers = [(each.name, [each.tested, each.found, each.up, each.down][:width]) for each in counts if not each.reason]
    tested = [[name, *("" if number is None else f"{number:,}" for number in own)] for name, own in numbers]
    untested = [[each.name, each.reason] for each in counts if each.reason]
    for title, header, rows, text_columns in [
        ("Comparisons", ["tested", "discoveries", "up", "down"][:width], tested, 1),
        ("Not tested", ["why"], untested, 2),
    ]:
        cut = f" (the first {MOST_LISTED:,} of {len(rows):,})" * (len(rows) > MOST_LISTED)
        yield from [Table(title + cut, ["comparison", *header], rows[:MOST_LISTED], text_columns)] * bool(rows)


def _encodable(text: str) -> str:
    """Replace the bytes of a file's name that are no letters."""
    return text.encode(errors="replace").decode()


def _text(text: str, size: float = 9, font: str = _PLAIN, **style: Any) -> Any:
    look = ParagraphStyle("", fontName=font, fontSize=size, leading=1.45 * size, spaceAfter=6, **style)
    return platypus.Paragraph(escape(_encodable(text)), look)  # ReportLab would read <img> in a name as markup


def _code(text: str) -> list[Any]:
    """Keep the lines and their indents, which a paragraph would run together."""
    space = pdfmetrics.stringWidth(" ", _MONO, 8)
    lines = [_text(line, 8, _MONO, leftIndent=space * (len(line) - len(line.lstrip()))) for line in text.splitlines()]
    for line in lines[:-1]:
        line.style.spaceAfter = 0
    return lines


def _heading(text: str) -> list[Any]:
    return [platypus.CondPageBreak(80), _text(text, 11, _BOLD, spaceBefore=12)]


def _pictures(pair: list[Picture]) -> Any:
    width = _WIDTH / 2 - 12
    cells = [
        [
            platypus.Image(io.BytesIO(picture.png), width, 2 * width, kind="proportional"),
            _text(f"{picture.title}. {picture.caption}", 7.5, textColor=_QUIET),
        ]
        for picture in pair
    ]
    return platypus.Table(
        [cells], _WIDTH / 2, style=[("VALIGN", (0, 0), (-1, -1), "TOP")], hAlign="LEFT", spaceBefore=8
    )


def _table(table: Table) -> Any:
    rules = [("LINEBELOW", (0, 1), (-1, -1), 0.5, "#E5E5E5"), ("LINEBELOW", (0, 0), (-1, 0), 0.5, _QUIET)]
    if table.text_columns == len(table.header) == 2:  # names and sentences, which wrap
        lines = [[_text(cell, 8, _BOLD) for cell in table.header], *([_text(c, 8) for c in row] for row in table.rows)]
        style: list[Any] = [*rules, ("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 2)]
        return platypus.Table(lines, [0.3 * _WIDTH, 0.7 * _WIDTH], style=style, repeatRows=1, splitInRow=1)
    rows = [[_shortened(cell) for cell in row] for row in [table.header, *table.rows]]
    ems = [1 + max(pdfmetrics.stringWidth(cell, _BOLD, 1) for cell in column) for column in zip(*rows, strict=True)]
    size = min(8, _WIDTH / sum(ems))
    style = [
        ("FONT", (0, 0), (-1, -1), _PLAIN, size),
        ("FONT", (0, 0), (-1, 0), _BOLD, size),
        ("ALIGN", (table.text_columns, 0), (-1, -1), "RIGHT"),
        *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")),
        *rules,
    ]
    return platypus.Table(rows, [_WIDTH * em / sum(ems) for em in ems], style=style, repeatRows=1)


def _shortened(cell: str) -> str:
    cell = " ".join(_encodable(cell).split())
    return cell if len(cell) <= _LONGEST_CELL else f"{cell[: _LONGEST_CELL // 2]}…{cell[1 - _LONGEST_CELL // 2 :]}"
