"""What lets ``adjust`` and ``adafdr`` run on Dask."""

import functools
import os
from collections.abc import Callable
from typing import Any

import click

from fdrplug._core.errors import InputError
from fdrplug._core.result import Result, amend
from fdrplug._dask.client import connected
from fdrplug.cli._command import Outcome
from fdrplug.io.tables.parquet_parts import Parts, list_parts
from fdrplug.io.tables.source import open_source

MOST_CELLS_IN_MEMORY = 200_000_000
"""Without a cluster, a larger folder is worked through in parts on this machine."""

Body = Callable[..., Result | Outcome]


def or_on_dask(function: Callable[..., Result]) -> Callable[[Body], Body]:
    """Give a command --scheduler, and run `function` on Dask in place of its body where the table calls for that."""

    def decorate(body: Body) -> Body:
        @click.option("--scheduler", metavar="ADDRESS", help="Work through Parquet parts on this Dask cluster.")
        @functools.wraps(body)
        def run(scheduler: str | None, **values: Any) -> Result | Outcome:
            context = click.get_current_context()
            if scheduler is not None and values.get("zscore") is not None:
                raise InputError(
                    "Local FDRs (--zscore) do not run on Dask. Leave out --scheduler.", code="option-conflict"
                )
            is_plain = values.get("zscore") is None and values.get("null", "empirical") == "empirical"
            if not is_plain or (parts := _parts(values["path"], needed=scheduler is not None)) is None:
                return body(**values)
            client = context.with_resource(connected(scheduler))  # until the outputs are written
            if client is None and parts.n_rows * len(parts.fields) <= MOST_CELLS_IN_MEMORY:
                return body(**values)
            if context.params.get("goseq"):
                raise InputError(
                    "--goseq does not work on Dask. The column 'discovery' of -o holds the same.",
                    code="option-conflict",
                )
            return _on_dask(function, parts, values)

        return run

    return decorate


def _parts(path: str, *, needed: bool) -> Parts | None:
    if not needed and not os.path.isdir(path):
        return None
    with open_source(path) as source:
        if source.kind == "parquet" and source.path is not None:
            return list_parts(source.path, source.name)
    raise InputError(
        f"--scheduler needs a Parquet folder or file, which {source.name} is not. Leave it out.",
        code="scheduler-needs-parquet",
    )


def _on_dask(function: Callable[..., Result], parts: Parts, values: dict[str, Any]) -> Outcome:
    from fdrplug.analyses.partitioned_files import read_partitions, write_every_row

    weights, covariates = values.get("weights"), values.get("covariate")
    partitions, forced, notes = read_partitions(
        parts,
        pvalue=values["pvalue"],
        weights=weights,
        covariates=covariates,
        categorical=values.get("categorical", ()),
    )
    others: dict[str, Any] = {} if weights is None else {"weights": partitions}
    others = others if covariates is None else {"covariates": partitions, "categorical": forced}
    return Outcome(amend(function(partitions, **others, **values["options"]), notes=notes), every_row=write_every_row)
