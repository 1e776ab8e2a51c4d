"""How a text table is laid out, judged from its first rows: the separator, the header, and the numbers' style."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug.io.tables.fields import Fields, split
from fdrplug.io.tables.numerals import is_blank, is_missing, is_number, number_style
from fdrplug.io.tables.source import Source

Row = list[str]

MOST_COLUMNS = 1_000_000

_SAMPLED_ROWS = 200
_SAMPLED_CELLS = 6_000
_REMARK = re.compile(
    rb'"?(#(?!N/A)|```|sep=.?\s*$|track\s+\w+=|browser\s+(position|hide|full|pack|dense)|CometVersion'
    rb"|!(Series|Sample|series_matrix)_)"
)
_FEATURE_HEADING = re.compile(
    r"(gene|feature|transcript|tx|protein|probe(set)?|peak|target|entrez(gene)?|ensembl(gene)?|otu|asv|row|test"
    r"|variant|snp|sample|tracking|compound|metabolite|mirna|locus|)(ids?|names?|symbols?|(?<=.)s)?|idref|accession"
)
_SPOILT_NUMBER = re.compile(r"[<>≤≥~]=? ?-?[\d.,]+([eE][-+]?\d+)?|#(DIV/0!|VALUE!|NUM!|REF!|NULL!|NAME\?)")
_QIIME_HEADER = re.compile(rb"#(Sample|OTU) ?ID\t")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Layout:
    """The shape of a text table. The data begins after `skip` lines; an unnamed column's name is empty."""

    separator: str
    decimal: str
    skip: int
    names: tuple[str, ...]
    has_header: bool
    grouped: bool = False
    """Whether the other of point and comma stands between thousands."""
    titles: tuple[str, ...] = ()
    """How each row starts that is neither a comment, the header nor data."""
    comment: str = ""
    """How a comment starts even if it is as wide as the table."""

    @property
    def is_ragged(self) -> bool:
        """Whether the last column runs over further fields, as Percolator's list of proteins does."""
        return _lists_proteins(self.names[-1], self.separator)


def is_feature_heading(name: str) -> bool:
    """Tell whether a column's name says that it identifies the rows."""
    return bool(_FEATURE_HEADING.fullmatch(re.sub(r"[\W_]", "", name.casefold())) or re.search(r"[ ._](id|ID)$", name))


def sniff(source: Source, *, header: bool | str = "auto") -> Layout:
    """Work out a text table's layout. `header` is True, False or ``"auto"``."""
    remarks, text = _first_lines(source)
    separator = _separator(text)
    fields = split(text, separator, width=_usual_width(text, separator)[0])
    # QIIME's header starts with #, and so do its comments, wherever they stand. Perseus's start with #!{.
    qiime = [remark for remark in remarks if _QIIME_HEADER.match(remark) and header is not False]
    comment = "#" if qiime else next((mark for mark in ("#q2:", "#!{") if f"\n{mark}".encode() in text), "")
    fields = fields.keep(~_starts_with(fields, comment)) if comment else fields
    if not len(fields.counts):
        raise InputError(
            f"{source.name} is empty." if not remarks else f"{source.name} holds only comments.", code="empty-file"
        )
    if fields.counts.max() > MOST_COLUMNS:
        raise InputError(
            f"{source.name} has over {MOST_COLUMNS:,} columns, which is the limit. Put features in rows.",
            code="too-large",
        )
    most = max(12, min(_SAMPLED_ROWS, _SAMPLED_CELLS // int(fields.counts.max())))
    rows = [fields.row(row) for row in range(min(len(fields.counts), most))]
    width = _commonest([len(row) for row in rows])
    numeric = _numeric_columns(rows, width)
    first, is_header = _first_row(rows, width, numeric)
    is_header = is_header if header == "auto" else bool(header)
    heading = rows[first] if is_header else None
    if (
        header is not False
        and not first
        and (commented := _commented_header(qiime or remarks, separator, width, numeric))
    ):
        is_surer = is_feature_heading(commented[0]) and not is_feature_heading(rows[0][0]) and not numeric
        if not is_header or header is True or is_surer:
            heading, is_header = commented, False
    start, titles = first + is_header, rows[:first]
    if is_header and numeric and start + 1 < len(rows) and _is_subheading(rows[start], rows[start + 1 :]):
        start, titles = start + 1, [*titles, rows[start]]
    body = rows[start:]
    names = [""] * width if heading is None else _names(heading, body, width, separator, source.name)
    while len(names) > 1 and not names[-1] and not any(any(row[len(names) - 1 :]) for row in body):
        names.pop()
    columns = [
        [row[at] for row in body if at < len(row)]
        for at in numeric
        if at or heading is None or not is_feature_heading(names[0])
    ]
    decimal, grouped = number_style(columns[:1000], separator, source.name)
    lines = int(fields.lines[start]) if start < len(fields.counts) else text.count(b"\n")
    starts = tuple(" ".join(filter(None, row))[:40] for row in titles)
    return Layout(separator, decimal, len(remarks) + lines, tuple(names), heading is not None, grouped, starts, comment)


def without_comments(fields: Fields, width: int, comment: str) -> Fields:
    """Drop the comments among the data. A line as wide as the table is a row, unless it starts with `comment`."""
    is_comment = _starts_with(fields, "```", "!series_matrix_table_end", "# " if width == 1 else "#")
    is_comment &= (fields.counts != width) | (width == 1)
    return fields.keep(~(is_comment | _starts_with(fields, comment) if comment else is_comment))


def _starts_with(fields: Fields, *starts: str) -> NDArray[np.bool_]:
    cells = fields.column(0)
    return np.any([pc.starts_with(cells, start).to_numpy(zero_copy_only=False) for start in starts], axis=0)


def _first_lines(source: Source) -> tuple[list[bytes], bytes]:
    """Return the comments and empty lines at the top, and the lines that follow."""
    remarks: list[bytes] = []
    lines: list[bytes] = []
    for block in source.blocks(2**16):
        for line in block.split(b"\n")[:-1]:
            (lines if lines or (line.strip(b" \t,;") and not _REMARK.match(line)) else remarks).append(line)
        if len(remarks) > 100_000:
            raise InputError(
                f"{source.name} starts with over 100,000 empty lines or comments, so it is not a table.",
                code="not-a-table",
            )
        size = sum(map(len, lines))
        if len(lines) >= 40 or size > 2**24 or (len(lines) >= 6 and size > 2**20):
            break
    return remarks, b"\n".join([*lines[: 2 * _SAMPLED_ROWS], b""])


def _commonest(widths: list[int]) -> int:
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width), default=1)


