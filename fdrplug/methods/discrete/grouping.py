"""Groups of similar null distributions: by quantiles, or by Chen and Doerge's divergence and Algorithm 1."""

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug.methods.discrete.nulls import SLACK, Ints, Nulls

_MOST_CENTRES = 200
_MOST_RADII = 100


def by_quantiles(values: Floats, counts: Ints, n_groups: int) -> Ints:
    """Group the nulls, of `counts` tests each, at the quantiles of their values. A group is closed on the left."""
    order = np.argsort(values, kind="stable")
    ends = np.cumsum(counts[order])
    # An interpolated quantile cuts where the next observed value does.
    places = -(-(ends[-1] - 1) * np.arange(1, n_groups) // n_groups)
    breaks = values[order[np.searchsorted(ends, places, side="right")]]
    return _renumbered(np.searchsorted(breaks, values, side="right"))


def divergence(first: Floats, second: Floats) -> float:
    """Return equation (10) for two ascending supports, each with F(s) = s."""
    points = np.concatenate([first, second])
    one, other = (np.append(0, s)[np.searchsorted(s, points * SLACK, side="right")] for s in (first, second))
    shared = np.count_nonzero(
        np.searchsorted(second, first * SLACK, side="right") > np.searchsorted(second, first / SLACK)
    )
    return float(points.size - 2 * shared + np.abs(one - other).max())


def by_divergence(nulls: Nulls, counts: Ints, n_groups: int) -> Ints:
    """Run Algorithm 1 on the divergences. Past 200 nulls, those of like size stand together as their commonest."""
    listed = np.flatnonzero(nulls.widths)
    groups = np.full(counts.size, n_groups)  # the uniform ones go together, as the paper's discussion has it
    if listed.size:
        cell, centres = _cells(nulls.outcomes[listed], counts[listed])
        sizes, values = nulls.supports(listed[centres])
        supports = np.split(values, np.cumsum(sizes)[:-1])
        distances = np.zeros((centres.size, centres.size))
        for i, j in zip(*np.triu_indices(centres.size, 1), strict=True):
            distances[i, j] = distances[j, i] = divergence(supports[i], supports[j])
        groups[listed] = metric_balls(distances, _sums(cell, counts[listed]), n_groups)[cell]
    return _renumbered(groups)


def by_distance(values: Floats, counts: Ints, n_groups: int) -> Ints:
    """Run Algorithm 1 on the differences between totals, which equation (11) puts in the divergence's place."""
    distinct, position = np.unique(values, return_inverse=True)
    tests = _sums(position, counts)
    cell, centres = _cells(distinct, tests)
    distances = np.abs(distinct[centres, None] - distinct[centres])
    return _renumbered(metric_balls(distances, _sums(cell, tests), n_groups)[cell][position])


def metric_balls(distances: Floats, counts: Ints, n_groups: int) -> Ints:
    """Algorithm 1: take the fullest ball, then the fullest of the rest, and change the radius until the groups fit.

    The least group size and the merging size are both a tenth of an even share. As printed the algorithm need not
    end, so after 100 radii the try with the most groups of that size is kept, and leftovers join its last group.
    """
    least = max(counts.sum() / (10 * n_groups), 1)
    radius = distances.max() / (2 * n_groups)
    best, best_rank = np.zeros(counts.size, np.int64), (1, -np.inf)
    for _ in range(_MOST_RADII):
        near, groups = distances <= radius, np.full(counts.size, -1)
        for group in range(n_groups):
            free = groups < 0
            groups[free & near[np.argmax(np.where(free, near @ (counts * free), -1))]] = group
            left = counts[groups < 0].sum()
            if left <= least:
                break
        groups[groups < 0] = group
        large_enough = counts[groups == group].sum() >= least
        if group == n_groups - 1 and left <= least and large_enough:
            return groups
        if large_enough and (group + 1, -left) > best_rank:
            best, best_rank = groups, (group + 1, -left)
        radius *= 1.5 if left > least else 0.5
    return best


def _cells(values: Floats, counts: Ints) -> tuple[Ints, Ints]:
    """Return each item's cell, and each cell's commonest item."""
    cell = np.arange(values.size) if values.size <= _MOST_CENTRES else by_quantiles(values, counts, _MOST_CENTRES)
    order = np.lexsort((-counts, cell))
    return cell, order[np.unique(cell[order], return_index=True)[1]]


def _sums(cell: Ints, counts: Ints) -> Ints:
    return np.bincount(cell, counts).astype(np.int64)


def _renumbered(groups: Ints) -> Ints:
    return np.unique(groups, return_inverse=True)[1]
