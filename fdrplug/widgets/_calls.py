"""Calls of public functions that can both run and be written down, so that a form shows exactly what it ran."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, NamedTuple

import fdrplug

_WIDTH = 88


class Names(NamedTuple):
    """What a script calls the package, what it has read, its result, and the lists that may come second."""

    fp: str = "fp"
    inputs: str = "inputs"
    result: str = "result"
    gene_sets: str = "gene_sets"
    second_stage: str = "second_stage"


@dataclass(frozen=True, eq=False)
class Given:
    """An argument that is not written as its repr, such as a variable or an upload."""

    value: Any
    text: str
    needs: str = ""
    """A line that the script must have first."""


@dataclass(frozen=True, eq=False)
class Made:
    """An argument that an earlier line of the script has made: one of `Names`, or an attribute of it."""

    value: Any
    name: str
    attribute: str = ""


@dataclass(frozen=True)
class Call:
    """A call of ``fp.<name>``. It stands for what that returns, or for one `attribute` of it."""

    name: str
    arguments: Sequence[Any]
    keywords: Mapping[str, Any] = field(default_factory=dict)
    attribute: str = ""

    def run(self) -> Any:
        function = attrgetter(self.name)(fdrplug)
        found = function(*map(_value, self.arguments), **{key: _value(item) for key, item in self.keywords.items()})
        return getattr(found, self.attribute) if self.attribute else found

    def with_keywords(self, keywords: Mapping[str, Any]) -> "Call":
        return replace(self, keywords={**self.keywords, **keywords})

    def on(self, result: Any) -> "Call":
        """Put the script's result before the arguments."""
        return replace(self, arguments=[Made(result, "result"), *self.arguments])

    def written(self, names: Names, start: str = "") -> str:
        parts = [_text(item, names) for item in self.arguments]
        parts += [f"{key}={_text(item, names)}" for key, item in self.keywords.items()]
        opening, closing = f"{start}{names.fp}.{self.name}(", _dotted(")", self.attribute)
        line = f"{opening}{', '.join(parts)}{closing}"
        if len(line) <= _WIDTH or not start:
            return line
        return "\n    ".join([opening, *(f"{part}," for part in parts)]) + f"\n{closing}"


def part_of(inputs: Any, attribute: str = "") -> Made:
    """Refer to what a form's reader returned, or to an attribute of it."""
    return Made(getattr(inputs, attribute) if attribute else inputs, "inputs", attribute)


def chosen(values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the arguments that were left empty."""
    return {key: value for key, value in values.items() if value is not None and value != []}


def script(
    reading: Call | None, analysis: Call, further: Sequence[Call], second: Call | None, unused: Callable[..., str]
) -> str:
    """Write the Python that gives a form's result. `unused` turns each of its `Names` into one that is free."""
    names = Names(*(unused(name, fdrplug if name == "fp" else object()) for name in Names()))
    assigned = f"{names.result} = "
    lines = [analysis.written(names, assigned)]
    if reading is not None:
        is_whole = any(isinstance(item, Made) and not item.attribute for item in analysis.arguments)
        lines.insert(0, reading.written(names, f"{names.inputs} = "))
        lines += [f"{assigned}{names.inputs}.annotate({names.result})"] * (not is_whole)
    lines += [call.on(None).written(names, assigned) for call in further]
    if second is not None:
        lines.append(second.on(None).written(names, f"{getattr(names, second.name)} = "))
    needs = dict.fromkeys(given.needs for given in _givens([reading, analysis, *further, second]) if given.needs)
    return "\n".join([f"import fdrplug as {names.fp}", *needs, "", *lines]) + "\n"


def _givens(argument: Any) -> Iterator[Given]:
    if isinstance(argument, Given):
        yield argument
    elif isinstance(argument, Call):
        yield from _givens([*argument.arguments, *argument.keywords.values()])
    elif isinstance(argument, list):
        yield from (given for item in argument for given in _givens(item))


def _value(argument: Any) -> Any:
    if isinstance(argument, list):
        return [_value(item) for item in argument]
    if isinstance(argument, Call):
        return argument.run()
    return argument.value if isinstance(argument, Given | Made) else argument


def _text(argument: Any, names: Names) -> str:
    if isinstance(argument, list):
        return f"[{', '.join(_text(item, names) for item in argument)}]"
    if isinstance(argument, Call):
        return argument.written(names)
    if isinstance(argument, Made):
        return _dotted(getattr(names, argument.name), argument.attribute)
    return argument.text if isinstance(argument, Given) else repr(argument)


def _dotted(text: str, attribute: str) -> str:
    return f"{text}.{attribute}" if attribute else text
