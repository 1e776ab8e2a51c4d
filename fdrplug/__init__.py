"""False-discovery-rate control for biology. Names load on first use, so importing is quick."""

from importlib import import_module
from typing import Any

from fdrplug._core.version import __version__ as __version__

_HOMES = {
    "Result": "_core.result",
    "InputError": "_core.errors",
    "MissingExtraError": "_core.errors",
    "GuaranteeWarning": "_core.errors",
    "clipper": "methods.clipper",
    "adjust": "methods.adjust",
    "local_fdr": "methods.local_fdr",
    "adafdr": "methods.adafdr",
    "explore_covariates": "methods.adafdr",
    "ihw": "methods.ihw",
    "binomial_test": "methods.discrete",
    "fisher_test": "methods.discrete",
    "negative_binomial_test": "methods.discrete",
    "DiscreteTests": "methods.discrete",
    "discrete_fdr": "methods.discrete",
    "tdc": "methods.tdc",
    "tdc_winners": "methods.tdc",
    "iteb": "methods.iteb",
    "iteb_from_estimates": "methods.iteb",
    "addon": "analyses.addon",
    "Check": "analyses.check",
    "check": "analyses.check",
    "peaks": "analyses.peaks",
    "psms": "analyses.psms",
    "hic": "analyses.hic",
    "read_experiment": "analyses.experiment",
    "read_pvalues": "io.results.pvalue_table",
    "read_discrete": "io.counts.discrete",
    "dask_table": "analyses.partitioned",
    "read_table": "io.tables.table",
}
_SUBPACKAGES = ("pl", "r", "simulate", "tl", "widgets")

__all__ = [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"fdrplug.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'fdrplug' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"fdrplug.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