def _usual_width(text: bytes, separator: str) -> tuple[int, float]:
    """Return the commonest number of fields, and the share of rows that fit it."""
    widths = split(text, separator, width=2).counts.tolist()
    width = _commonest(widths)
    # Tabs seldom occur by chance, so ragged rows do not speak against them. R's short header half fits.
    fits = [count == width or (count > 1 and separator == "\t") for count in widths]
    return width, (sum(fits) + (widths[:1] == [width - 1] and not fits[0]) / 2) / max(len(widths), 1)


def _separator(text: bytes) -> str:
    lines = text.decode().split()
    if len(lines) == len(text.strip().split(b"\n")) and _is_column_of_decimal_commas(lines):
        return "\t"
    shares = {}
    for separator in "\t;,| ":
        width, share = _usual_width(text, separator)
        if width > 1 and separator == "\t" and share == 1:
            return separator
        if width > 1 and (separator != "|" or share == 1):
            shares[separator] = share
    best = max(shares, key=lambda separator: shares[separator] - 0.2 * (separator == " "), default="\t")
    if best == "," and shares.get(" ", 0) > shares[","] and b"," not in text.partition(b"\n")[0]:
        return " "  # the commas are decimal marks
    return best


def _is_column_of_decimal_commas(lines: list[str]) -> bool:
    if not all(
        _DECIMAL_COMMA.fullmatch(line) or ("," not in line and is_number(line)) or is_missing(line)
        for line in lines[1:]
    ):
        return False
    with_comma = [line for line in lines if "," in line]
    is_named = bool(lines) and "," not in lines[0]
    return bool(with_comma) and (is_named or all(re.match(r"0,\d|1,0+$|\d,\d+[eE]-", line) for line in with_comma))


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    full = [row for row in rows[1:] or rows if len(row) >= width][-60:]
    full = full[len(full) // 3 :]
    numeric = []
    for position in range(width if full else 0):
        cells = [row[position] for row in full if not is_blank(row[position])]
        if 2 * sum(map(_is_word, cells)) < len(cells):
            numeric.append(position)
    return numeric


def _is_word(cell: str) -> bool:
    return not (is_blank(cell) or is_number(cell) or _SPOILT_NUMBER.fullmatch(cell))


def _first_row(rows: list[Row], width: int, numeric: list[int]) -> tuple[int, bool]:
    """Return the table's first row, below any titles, and whether it is a header."""
    filled = [sum(map(bool, row)) for row in rows]
    if not numeric:
        # Titles are narrower than the header, which is at most one cell short of the widest row.
        least = max(min(2, max(filled)), _commonest(filled) - 1)
        first = next(at for at, count in enumerate(filled) if count >= least)
        repeats = any(
            cell and cell in row[at : at + 1] for at, cell in enumerate(rows[first]) for row in rows[first + 1 :]
        )
        return first, not repeats or is_feature_heading(rows[first][0])
    headers = []
    for at, row in enumerate(rows):
        cells = [row[position] for position in numeric if position < len(row)]
        is_wide = 2 * filled[at] > min(width, _commonest(filled)) or (width == 2 == len(row) and not row[0])
        is_wide |= width == 2 and len(row) == 1 and not _is_word(rows[min(at + 1, len(rows) - 1)][-1])
        if _is_worded(row, numeric) or (len(row) == width - 1 and _is_word(row[-1]) and not any(map(is_number, cells))):
            if is_wide:
                headers.append(at)
        elif any(cells) and (is_wide or len(row) >= width):
            if any(_is_fuller_header(other, filled[at], numeric) for other in rows[at + 1 : at + 10]):
                continue  # a line such as 'Exported, 2024'
            if headers:
                break
            return at, _is_numeric_header(row, rows[at + 1 :], width, numeric)
    return max(headers, key=lambda at: _merit(rows, at, headers, width, numeric), default=0), True


def _is_worded(row: Row, numeric: list[int]) -> bool:
    """Tell whether a row has words where the others have numbers. One among many is chromosome X, or a slip."""
    cells = [row[position] for position in numeric if position < len(row)]
    if any(map(_is_word, cells)) and is_feature_heading(row[0]):
        return True
    # The first column's name may be a number, whatever the others' are.
    return any(sum(map(_is_word, part)) > sum(map(is_number, part)) for part in (cells, cells[numeric[0] == 0 :]))


def _merit(rows: list[Row], at: int, rivals: list[int], width: int, numeric: list[int]) -> tuple[int, bool, bool, int]:
    """Rank the rows that could be the header: a title, a row of groups, or the first row of data may have words too."""
    row = rows[at]
    is_short = len(row) == width - 1
    cells = ["", *row] if is_short else row
    names = {cells[place] for place in numeric if 0 < place < len(cells) and _is_word(cells[place])}
    if is_short:
        has_corner = at == rivals[-1] or len(numeric) == 1
    else:  # a row of units has an empty corner too
        has_corner = is_feature_heading(row[0]) if row[0] else at == rivals[0]
    return len(names), has_corner, len(cells) == width, len(set(filter(_is_word, row)))


def _is_fuller_header(row: Row, filled: int, numeric: list[int]) -> bool:
    return len(row) > numeric[-1] and sum(map(bool, row)) > filled and all(_is_word(row[at]) for at in numeric)


def _is_subheading(row: Row, below: list[Row]) -> bool:
    """Tell whether the row under the header holds units, a title or the name of the first column, and no feature."""
    if not any(row[1:]) and all(any(other[1:]) for other in below):
        is_prose = " " in row[0] and 2 * sum(" " in other[0] for other in below) < len(below)
        return is_prose or is_feature_heading(row[0])
    return not row[0] and not any(map(is_number, row)) and all(other[0] for other in below)


def _is_numeric_header(row: Row, below: list[Row], width: int, numeric: list[int]) -> bool:
    """Tell whether a row of numbers holds sample names."""
    if width == 1 or not below or (width == 2 and not row[-1].isdigit()):
        return False
    return (len(row) == width - 1 and any(other[-1] for other in below)) or (
        is_feature_heading(row[0]) and not any(other[0] == row[0] for other in below)
    )


def _commented_header(remarks: list[bytes], separator: str, width: int, numeric: list[int]) -> Row | None:
    if not remarks or not remarks[-1].startswith(b"#") or (separator == " " and remarks[-1].startswith(b"# ")):
        return None
    fields = split(remarks[-1][1:] + b"\n", separator)
    row = fields.row(0) if len(fields.counts) else []
    return (
        row
        if len(row) == width > 1 and (is_feature_heading(row[0]) or any(_is_word(row[at]) for at in numeric))
        else None
    )


def _lists_proteins(name: str, separator: str) -> bool:
    return separator == "\t" and name.casefold() in ("proteins", "proteinids", "proteinid1", "proteinid")


def _names(heading: Row, body: list[Row], width: int, separator: str, name: str) -> Row:
    if not body or _lists_proteins(heading[-1], separator):
        return heading
    if len(heading) == width - 1 and any(any(row[width - 1 - (not heading[-1]) :]) for row in body):
        # R leaves out the row names' heading. But under 'gene,p' the row 'a,0,25' has an unquoted decimal comma.
        seconds = [row[1] for row in body if len(row) > 1]
        if not (separator == "," and heading[0] and is_feature_heading(heading[0]) and "0" in seconds):
            return ["", *heading]
    if _is_shifted(heading, body):
        raise InputError(
            f"The last column of {name} has no name, and {heading[0]!r} stands above the feature names. If the header "
            "is one cell too far left, as when Excel opens a table from R, move it right; or name the column.",
            code="shifted-header",
        )
    return heading


def _is_shifted(heading: Row, body: list[Row]) -> bool:
    if heading[-1] or not all(heading[:-1]) or is_feature_heading(heading[0]):
        return False
    is_matrix = all(len(row) == len(heading) and _is_word(row[0]) and not any(map(_is_word, row[1:])) for row in body)
    return is_matrix and any(is_number(row[-1]) for row in body)
