"""The noise that counting alone gives, under which no count's variance can lie."""

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._kernels import equalize
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.shrinkage import GroupFit, VarianceFloor, binned_means

COUNT_GRID = np.geomspace(0.01, 100, 30)
FLOOR_STEP = "No count's variance was taken to be under its counting noise."

_HIGH_COUNTS = np.geomspace(140, 1e7, 33)
_WHOLE_READS = 0.5  # a lower share of Poisson's variance is not chance


def poisson_log_moments(sizes: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of ``log2(count / size + 1)``, each `COUNT_GRID` by samples."""
    mean, variance = np.empty((2, len(COUNT_GRID), len(sizes)))
    equalize.poisson_log_moments(COUNT_GRID, sizes, mean, variance)
    return mean, variance


def poisson_floor(sizes: Floats, *, logged: bool = True) -> VarianceFloor:
    """Return the variance of scaled Poisson counts, averaged over samples of these sizes, by the feature's mean."""
    if not logged:
        return VarianceFloor(np.array([0, 1e15]), np.array([0, 1e15 * np.mean(1 / sizes)]))
    means, variances = (moment.mean(axis=1) for moment in poisson_log_moments(sizes))
    high = np.mean(1 / sizes) * _HIGH_COUNTS / ((_HIGH_COUNTS + 1) * np.log(2)) ** 2
    return VarianceFloor(np.r_[0, means, np.log2(_HIGH_COUNTS + 1)], np.r_[0, variances, high])


def counting_floor(scaling: Scaling, fit: GroupFit) -> VarianceFloor | None:
    """Return the least variance of the values that `scaling` gave and `fit` describes; None if they are not counts.

    In TPM or counts per million one read adds much less than 1. That shows as replicates that agree better than
    counts could, and the floor is lowered to match.
    """
    if scaling.kind != "counts":
        return None
    floor = poisson_floor(scaling.size_factors, logged=scaling.logged)
    usable = (fit.total > 0) & (fit.df > 0) & (fit.mean > 0)
    if not usable.any():
        return floor
    mean = fit.mean[usable]
    unit = binned_means(mean, fit.residual[usable] / fit.df[usable] / floor.at(mean), 4)[1].min()
    return floor if unit >= _WHOLE_READS else VarianceFloor(floor.knots, unit * floor.variances)


def restore_reads(counts: Floats) -> list[Message]:
    """Bring TPM or counts per million back to about the scale of reads, in place.

    One read's worth is the variance over the mean of the faint features, whose noise is nearly all from counting.
    """
    rows = counts[:: 1 + len(counts) // 50_000]
    rows = rows[rows.sum(axis=1) > 0]
    if len(rows) < 50 or 2 * np.count_nonzero(rows % 1) < np.count_nonzero(rows):
        return []
    rows = rows / (rows.sum(axis=0) / rows.sum(axis=0).mean())
    mean = rows.mean(axis=1)
    faint = mean <= np.quantile(mean, 0.25)
    if not 0 < (unit := float(np.median(rows[faint].var(axis=1, ddof=1) / mean[faint]))) < _WHOLE_READS:
        return []
    counts /= unit
    text = (
        f"The values vary less than counts can, as TPM and counts per million do, so they were multiplied by "
        f"{1 / unit:,.3g} to stand for reads. Raw counts give a better list."
    )
    return [Message(text, code="reads-restored")]
