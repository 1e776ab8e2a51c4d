"""The rows of a text table, block by block, as columns of exact numbers or of text as written."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.progress import progress
from fdrplug._kernels import delimited
from fdrplug.io.tables.fields import Fields, decode, split
from fdrplug.io.tables.layout import Layout
from fdrplug.io.tables.numerals import has_decimal_mark, to_numbers
from fdrplug.io.tables.source import LONGEST_LINE, Source

Columns = dict[int, NDArray[Any]]
Advance = Callable[[int], None] | None

_SEPARATOR_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", " ": "spaces", "|": "bars"}


def read_columns(source: Source, layout: Layout, wanted: Sequence[int], as_text: Collection[int]) -> Columns:
    """Read whole columns, by position."""
    columns: Columns = {}
    mixed: set[int] = set()
    rows = 0
    with progress("Reading", source.size) as advance:
        for block in read_blocks(source, layout, wanted, as_text, advance=advance):
            for position, values in block.items():
                if rows and (columns[position].dtype == object) != (values.dtype == object):
                    mixed.add(position)
                else:
                    columns[position] = _extended(columns[position], rows, values) if rows else values
            rows += max(map(len, block.values()), default=0)
    for values in columns.values():
        values.resize(rows, refcheck=False)
    # Text far down a column makes all of it text, and the numbers above must come back as they were written.
    return columns | (read_columns(source, layout, sorted(mixed), mixed) if mixed else {})


def _extended(column: NDArray[Any], rows: int, values: NDArray[Any]) -> NDArray[Any]:
    """Write values below the first rows of a column. It grows in place: joining pieces would double the memory."""
    column, end = column.astype(np.result_type(column, values), copy=False), rows + len(values)
    if end > len(column):
        column.resize(end + end // 8, refcheck=False)
    column[rows:end] = values
    return column


def read_blocks(
    source: Source,
    layout: Layout,
    wanted: Sequence[int],
    as_text: Collection[int],
    *,
    size: int = 2**22,
    advance: Advance = None,
) -> Iterator[Columns]:
    """Yield some megabytes of rows at a time. A column that has held text stays text."""
    as_text = set(as_text)
    for fields, lines_above in _split_blocks(source, layout, size, advance):
        fields = _without_comments(fields, len(layout.names))
        if not len(fields.counts):
            continue
        _check_long_rows(fields, layout, source.name, lines_above)
        shortest = int(fields.counts.argmin())
        if len(fields.counts) * len(layout.names) > 4 * len(fields.text) + 10_000:
            raise _width_error(fields, shortest, layout, source.name, lines_above)
        columns = {position: _column(fields, position, layout, position in as_text) for position in wanted}
        # Editors strip empty cells of text from the end of a line. A row without its numbers is damaged.
        for position in range(fields.counts[shortest], len(layout.names)):
            values = _column(fields, position, layout, False)
            if values.dtype != object and not np.isnan(values).all():
                raise _width_error(fields, shortest, layout, source.name, lines_above)
        as_text.update(position for position, values in columns.items() if values.dtype == object)
        yield columns


def _split_blocks(source: Source, layout: Layout, size: int, advance: Advance) -> Iterator[tuple[Fields, int]]:
    """Yield each block of data, with the number of lines above it."""
    width, lines, rest = max(len(layout.names), 2), 0, b""
    for block in source.blocks(max(size, min(2**26, size * width // 2048)), advance):
        start = 0
        while lines < layout.skip and start < len(block):
            start, lines = block.index(b"\n", start) + 1, lines + 1
        fields = split(rest + block[start:], layout.separator, width=width, is_last=False)
        yield fields, lines
        lines += int(np.count_nonzero(np.frombuffer(fields.text, np.uint8, fields.used) == ord("\n")))
        if len(rest := fields.text[fields.used :]) > LONGEST_LINE:
            raise InputError(f"The quotes from line {lines + 1:,} of {source.name} on never close. Correct that line.")
    yield split(rest, layout.separator, width=width), lines


def _without_comments(fields: Fields, width: int) -> Fields:
    odd = np.flatnonzero(fields.counts != width) if width > 1 else np.arange(len(fields.counts))
    signs = np.frombuffer(fields.text, np.uint8)[fields.starts[fields.firsts[odd]]]
    comments = [
        row
        for row in odd[np.isin(signs, list(b"#`!"))]
        if fields.row(row)[0].startswith(("```", "!series_matrix_table_end", "# " if width == 1 else "#"))
    ]
    return replace(fields, firsts=np.delete(fields.firsts, comments), counts=np.delete(fields.counts, comments))


def _check_long_rows(fields: Fields, layout: Layout, name: str, lines_above: int) -> None:
    width = len(layout.names)
    if layout.is_ragged or not (long := np.flatnonzero(fields.counts > width)).size:
        return
    last = fields.firsts[-1] + fields.counts[-1]
    filled = np.concatenate([[0], np.cumsum(fields.ends[:last] > fields.starts[:last])])
    surplus = filled[fields.firsts[long] + fields.counts[long]] > filled[fields.firsts[long] + width]
    if surplus.any():
        raise _width_error(fields, long[surplus.argmax()], layout, name, lines_above)


def _width_error(fields: Fields, row: int, layout: Layout, name: str, lines_above: int) -> InputError:
    count, width = int(fields.counts[row]), len(layout.names)
    fix = "Put quotes around cells that hold the separator." if count > width else "Complete or remove that line."
    return InputError(
        f"Line {lines_above + fields.line(row) + 1:,} of {name} ({fields.row(row)[0][:40]!r}) has {count:,} "
        f"{'field' if count == 1 else 'fields'}, but the table has {width:,}, separated by "
        f"{_SEPARATOR_NAMES[layout.separator]}. {fix}"
    )


def _column(fields: Fields, position: int, layout: Layout, is_text: bool) -> NDArray[Any]:
    starts, ends = fields.column(position)
    if layout.is_ragged and position == len(layout.names) - 1:
        ends = np.where(fields.counts > position, fields.ends[fields.firsts + fields.counts - 1], ends)
        return np.array([cell.rstrip("\t") for cell in decode(fields.text, starts, ends)], dtype=object)
    if is_text:
        return decode(fields.text, starts, ends)
    values = np.empty(len(starts))
    is_whole = delimited.numbers(fields.text, starts, ends, ord(layout.decimal), values)
    if is_whole >= 0:
        return values.astype(np.int64) if is_whole else values
    cells = decode(fields.text, starts, ends)
    spelled = to_numbers(cells, layout.decimal, grouped=layout.grouped)
    if spelled is None and layout.separator == ";":  # pasted columns may keep the other decimal mark
        other = "," if layout.decimal == "." else "."
        if any(has_decimal_mark(cell, other) for cell in cells[:100]):
            spelled = to_numbers(cells, other, grouped=True)
    if spelled is None:
        return cells
    return spelled.astype(np.int64) if np.all((spelled == np.floor(spelled)) & (abs(spelled) < 2**53)) else spelled
