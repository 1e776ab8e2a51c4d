"""One value for each group of features in each sample: genes from guides, proteins from peptides.

Nothing here looks at a label, so a group's values can be tested as any feature's are, however its features correlate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Codes
from fdrplug._stats.expression.sampling import fingerprints
from fdrplug._stats.expression.shrinkage import binned_means, interpolate

_CELLS_AT_ONCE = 1 << 17
_GROUPS_TO_LEARN_FROM = 3000
_FEWEST_TO_LEARN_FROM = 30
_DISPERSIONS = (0.01, 0.5)
_STEPS = 12
_HUBER = 1.5  # standard deviations, from which a value's weight falls


@dataclass(frozen=True, eq=False)
class Grouping:
    """What a test of the groups needs to know of their features."""

    precision: Floats
    """For each group, a log that rises with the number and the quality of its features."""
    logs: Floats
    """Some groups of several features by samples, as normalised logs."""
    disagreements: Floats
    """Between the two halves of each of those groups, scaled to vary as the features' own noise makes `logs` vary."""


@dataclass(frozen=True, eq=False)
class _Members:
    """Rows of features, with each group's together."""

    rows: Codes
    sizes: Codes

    @classmethod
    def of(cls, codes: Codes, hashes: np.ndarray) -> "_Members":
        """The rows' `hashes` order each group, so that the file's order does not matter."""
        rows = np.lexsort((hashes, codes))
        return cls(rows[codes[rows] >= 0], np.bincount(codes[codes >= 0]))

    def part(self, groups: Codes | slice) -> "_Members":
        sizes = self.sizes[groups]
        moves = (np.cumsum(self.sizes) - self.sizes)[groups] - (np.cumsum(sizes) - sizes)
        return _Members(self.rows[np.arange(sizes.sum()) + np.repeat(moves, sizes)], sizes)

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, np.cumsum(self.sizes) - self.sizes, axis=0)

    def spread(self, values: Floats) -> Floats:
        return np.repeat(values, self.sizes, axis=0)


Join = Callable[[_Members], tuple[Floats, Floats]]
"""Gives some groups' values, and the sum of each one's features' weights."""


