"""Live objects and R files, behind one view."""

import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, MissingExtraError
from fdrplug._core.options import Option
from fdrplug.io.rds.file import UnreadableRFileError, is_r_file, is_workspace, parse_r_file, pick_object
from fdrplug.io.rds.view import RObject
from fdrplug.io.tables.source import Source, open_source
from fdrplug.r._session import call, is_live, start

ObjectName = Annotated[
    str | None, Option("Object in an .RData file", "Its name, if the file holds several.", advanced=True)
]


class LiveObject(RObject):
    """An object in a running R."""

    def __init__(self, sexp: Any) -> None:
        self.sexp = sexp
        self._attributes: dict[str, RObject | None] = {}

    @cached_property
    def kind(self) -> str:
        return str(call("typeof", self.sexp)[0])

    def attribute(self, name: str) -> RObject | None:
        if name not in self._attributes:
            self._attributes[name] = _live(call("attribute", self.sexp, name))
        return self._attributes[name]

    def elements(self) -> list[RObject | None]:
        return self._elements

    def raw(self) -> NDArray[Any]:
        return self._values.copy()

    def symbols(self) -> list[str]:
        return list(call("all.names", self.sexp))

    @cached_property
    def _elements(self) -> list[RObject | None]:
        return [_live(element) for element in call("bare", self.sexp)]

    @cached_property
    def _values(self) -> NDArray[Any]:
        if self.kind != "character":
            return _numbers(call("bare", self.sexp))
        text, gaps = call("text_and_gaps", self.sexp)
        joined = _numbers(text).astype(np.uint8).tobytes().decode("utf-8", "replace")
        values = np.array(joined.split("\0")[:-1], dtype=object)
        values[_numbers(gaps) != 0] = None
        return values


@dataclass(frozen=True)
class Opened:
    """An R object, what to call it in messages, and the file that it came from if it is not live."""

    object: RObject
    name: str
    content: bytes = b""
    key: str = ""

    def in_r(self, purpose: str) -> Any:
        """Return the object in a running R."""
        if isinstance(self.object, LiveObject):
            return self.object.sexp
        start(purpose)
        return _read_in_r(self.content)[self.key].sexp


def open_object(source: Any, usable: Callable[[RObject], bool], object_name: str | None) -> Opened:
    """Take a live object, or the one usable object of an .rds or .RData file, which is read without R if possible."""
    if is_live(source):
        if (found := _live(call("identity", source))) is None:
            raise InputError("The R object is NULL.", code="unsupported-class")
        return Opened(found, "The R object")
    with open_source(source) as opened:
        if not is_r_file(opened):
            raise InputError(
                f"{opened.name} is not an .rds or .RData file. Save the object in R with saveRDS().",
                code="not-an-r-file",
            )
        return _open_file(opened, usable, object_name)


def _open_file(source: Source, usable: Callable[[RObject], bool], object_name: str | None) -> Opened:
    content = b"".join(source.blocks())
    try:
        objects = parse_r_file(content, source.name)
    except (UnreadableRFileError, MissingExtraError) as error:
        try:
            start(source.name)
        except MissingExtraError:
            raise error from None
        try:
            objects = dict(_read_in_r(content, is_suspect=isinstance(error, UnreadableRFileError)))
        except InputError as failure:
            raise InputError(
                f"{source.name} cannot be read. ", failure.message, ". Save or copy it again.", code="r-file-unreadable"
            ) from None
    key = pick_object(objects, [key for key, found in objects.items() if usable(found)], object_name, source.name)
    return Opened(objects[key], f"{key!r} in {source.name}" if key else source.name, content, key)


def _read_in_r(content: bytes, *, is_suspect: bool = False) -> dict[str, LiveObject]:
    with tempfile.TemporaryDirectory(prefix="fdrplug-") as folder:
        (path := Path(folder, "input")).write_bytes(content)
        if is_suspect and _crashes_r(path, "load" if is_workspace(content) else "readRDS"):
            raise InputError("It is damaged", code="r-file-unreadable")
        loaded = LiveObject(call("read_file", str(path), is_workspace(content)))
    pairs = zip(loaded.names or [""], loaded.elements(), strict=False)
    return {name: found for name, found in pairs if isinstance(found, LiveObject)}


def _crashes_r(path: Path, reader: str) -> bool:
    """R's reader trusts its file, and a damaged one can end the process: let that be another process."""
    program = Path(call("R.home", "bin")[0], "Rscript")
    command = [str(program), "--vanilla", "-e", f"invisible(try({reader}(commandArgs(TRUE))))", str(path)]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False).returncode != 0


def _live(sexp: Any) -> LiveObject | None:
    return None if sexp.typeof == 0 else LiveObject(sexp)


def _numbers(vector: Any) -> NDArray[Any]:
    return np.array(vector.memoryview()) if len(vector) else np.empty(0, np.int32)
