"""Checking of a simulation's options."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from fdrplug._core.options import option_specs

P = ParamSpec("P")
R = TypeVar("R")


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Check every ``Annotated`` option of a function, and pass it on as a plain value."""

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        call, specs = inspect.signature(function).bind(*args, **kwargs), option_specs(function)
        call.arguments.update({name: specs[name].check(call.arguments[name]) for name in specs.keys() & call.arguments})
        return function(*call.args, **call.kwargs)

    return run
