"""Notes, warnings and errors: a code for programs, and words in which each face spells the parameters its own way."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self


@dataclass(frozen=True)
class Parameter:
    """A parameter, by its name in Python, and the value to give it if the message advises one."""

    name: str
    value: str | float | None = None


@dataclass(frozen=True)
class Function:
    """Another analysis that a message points to, named as under ``fp``."""

    name: str


Part = str | Parameter | Function


_SAME_THING = [
    {"groupby", "condition"},
    {"group", "treatment"},
    {"reference", "control"},
    {"block_key", "blocks"},
    {"covariates", "covariate"},
    {"pvalues", "pvalue"},
]


def synonyms(parameter: Parameter) -> list[str]:
    """Return a parameter's name, and then what other functions call the same thing."""
    return [parameter.name, *(name for names in _SAME_THING if parameter.name in names for name in names)]


class Spelling:
    """How Python's users know parameters and analyses. The other faces override it."""

    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        """Write a parameter. One that `opens` the message is its subject, and needs no marks around it."""
        if parameter.value is not None:
            return f"{parameter.name}={parameter.value!r}"
        return parameter.name if opens else f"`{parameter.name}`"

    def function(self, function: Function) -> str:
        return f"fp.{function.name}"


class Message(str):
    """Text that is joined from `parts`. Another Message among them keeps its parameters; other text stays as it is."""

    code: str
    parts: tuple[Part, ...]
    methods: str
    """If it tells of a step that ran, that step's sentence for the methods paragraph."""

    def __new__(cls, *parts: Part, code: str, methods: str = "", spelling: Spelling | None = None) -> Self:
        flat = tuple(each for part in parts for each in (part.parts if isinstance(part, Message) else [part]))
        spelling = spelling or Spelling()
        message = super().__new__(cls, "".join(_written(part, spelling, place == 0) for place, part in enumerate(flat)))
        message.code, message.parts, message.methods = code, flat, methods
        return message

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters that the message speaks of."""
        return list(dict.fromkeys(part.name for part in self.parts if isinstance(part, Parameter)))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Message, code=self.code), (str(self),), vars(self)


def spelt(value: Any, spelling: Spelling) -> Any:
    """Return a Message, or a summary that holds some, in a face's spelling."""
    if isinstance(value, Message):
        return Message(value, code=value.code, methods=value.methods, spelling=spelling)
    if isinstance(value, dict):
        return {key: spelt(item, spelling) for key, item in value.items()}
    return [spelt(item, spelling) for item in value] if isinstance(value, list) else value


def by_label(label: str, parameter: Parameter) -> str:
    """Write a parameter as the user of a form knows it."""
    if isinstance(parameter.value, bool):
        return f"“{label}” {'ticked' if parameter.value else 'unticked'}"
    return f"“{label}”" + ("" if parameter.value is None else f" set to {parameter.value!r}")


def joined(items: Iterable[Part], separator: str = ", ", last: str | None = None) -> list[Part]:
    """Put separators between parts, as ``str.join`` would without losing the parameters."""
    parts = [each for item in items for each in (separator, item)][1:]
    if last is not None and len(parts) > 1:
        parts[-2] = last
    return parts


def _written(part: Part, spelling: Spelling, opens: bool) -> str:
    if isinstance(part, Parameter):
        return spelling.parameter(part, opens=opens)
    return spelling.function(part) if isinstance(part, Function) else str(part)
