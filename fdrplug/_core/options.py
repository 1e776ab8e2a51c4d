"""Options, declared once in a signature. Flags, Galaxy parameters and form controls derive from their specs."""

import inspect
import numbers
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.messages import Parameter


@dataclass(frozen=True)
class Option:
    """Marks a parameter as an option: a short label, a sentence of help, a range, and whether forms fold it away."""

    label: str
    help: str = ""
    above: float | None = None
    below: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    advanced: bool = False

    def __repr__(self) -> str:
        return repr(self.label)  # as help() shows it in a signature

    def limits(self) -> list[tuple[str, Callable[[float, float], bool], float]]:
        """Return each limit that is set, as its wording, its test and its value."""
        every = [
            ("above", operator.gt, self.above),
            ("at least", operator.ge, self.at_least),
            ("below", operator.lt, self.below),
            ("at most", operator.le, self.at_most),
        ]
        return [(words, holds, limit) for words, holds, limit in every if limit is not None]


Alpha = Annotated[
    float, Option("Target error rate (alpha)", "The share of false discoveries that you accept.", above=0, below=1)
]
Confidence = Annotated[
    float, Option("Confidence", "How surely a bound on the false discovery proportion holds.", above=0, below=1)
]
Seed = Annotated[int, Option("Random seed", "The same input and seed give the same result.", at_least=0, advanced=True)]
Threads = Annotated[
    int | None,
    Option("Threads", "All available cores unless set. The result does not depend on it.", at_least=1, advanced=True),
]
Published = Annotated[
    bool, Option("As published", "Run the paper's procedure with the paper's defaults.", advanced=True)
]
NTests = Annotated[
    int | None,
    Option("Number of tests", "How many tests were run, if the table holds only some.", at_least=1, advanced=True),
]
Normalize = Annotated[
    Literal["auto", "tmm", "median-ratio", "intensity", "log", "none"],
    Option("Normalisation", "'auto' scales and logs counts and raw intensities, and leaves log values alone."),
]

_KIND_WORDS = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class OptionSpec:
    """One option of one function. It takes any of `choices`, any value of type `kind`, and None if `optional`."""

    name: str
    option: Option
    default: Any
    kind: type | None
    choices: tuple[str, ...]
    optional: bool

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    def allowed(self) -> str:
        """Say in words which values the option takes."""
        parts = [("one of " if len(self.choices) > 1 else "") + listing(self.choices, most=99)] if self.choices else []
        if self.kind is not None:
            limits = " and ".join(f"{words} {limit:,.10g}" for words, _, limit in self.option.limits())
            parts.append(f"{_KIND_WORDS[self.kind]} {limits}".strip())
        return " or ".join(parts)

    def check(self, value: Any) -> Any:
        """Return the value as a plain Python one, or raise InputError."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None and self.optional:
            return None
        if isinstance(value, str):
            for choice in self.choices:
                if choice.casefold() == value.casefold():
                    return choice
        if self.kind is not None and self._is_of_kind(value):
            return self.kind(value)
        raise InputError(
            Parameter(self.name),
            f" must be {self.allowed()}, not {value!r}.{did_you_mean(value, self.choices)}",
            code="bad-option",
        )

    def _is_of_kind(self, value: Any) -> bool:
        if self.kind is bool or self.kind is str:
            return isinstance(value, self.kind)
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(float(value)) < float("inf"):
            return False
        # R hands over whole numbers as floats, and people write n_tests=1e6.
        whole_enough = self.kind is float or float(value).is_integer()
        return whole_enough and all(holds(float(value), limit) for _, holds, limit in self.option.limits())


def option_spec(name: str, hint: Any, default: Any = inspect.Parameter.empty) -> OptionSpec:
    """Build the spec of one ``Annotated[type, Option(...)]`` hint."""
    base, option = get_args(hint)[0], next(extra for extra in reversed(get_args(hint)) if isinstance(extra, Option))
    members = get_args(base) if get_origin(base) in (Union, UnionType) else (base,)
    choices = tuple(choice for member in members if get_origin(member) is Literal for choice in get_args(member))
    kind = next((member for member in members if member in _KIND_WORDS), None)
    return OptionSpec(name, option, default, kind, choices, NoneType in members)


@cache
def option_specs(function: Callable[..., Any]) -> dict[str, OptionSpec]:
    """Return the specs of a function's options by name, in the signature's order. Other parameters are data."""
    function = inspect.unwrap(function)
    specs = {}
    for name, parameter in inspect.signature(function).parameters.items():
        hint = _resolved(parameter.annotation, function)
        if get_origin(hint) is Annotated and any(isinstance(extra, Option) for extra in get_args(hint)):
            specs[name] = option_spec(name, hint, parameter.default)
    return specs


def checked_options(function: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the values that are options of the function, checked."""
    return {name: spec.check(values[name]) for name, spec in option_specs(function).items() if name in values}


def plain_signature(function: Callable[..., Any]) -> inspect.Signature:
    """Return a signature with names and defaults alone, which is what help() can show in a line or two."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])


def _resolved(hint: Any, function: Callable[..., Any]) -> Any:
    if not isinstance(hint, str):
        return hint
    holder = type("Holder", (), {"__annotations__": {"hint": hint}})
    try:
        return get_type_hints(holder, function.__globals__, {}, include_extras=True)["hint"]
    except NameError:  # a data type, such as AnnData, that is imported for type checking only
        return None
