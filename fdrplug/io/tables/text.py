"""The rows of a text table, block by block, as columns of exact numbers or of text as written."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.progress import progress
from fdrplug._core.threads import run_chunks, thread_count
from fdrplug.io.tables.fields import Fields, even_columns, split
from fdrplug.io.tables.layout import Layout, without_comments
from fdrplug.io.tables.numerals import has_decimal_mark, plain_numbers, to_numbers
from fdrplug.io.tables.source import LONGEST_LINE, Source

Columns = dict[int, NDArray[Any]]
Cells = dict[int, pa.Array]
Advance = Callable[[int], None] | None

_ROWS_FOR_THREADS = 5_000
_SEPARATOR_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", " ": "spaces", "|": "bars"}


def read_columns(source: Source, layout: Layout, wanted: Sequence[int], as_text: Collection[int]) -> Columns:
    """Read whole columns, by position."""
    columns: Columns = {}
    mixed: set[int] = set()
    rows = 0
    with progress("Reading", source.size) as advance:
        size = min(2**24, max(2**22, 2**14 * len(layout.names)))  # each column of a block costs some calls
        for block in read_blocks(source, layout, wanted, as_text, size=size, advance=advance):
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
    as_text = {*as_text, *[len(layout.names) - 1] * layout.is_ragged}

    def convert(cells: Cells, start: int, stop: int) -> list[tuple[int, NDArray[Any]]]:
        return [(at, _strings(cells[at]) if at in as_text else _column(cells[at], layout)) for at in wanted[start:stop]]

    for cells in _cells(source, layout, list(wanted), size, advance):
        chunk = len(wanted) // (4 if max(map(len, cells.values()), default=0) > _ROWS_FOR_THREADS else 1) + 1
        columns = dict(chain(*run_chunks(partial(convert, cells), len(wanted), chunk)))
        as_text.update(position for position, values in columns.items() if values.dtype == object)
        yield columns


def _cells(source: Source, layout: Layout, wanted: list[int], size: int, advance: Advance) -> Iterator[Cells]:
    width, lines, rest, short_rows, last_short = len(layout.names), layout.skip, b"", 0, None
    for block, columns in chain(_even_blocks(source, layout, wanted, size, advance), [(b"", None)]):
        text, rest = rest + block, b""
        if columns and len(text) == len(block):
            last_short = None
            yield columns
        elif text:
            fields = split(text, layout.separator, width=max(width, 2), is_last=not block, is_ragged=layout.is_ragged)
            fields, rest = without_comments(fields, width, layout.comment), fields.rest
            if len(fields.counts):
                fields = replace(fields, lines=fields.lines + lines)
                _check_widths(fields, layout, source.name, len(text))
                short_rows += int(np.count_nonzero(fields.counts < width))
                last_short = fields.row(-1) if fields.counts[-1] < width else None
                yield {position: fields.column(position) for position in wanted}
        lines += int(np.count_nonzero(np.frombuffer(text, np.uint8, len(text) - len(rest)) == ord("\n")))
        if len(rest) > LONGEST_LINE:
            raise InputError(
                f"The quotes from line {lines + 1:,} of {source.name} on never close. Correct that line.",
                code="open-quotes",
            )
    if last_short and short_rows == 1:
        source.may_be_cut(
            f"its last row ({last_short[0][:40]!r}) alone has {len(last_short):,} of the {width:,} fields"
        )


def _even_blocks(
    source: Source, layout: Layout, wanted: list[int], size: int, advance: Advance
) -> Iterator[tuple[bytes, Cells | None]]:
    """Yield the blocks below the header, each with its cells if its rows are even. Several are split at once."""
    width, lines, count = len(layout.names), 0, 1

    def read(at: int, _: int) -> Cells | None:
        if width == 1 or (layout.comment and layout.comment.encode() in batch[at]):
            return None
        return even_columns(batch[at], layout.separator, width, wanted, layout.is_ragged)

    blocks = source.blocks(max(size, min(2**26, size * width // 2048)), advance)
    while batch := list(islice(blocks, count)):
        for at, block in enumerate(batch):
            start = 0
            while lines < layout.skip and start < len(block):
                start, lines = block.index(b"\n", start) + 1, lines + 1
            batch[at] = block[start:]
        batch, count = list(filter(None, batch)), min(thread_count(), 4)
        yield from zip(batch, run_chunks(read, len(batch), 1), strict=True)


def _check_widths(fields: Fields, layout: Layout, name: str, size: int) -> None:
    width, shortest = len(layout.names), int(fields.counts.argmin())
    if (surplus := fields.filled(width)).any():
        raise _width_error(fields, int(surplus.argmax()), layout, name)
    if len(fields.counts) * width > 4 * size + 10_000:
        raise _width_error(fields, shortest, layout, name)
    # Editors strip empty cells of text from the end of a line. A row without its numbers is damaged.
    for position in range(fields.counts[shortest], width - layout.is_ragged):
        values = _column(fields.column(position), layout)
        if values.dtype != object and not np.isnan(values).all():
            raise _width_error(fields, shortest, layout, name)


def _width_error(fields: Fields, row: int, layout: Layout, name: str) -> InputError:
    count, width = int(fields.counts[row]), len(layout.names)
    fix = (
        "Put quotes around cells that hold the separator."
        if count > width
        else "If the file was cut short, copy it again; else mend that line."
    )
    return InputError(
        f"Line {fields.lines[row] + 1:,} of {name} ({fields.row(row)[0][:40]!r}) has {count:,} "
        f"{'field' if count == 1 else 'fields'}, but the table has {width:,}, separated by "
        f"{_SEPARATOR_NAMES[layout.separator]}. {fix}",
        code="row-width",
    )


def _strings(cells: pa.Array) -> NDArray[np.object_]:
    coded = cells.dictionary_encode()  # cells that repeat share one string, which keeps long tables small
    return coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()]


def _column(written: pa.Array, layout: Layout) -> NDArray[Any]:
    if (values := plain_numbers(written, layout.decimal)) is not None:
        return values
    cells = _strings(written)
    spelled = to_numbers(cells, layout.decimal, grouped=layout.grouped)
    if spelled is None and layout.separator == ";":  # pasted columns may keep the other decimal mark
        other = "," if layout.decimal == "." else "."
        if any(has_decimal_mark(cell, other) for cell in cells[:100]):
            spelled = to_numbers(cells, other, grouped=True)
    if spelled is None:
        return cells
    return spelled.astype(np.int64) if np.all((spelled == np.floor(spelled)) & (abs(spelled) < 2**53)) else spelled
