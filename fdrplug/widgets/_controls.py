"""The upper half of every form: its fields, with a control for each option of its function."""

from collections.abc import Mapping
from itertools import combinations
from operator import attrgetter
from typing import Any, ClassVar, Self

import ipywidgets as w

import fdrplug
from fdrplug._core.errors import InputError, did_you_mean
from fdrplug._core.messages import Message, spelt
from fdrplug._core.options import OptionSpec, option_spec, option_specs
from fdrplug.io.tables.settings import Encoding, Sheet
from fdrplug.io.tables.settings import reading as reading_with
from fdrplug.widgets import _look
from fdrplug.widgets._calls import chosen
from fdrplug.widgets._data import Data, refuse_shared
from fdrplug.widgets._fields import Field, field_for
from fdrplug.widgets._spelling import Labels

_READING = [option_spec("sheet", Sheet, None), option_spec("encoding", Encoding, None)]


class Controls(w.VBox):
    """Fields by name: the `inputs`, what is `added` to the result, and the `rare` ones, which are folded away."""

    _heading: str
    _about: str
    _reads_tables: ClassVar[bool] = True
    """Whether its first call takes ``sheet`` and ``encoding``."""

    def __init__(
        self, function: str, inputs: Mapping[str, Field], added: Mapping[str, Field], rare: Mapping[str, Field]
    ) -> None:
        self._inputs, self._added, self._rare = dict(inputs), dict(added), dict(rare)
        if self._reads_tables:
            self._rare |= {spec.name: field_for(spec) for spec in _READING}
        self._options: dict[str, Field] = {}
        self._function = ""
        self._read_with: dict[str, Any] = {}
        self._usual, self._folded, self._level = w.VBox(), w.VBox(), w.VBox()
        self._more = _look.styled(w.Accordion([self._folded], titles=["More options"]), "folded")
        super().__init__(
            [
                _look.style_sheet(),
                _look.label(self._heading, "title"),
                _look.label(self._about, "about"),
                _look.label("Your data", "step"),
                *(field.row for field in self._inputs.values()),
                *[_look.label("Add to the result", "step")] * bool(added),
                *(field.row for field in self._added.values()),
                *(_look.label("Settings", "step"), self._usual, self._more, self._level),
            ]
        )
        _look.styled(self, "form")
        for field in self.fields.values():
            field.spell = self._spelt
            field.watch(self._changed)
        self._use(function)

    @property
    def fields(self) -> dict[str, Field]:
        return {**self._inputs, **self._added, **self._rare, **self._options}

    def fill(self, **values: Any) -> Self:
        """Set fields, as a user would from the top down. A value that the form does not offer raises InputError."""
        while values:
            if (name := next((name for name in self.fields if name in values), None)) is None:
                unknown = next(iter(values))
                raise InputError(
                    f"This form has no field {unknown!r}.{did_you_mean(unknown, self.fields)}", code="no-such-field"
                )
            self.fields[name].set(values.pop(name))
        return self

    @property
    def _data(self) -> dict[str, Data]:
        return {name: field for name, field in self.fields.items() if isinstance(field, Data)}

    def _changed(self) -> None:
        raise NotImplementedError

    def _arrange(self) -> None:
        """Offer the data's columns and levels, and hide the fields that do not apply. Called after every change."""

    def _rearrange(self) -> None:
        with reading_with(**(settings := self._settings())):
            for field in self._data.values():
                field.refresh() if settings == self._read_with else field.forget()
            self._read_with = settings
            self._arrange()
        for pair in combinations([field for field in self._data.values() if field.many], 2):
            refuse_shared(*pair)

    def _use(self, function: str) -> None:
        """Show the options of a function. Alpha is kept from the one before."""
        if function == self._function:
            return
        self._function, specs = function, specs_of(function)
        kept = {name: field for name, field in self._options.items() if name == "alpha"}
        own = {*self._inputs, *self._rare}
        self._options = {name: kept.get(name) or field_for(spec) for name, spec in specs.items() if name not in own}
        usual: list[w.Widget] = []
        folded = [field.row for field in self._rare.values()]
        for name, field in self._options.items():
            if name not in kept:
                field.watch(self._changed)
            if name != "alpha":
                (folded if specs[name].option.advanced else usual).append(field.row)
        self._usual.children, self._folded.children = usual, folded
        self._level.children = [self._options["alpha"].row]

    def _chosen_options(self, function: str) -> dict[str, Any]:
        """Return alpha, and the options that are not at their default."""
        specs = {name: spec for name, spec in specs_of(function).items() if name in self.fields}
        values = {name: (self.fields[name].value, spec.default) for name, spec in specs.items()}
        return {name: value for name, (value, default) in values.items() if value != default or name == "alpha"}

    def _settings(self) -> dict[str, Any]:
        return chosen({spec.name: self._rare[spec.name].value for spec in _READING if self._reads_tables})

    def _state(self) -> dict[str, Any]:
        return {name: field.state for name, field in self.fields.items() if name != "alpha"}

    def _spelt(self, messages: Any) -> Any:
        return spelt(messages, Labels(self.fields))

    def _reveal(self, messages: list[Message]) -> None:
        """Bring the fields that these messages ask for into view."""
        for field in Labels(self.fields).asked_for(messages):
            field.show(True)
            if field.row in self._folded.children:
                self._more.selected_index = 0


def specs_of(function: str) -> dict[str, OptionSpec]:
    """Return the options of a function that is named as under ``fp``."""
    return option_specs(attrgetter(function)(fdrplug))
