"""The controls of a form, each with a label, a line of help and a plain Python value."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as w

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.messages import Message
from fdrplug._core.options import OptionSpec
from fdrplug.widgets import _look

_MOST_OFFERED = 2000
_MOST_BOXES = 24
_LONGEST_IN_A_BOX = 85  # letters


class Field:
    """A control, and the `row` that shows it."""

    def __init__(self, control: Any, label: str, help: str = "") -> None:
        self.control, self.label = _look.styled(control, "control"), label
        self.spell: Callable[[Message], str] = str
        """Its form's way to write a message."""
        control.description = label
        self.row = _look.styled(w.HBox([control, _look.label(help, "help")]), "row")

    @property
    def value(self) -> Any:
        return self.control.value

    @property
    def state(self) -> Any:
        """What differs whenever the value does, and can be had even if that is refused."""
        return self.control.value

    def set(self, value: Any) -> None:
        self.control.value = value

    def watch(self, changed: Callable[[], None]) -> None:
        self.control.observe(lambda change: changed(), "value")

    def show(self, visible: object) -> None:
        _look.show(self.row, visible)

    def needed(self) -> Any:
        """Return the value, which the user must have given."""
        if self.value is None or self.value == []:
            raise InputError(f"Fill in “{self.label}” first.", code="field-empty")
        return self.value


class Choice(Field):
    """One of some names, or None, which is shown as `empty`."""

    def __init__(self, label: str, help: str = "", *, empty: str | None = "choose…", names: Iterable[str] = ()) -> None:
        super().__init__(w.Dropdown(), label, help)
        self._empty = [] if empty is None else [(empty, None)]
        self.names: list[str] = []
        self.offer(names)
        self.watch(partial(self._spell_out, help))

    def offer(self, names: Iterable[str], guess: str | None = None) -> None:
        """Offer other names. The user's choice stays if it is among them."""
        names = list(names)[:_MOST_OFFERED]
        if names != self.names or not self.control.options:
            kept, self.names = self.value, names
            self.control.options = [*self._empty, *((name, name) for name in names)]
            wanted = kept if kept in names else guess
            self.control.index = len(self._empty) + names.index(wanted) if wanted in names else 0

    def set(self, value: Any) -> None:
        if value is None and self._empty:
            self.control.index = 0
        else:
            self.control.index = len(self._empty) + self.names.index(_offered(self.label, value, self.names))

    def _spell_out(self, help: str) -> None:
        whole = self.value if len(self.value or "") > _LONGEST_IN_A_BOX else ""
        self.row.children[-1].value = _look.marked(whole, "whole") + _look.marked(help, "help")


class Several(Field):
    """Any number of some names, as a list. A few are boxes to tick; many are a list box."""

    def __init__(self, label: str, help: str = "") -> None:
        super().__init__(w.SelectMultiple(rows=8), label, help)
        self._help, self._boxes = help, _look.styled(w.HBox(), "boxes")
        self._ticked = _look.styled(w.HBox([_look.label(label, "label"), self._boxes]), "control")
        self.row.children = [self._ticked, *self.row.children]
        self.control.observe(lambda change: self._show_ticks(), "value")
        self._showing = False
        self._show_names()

    @property
    def value(self) -> list[str]:
        return list(self.control.value)

    @property
    def names(self) -> list[str]:
        return list(self.control.options)

    def offer(self, names: Iterable[str], guess: Iterable[str] = ()) -> None:
        """Offer other names. The user's choices stay if they are among them."""
        if (names := list(names)) != self.names:
            kept = [name for name in self.value if name in names]
            self.control.options = names
            self._show_names()
            self.control.value = kept or [name for name in guess if name in names]

    def set(self, value: Any) -> None:
        values = [value] if isinstance(value, str) else value or []
        self.control.value = [_offered(self.label, item, self.names) for item in values]

    def _show_names(self) -> None:
        few = len(self.names) <= _MOST_BOXES
        self._boxes.children = [w.Checkbox(description=name, indent=False) for name in self.names] if few else []
        for box in self._boxes.children:
            box.observe(lambda change: self._read_ticks(), "value")
        _look.show(self._ticked, few)
        _look.show(self.control, not few)
        clicks = "" if few else " Ctrl-click (⌘ on a Mac) adds or removes one; Shift-click takes a range."
        self.row.children[-1].value = _look.marked(self._help + clicks, "help")
        self._show_ticks()

    def _show_ticks(self) -> None:
        self._showing = True
        for box in self._boxes.children:
            box.value = box.description in self.control.value
        self._showing = False

    def _read_ticks(self) -> None:
        if not self._showing:
            self.control.value = [box.description for box in self._boxes.children if box.value]


