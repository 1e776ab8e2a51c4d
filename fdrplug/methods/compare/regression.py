"""One regression for every feature: least squares on logs, or a count model."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags
from fdrplug._kernels import regression as kernel

_CELLS_AT_ONCE = 1 << 16


class Family(IntEnum):
    NORMAL = 0
    LOG_COUNTS = 1
    """A quasi-likelihood for ``log(1 + dispersion * count)``: Poisson regression in low counts, and least squares on
    the logs in high ones, so that one huge count cannot carry a test. Its bias does not depend on depth."""
    NEGATIVE_BINOMIAL = 2
    """A fitted count is taken to be at least half a read at the average depth, which keeps fold changes finite."""


@dataclass(frozen=True, eq=False)
class Regressors:
    """A design in the form that is quick to solve: `matrix` is the stated one times `transform`."""

    matrix: Floats
    transform: Floats

    @classmethod
    def of(cls, stated: Floats) -> "Regressors":
        """Put sparse columns, such as donors, first. Orthogonalise the full ones, which may be nearly constant."""
        transform = np.eye(stated.shape[1])[:, np.argsort(np.count_nonzero(stated, axis=0), kind="stable")]
        if n_full := int(stated.all(axis=0).sum()):
            transform[:, -n_full:] = transform @ np.linalg.inv(np.linalg.qr(stated @ transform, mode="r"))[:, -n_full:]
        return cls(stated @ transform, transform)

    @classmethod
    def without(cls, stated: Floats, contrasts: Floats) -> "Regressors":
        """Return the design in which the contrasts are zero. If that leaves nothing, it is a column of zeros."""
        while len(contrasts):
            pivot = np.argmax(np.abs(contrasts[0]))
            share = contrasts[0] / contrasts[0, pivot]
            stated, contrasts = (np.delete(m - np.outer(m[:, pivot], share), pivot, 1) for m in (stated, contrasts[1:]))
        return cls.of(stated if stated.size else np.zeros((len(stated), 1)))

    @cached_property
    def solver(self) -> Floats:
        """Samples by columns: rows of values times this are their least-squares coefficients."""
        scale = np.maximum(np.linalg.norm(self.matrix, axis=0), 1e-300)
        return np.linalg.pinv(self.matrix / scale).T / scale

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal columns with the same span."""
        return np.linalg.qr(self.matrix)[0]

    @cached_property
    def spare(self) -> Floats:
        """Each sample's part of the residual degrees of freedom."""
        return 1 - (self.matrix * self.solver).sum(axis=1)

    @property
    def judged(self) -> Flags:
        """The samples whose residuals say something of their noise."""
        return self.spare > 0.05

    @property
    def df(self) -> int:
        return self.matrix.shape[0] - self.matrix.shape[1]

    @cached_property
    def packed(self) -> tuple[Any, ...]:
        """The entries by rows, and the envelope of the information matrix, as regression_simd.c describes them."""
        used = self.matrix != 0
        rows, columns = np.nonzero(used)
        own = np.arange(used.shape[1])
        first = np.minimum(np.where(used, used.argmax(axis=1)[:, None], own.size).min(axis=0), own)
        place = np.cumsum(own - first + 1) - own - 1
        return np.searchsorted(rows, np.arange(len(used) + 1)), columns.copy(), self.matrix[used], first, place


@dataclass(frozen=True, eq=False)
class Fit:
    """Rows follow the features. Counts are fitted in natural logs."""

    coefficients: Floats
    deviance: Floats
    """Only its differences between designs have a meaning."""
    squares: Floats
    """Of the Pearson residuals."""
    rank: Floats
    df: Floats
    residuals: Floats
    """Features by samples, 0 where a value is missing; without columns unless they were asked for."""
    variances: Floats
    """Features by contrasts, for a Pearson variance of 1."""


@dataclass(frozen=True, eq=False)
class Response:
    """What is regressed: features by samples, NaN for missing, with everything known about their noise."""

    family: Family
    values: Floats
    log_sizes: Floats
    log_offsets: Floats | None
    dispersions: Floats
    """One for each feature."""

    def take(self, rows: slice | Codes) -> "Response":
        offsets = None if self.log_offsets is None else np.ascontiguousarray(self.log_offsets[rows])
        values, dispersions = np.ascontiguousarray(self.values[rows]), np.ascontiguousarray(self.dispersions[rows])
        return replace(self, values=values, log_offsets=offsets, dispersions=dispersions)

    def fit(
        self,
        design: Regressors,
        start: Floats,
        *,
        tolerance: float = 1e-3,
        residuals: bool = False,
        contrasts: Floats | None = None,
    ) -> Fit:
        """Fit from the coefficients `start`, until less deviance than `tolerance` is left to gain."""
        (n_rows, n), coefficients = self.values.shape, np.array(start, order="C")
        tested = None if contrasts is None else np.ascontiguousarray(contrasts @ design.transform)
        kept, variances = np.empty((n_rows, n * residuals)), np.empty((n_rows, 0 if tested is None else len(tested)))
        samples, packed = (self.log_sizes, design.spare), design.packed

        def work(first: int, stop: int) -> Floats:
            part, rows = self.take(slice(first, stop)), slice(first, stop)
            out = coefficients[rows], kept[rows] if residuals else None, tested, variances[rows]
            given = part.values, part.log_offsets, *samples, part.dispersions, packed
            return kernel.fit(self.family, *given, tolerance, *out)

        chunk = 256 * max(1, _CELLS_AT_ONCE // (256 * n))
        deviance, squares, rank, df = np.hstack(run_chunks(work, n_rows, chunk, label="Fitting the model"))
        return Fit(coefficients, deviance, squares, rank, np.maximum(df, 0), kept, variances)
