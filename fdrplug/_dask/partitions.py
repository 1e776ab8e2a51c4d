"""Tests in partitions, and the passes over them. Every task can run again, so a lost worker costs only time."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, TypeVar

import pandas as pd

from fdrplug._core.errors import InputError, require
from fdrplug._core.inputs import Floats
from fdrplug._core.threads import thread_count
from fdrplug._dask.client import active_client

T = TypeVar("T")

_FAN_IN = 8


@dataclass(frozen=True)
class Part:
    """One partition: its p-values, their weights or covariates, and the user's table if it is to be carried along."""

    name: str
    pvalues: pd.Series
    others: pd.DataFrame
    table: pd.DataFrame | None = None


@dataclass(frozen=True)
class Partitions:
    """Delayed Parts: `lean` ones with only what the statistics need, and the same rows in `full`.

    `columns` are the empty `Part.others`. `tidy` reads the distinct values of a covariate that is not plain numbers.
    """

    lean: Sequence[Any]
    full: Sequence[Any]
    columns: pd.DataFrame
    tidy: Callable[[pd.Series], pd.Series] | None = None

    def total(self, work: Callable[[Part], T], add: Callable[[T, T], T] = operator.add) -> T:
        """Add up what `work` makes of each part, on the workers and always in the same order."""
        level, delayed = each(work, self.lean), require("dask", extra="dask").delayed
        while len(level) > 1:
            level = [delayed(_added)(add, *level[at : at + _FAN_IN]) for at in range(0, len(level), _FAN_IN)]
        return computed(level)[0]


@dataclass(frozen=True)
class Verdict:
    """A finished analysis: `make_result`'s words, and what gives any part its columns."""

    words: dict[str, Any]
    n_rows: int
    n_tested: int
    best_qvalue: float
    columns: Callable[[Part], dict[str, Floats]]


def each(work: Callable[[Part], Any], parts: Sequence[Any]) -> list[Any]:
    """Return delayed calls of `work`, which travels to a worker once however many parts there are."""
    delayed = require("dask", extra="dask").delayed
    shared = delayed(partial(_named_errors, work), traverse=False)
    return [delayed(operator.call)(shared, part) for part in parts]


def computed(tasks: Sequence[Any]) -> list[Any]:
    """Run tasks on the active cluster, or else on this machine's threads."""
    dask, distributed = require("dask", extra="dask"), require("distributed", extra="dask")
    try:
        return list(dask.compute(*tasks, **({} if active_client() else {"num_workers": thread_count()})))
    except distributed.KilledWorker:
        raise InputError(
            "One partition ended several Dask workers in a row, most likely for lack of memory. "
            "Use smaller partitions, or give the workers more memory.",
            code="workers-killed",
        ) from None


def in_turn(tasks: Sequence[Any]) -> Iterator[Any]:
    """Yield the tasks' results in order, holding only a few at a time."""
    for start in range(0, len(tasks), 4):
        yield from computed(tasks[start : start + 4])


def _added(add: Callable[[T, T], T], *values: T) -> T:
    return reduce(add, values)


def _named_errors(work: Callable[[Part], T], part: Part) -> T:
    try:
        return work(part)
    except InputError as error:
        raise InputError(f"In {part.name}: ", error.message, code=error.code) from None
