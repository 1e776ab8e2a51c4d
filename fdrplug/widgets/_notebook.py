"""The data that the notebook holds: its Python variables, and those of its R."""

import sys
from collections.abc import Callable
from typing import Any

import pandas as pd

from fdrplug.r._session import is_live
from fdrplug.widgets._calls import Given

Accepts = Callable[[Any], bool]

_R_LISTS_AND_OBJECTS = ("VECSXP", "S4SXP")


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
        for name in rinterface.globalenv:
            if accepts(value := rinterface.globalenv[name]):
                found[f"{name} (in R)"] = Given(value, f"rpy2.rinterface.globalenv[{name!r}]")
    return dict(sorted(found.items()))


def name_of(value: Any) -> str | None:
    """Return the name of a variable that holds this very object."""
    return next((name for name, held in _namespace().items() if held is value), None)


def _namespace() -> dict[str, Any]:
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    names = {} if shell is None else shell.user_ns
    return {name: value for name, value in names.items() if name.isidentifier() and not name.startswith("_")}
