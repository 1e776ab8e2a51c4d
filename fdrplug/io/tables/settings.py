"""What a user may say of how their files are read. Every table read inside `reading` obeys it."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from typing import Annotated, Any, NamedTuple, ParamSpec, TypeVar

from fdrplug._core.errors import InputError, listing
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

P = ParamSpec("P")
T = TypeVar("T")


class SheetRead(NamedTuple):
    """A sheet of a workbook that has `others`."""

    workbook: str
    title: str
    others: list[str]
    columns: set[str]


sheets_read: ContextVar[list[SheetRead] | None] = ContextVar("sheets_read", default=None)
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


def takes_settings(read: Callable[..., T]) -> Callable[..., T]:
    """Give a public reader the keywords ``sheet`` and ``encoding``."""

    @wraps(read)
    def run(*args: Any, sheet: str | int | None = None, encoding: str | None = None, **kwargs: Any) -> T:
        with reading(encoding, sheet):
            return read(*args, **kwargs)

    own, added = inspect.signature(read), inspect.signature(run, follow_wrapped=False).parameters
    vars(run)["__signature__"] = own.replace(parameters=[*own.parameters.values(), added["sheet"], added["encoding"]])
    return run


def tries_sheets(read: Callable[P, T]) -> Callable[P, T]:
    """Let a reader that refuses a workbook's first table take the one other sheet that it accepts."""

    @wraps(read)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        if chosen_sheet.get() or sheets_read.get() is not None:
            return read(*args, **kwargs)
        seen: list[SheetRead] = []
        token = sheets_read.set(seen)
        try:
            return read(*args, **kwargs)
        except InputError as error:
            if not seen:
                raise
            first, fitting = seen[0], {}
            for title in first.others:
                with suppress(InputError), reading(sheet=title):
                    found = read(*args, **kwargs)
                    # A sheet with the same columns is another comparison, and no cure for a fault in the first.
                    columns = next(sheet.columns for sheet in reversed(seen) if sheet.workbook == first.workbook)
                    if 2 * len(columns & first.columns) <= len(first.columns):
                        fitting[title] = found
            if len(fitting) == 1:
                return fitting.popitem()[1]
            if fitting:
                cause = f"{first.workbook} has several sheets that fit: {listing(fitting)}. Choose one with "
                raise InputError(cause, Parameter("sheet"), ".", code="several-sheets") from None
            hint = f" The sheet {first.title!r} of {first.workbook} was read; to read another, name it with "
            raise InputError(error.message, hint, Parameter("sheet"), ".") from None
        finally:
            sheets_read.reset(token)

    return run
