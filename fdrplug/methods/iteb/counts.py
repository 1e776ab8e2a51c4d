"""What counts need beyond their logs: a floor under the variance, and weights where the samples' depths differ."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import TwoGroups
from fdrplug._kernels import effects
from fdrplug._stats.expression.counting import counting_floor, poisson_floor
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.sampling import row_chunk
from fdrplug._stats.expression.shrinkage import fit_groups

_USUAL_DISPERSION = 0.1
_PRIOR_DF = 10  # of the median dispersion, against a feature's own
_SHALLOW = 4  # times fewer reads than the median sample
_MOST_BIAS = 0.25  # in standard errors
_NO_EVIDENCE = 4.0  # a squared z that reaches no list


@dataclass(frozen=True)
class CountFit:
    """The likelihood ratio statistics, and the variances that they imply. `values` and `precision` replace the logs."""

    statistic: Floats
    variance: Floats
    values: Floats | None
    precision: Floats | None

    def floor(self, effect: Floats) -> Floats:
        """Return the least variance at which an effect claims no more than its counts show."""
        return np.maximum(self.variance, effect**2 / np.maximum(self.statistic, _NO_EVIDENCE))


def as_reads(groups: TwoGroups, scaling: Scaling) -> tuple[Floats, Floats]:
    """Return the counts and their size factors in reads: in TPM or counts per million, one read adds less than 1."""
    counts, sizes = groups.values, scaling.size_factors
    if not (np.floor(counts) < counts).any():
        return counts, sizes
    floor = counting_floor(scaling, fit_groups(scaling.apply(counts.copy()), groups.is_treatment, groups.blocks))
    unit = floor.variances.sum() / poisson_floor(sizes, logged=True).variances.sum() if floor else 0
    return (counts / unit, sizes / unit) if unit > 0 else (counts, sizes)


def fit_counts(counts: Floats, sizes: Floats, cells: NDArray[np.intp], *, lopsided: bool) -> CountFit:
    """Fit raw counts. In `lopsided` groups their skew does not cancel, so the floor includes their dispersion too."""
    out, n_blocks = np.empty((3, len(counts))), int(cells.max()) // 2 + 1

    def fit(dispersion: Floats, values: Floats | None = None, precision: Floats | None = None) -> CountFit:
        work = partial(
            effects.count_model, counts, sizes, cells, n_blocks, dispersion, not lopsided, out, values, precision
        )
        run_chunks(work, len(counts), row_chunk(counts))
        return CountFit(out[1], out[2], values, precision)

    plain = fit(np.full(len(counts), _USUAL_DISPERSION))
    if not _depths_differ(sizes, cells % 2 == 1):
        return plain
    totals, df = np.nansum(counts, axis=1), cells.size - n_blocks - 1
    typical = np.median(out[0, totals >= np.quantile(totals, 0.75)])
    return fit((_PRIOR_DF * typical + df * out[0]) / (_PRIOR_DF + df), np.empty_like(counts), np.empty_like(counts))


def _depths_differ(sizes: Floats, is_treatment: NDArray[np.bool_]) -> bool:
    """The mean of log2(x / size + 1) falls with 1 / size: by up to a quarter of a sample's noise for each unit."""
    groups = sizes[is_treatment], sizes[~is_treatment]
    bias = abs(np.mean(1 / groups[0]) - np.mean(1 / groups[1])) / 4
    return bool(
        _SHALLOW * sizes.min() < np.median(sizes)
        or bias > _MOST_BIAS * np.sqrt(1 / groups[0].size + 1 / groups[1].size)
    )
