"""The things that a data field holds, and how to tell that one has changed."""

import filecmp
import glob
import os
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug.io.tables.source import Source, open_source
from fdrplug.widgets import _notebook
from fdrplug.widgets._calls import Given
from fdrplug.widgets._look import file_size

_MOST_HASHED = 2_000_000  # cells; it is done after each of the notebook's cells


@dataclass(frozen=True)
class File:
    """A path on the computer that runs Python."""

    path: str

    def __str__(self) -> str:
        return self.name + (f" ({file_size(os.path.getsize(self.path))})" if os.path.isfile(self.path) else "")

    @property
    def name(self) -> str:
        return self.path

    def given(self) -> Given:
        path = self.path
        if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
            raise InputError(f"{path!r} is not a file. A form cannot read a pipe or a device.", code="not-a-file")
        if not os.path.isdir(path):
            with open_source(path):
                pass
        return Given(path, repr(path))

    def stamp(self) -> Any:
        try:
            parts = [Path(self.path), *(sorted(Path(self.path).iterdir()) if os.path.isdir(self.path) else ())]
            return self.name, [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(os.stat, parts)]
        except (OSError, ValueError):
            return self.name, None


class _Copy:
    """A private file that lasts while a form holds it."""

    def __init__(self, content: Any) -> None:
        handle, self.path = tempfile.mkstemp(prefix="fdrplug-")
        weakref.finalize(self, Path(self.path).unlink, missing_ok=True)
        with open(handle, "wb") as file:
            file.write(content)


@dataclass(frozen=True)
class Uploaded(File):
    """An upload, kept as a file, which some formats need, under the name that the user knows."""

    sent_as: str
    copy: _Copy
    folder: str = ""
    """Browsers do not say where a file was. This tells it from others of its name, and the user can change it."""

    @classmethod
    def of(cls, name: str, content: Any) -> Self:
        copy = _Copy(content)
        return cls(copy.path, name, copy)

    @property
    def name(self) -> str:
        return f"{self.folder}/{self.sent_as}" if self.folder else self.sent_as

    def given(self) -> Given:
        with open_source(self.path, self.name) as source:
            return Given(source, repr(self.name))


@dataclass(frozen=True)
class Held:
    """A DataFrame, AnnData, an R object, or a dictionary of gene sets."""

    held: Given

    def __str__(self) -> str:
        value = self.held.value
        if _notebook.is_r_data(value):
            return f"an R {value.rclass[0]}"
        shape = " × ".join(f"{size:,}" for size in getattr(value, "shape", ()))  # noqa: RUF001
        return f"{self.name} ({shape or type(value).__name__})"

    @property
    def name(self) -> str:
        return self.held.text

    def given(self) -> Given:
        held = self.held
        if isinstance(held.value, pd.Series):
            return replace(held, value=held.value.to_frame(), text=f"{held.text}.to_frame()")
        return held

    def stamp(self) -> Any:
        value = self.held.value
        if _notebook.is_r_data(value):
            return value.rid  # R copies what it changes
        if _notebook.is_cells(value):
            from scipy.sparse import issparse

            matrix = value.X.data if issparse(value.X) else value.X
            some = matrix.flat[:_MOST_HASHED].tobytes() if isinstance(matrix, np.ndarray) else None
            rankings = [id(entry) for entry in value.uns.values() if isinstance(entry, dict) and "names" in entry]
            return id(value), value.shape, _digest(value.obs), hash(some), [*value.layers], value.raw is None, rankings
        if isinstance(value, dict):
            return id(value), hash(str(value))
        return id(value), _digest(value)


Input = File | Held


def files(typed: Iterable[str]) -> list[Input]:
    """Find the files that each text means: a path, a pattern, or several with semicolons between."""
    parts = [_tidy(part) for text in typed for part in ([text] if os.path.exists(_tidy(text)) else text.split(";"))]
    found = ([part] if os.path.exists(part) else sorted(glob.glob(part)) or [part] for part in parts if part)
    return [File(path) for paths in found for path in paths]


def objects(given: Given) -> list[Input]:
    """Take a list apart."""
    if not isinstance(given.value, list | tuple):
        return [Held(given)]
    return [Held(replace(given, value=item, text=f"{given.text}[{at}]")) for at, item in enumerate(given.value)]


def told_apart(uploads: Sequence[Uploaded]) -> list[Uploaded]:
    """Keep a file that was sent twice once, and give folders to different files of one name."""
    kept: list[Uploaded] = []
    for upload in uploads:
        if not any(upload.sent_as == other.sent_as and are_same(upload, other) for other in kept):
            kept.append(upload)
    counts, taken = Counter(upload.sent_as for upload in kept), {upload.folder for upload in kept}
    spare = (name for number in range(2 * len(kept)) if (name := f"folder{number + 1}") not in taken)
    return [replace(each, folder=(each.folder or next(spare)) if counts[each.sent_as] > 1 else "") for each in kept]


def are_same(first: Input, second: Input) -> bool:
    """Whether these are one object, one file, or copies of one file."""
    if isinstance(first, Held) or isinstance(second, Held):
        return isinstance(first, Held) and isinstance(second, Held) and first.held.value is second.held.value
    return os.path.samefile(first.path, second.path) or filecmp.cmp(first.path, second.path, shallow=False)


def on_disk(given: Given) -> Given:
    """Pass an upload by the path of its copy, for a function that takes paths only."""
    return replace(given, value=given.value.path) if isinstance(given.value, Source) else given


def _tidy(path: str) -> str:
    """Drop the spaces and quotes that copying a path leaves around it."""
    return path if os.path.exists(path) else os.path.expanduser(path.strip().strip("\"'"))


def _digest(table: Any) -> Any:
    """Sum up a table, or evenly spaced rows of a large one, so that an edit in place shows."""
    if not _notebook.is_table(table):
        return None
    rows = pd.util.hash_pandas_object(table.iloc[:: table.size // _MOST_HASHED + 1], categorize=False)
    return table.shape, [*map(str, getattr(table, "columns", ()))], hash(rows.to_numpy().tobytes())
