"""Replicate Hi-C maps of one chromosome, in which some pairs of bins change."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.options import Option, Seed
from fdrplug.simulate._arguments import checked

_Count = Annotated[int, Option("Count", at_least=1)]
_Amount = Annotated[float, Option("Amount", above=0)]

_DISPERSION = 0.001


@dataclass(frozen=True)
class HicData:
    """One table of contacts per replicate; every simulated pair of bins; and which of those `pairs` change."""

    treatment: list[pd.DataFrame]
    control: list[pd.DataFrame]
    pairs: pd.DataFrame
    truth: NDArray[np.bool_]

    def is_changed(self, table: pd.DataFrame) -> NDArray[np.bool_]:
        """Return the truth for each row of a table with ``start1`` and ``start2``, such as a result's."""
        changed = pd.MultiIndex.from_frame(self.pairs.loc[self.truth, ["start1", "start2"]])
        return np.asarray(pd.MultiIndex.from_frame(table[["start1", "start2"]]).isin(changed))


@checked
def hic(
    *,
    n_bins: Annotated[int, Option("Bins", at_least=2)] = 250,
    resolution: _Count = 100_000,
    reach: _Count = 250,
    contacts: _Amount = 1000.0,
    n_treatment: _Count = 3,
    n_control: _Count = 3,
    changed: Annotated[float, Option("Share", at_least=0, at_most=1)] = 0.03,
    fold_change: _Amount = 3.0,
    treatment_depth: _Amount = 1.0,
    extra_decay: Annotated[float, Option("Extra decay")] = 0.0,
    seed: Seed = 0,
) -> HicData:
    """Simulate negative binomial contacts that fall with distance, as lists of the pairs that are not 0.

    Parameters
    ----------
    n_bins, resolution, reach
        The bins, their size in bases, and up to how many bins apart there are contacts.
    contacts
        The mean count on the diagonal. At a distance of d bins it is ``contacts / (d + 1)``.
    changed, fold_change
        The share of pairs that change, half of them up and half down, and by how much.
    treatment_depth, extra_decay
        Differences that are not changes: the treatment's means are multiplied by
        ``treatment_depth / (d + 1) ** extra_decay``.

    Examples
    --------
    >>> import fdrplug as fp
    >>> list(fp.simulate.hic(n_bins=20).control[0].columns)
    ['chrom', 'start1', 'start2', 'count']
    """
    rng = np.random.default_rng(seed)
    widths = np.minimum(n_bins - np.arange(n_bins), reach + 1)
    first = np.repeat(np.arange(n_bins), widths)
    distance = np.arange(first.size) - np.repeat(np.cumsum(widths) - widths, widths)
    visibility = rng.lognormal(0, 0.2, n_bins)
    control = contacts / (distance + 1) * visibility[first] * visibility[first + distance]
    truth = rng.random(first.size) < changed
    treatment = control * treatment_depth / (distance + 1.0) ** extra_decay
    treatment[truth] *= fold_change ** rng.choice([-1.0, 1.0], truth.sum())
    pairs = pd.DataFrame({"start1": first * resolution, "start2": (first + distance) * resolution})
    pairs.insert(0, "chrom", pd.Categorical.from_codes(np.zeros(first.size, np.int8), ["chr1"]))

    def sample(means: NDArray[np.float64]) -> pd.DataFrame:
        counts = rng.poisson(rng.gamma(1 / _DISPERSION, means * _DISPERSION))
        return pairs.assign(count=counts)[counts > 0].reset_index(drop=True)

    treated, untreated = [sample(treatment) for _ in range(n_treatment)], [sample(control) for _ in range(n_control)]
    return HicData(treated, untreated, pairs, truth & (fold_change != 1))
