"""The Run button, with its progress bar and Cancel, and the words for a failure."""

import logging
import time
from collections.abc import Callable
from threading import Event
from typing import TypeVar

import ipywidgets as w

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message
from fdrplug._core.progress import listening
from fdrplug._core.threads import in_background
from fdrplug.widgets import _look, _notebook

T = TypeVar("T")

_SECONDS_BETWEEN_UPDATES = 0.1


class Activity(w.HBox):
    """One run at a time."""

    def __init__(self) -> None:
        self.run, self.cancel = _look.styled(w.Button(description="Run"), "run"), w.Button(description="Cancel")
        self.bar, self._doing = w.FloatProgress(max=1), w.HTML()
        self._cancelled: Event | None = None
        self._last_update = 0.0
        super().__init__([_look.styled(self.run, "once"), self.cancel, self.bar, self._doing])
        _look.styled(self, "row")
        self.stop()

    @property
    def is_busy(self) -> bool:
        return self._cancelled is not None

    def start(self, work: Callable[[], T], finish: Callable[[Callable[[], T]], None], *, wait: bool) -> None:
        """Do the work, and give `finish` a function that returns its outcome or raises its error.

        Unless told to `wait`, work on another thread, so that the kernel still hears the user press Cancel.
        """
        self.stop()
        self._cancelled = cancelled = Event()
        self._show()

        def watched() -> T:
            with listening(self._advance, cancelled):
                return work()

        def ended(outcome: Callable[[], T]) -> None:
            if not cancelled.is_set():
                try:
                    finish(outcome)
                finally:
                    self.stop()

        if wait or (loop := _notebook.kernel_loop()) is None:
            _look.show(self.cancel, False)  # the kernel's own Interrupt does its job
            ended(watched)
        else:
            in_background(watched).add_done_callback(lambda done: loop.call_soon_threadsafe(ended, done.result))

    def stop(self) -> None:
        """Free the form at once. Work that is under way ends at its next step, and its outcome is dropped."""
        if self._cancelled is not None:
            self._cancelled.set()
        self._cancelled = None
        self._show()

    def _advance(self, doing: str, done: int, total: int) -> None:
        if done >= total or time.monotonic() - self._last_update > _SECONDS_BETWEEN_UPDATES:
            self._last_update = time.monotonic()
            self._doing.value, self.bar.value = _look.marked(f"{doing}…", "about"), done / max(total, 1)

    def _show(self) -> None:
        self._doing.value, self.bar.value = _look.marked("Running…", "about"), 0
        self.run.disabled = self.is_busy
        for control in self.children[1:]:
            _look.show(control, self.is_busy)


def explained(error: BaseException) -> Message:
    """Word any failure: what a widget's callback raises, the user never sees."""
    if isinstance(error, InputError):
        return error.message
    if isinstance(error, OSError):
        return Message(str(error), code="unreadable-file")
    if isinstance(error, KeyboardInterrupt):
        return Message("Cancelled.", code="cancelled")
    if isinstance(error, MemoryError):
        return Message("Out of memory. Use a machine with more memory, or fewer rows.", code="out-of-memory")
    logging.getLogger("fdrplug").error("A form failed", exc_info=error)
    return Message(f"fdrplug failed unexpectedly. Please report this: {type(error).__name__}: {error}", code="bug")
