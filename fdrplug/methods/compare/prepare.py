"""Putting features and samples in an order that follows from their content, and setting aside what cannot be found."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes, Flags
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.roll_up import Grouping
from fdrplug._stats.expression.sampling import fingerprints, reorder_columns, row_chunk
from fdrplug._stats.fdr.ordering import sort_with_order
from fdrplug.methods.compare.regression import Family, Regressors, Response

FEWEST_READS = 10  # all in one of two equal groups, fewer reach no p-value under 0.0004


@dataclass(frozen=True, eq=False)
class Prepared:
    """The features to test, by their `level`. `samples` and `rows` say where in the input each came from."""

    response: Response
    stated: Floats
    """The model's matrix, with the samples in their new order."""
    design: Regressors
    samples: Codes
    rows: Codes
    mean: Floats
    """Of every feature's normalised values, in the input's order."""
    start: Floats
    """Rough coefficients."""
    reads: Floats
    """The mean count in a sample; infinite for values that are not counts."""
    n_sparse: int
    level: Floats
    """What the noise follows: the mean, or the precision of a group of features."""
    seen: Flags | None
    """Every feature by the samples, if some intensities are missing."""
    grouping: Grouping | None

    @property
    def are_counts(self) -> bool:
        return self.response.family == Family.LOG_COUNTS

    @property
    def to_log2(self) -> float:
        """What turns a fit's coefficients into log2."""
        return 1 / np.log(2) if self.are_counts else 1.0


def are_counts(scaling: Scaling) -> bool:
    return scaling.kind == "counts" and scaling.logged


def normalized(values: Floats, scaling: Scaling, offsets: Floats | None) -> Floats:
    """Return a scaled and logged copy."""
    if offsets is None:
        return scaling.apply(values.copy())
    return scaling.apply(values / offsets if scaling.logged else values - np.log2(offsets))


def prepare(
    values: Floats, scaling: Scaling, stated: Floats, offsets: Floats | None, grouping: Grouping | None = None
) -> Prepared:
    """`stated` is the model's matrix. Nothing here looks at a hypothesis."""
    row_hashes, column_hashes = fingerprints(values)
    samples = np.lexsort((*stated.T, column_hashes))
    design, counted = Regressors.of(stated[samples]), are_counts(scaling)
    solver = np.empty_like(design.solver)
    solver[samples] = design.solver
    mean, reads, start = np.empty(len(values)), np.full(len(values), np.inf), np.empty((len(values), stated.shape[1]))
    varies, total = np.empty(len(values), bool), reads.copy()
    fitted = values if counted else np.empty_like(values)

    def work(first: int, stop: int) -> None:
        rows = slice(first, stop)
        logs = normalized(values[rows], scaling, None if offsets is None else offsets[rows])
        if not counted:
            fitted[rows] = logs
        raw, seen = values[rows], np.full(len(logs), float(logs.shape[1]))
        if (gaps := np.isnan(logs)).any():
            seen -= gaps.sum(axis=1)
            raw = np.where(gaps, values[rows][np.arange(len(raw)), gaps.argmin(axis=1), None], raw)
            logs[gaps] = 0
        varies[rows] = (raw != raw[:, :1]).any(axis=1) & (seen > 1)
        mean[rows] = np.einsum("ij->i", logs) / np.where(seen > 0, seen, np.nan)
        np.copyto(logs, mean[rows, None], where=gaps)
        if counted:
            total[rows] = np.einsum("ij->i", np.where(gaps, 0, raw) if gaps.any() else raw)
            reads[rows] = total[rows] / np.maximum(seen, 1)
            logs = np.log(np.exp2(logs) - 0.7)
        start[rows] = logs @ solver

    run_chunks(work, len(values), row_chunk(values) // 8 + 1)
    rows = sort_with_order(row_hashes)[1]
    if not (rows := rows[(varies & (total >= FEWEST_READS))[rows]]).size:
        sparse = f", or has under {FEWEST_READS} reads in all" * counted
        raise InputError(f"No feature can be tested: each is constant or missing{sparse}.", code="nothing-to-test")
    level = mean if grouping is None else grouping.precision
    rows = rows[sort_with_order(level[rows].astype(np.float32))[1]]  # levels that differ by rounding tie

    def ordered(matrix: Floats) -> Floats:
        taken = matrix.take(rows, axis=0)
        reorder_columns(taken, samples)
        return taken

    response = Response(
        Family.LOG_COUNTS if counted else Family.NORMAL,
        ordered(fitted),
        np.log(scaling.size_factors[samples]) if counted else np.zeros(len(samples)),
        np.log(ordered(offsets)) if counted and offsets is not None else None,
        np.ones(len(rows)),
    )
    n_sparse = int(np.count_nonzero(varies)) - len(rows)
    seen = None if counted or scaling.kind == "proportions" or (shown := ~np.isnan(fitted)).all() else shown[:, samples]
    own = start[rows], reads[rows], n_sparse, level[rows], seen, grouping
    return Prepared(response, stated[samples], design, samples, rows, mean, *own)


def spaced(size: int, most: int) -> slice:
    """Return the slice that takes at most this many of so many rows, evenly."""
    return slice(None, None, max(1, -(-size // most)))
