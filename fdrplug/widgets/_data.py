"""Where a form's data comes from: uploads, paths, or a variable of the notebook."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import ipywidgets as w

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message
from fdrplug.io.counts.anndata_file import is_anndata
from fdrplug.io.tables.source import Source, open_source
from fdrplug.widgets import _inputs, _look, _notebook
from fdrplug.widgets._browser import Upload
from fdrplug.widgets._calls import Given
from fdrplug.widgets._fields import Field
from fdrplug.widgets._inputs import File, Held, Input, Uploaded

Seen = TypeVar("Seen")


class Pick(NamedTuple):
    """What the user chose: how to find the inputs as they are now, and what the controls then show."""

    find: Callable[[], Sequence[Input]] = list
    typed: str = ""
    variable: str | None = None


class Data(Field):
    """One input, or with `many` a list of them. Uploads add up; otherwise the source touched last is what counts."""

    def __init__(
        self, name: str, label: str, help: str, *, accepts: _notebook.Accepts = _notebook.is_table, many: bool = False
    ) -> None:
        hint = "type a path, or several with ; or *" if many else "type a path"
        super().__init__(w.Text(placeholder=hint, continuous_update=False), label)
        self.pick, self.many = Pick(), many
        self.inputs: Sequence[Input] = []
        self.items: list[Given] = []
        """The inputs as arguments; none if they will not do."""
        self.error: Message | None = None
        self._name, self._help, self._accepts = name, help, accepts
        self._stamps: list[Any] = []
        self._seen: dict[Callable[[Any], Any], Any] = {}
        self._watchers: list[Callable[[], None]] = []
        self._showing = False

        self.upload = Upload(self._remove, self._rename, label=label, multiple=many)
        self.variable = w.Dropdown(layout={"width": "205px"}, tooltip=f"Variable: {label}")
        self._status = _look.styled(w.HTML(), "indented")
        self.row = w.VBox([_look.styled(w.HBox([self.control, self.upload, self.variable]), "row"), self._status])
        self._show_pick()
        self._confirm()
        self.control.observe(lambda change: self._touched(_paths([change.new])), "value")
        self.variable.observe(lambda change: self._touched(_variable(change.new)), "value")
        self.upload.observe(lambda change: self._add(change.new), "value")
        self.upload.observe(self._follow_upload, "unfinished")

    @property
    def value(self) -> Given | list[Given] | None:
        """The argument for a call: one input as it is, and several as a list."""
        if self.upload.unfinished:
            text = f"An upload to “{self.label}” is not finished. Wait for it, or remove it."
            raise InputError(text, code="upload-unfinished")
        if self.error:
            raise InputError(self.error)
        return self.items[0] if len(self.items) == 1 else self.items or None

    @property
    def state(self) -> Any:
        return self.pick.variable, self._stamps, bool(self.upload.unfinished)

    def set(self, value: Any) -> None:
        """Take a path, an object, or a list of either. A variable of the notebook is followed from then on."""
        values = [] if value is None else list(value) if isinstance(value, list | tuple) else [value]
        if all(isinstance(item, str | os.PathLike) for item in values):
            self.take(_paths([os.fspath(item) for item in values]))
        elif self._accepts(value) and (name := _notebook.variable_of(value)):
            self.take(_variable(name))
        else:
            self.take(Pick(partial(_unnamed, value, self._name, self.label)))

    def take(self, pick: Pick) -> None:
        self.pick = pick
        self._show_pick()
        self.forget()
        self._tell()

    def watch(self, changed: Callable[[], None]) -> None:
        self._watchers.append(changed)

    def refresh(self, *, files_only: bool = False) -> bool:
        """Catch up with a file that was written, or a variable that was assigned, and say whether one was."""
        if not files_only:
            self._show_pick()
        elif not self.pick.typed:
            return False
        if has_changed := [each.stamp() for each in self.pick.find()] != self._stamps:
            self.forget()
        return has_changed

    def forget(self) -> None:
        """Find and read the inputs afresh."""
        self.inputs, self.items, self.error, self._seen = self.pick.find(), [], None, {}
        self._stamps = [each.stamp() for each in self.inputs]
        try:
            self._check()
            self.items = [each.given() for each in self.inputs]
            self._confirm()
        except (InputError, OSError) as error:
            self.refuse(error)

    def holds(self, kind: str, is_of_kind: _notebook.Accepts) -> bool:
        """Whether the one input is a file of a `Source.kind`, or such an object."""
        if len(self.items) != 1:
            return False
        return self.peek(_kind_of_file) == kind or is_of_kind(self.items[0].value)

    def peek(self, read: Callable[[list[Any]], Seen]) -> Seen | None:
        """Return what `read` finds in the inputs, which it reads once. If it fails, the field says why."""
        if read not in self._seen and self.items and not self.error:
            self._status.value += _look.marked("Reading…", "help")
            try:
                self._seen[read] = read([item.value for item in self.items])
            except (InputError, OSError) as error:
                self.refuse(error)
            finally:
                self._confirm()
        return self._seen.get(read)

    def refuse(self, reason: InputError | OSError) -> None:
        """Say why the input will not do. That stands until it changes."""
        self.error = reason.message if isinstance(reason, InputError) else Message(str(reason), code="unreadable-file")
        self._confirm()

    def _check(self) -> None:
        if self.pick.variable and not self.inputs:
            text = f"The notebook no longer has the variable {self.pick.variable!r}."
            raise InputError(text, code="no-such-variable")
        for value in (each.held.value for each in self.inputs if isinstance(each, Held)):
            if not self._accepts(value):
                text = f"“{self.label}” cannot take this {type(value).__name__}. {self._help}"
                raise InputError(text, code="wrong-type")
        if len(self.inputs) > 1 and not self.many:
            text = f"“{self.label}” takes one file, but {len(self.inputs):,} were given."
            raise InputError(text, code="too-many-files")

    def _tell(self) -> None:
        for changed in self._watchers:
            changed()

    def _confirm(self) -> None:
        self.upload.lines = [{"text": _line(each), "folder": getattr(each, "folder", "")} for each in self.inputs]
        count = f"{len(self.inputs):,} inputs." * (len(self.inputs) > 1)
        error = _look.marked(self.spell(self.error) if self.error else "", "error")
        self._status.value = _look.marked(count if self.inputs else self._help, "help") + error

    def _show_pick(self) -> None:
        names = list(dict.fromkeys([*_notebook.variables(self._accepts), *filter(None, [self.pick.variable])]))
        self._showing = True
        self.variable.options = (("or a notebook variable…", None), *((name, name) for name in names))
        self.variable.index = [None, *names].index(self.pick.variable)
        self.control.value = self.pick.typed
        self._showing = False
        _look.show(self.variable, names or "VOILA_SERVER_URL" not in os.environ)

    def _touched(self, pick: Pick) -> None:
        if not self._showing:
            self.take(pick)

    def _follow_upload(self, change: Any) -> None:
        if bool(change.old) != bool(change.new):  # it has begun or ended
            self._tell()

    def _add(self, files: Sequence[Any]) -> None:
        if not files:
            return
        self.upload.value = ()
        earlier = [each for each in self.inputs if isinstance(each, Uploaded) and self.many]
        self._keep([*earlier, *(Uploaded.of(file["name"], file["content"]) for file in files)])

    def _remove(self, line: str) -> None:
        if line in (lines := [*map(_line, self.inputs)]):
            self._keep([each for at, each in enumerate(self.inputs) if at != lines.index(line)])

    def _rename(self, line: str, folder: str) -> None:
        named = partial(replace, folder=folder.strip())
        self._keep(
            [named(each) if isinstance(each, Uploaded) and _line(each) == line else each for each in self.inputs]
        )

    def _keep(self, inputs: Sequence[Input]) -> None:
        if uploads := [each for each in inputs if isinstance(each, Uploaded)]:
            self.take(Pick(_inputs.told_apart(uploads).copy))
        elif paths := [each.path for each in inputs if isinstance(each, File)]:
            self.take(_paths(paths))
        else:
            self.take(Pick(list(inputs).copy))


def refuse_shared(first: Data, second: Data) -> None:
    """Refuse a sample that is in both of two groups."""
    for one in first.inputs if first.items and second.items else ():
        if other := next((other for other in second.inputs if _inputs.are_same(one, other)), None):
            copy = f", there as {other.name}" * (other.name != one.name)
            raise InputError(
                f"{one.name} is in both “{first.label}” and “{second.label}”{copy}. Remove it from one of them.",
                code="repeated-file",
            )


def _paths(typed: list[str]) -> Pick:
    return Pick(partial(_inputs.files, typed), typed="; ".join(typed))


def _variable(name: str | None) -> Pick:
    def find() -> list[Input]:
        given = _notebook.variables(lambda value: True).get(name or "")
        return [] if given is None else _inputs.objects(given)

    return Pick(find if name else list, variable=name)


def _unnamed(value: Any, name: str, label: str) -> list[Input]:
    name = _notebook.unused(name, value)
    return _inputs.objects(Given(value, name, f"# First set {name} to what the form was given as “{label}”."))


def _line(held: Input) -> str:
    return f"Received {held}" if not isinstance(held, File) or os.path.exists(held.path) else held.name


def _kind_of_file(values: list[Any]) -> str | None:
    if not isinstance(values[0], str | Source):
        return None
    if isinstance(values[0], str) and os.path.isdir(values[0]):
        return "hdf5" if is_anndata(values[0]) else None  # a Zarr store stands in for an .h5ad
    with open_source(values[0]) as source:
        return source.kind
