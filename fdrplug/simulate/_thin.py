"""Known changes in real counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import row_name
from fdrplug._core.messages import Parameter
from fdrplug._design.groups import two_groups
from fdrplug.simulate._counts import draw_effects


@dataclass(frozen=True)
class ThinnedCounts:
    """The two groups after thinning (DataFrames if they came as such), and what was changed."""

    treatment: Any
    control: Any
    truth: NDArray[np.bool_]
    log2_fold_change: NDArray[np.float64]


def thin(
    treatment: ArrayLike,
    control: ArrayLike,
    *,
    changed: float = 0.1,
    up: float = 0.5,
    fold_change: float | tuple[float, float] = (1.5, 4.0),
    seed: int = 0,
) -> ThinnedCounts:
    """Plant known changes in real counts by dropping reads at random, which keeps their noise and correlation.

    Give two groups of replicates of one condition. A gene goes up by losing reads in `control`, and down by losing
    them in `treatment`. This is the binomial thinning of Gerard (2020), BMC Bioinformatics 21, 206.

    Parameters
    ----------
    changed, up
        The share of the genes with any reads that change, and the share of those that go up.
    fold_change
        Its size, or a range from which each gene's is drawn, uniformly on a log scale.

    Examples
    --------
    >>> import fdrplug as fp
    >>> real = fp.simulate.counts(1000, changed=0)
    >>> data = fp.simulate.thin(real.treatment, real.control, fold_change=2)
    >>> sorted(set(data.log2_fold_change.tolist()))
    [-1.0, 0.0, 1.0]
    """
    groups, rng = two_groups(treatment, control), np.random.default_rng(seed)
    if (bad := np.argwhere(~(groups.values >= 0))).size:
        row, column = bad[0]
        raise InputError(
            f"Thinning needs counts, but sample {groups.samples[column]!r} holds {groups.values[row, column]:g} in "
            f"{row_name(groups.index, int(row))}.",
            code="not-counts",
        )
    low, high = np.broadcast_to(fold_change, 2)
    if not 1 < low <= high < np.inf:
        raise InputError(
            Parameter("fold_change"),
            f" must be above 1, or a rising pair of such numbers, not {fold_change!r}.",
            code="out-of-range",
        )
    reads = np.rint(groups.values).astype(np.int64)
    expressed, effects = np.flatnonzero(reads.any(axis=1)), np.zeros(len(reads))
    sizes = rng.uniform(np.log2(low), np.log2(high), expressed.size)
    effects[expressed] = draw_effects(rng, expressed.size, changed, up, sizes)
    truth = effects != 0
    kept = np.exp2(np.minimum(effects[truth, None] * np.where(groups.is_treatment, 1, -1), 0))
    reads[truth] = rng.binomial(reads[truth], kept)

    def like(given: Any, part: NDArray[np.int64]) -> Any:
        return pd.DataFrame(part, groups.index, given.columns) if isinstance(given, pd.DataFrame) else part

    treated, untreated = np.hsplit(reads, [groups.sizes[0]])
    return ThinnedCounts(like(treatment, treated), like(control, untreated), truth, effects)
