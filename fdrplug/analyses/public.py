"""The functions of ``fp``: each method, made to take an Experiment or tables on Dask where its row says so."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.result import Result
from fdrplug.analyses.catalog import ANALYSES

_PARTITIONED_TYPES = ("dask.dataframe", "dask_expr", "fdrplug._dask.partitions")


def public(name: str) -> Callable[..., Any]:
    """Return the function of a row of the table."""
    entry = ANALYSES[name]
    method: Callable[..., Result] = getattr(import_module(entry.home), name)
    if entry.takes == "own":
        return method
    dispatch = functools.partial(_on_groups if entry.takes == "groups" else _on_tests, name, inspect.unwrap(method))
    function = analysis(name, functools.partial(_refuse_container, name) if entry.takes == "groups" else None)(
        functools.wraps(method)(dispatch)
    )
    function.__module__ = "fdrplug"  # where pickle finds it
    return function


def _on_groups(
    name: str, method: Callable[..., Result], /, treatment: Any, control: Any = None, **options: Any
) -> Result:
    from fdrplug._design.experiment import Experiment
    from fdrplug._run.groups import each_comparison, on_groups

    if not isinstance(treatment, Experiment):
        return method(treatment, control, **options)
    if control is not None or options.pop("blocks", None) is not None:
        extra = Parameter("blocks" if control is None else "control")
        raise InputError("An Experiment has its own groups and blocks. Leave out ", extra, ".", code="own-design")
    if ANALYSES[name].publishes_raw and options.get("published") and options.get("normalize", "auto") == "auto":
        treatment = replace(treatment, _depths=None, offsets=None, size_factor_note=None)
    if treatment._design.sample_key is not None or treatment._design.is_stacked:
        treatment = treatment._with_kind(options.get("kind", "auto"), options.get("normalize", "auto"))
    run = each_comparison(treatment, lambda one: on_groups(method, one, options))
    return run.finish(treatment._design.fdr_scope)


def _on_tests(name: str, method: Callable[..., Result], /, *arguments: Any, **options: Any) -> Result:
    values = [*arguments, *options.values()]
    given = (item for value in values for item in (value.values() if isinstance(value, dict) else [value]))
    if any(type(item).__module__.startswith(_PARTITIONED_TYPES) for item in given):
        method = getattr(import_module("fdrplug.analyses.partitioned"), name)
    return method(*arguments, **options)


def _refuse_container(name: str, data: object) -> None:
    """Point AnnData, an R object or a file to the function that knows its groups, in place of a TypeError."""
    package = type(data).__module__.partition(".")[0]
    ending = os.path.splitext(data)[1].casefold() if isinstance(data, str | os.PathLike) else None
    if package == "anndata" or ending in (".h5ad", ".zarr"):
        text = f"For AnnData, use fp.tl.{name}({'path' if ending else 'adata'}, groupby, sample_key=...)."
    elif ending in (".rds", ".rdata", ".rda"):
        text = f"For a DGEList or DESeqDataSet in a file, use fp.r.{name}(path)."
    elif package == "rpy2" and {"DGEList", "DESeqDataSet"} & set(getattr(data, "rclass", ())):
        text = f"For a DGEList or DESeqDataSet, use fp.r.{name}(x), which takes its groups and size factors."
    elif ending is not None:
        text = f"fp.{name} takes tables of values, not a file's name. Read it with fp.read_experiment or fp.read_table."
    else:
        return
    raise InputError(text, code="not-a-table")
