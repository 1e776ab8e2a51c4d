"""The two widgets that have code of their own in the browser."""

import mmap
import tempfile
from collections.abc import Callable
from typing import IO, Any

import traitlets as t
from anywidget import AnyWidget

from fdrplug.widgets import _look


class Upload(AnyWidget):
    """Upload buttons, and the list of a field's inputs. Files come in pieces, since Jupyter drops a large message."""

    _esm = _look.asset("upload.js")

    label = t.Unicode().tag(sync=True)
    multiple = t.Bool().tag(sync=True)
    lines = t.List(t.Dict()).tag(sync=True)
    """Each input's ``text``, and its ``folder`` if the user may name that."""
    unfinished = t.Unicode().tag(sync=True)
    """What to say of files that were chosen, and are not all here."""
    value: Any = t.Any(())
    """The files that have just arrived, each with a ``name`` and its ``content``, as in ipywidgets' FileUpload."""

    def __init__(self, remove: Callable[[str], None], rename: Callable[[str, str], None], **traits: Any) -> None:
        super().__init__(**traits)
        self._remove, self._rename = remove, rename
        self._batch: str | None = None
        self._parts: list[tuple[str, IO[bytes]]] = []
        self.on_msg(lambda widget, message, buffers: self._hear(message, buffers))

    def abandon(self, words: str = "") -> None:
        """Drop what has arrived of the files that are on their way."""
        self.send({"batch": self._batch, "more": False})
        for _, file in self._parts:
            file.close()
        self._batch, self._parts, self.unfinished = None, [], words

    def _hear(self, message: dict[str, Any], buffers: list[memoryview]) -> None:
        match message["step"]:
            case "remove":
                self._remove(message["text"])
            case "rename":
                self._rename(message["text"], message["folder"])
            case "abandon":
                self.abandon(message.get("words", ""))
            case "begin":
                self.abandon(message["words"])
                self._batch = message["batch"]
            case _ if message["batch"] != self._batch:
                self.send({"batch": message["batch"], "more": False})
            case step:
                try:
                    self._keep(message, buffers[0]) if step == "piece" else self._finish()
                except OSError as error:
                    self.abandon(f"The upload could not be kept: {error.strerror}.")

    def _keep(self, piece: dict[str, Any], content: memoryview) -> None:
        if piece["start"] == 0:
            self._parts.append((piece["name"], tempfile.TemporaryFile(buffering=0)))  # noqa: SIM115
        self._parts[-1][1].write(content)
        self.unfinished = piece["words"]
        self.send({"batch": self._batch, "more": True})

    def _finish(self) -> None:
        self.value = [
            {"name": name, "content": mmap.mmap(file.fileno(), 0) if file.tell() else b""} for name, file in self._parts
        ]
        self.abandon()


class Window(AnyWidget):
    """Saves files and shows a lost server. On a page of its own, it also minds Back and asks before leaving."""

    _esm = _look.asset("window.js")

    has_work = t.Bool().tag(sync=True)
    """Whether leaving the page would lose a result, or a run."""
    place = t.Unicode(None, allow_none=True).tag(sync=True)
    """For the browser's history: the name of the open form, or "" for the start page."""

    def save(self, name: str, content: bytes) -> None:
        self.send({"name": name}, [content])
