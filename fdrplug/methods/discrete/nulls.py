"""The distinct null distributions of a set of tests. Supports are listed on demand, a block at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import exact_tests

Ints = NDArray[np.int64]

SLACK = 1 + 1e-11
"""P-values within this factor are equal but for rounding."""
WIDEST = 8192
"""A null with more outcomes is as good as continuous. Taking it as uniform errs on the safe side."""

_CHUNK = 1024
_MOST_JUMPS = 10_000_000


class Nulls(ABC):
    """Null distributions by number. `widths` bounds each support's size; it is 0 for one that is taken as uniform."""

    widths: Ints
    outcomes: Floats
    """How many outcomes each null allows, which measures its test's information."""
    totals: Floats
    """What the paper groups by."""

    @abstractmethod
    def supports(self, chosen: Ints) -> tuple[Ints, Floats]:
        """Return the sizes of the chosen supports, and their ascending values one after another."""

    def cdf(self, levels: Sequence[float]) -> Floats:
        """Return F(level) for each level and null: the largest possible p-value that is not above the level."""
        out = np.repeat(np.array(levels, dtype=np.float64)[:, None], self.widths.size, axis=1)
        listed = np.flatnonzero(self.widths)

        def work(start: int, stop: int) -> None:
            sizes, values = self.supports(listed[start:stop])
            firsts = np.cumsum(sizes) - sizes
            for row, level in zip(out, levels, strict=True):
                row[listed[start:stop]] = np.maximum.reduceat(np.where(values <= level * SLACK, values, 0), firsts)

        run_chunks(work, listed.size, _CHUNK)
        return out


class GivenNulls(Nulls):
    """Supports that the user brought. An empty one is uniform."""

    def __init__(self, supports: Sequence[Floats]) -> None:
        self.listed = list(supports)
        self.widths = np.array([support.size for support in supports], dtype=np.int64)
        self.totals = self.outcomes = np.where(self.widths > 0, self.widths, self.widths.max(initial=0) + 1.0)

    def supports(self, chosen: Ints) -> tuple[Ints, Floats]:
        return self.widths[chosen], np.concatenate([self.listed[null] for null in chosen])


class ExactNulls(Nulls):
    """The nulls of one exact test, kept as the three numbers each that the kernel describes."""

    def __init__(self, family: int, rule: int, parameters: Floats) -> None:
        self.family, self.rule, self.parameters = family, rule, parameters
        self.full_widths = np.empty(len(parameters), np.int64)
        exact_tests.widths(family, parameters, self.full_widths)
        self.widths = np.where(self.full_widths <= WIDEST, self.full_widths, 0)
        self.totals, first, second = parameters.T
        self.outcomes = self.totals + 1
        if family == exact_tests.HYPERGEOMETRIC:
            self.outcomes = np.minimum(self.totals, first) - np.maximum(self.totals - second, 0) + 1

    def supports(self, chosen: Ints) -> tuple[Ints, Floats]:
        widths = self.full_widths[chosen]
        sizes, values = np.empty(chosen.size, np.int64), np.empty(widths.sum())
        exact_tests.supports(self.family, self.rule, self.parameters[chosen], widths.max(), sizes, values)
        return sizes, values[: sizes.sum()]

    def pvalues(self, null_of: Ints, counts: Ints, observed: Ints) -> Floats:
        """Return each row's p-value; NaN where its null is -1. `counts` has the rows of each null."""
        starts = np.concatenate([[0], np.cumsum(counts)])
        rows, out = np.empty(starts[-1], np.int64), np.full(null_of.size, np.nan)
        exact_tests.gather_rows(null_of, starts.copy(), rows)

        def work(start: int, stop: int) -> None:
            exact_tests.pvalues(
                self.family, self.rule, self.parameters, WIDEST, starts, rows, observed, out, start, stop
            )

        run_chunks(work, counts.size, _CHUNK, label="Exact tests")
        return out


def distinct_rows(columns: Sequence[NDArray[Any]], tested: NDArray[np.bool_]) -> tuple[Ints, Floats]:
    """Number the columns' distinct rows in ascending order, the untested -1. Return the numbers and the rows."""
    key, span = np.zeros(tested.size, np.int64), 1
    for column in columns:
        codes = column if column.dtype.kind == "i" and column.max() < 2**20 else _ranks(column)
        width = int(codes.max()) + 1
        if span * width >= 2**62:
            key = _ranks(key)
            span = int(key.max()) + 1
        key *= width
        key += codes
        span *= width
    key[~tested] = -1
    null_of = _ranks(key)
    null_of -= not tested.all()
    example = np.empty(null_of.max() + 2, np.int64)  # the last place takes the untested
    example[null_of] = np.arange(null_of.size)
    return null_of, np.column_stack([column[example[:-1]] for column in columns]).astype(np.float64)


def _ranks(values: NDArray[Any]) -> Ints:
    return pd.factorize(values, sort=True, use_na_sentinel=False, size_hint=1024)[0].astype(np.int64, copy=False)


@dataclass(frozen=True)
class Jumps:
    """Where the nulls' distribution functions jump, null by null. The `uniform` nulls are left out."""

    points: Floats
    owners: Ints
    uniform: NDArray[np.bool_]

    def increases(self, values: Floats) -> Floats:
        """Return how much `values`, one for each jump, rise from the same null's previous jump, or from 0."""
        rises = values.copy()
        rises[1:] -= np.where(self.owners[1:] == self.owners[:-1], values[:-1], 0)
        return rises


def list_jumps(nulls: Nulls, counts: Ints, *, up_to: float) -> Jumps:
    """List the jumps up to a p-value. Past a fixed budget, the widest and rarest nulls are taken as uniform."""
    order = np.argsort(nulls.widths / counts, kind="stable")
    uniform = nulls.widths == 0
    uniform[order[np.cumsum(nulls.widths[order]) > _MOST_JUMPS]] = True
    listed = np.flatnonzero(~uniform)

    def work(start: int, stop: int) -> tuple[Floats, Ints]:
        sizes, values = nulls.supports(listed[start:stop])
        kept = values <= up_to
        return values[kept], np.repeat(listed[start:stop], sizes)[kept]

    points, owners = zip((np.empty(0), listed[:0]), *run_chunks(work, listed.size, _CHUNK), strict=True)
    return Jumps(np.concatenate(points), np.concatenate(owners), uniform)
