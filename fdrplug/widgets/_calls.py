"""Calls of public functions that can both run and be written down, so that a form shows exactly what it ran."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import fdrplug

_WIDTH = 88


@dataclass(frozen=True, eq=False)
class Given:
    """An argument that is not written as its repr: a variable, an upload, or a part of what was read."""

    value: Any
    text: str


@dataclass(frozen=True)
class Call:
    """A call of ``fp.<name>``."""

    name: str
    arguments: Sequence[Any]
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def run(self) -> Any:
        function = attrgetter(self.name)(fdrplug)
        return function(*map(_value, self.arguments), **{key: _value(item) for key, item in self.keywords.items()})

    def with_keywords(self, keywords: Mapping[str, Any]) -> "Call":
        return replace(self, keywords={**self.keywords, **keywords})

    def assigned_to(self, variable: str) -> str:
        parts = [*map(_text, self.arguments), *(f"{key}={_text(item)}" for key, item in self.keywords.items())]
        start = f"{variable} = fp.{self.name}("
        line = f"{start}{', '.join(parts)})"
        return line if len(line) <= _WIDTH else "\n    ".join([start, *(f"{part}," for part in parts)]) + "\n)"


def part_of(inputs: Any, name: str) -> Given:
    """Refer to an attribute of what a form's reader returned."""
    return Given(getattr(inputs, name), f"inputs.{name}")


def chosen(values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the arguments that were left empty."""
    return {key: value for key, value in values.items() if value is not None and value != []}


def script(reading: Call | None, analysis: Call) -> str:
    """Write the Python that leaves the form's result in ``result``."""
    lines = [analysis.assigned_to("result")]
    if reading is not None:
        is_whole = any(_text(argument) == "inputs" for argument in analysis.arguments)
        lines = [reading.assigned_to("inputs"), *lines, *["result = inputs.annotate(result)"] * (not is_whole)]
    in_r = any("rpy2.rinterface.globalenv[" in line for line in lines)
    return "\n".join(["import fdrplug as fp", *["import rpy2.rinterface"] * in_r, "", *lines]) + "\n"


def _value(argument: Any) -> Any:
    if isinstance(argument, list):
        return [_value(item) for item in argument]
    return argument.value if isinstance(argument, Given) else argument


def _text(argument: Any) -> str:
    if isinstance(argument, list):
        return f"[{', '.join(map(_text, argument))}]"
    return argument.text if isinstance(argument, Given) else repr(argument)
