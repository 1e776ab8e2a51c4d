"""What a user may say of how their files are read. Every table read inside `reading` obeys it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Option

Encoding = Annotated[
    str | None,
    Option("Text encoding", "Found from the file unless set, such as utf-8, cp1252 or shift_jis.", advanced=True),
]
Sheet = Annotated[
    str | None,
    Option("Excel sheet", "The sheet to read, by name or number from 1, in a workbook of several.", advanced=True),
]

chosen_encoding: ContextVar[str | None] = ContextVar("encoding", default=None)
chosen_sheet: ContextVar[str | None] = ContextVar("sheet", default=None)


@contextmanager
def reading(encoding: str | None = None, sheet: str | int | None = None) -> Iterator[None]:
    """Set the encoding of text files and the sheet of workbooks inside the block; None keeps the caller's."""
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            Parameter("encoding"),
            f" must name a text encoding, such as 'utf-8' or 'cp1252', not {encoding!r}.",
            code="unknown-encoding",
        ) from None
    encoding_token = chosen_encoding.set(encoding or chosen_encoding.get())
    sheet_token = chosen_sheet.set(chosen_sheet.get() if sheet in (None, "") else str(sheet))
    try:
        yield
    finally:
        chosen_encoding.reset(encoding_token)
        chosen_sheet.reset(sheet_token)
