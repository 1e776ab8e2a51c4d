"""A block of text lines, split into cells by Arrow. Only quotes that break the rules of CSV are left to us."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

_LONGEST_QUOTE = 2**16
"""Letters in a cell of several lines."""


@dataclass(frozen=True)
class Fields:
    """Rows of any length. Row i holds `counts[i]` of the `cells` from `firsts[i]` on, and has `lines[i]` above it."""

    cells: pa.Array
    firsts: NDArray[np.integer]
    counts: NDArray[np.integer]
    lines: NDArray[np.integer]
    rest: bytes = b""
    """A last row whose quoted cell runs on into the next block."""

    def row(self, row: int) -> list[str]:
        """Return the cells of a row."""
        return self.cells.slice(self.firsts[row], self.counts[row]).to_pylist()

    def column(self, position: int) -> pa.Array:
        """Return a column's cells, which are empty in rows that stop short of it."""
        if (absent := self.counts <= position).any():
            return self.cells.take(pa.array(self.firsts + position, mask=absent)).fill_null("")
        return self.cells.take(self.firsts + position)

    def filled(self, start: int = 0) -> NDArray[np.bool_]:
        """Tell which rows hold anything from a column on."""
        sizes = np.frombuffer(self.cells.buffers()[1], np.int32)[self.cells.offset :]
        return sizes[self.firsts + self.counts] > sizes[self.firsts + np.minimum(start, self.counts)]

    def keep(self, rows: NDArray[np.bool_]) -> "Fields":
        """Return some of the rows."""
        return replace(self, firsts=self.firsts[rows], counts=self.counts[rows], lines=self.lines[rows])


def even_columns(
    text: bytes, separator: str, width: int, wanted: list[int], is_ragged: bool
) -> dict[int, pa.Array] | None:
    """Return columns of a block in which every row has `width` cells and starts with one that is filled, or None."""
    if (b'"' in text or separator == " ") and not _follows_the_rules(text, separator):
        return None
    if is_ragged := is_ragged and b'"' not in text:
        text = _without_surplus_tabs(text, width)
    names = [str(position) for position in sorted({0, *wanted})]
    try:
        table = csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(column_names=list(map(str, range(width))), use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=separator, quote_char=b'"' in text and '"'),
            csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    table = table.combine_chunks()
    columns = {int(name): cells.chunk(0) for name, cells in zip(names, table.columns, strict=True) if len(cells)}
    if is_ragged and width - 1 in columns:
        columns[width - 1] = pc.ascii_trim(pc.replace_substring(columns[width - 1], "\0", "\t"), "\t")
    if _has_blanks(text, separator):
        columns = {position: pc.ascii_trim(cells, " \t") for position, cells in columns.items()}
    return columns if columns and pc.min(pc.binary_length(columns[0])).as_py() else None


def split(text: bytes, separator: str, *, width: int = 2**30, is_last: bool = True, is_ragged: bool = False) -> Fields:
    """Split whole lines into cells, less quotes and outer blanks, and skip empty rows. A space means any blanks.

    `width`, the table's, tells a stray quote from a cell of several lines. If it `is_ragged`, the last cell runs on.
    """
    if b'"' in text:
        found, lines, rest = _quoted_rows(text.decode(), separator, width, is_last)
        found = (
            [[*row[: width - 1], separator.join(row[width - 1 :])][: len(row)] for row in found] if is_ragged else found
        )
        rows = pa.array(found, pa.list_(pa.string()))
        is_padded = True
    else:
        texts = pc.split_pattern(pa.array([text], pa.binary()).view(pa.string()), "\n").values
        if separator == " ":
            rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(texts))
        else:
            rows = pc.split_pattern(texts, separator, max_splits=width - 1 if is_ragged else None)
        lines, rest = np.arange(len(rows)), ""
        is_padded = separator != " " and (_has_blanks(text, separator) or pc.any(pc.ends_with(texts, "\t")).as_py())
    cells = pc.ascii_trim(rows.values, " \t") if is_padded else rows.values
    offsets = rows.offsets.to_numpy()
    fields = Fields(cells, offsets[:-1], np.diff(offsets), lines, rest.encode())
    return fields.keep(fields.filled())


def _without_surplus_tabs(text: bytes, width: int) -> bytes:
    """Write NUL, which text never holds, for the tabs within a last column that runs on."""
    signs = np.frombuffer(text, np.uint8).copy()
    marks = np.flatnonzero(signs - ord("\t") < 2)  # tabs and line ends
    ends = np.flatnonzero(signs[marks] == ord("\n"))
    surplus = np.maximum(np.diff(ends, prepend=-1) - width, 0)
    signs[marks[np.repeat(ends - surplus.cumsum(), surplus) + np.arange(surplus.sum())]] = 0
    return signs.tobytes()


def _has_blanks(text: bytes, separator: str) -> bool:
    return b" " in text or (b"\t" in text and (separator != "\t" or b'"' in text))


def _follows_the_rules(text: bytes, separator: str) -> bool:
    blank = "[ ]" if separator == "\t" else r"[ \t]"
    bare = r'[^" \t\n][^ \t\n]*' if separator == " " else rf'{blank}*([^" \t\n{separator}][^\n{separator}]*)?'
    cell = rf'("([^"\n\\]|\\+[^"\n\\]|"")*"|{bare})'
    return pc.match_substring_regex(pa.scalar(text), rf"^({cell}([{separator}]{cell})*\n)*$").as_py()


def _quoted_rows(text: str, separator: str, width: int, is_last: bool) -> tuple[list[list[str]], NDArray[np.intp], str]:
    """Return the rows, the lines above each, and the text of a last row whose quotes are still open."""
    blanks = " *" if separator == "\t" else "[ \t]*"
    end, ends = (f"[{separator}\n]", " \t\n") if separator == " " else (f" *[{separator}\n]", f"{separator}\n")
    # R's write.table escapes quotes with a backslash.
    quoted = re.compile(rf'{blanks}"((?:[^"]+|(?<!\\)""|""(?![{separator}\n])|(?<=\\)"(?!{end}))*+)(?:"{end}|(\Z))')
    bare = re.compile(f"{blanks}([^{ends}]*)[{ends}]")
    rows, lines, row, line, start, at = [], [], [], 0, 0, 0
    while at < len(text):
        found = quoted.match(text, at)
        # A stray quote must not swallow the rows below it.
        if found and "\n" in found[1] and (found[1].count(separator) >= width - 1 or len(found[1]) > _LONGEST_QUOTE):
            found = None
        if found and found[2] is None:
            row.append(found[1].replace('\\"', '"').replace('""', '"'))
        elif found and not is_last:
            break
        else:
            found = bare.match(text, at)
            assert found  # the text ends in a newline
            row += [found[1]] if found[1] or separator != " " else []
        if text[(at := found.end()) - 1] == "\n":
            rows.append(row)
            lines.append(line)
            row, line, start = [], line + text.count("\n", start, at), at
    return rows, np.array(lines, np.intp), text[start:]
