"""A result's files, made when they are asked for and handed to the browser."""

import base64
import tempfile
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as w

from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.io.output.write import write_table
from fdrplug.widgets._data import file_size

_LARGEST_DOWNLOAD = 200_000_000  # bytes; it travels as one message
_PIXEL = "data:image/gif;base64,R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7"


@dataclass(frozen=True)
class Format:
    """A file that a form offers."""

    label: str
    write: Callable[[Any, Path], object]

    def content(self, result: Result, ending: str) -> bytes:
        with tempfile.TemporaryDirectory(prefix="fdrplug-") as folder:
            self.write(result, path := Path(folder, f"result.{ending}"))
            return path.read_bytes()


def _write_discoveries(result: Result, path: Path) -> None:
    write_table(result._table[result.discoveries], path)


TABLE_AND_REPORT = {
    "tsv": Format("Table (.tsv)", lambda result, path: write_table(result._table, path)),
    "xlsx": Format("Table (Excel)", lambda result, path: write_table(result._table, path)),
    "html": Format("Report (HTML)", lambda result, path: result.to_html(path)),
    "pdf": Format("Report (PDF)", lambda result, path: result.to_pdf(path)),
}
FORMATS = {**TABLE_AND_REPORT, "discoveries.tsv": Format("Discoveries only (.tsv)", _write_discoveries)}
"""By the ending of the file's name."""


class Link(w.VBox):
    """A link that holds a file, and clicks itself once where the page allows that."""

    def __init__(self) -> None:
        self._link, self._clicker = w.HTML(), w.HTML(layout={"display": "none"})
        super().__init__([self._link, self._clicker])

    def send(self, name: str, content: bytes) -> None:
        if len(content) > _LARGEST_DOWNLOAD:
            raise InputError(
                f"At {file_size(len(content))} this file is past a form's limit of {file_size(_LARGEST_DOWNLOAD)}. "
                "Write it from Python or with the fdrplug command.",
                code="download-too-large",
            )
        mark, name = f"fp-{uuid.uuid4().hex}", escape(name)
        address = f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"
        link = f'<a id="{mark}" download="{name}" href="{address}">{name}</a> ({file_size(len(content))})'
        self._link.value = f'<div class="fp-help">If the download did not start, click {link}.</div>'
        # Emptied at once, so that reopening the notebook does not download the file again.
        self._clicker.value = f'<img src="{_PIXEL}" onload="document.getElementById(\'{mark}\').click()">'
        self._clicker.value = ""

    def clear(self) -> None:
        self._link.value = ""
