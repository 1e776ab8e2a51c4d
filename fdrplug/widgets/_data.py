"""Where a form's data comes from: an upload, a path, or a variable of the notebook."""

import glob
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import ipywidgets as w
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message
from fdrplug.io.counts.anndata_file import is_anndata
from fdrplug.io.tables.source import Source, open_source
from fdrplug.widgets import _look, _notebook
from fdrplug.widgets._calls import Given
from fdrplug.widgets._fields import Field

Seen = TypeVar("Seen")

_MOST_NAMED = 8


class Data(Field):
    """One input, or with `many` a list of them. The source that the user touched last is the one that counts."""

    def __init__(
        self, name: str, label: str, help: str, *, accepts: _notebook.Accepts = _notebook.is_table, many: bool = False
    ) -> None:
        hint = "type a path, or several with ; or *" if many else "type a path"
        super().__init__(w.Text(placeholder=hint, continuous_update=False), label)
        self.items: list[Given] = []
        self.error: Message | None = None
        self._name, self._help, self._accepts, self._many = name, help, accepts, many
        self._seen: dict[Callable[[Any], Any], Any] = {}
        self._watchers: list[Callable[[], None]] = []
        self._taking = False
        self._folder: Path | None = None

        self.upload = w.FileUpload(description="Upload", icon="", multiple=many, tooltip=f"Upload: {label}")
        self.variable = w.Dropdown(layout={"width": "215px"}, tooltip=f"Variable: {label}")
        self._again = w.Button(description="↻", tooltip="Look again for variables")
        self._status = _look.styled(w.HTML(), "indented")
        sources = w.HBox([self.control, self.upload, self.variable, self._again])
        self.row = w.VBox([_look.styled(sources, "row"), self._status])
        self._list_variables()
        self._confirm()
        self.control.observe(lambda change: self._take(self.control, lambda: self._paths(change.new)), "value")
        self.upload.observe(lambda change: self._take(self.upload, lambda: self._uploads(change.new)), "value")
        self.variable.observe(lambda change: self._take(self.variable, self._variable), "value")
        self._again.on_click(lambda button: self._look_again())

    @property
    def value(self) -> Given | list[Given] | None:
        """The argument for a call: one input as it is, and several as a list."""
        if self.error:
            raise InputError(self.error)
        return self.items[0] if len(self.items) == 1 else self.items or None

    def set(self, value: Any) -> None:
        """Take a path, an object, or a list of either."""
        values = [] if value is None else list(value) if isinstance(value, list | tuple) else [value]
        if all(isinstance(item, str | os.PathLike) for item in values):
            paths = [os.fspath(item) for item in values]
            self._take(None, lambda: [item for path in paths for item in self._paths(path)], "; ".join(paths))
        else:
            self._take(None, lambda: self._objects(value))

    def watch(self, changed: Callable[[], None]) -> None:
        self._watchers.append(changed)

    def refresh(self) -> None:
        if self.variable.value is not None:  # a cell may have assigned it again
            self._take(self.variable, self._variable)
        elif self.error and self.control.value:  # the file may have been mended
            self._take(self.control, lambda: self._paths(self.control.value))

    def holds(self, kind: str, is_of_kind: _notebook.Accepts) -> bool:
        """Whether the one input is a file of a `Source.kind`, or such an object."""
        if len(self.items) != 1:
            return False
        return self.peek(_kind_of_file) == kind or is_of_kind(self.items[0].value)

    def peek(self, read: Callable[[list[Any]], Seen]) -> Seen | None:
        """Return what `read` finds in the inputs, which it reads once. If it fails, the field says why."""
        if not self.items or self.error:
            return None
        if read not in self._seen:
            self._status.value += _look.marked("Reading…", "help")
            try:
                self._seen[read] = read([item.value for item in self.items])
            except (InputError, OSError) as error:
                self.refuse(error)
            finally:
                self._confirm()
        return self._seen.get(read)

    def forget(self) -> None:
        if self.items:
            self.error, self._seen = None, {}
            self._confirm()

    def refuse(self, reason: InputError | OSError) -> None:
        """Say why the input will not do. That stands until another is given."""
        self.error = reason.message if isinstance(reason, InputError) else Message(str(reason), code="unreadable-file")
        self._confirm()

    def _take(self, source: Any, find: Callable[[], list[Given]], paths: str = "") -> None:
        if self._taking:
            return
        self._taking = True
        self.items, self.error, self._seen = [], None, {}
        try:
            for control, empty in ((self.control, paths), (self.upload, ()), (self.variable, None)):
                if control is not source:
                    control.value = empty
            items = find()
            if len(items) > 1 and not self._many:
                raise InputError(
                    f"“{self.label}” takes one file, but {len(items):,} were given.", code="too-many-files"
                )
            self.items = items
            self._confirm()
        except (InputError, OSError) as error:
            self.refuse(error)
        finally:
            self._taking = False
        for changed in self._watchers:
            changed()

    def _confirm(self) -> None:
        names = [_described(item) for item in self.items[:_MOST_NAMED]] + ["…"] * (len(self.items) > _MOST_NAMED)
        count = f" {len(self.items):,} inputs:" * (len(names) > 1)
        state = (f"Received{count} {', '.join(names)}", "loaded") if names else (self._help, "help")
        self._status.value = _look.marked(*state) + _look.marked(self.spell(self.error) if self.error else "", "error")

    def _paths(self, typed: str) -> list[Given]:
        paths: list[str] = []
        for part in [typed] if os.path.exists(_tidy(typed)) else typed.split(";"):
            if path := _tidy(part):
                paths += [path] if os.path.exists(path) else sorted(glob.glob(path)) or [path]
        for path in paths:
            if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
                raise InputError(f"{path!r} is not a file. A form cannot read a pipe or a device.", code="not-a-file")
            if not os.path.isdir(path):
                with open_source(path):
                    pass
        return [Given(path, repr(path)) for path in paths]

    def _uploads(self, files: Sequence[Any]) -> list[Given]:
        """Keep uploads as files, which some formats need, under the names that the user knows."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="fdrplug-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        names = [file["name"] for file in files]
        if len(set(names)) < len(names):
            raise InputError(
                f"Some uploads have the same name ({listing(names)}). Rename them, or type their paths.",
                code="repeated-file",
            )
        items = []
        for file in files:
            handle, path = tempfile.mkstemp(dir=self._folder)
            with open(handle, "wb") as copy:
                copy.write(file["content"])
            with open_source(path, file["name"]) as source:
                items.append(Given(source, repr(file["name"])))
        return items

    def _variable(self) -> list[Given]:
        if self.variable.value is None:
            return []
        if (given := _notebook.variables(self._accepts).get(self.variable.value)) is None:
            raise InputError(
                f"The notebook no longer has the variable {self.variable.value!r}.", code="no-such-variable"
            )
        return _one_by_one(given)

    def _objects(self, value: Any) -> list[Given]:
        if not self._accepts(value):
            raise InputError(f"“{self.label}” cannot take this {type(value).__name__}. {self._help}", code="wrong-type")
        return _one_by_one(Given(value, _notebook.name_of(value) or self._name))

    def _list_variables(self) -> None:
        names, kept = list(_notebook.variables(self._accepts)), self.variable.value
        self._taking = True
        self.variable.options = [("or a notebook variable…", None), *((name, name) for name in names)]
        self.variable.index = names.index(kept) + 1 if kept in names else 0
        self._taking = False
        for control in (self.variable, self._again):
            _look.show(control, names or "VOILA_SERVER_URL" not in os.environ)

    def _look_again(self) -> None:
        self.refresh()
        self._list_variables()


def on_disk(given: Given) -> Given:
    """Pass an upload by the path of its copy, for a function that takes paths only."""
    return Given(given.value.path, given.text) if isinstance(given.value, Source) else given


def _tidy(path: str) -> str:
    """Drop the spaces and quotes that copying a path leaves around it."""
    return path if os.path.exists(path) else os.path.expanduser(path.strip().strip("\"'"))


def _one_by_one(given: Given) -> list[Given]:
    if isinstance(given.value, list):
        items = [Given(item, f"{given.text}[{position}]") for position, item in enumerate(given.value)]
        return [_one_by_one(item)[0] for item in items]
    if isinstance(given.value, pd.Series):
        return [Given(given.value.to_frame(), f"{given.text}.to_frame()")]
    return [given]


def _kind_of_file(values: list[Any]) -> str | None:
    if not isinstance(values[0], str | Source):
        return None
    if isinstance(values[0], str) and os.path.isdir(values[0]):
        return "hdf5" if is_anndata(values[0]) else None  # a Zarr store stands in for an .h5ad
    with open_source(values[0]) as source:
        return source.kind


def _described(item: Given) -> str:
    value = item.value
    if isinstance(value, Source):
        return f"{value.name} ({file_size(value.size)})"
    if isinstance(value, str):
        return os.path.basename(value) + f" ({file_size(os.path.getsize(value))})" if os.path.isfile(value) else value
    if _notebook.is_r_data(value):
        return f"an R {value.rclass[0]}"
    return f"{item.text} ({' × '.join(f'{size:,}' for size in value.shape)})"  # noqa: RUF001


def file_size(size: int) -> str:
    """Write a number of bytes for people."""
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB" if size >= 1e3 else f"{size} bytes"
