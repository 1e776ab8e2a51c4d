"""False-discovery-rate control for biology. Names load on first use, so importing is quick."""

from importlib import import_module
from typing import Any

from fdrplug._core.version import __version__ as __version__
from fdrplug.analyses.catalog import ANALYSES as _ANALYSES

_HOMES = {
    "Result": "_core.result",
    "Experiment": "_design.experiment",
    "InputError": "_core.errors",
    "MissingExtraError": "_core.errors",
    "GuaranteeWarning": "_core.errors",
    "explore_covariates": "methods.adafdr",
    "binomial_test": "methods.discrete",
    "fisher_test": "methods.discrete",
    "negative_binomial_test": "methods.discrete",
    "DiscreteTests": "methods.discrete",
    "tdc": "methods.tdc",
    "tdc_winners": "methods.tdc",
    "iteb_from_estimates": "methods.iteb",
    "Check": "analyses.check",
    "read_experiment": "analyses.experiment",
    "annotate": "io.annotation",
    "read_result": "analyses.stored",
    "read_pvalues": "io.results.pvalue_table",
    "read_discrete": "io.counts.discrete",
    "dask_table": "analyses.partitioned",
    "read_table": "io.tables.table",
}
_SUBPACKAGES = ("pl", "r", "simulate", "tl", "widgets")

__all__ = [*_ANALYSES, *_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"fdrplug.{name}")
    if name in _ANALYSES:
        return globals().setdefault(name, import_module("fdrplug.analyses.public").public(name))
    if name not in _HOMES:
        raise AttributeError(f"module 'fdrplug' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"fdrplug.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