def roll_up_counts(counts: Floats, sizes: Floats, codes: Codes) -> tuple[Floats, Grouping]:
    """Return groups by samples as reads: the sum where counts are low, and like a geometric mean where they are high.

    A sum would follow the one guide that does nothing. `sizes` are the size factors, for each sample or each value.
    `codes` number the groups from 0, and are -1 for a feature in none.
    """
    (members, examples), sizes = _grouped(counts, codes), np.broadcast_to(sizes, counts.shape)
    join = partial(_join_counts, counts, sizes, _dispersion(counts, sizes, examples))
    depths = np.exp(np.log(sizes[:: 1 + len(sizes) // 1000]).mean(axis=0))
    rates, grouping = _rolled_up(join, members, examples, counts.shape[1], lambda rates: np.log2(rates + 1))
    return rates * depths, grouping


def roll_up_logs(logs: Floats, codes: Codes) -> tuple[Floats, Grouping]:
    """Return groups by samples, from normalised logs with gaps: a robust fit of a level for each feature and sample.

    A plain mean would rise in the samples that miss the faint features.
    """
    (members, examples), level = _grouped(logs, codes), _row_means(logs)
    join = partial(_join_logs, logs, level, _weights(logs, level, examples))
    return _rolled_up(join, members, examples, logs.shape[1], lambda values: values)


def _rolled_up(
    join: Join, members: _Members, examples: _Members, width: int, as_logs: Callable[[Floats], Floats]
) -> tuple[Floats, Grouping]:
    chunk = max(1, _CELLS_AT_ONCE * len(members.sizes) // (len(members.rows) * width))
    parts = run_chunks(
        lambda *ends: join(members.part(slice(*ends))), len(members.sizes), chunk, label="Joining the features"
    )
    values, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
    # Groups of equal weight, such as proteins of one peptide, still differ by their level.
    precision = np.log2(weights + 1e-9) + 1e-3 * np.nan_to_num(_row_means(as_logs(values)))
    if not examples.rows.size:
        return values, Grouping(precision, values[:0], values[:0])
    halves = np.stack([examples.sizes // 2, examples.sizes - examples.sizes // 2], axis=1)
    (own, shares), whole = join(_Members(examples.rows, halves.ravel())), as_logs(join(examples)[0])
    own, shares = as_logs(own), shares + 1e-9
    scale = np.sqrt(shares[::2] * shares[1::2]) / (shares[::2] + shares[1::2])
    return values, Grouping(precision, whole, (own[::2] - own[1::2]) * scale[:, None])


def _grouped(values: Floats, codes: Codes) -> tuple[_Members, _Members]:
    """Return all groups, and enough of several features to learn the noise from: none, if those are too few."""
    hashes = fingerprints(np.ascontiguousarray(values))[0]
    members = _Members.of(codes, hashes)
    several = np.flatnonzero(members.sizes > 1)
    several = several[np.argsort(members.sums(hashes[members.rows])[several], kind="stable")[:_GROUPS_TO_LEARN_FROM]]
    return members, members.part(several if len(several) >= _FEWEST_TO_LEARN_FROM else several[:0])


def _join_counts(counts: Floats, sizes: Floats, dispersion: float, members: _Members) -> tuple[Floats, Floats]:
    """Solve the quasi-likelihood of `compare` for the factor by which each sample holds a group's usual counts."""
    reads, expected, means = _expected(counts, sizes, members)
    wanted, factors = members.sums(np.log1p(dispersion * reads)), _ratio(members.sums(reads), members.sums(expected))
    for _ in range(_STEPS // 2):
        fitted = dispersion * expected * members.spread(factors)
        step = _ratio(wanted - members.sums(np.log1p(fitted)), members.sums(fitted / (1 + fitted)))
        factors *= np.exp(np.minimum(step, 2))
    factors[members.sums(~np.isnan(counts[members.rows]) * 1.0) == 0] = np.nan
    return factors * members.sums(means)[:, None], members.sums(means / (1 + dispersion * means))


def _expected(counts: Floats, sizes: Floats, members: _Members) -> tuple[Floats, Floats, Floats]:
    """Return the reads and what each feature's mean rate expects, both 0 where one is missing, and those rates."""
    reads = counts[members.rows]
    sizes, reads = sizes[members.rows] * ~np.isnan(reads), np.nan_to_num(reads)
    means = _ratio(reads.sum(axis=1), sizes.sum(axis=1))
    return reads, means[:, None] * sizes, means


def _dispersion(counts: Floats, sizes: Floats, examples: _Members) -> float:
    """How far the better covered features stray from their group's course, beyond counting noise."""
    if not examples.rows.size:
        return _DISPERSIONS[0]
    reads, expected, means = _expected(counts, sizes, examples)
    expected *= examples.spread(_ratio(examples.sums(reads), examples.sums(expected)))
    df = (np.count_nonzero(expected, axis=1) - 1) * (1 - _ratio(means, examples.spread(examples.sums(means))))
    if not (usable := (df > 0.3) & (means >= np.median(means))).any():
        return _DISPERSIONS[0]
    relative = _ratio((reads - expected) ** 2, expected).sum(axis=1)[usable] / df[usable]
    return float(np.clip(np.median((relative - 1) / expected[usable].mean(axis=1)), *_DISPERSIONS))


def _join_logs(logs: Floats, level: Floats, weights: Floats, members: _Members) -> tuple[Floats, Floats]:
    rows = members.rows
    seen, values = ~np.isnan(logs[rows]), np.nan_to_num(logs[rows] - level[rows, None])
    given, own = seen * weights[rows, None], np.zeros((len(rows), 1))
    trusted, limit = given, _HUBER / np.sqrt(weights[rows, None])
    for _ in range(_STEPS):
        course = _ratio(members.sums(trusted * (values - own)), members.sums(trusted))
        left = values - members.spread(course)
        own = _ratio(np.einsum("ij,ij->i", trusted, left), trusted.sum(axis=1))[:, None]
        trusted = given * (limit / np.maximum(np.abs(left - own), limit))
    is_known = np.where(seen.any(axis=1), 1.0, 0.0)
    base = _ratio(members.sums(np.nan_to_num(level[rows]) + own[:, 0]), members.sums(is_known))
    return np.where(members.sums(given) > 0, course + base[:, None], np.nan), members.sums(given.mean(axis=1))


def _weights(logs: Floats, level: Floats, examples: _Members) -> Floats:
    """Return the inverse of the variance by which features of each one's level stray from their group's course."""
    values = logs[examples.rows] - level[examples.rows, None]
    if values.size:
        seen, values = ~np.isnan(values), np.nan_to_num(values)
        others = examples.spread(examples.sums(seen * 1.0))
        left = (values - _ratio(examples.spread(examples.sums(values)), others)) * seen
        df = (seen * (1 - 1 / np.maximum(others, 1))).sum(axis=1) * (1 - 1 / np.maximum(seen.sum(axis=1), 1))
        squares = np.einsum("ij,ij->i", left, left)
        if (usable := (df > 0.5) & (squares > 0)).any():
            knots, trend = binned_means(level[examples.rows][usable], np.log(squares[usable] / df[usable]), 10)
            return np.exp(-interpolate(np.nan_to_num(level), knots, trend))
    return np.ones(len(logs))


def _row_means(values: Floats) -> Floats:
    seen = np.count_nonzero(~np.isnan(values), axis=1)
    return np.nansum(values, axis=1) / np.where(seen, seen, np.nan)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)