class Text(Field):
    """A line of text, or None."""

    def __init__(self, label: str, help: str = "") -> None:
        super().__init__(w.Text(continuous_update=False), label, help)

    @property
    def value(self) -> Any:
        return self.control.value.strip() or None

    def set(self, value: Any) -> None:
        self.control.value = value or ""


class Words(Text):
    """Words with commas between them, as a list."""

    @property
    def value(self) -> list[str]:
        return [word.strip() for word in self.control.value.split(",") if word.strip()]

    def set(self, value: Any) -> None:
        self.control.value = value if isinstance(value, str) else ", ".join(map(str, value or ()))


class Typed(Field):
    """An option that is typed. Left empty, it has its default."""

    def __init__(self, spec: OptionSpec) -> None:
        choices = f" It takes {spec.allowed()}." if len(spec.choices) > 1 else ""
        default = "not set" if spec.default is None else str(spec.default)
        control = w.Text(placeholder=default, continuous_update=False)
        super().__init__(control, spec.option.label, spec.option.help + choices)
        self.spec = spec

    @property
    def value(self) -> Any:
        value = self.control.value.strip()
        if not value:
            return self.spec.default
        if self.spec.kind is not str:
            with suppress(ValueError):
                # "0,05" can only be a decimal; "1,000" could be either, and is refused.
                value = int(value) if value.isdecimal() else float(value.replace("0,", "0.", value.startswith("0,")))
        return self.spec.check(value)

    def set(self, value: Any) -> None:
        self.control.value = "" if value is None else str(value)


class Level(Typed):
    """Alpha: a box for any value, and a slider for the usual ones."""

    def __init__(self, spec: OptionSpec) -> None:
        super().__init__(spec)
        self.set(spec.default)
        self.slider = w.FloatSlider(spec.default, min=0.005, max=0.25, step=0.005, readout=False)
        self.slider.layout.width = "198px"
        box, help = self.row.children
        self.row.children = [_look.styled(box, "short"), self.slider, help]
        self._following = False
        self.slider.observe(self._slid, "value")
        box.observe(self._typed, "value")

    def _slid(self, change: Any) -> None:
        if not self._following:
            self.set(round(self.slider.value, 6))

    def _typed(self, change: Any) -> None:
        self._following = True
        with suppress(InputError):
            if abs(self.value - self.slider.value) > 1e-6:
                self.slider.value = self.value
        self._following = False


def field_for(spec: OptionSpec) -> Field:
    """Build the control of one option."""
    if spec.name == "alpha":
        return Level(spec)
    if spec.kind is bool:
        return Field(w.Checkbox(spec.default, indent=False), spec.option.label, spec.option.help)
    if spec.kind is not None:
        return Typed(spec)
    choice = Choice(spec.option.label, spec.option.help, empty="not set" if spec.optional else None, names=spec.choices)
    choice.set(spec.default)
    return choice


def _offered(label: str, value: Any, names: Iterable[str]) -> str:
    names = list(names)
    if str(value) not in names:
        hint = did_you_mean(value, names) or (f" It offers {listing(names)}." if names else " Give the data first.")
        raise InputError(f"“{label}” has no {value!r}.{hint}", code="not-offered")
    return str(value)
