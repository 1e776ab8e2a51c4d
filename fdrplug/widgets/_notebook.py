"""The data that the notebook holds: its Python variables, and those of its R."""

import ast
import asyncio
import inspect
import linecache
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any

import pandas as pd

from fdrplug.r._session import _lock, is_live
from fdrplug.widgets._calls import Given

Accepts = Callable[[Any], bool]

_R_LISTS_AND_OBJECTS = ("VECSXP", "S4SXP")
_LOOPS = (ast.For, ast.While, ast.ListComp, ast.DictComp, ast.GeneratorExp)


def is_table(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def is_tables(value: Any) -> bool:
    return is_table(value) or (isinstance(value, list) and bool(value) and all(map(is_table, value)))


def is_cells(value: Any) -> bool:
    anndata = sys.modules.get("anndata")
    return anndata is not None and isinstance(value, anndata.AnnData)


def is_r_data(value: Any) -> bool:
    return is_live(value) and (value.typeof.name in _R_LISTS_AND_OBJECTS or "matrix" in value.rclass)


def variables(accepts: Accepts) -> dict[str, Given]:
    """Return the variables that could be a form's input, by the name to show."""
    found = {name: Given(value, name) for name, value in _namespace().items() if accepts(value)}
    rinterface = sys.modules.get("rpy2.rinterface")
    if rinterface is not None and rinterface.embedded.isready():
        with _lock:  # a run may be in R, on its own thread
            for name in rinterface.globalenv:
                if accepts(value := rinterface.globalenv[name]):
                    text = f"rpy2.rinterface.globalenv[{name!r}]"
                    found[f"{name} (in R)"] = Given(value, text, "import rpy2.rinterface")
    return dict(sorted(found.items()))


def variable_of(value: Any) -> str | None:
    """Return the variable by which the user's code has just passed this object, if a form should follow it."""
    holders = [name for name, held in _namespace().items() if held is value]
    if not holders:
        return None
    caller = next(each for each in inspect.stack(0) if each.frame.f_globals.get("__package__") != __package__)
    try:
        nodes = ast.walk(ast.parse("".join(linecache.getlines(caller.filename))))
    except SyntaxError:
        return None
    first, last = caller.lineno, getattr(caller.positions, "end_lineno", None) or caller.lineno
    named = []
    for node in nodes:
        if isinstance(node, _LOOPS) and node.lineno <= first <= (node.end_lineno or 0):
            return None  # its next turn assigns the variable again, for another form
        if isinstance(node, ast.Name) and first <= node.lineno <= last and node.id in holders:
            named.append(node.id)
    return (named or holders)[0]


def unused(name: str, meant: Any) -> str:
    """Return this name, or a numbered one, that no variable has unless for `meant`."""
    held, names = _namespace(), (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(each for each in names if held.get(each, meant) is meant)


def kernel_loop() -> asyncio.AbstractEventLoop | None:
    """Return the loop on which a Jupyter kernel hears from the browser; None in a script."""
    with suppress(RuntimeError):
        return asyncio.get_running_loop() if hasattr(_shell(), "kernel") else None
    return None


def keep_watch(after_cell: Callable[[], None], regularly: Callable[[], None], until: Callable[[], bool]) -> None:
    """In a kernel, call one function after each cell and another every other second, whenever no cell runs."""
    if (loop := kernel_loop()) is None:
        return

    def ran(outcome: Any) -> None:
        after_cell()

    def tick() -> None:
        if until():
            _shell().events.unregister("post_run_cell", ran)
        else:
            loop.call_later(2, tick)
            regularly()

    _shell().events.register("post_run_cell", ran)
    loop.call_later(2, tick)


def _shell() -> Any:
    ipython = sys.modules.get("IPython")
    return ipython.get_ipython() if ipython else None


def _namespace() -> dict[str, Any]:
    names = getattr(_shell(), "user_ns", {})
    return {name: value for name, value in names.items() if name.isidentifier() and not name.startswith("_")}
