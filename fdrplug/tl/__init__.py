"""The methods on AnnData objects. Each loads on first use."""

from importlib import import_module
from typing import Any

_HOMES = {
    "abundance": "_abundance",
    "addon": "_addon",
    "clipper": "_clipper",
    "compare": "_compare",
    "discrete_fdr": "_discrete",
    "iteb": "_iteb",
    "pseudobulk": "_pseudobulk",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fdrplug.tl' has no attribute {name!r}")
    return getattr(import_module(f"fdrplug.tl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
