"""The decorator that makes a function a public analysis."""

import functools
import inspect
import os
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from importlib import import_module
from types import NoneType
from typing import ParamSpec

from fdrplug._core.errors import GuaranteeWarning, InputError
from fdrplug._core.options import option_specs
from fdrplug._core.result import Result, amend
from fdrplug._core.threads import using_threads

P = ParamSpec("P")

_MOST_WRITTEN = 12
_PARTITIONED_TYPES = ("dask.dataframe", "dask_expr", "fdrplug._dask.partitions")

_nested: ContextVar[bool] = ContextVar("nested_analysis", default=False)


def analysis(name: str) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Wrap a public function that returns a Result, named as under ``fp`` (``"tl.clipper"``).

    The wrapper checks the options, applies ``threads``, writes ``function``, ``inputs``, ``parameters`` and ``seed``
    into the summary, and raises the result's warnings once, from the outermost analysis.
    """

    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def run(*args: P.args, **kwargs: P.kwargs) -> Result:
            if args and name in ("clipper", "iteb"):
                _refuse_container(name, args[0])
            call = signature.bind(*args, **kwargs)
            inputs = [
                _as_written(signature.parameters[key], value)
                for key, value in call.arguments.items()
                if key not in option_specs(function)
            ]
            call.apply_defaults()
            options = {key: spec.check(call.arguments[key]) for key, spec in option_specs(function).items()}
            call.arguments.update(options)
            token = _nested.set(True)
            try:
                with using_threads(options.pop("threads", None)):
                    result = _doer(name, function, call.arguments.values())(*call.args, **call.kwargs)
            finally:
                _nested.reset(token)
            seed = options.get("seed", result.summary["seed"])
            made_by = {"function": name, "inputs": inputs, "parameters": options, "seed": seed}
            result = amend(result, summary=made_by)
            if not _nested.get():
                for message in result.warnings:
                    warnings.warn(GuaranteeWarning(message), stacklevel=2)
            return result

        return run

    return decorate


def _refuse_container(name: str, data: object) -> None:
    """Point an AnnData or R object to the function that knows its groups, in place of a TypeError."""
    package = type(data).__module__.partition(".")[0]
    if package == "anndata":
        raise InputError(f"For AnnData, use fp.tl.{name}(adata, groupby, sample_key=...).")
    if package == "rpy2" and {"DGEList", "DESeqDataSet"} & set(getattr(data, "rclass", ())):
        raise InputError(f"For a DGEList or DESeqDataSet, use fp.r.{name}(x), which takes its groups and size factors.")
    if isinstance(data, str | os.PathLike):
        ending = os.path.splitext(data)[1].casefold()
        if ending in (".rds", ".rdata", ".rda"):
            raise InputError(f"For a DGEList or DESeqDataSet in a file, use fp.r.{name}(path).")
        if ending in (".h5ad", ".zarr"):
            raise InputError(f"For AnnData, use fp.tl.{name}(path, groupby, sample_key=...).")
        raise InputError(f"fp.{name} takes tables of values, not a file's name. Read it with fp.read_table first.")


def _doer(name: str, function: Callable[..., Result], arguments: Iterable[object]) -> Callable[..., Result]:
    """Hand partitioned tables to the analysis of the same name that knows them; methods lie below Dask's layer."""
    given = (item for value in arguments for item in (value.values() if isinstance(value, dict) else [value]))
    if name in ("adjust", "adafdr") and any(type(item).__module__.startswith(_PARTITIONED_TYPES) for item in given):
        return getattr(import_module("fdrplug.analyses.partitioned"), name)
    return function


def _as_written(parameter: inspect.Parameter, value: object) -> str:
    """Write a data argument as a call would: a name or a few as they are, and anything larger by its parameter."""
    few = isinstance(value, list | tuple) and len(value) <= _MOST_WRITTEN and all(type(item) is str for item in value)
    text = repr(value) if few or type(value) in (str, int, float, bool, NoneType) else parameter.name
    by_position = parameter.default is parameter.empty and parameter.kind != parameter.KEYWORD_ONLY
    return text if by_position else f"{parameter.name}={text}"
