"""The papers' simulations and the demo data. The function NAME lives in ``_NAME.py`` and loads on first use."""

from importlib import import_module
from typing import Any

__all__ = [
    "abundance",
    "adafdr",
    "cells",
    "clipper",
    "counts",
    "discrete",
    "hic",
    "iteb",
    "methylation",
    "peaks",
    "search",
    "tdc",
    "thin",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fdrplug.simulate' has no attribute {name!r}")
    return getattr(import_module(f"fdrplug.simulate._{name}"), name)


def __dir__() -> list[str]:
    return __all__
