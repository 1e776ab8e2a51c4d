"""Progress of long runs: a bar on standard error, or calls to a listener such as a form, which can also cancel."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import Any

Listener = Callable[[str, int, int], None]
"""Takes the step's label, how much is done, and the total."""

QUIET_SECONDS = 2.0

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)
_cancelled: ContextVar[Event | None] = ContextVar("progress_cancelled", default=None)
_busy: ContextVar[bool] = ContextVar("progress_busy", default=False)


@contextmanager
def listening(listener: Listener, cancelled: Event | None = None) -> Iterator[None]:
    """Send progress inside the block to `listener` in place of standard error.

    Once `cancelled` is set, the next step to start or to advance raises KeyboardInterrupt, on whichever thread.
    """
    tokens = _listener.set(listener), _cancelled.set(cancelled)
    try:
        yield
    finally:
        _listener.reset(tokens[0])
        _cancelled.reset(tokens[1])


@contextmanager
def progress(label: str | None, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each amount of work done. Only the outermost labelled step is shown."""
    _stop_if_cancelled()
    if label is None or _busy.get():
        yield lambda amount: _stop_if_cancelled()
        return
    listener, started, done = _listener.get(), time.monotonic(), 0
    bar: Any = None

    def advance(amount: int) -> None:
        nonlocal bar, done
        _stop_if_cancelled()
        done += amount
        if listener is not None:
            listener(label, done, total)
        elif bar is not None:
            bar.update(amount)
        elif done < total and time.monotonic() - started > QUIET_SECONDS and os.environ.get("FDRPLUG_PROGRESS") != "0":
            bar = _open_bar(label, done, total)

    token = _busy.set(True)
    try:
        yield advance
    finally:
        _busy.reset(token)
        if bar is not None:
            bar.close()


def _stop_if_cancelled() -> None:
    if (cancelled := _cancelled.get()) is not None and cancelled.is_set():
        raise KeyboardInterrupt


def _open_bar(label: str, done: int, total: int) -> Any:
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its monitor thread would outlive the call
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        desc=label,
        initial=done,
        total=total,
        leave=not watched,  # a log cannot be erased, so its line is ended
        mininterval=0.2 if watched else 10,
        bar_format="{desc}: {percentage:3.0f}%" + "|{bar}| {remaining} left" * watched,
    )
