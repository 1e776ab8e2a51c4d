"""A simulated bisulfite-sequencing experiment."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.options import Seed
from fdrplug.simulate._arguments import checked
from fdrplug.simulate._cells import Count, Positive, Share


@dataclass(frozen=True)
class SimulatedMethylation:
    """Methylated reads and all reads (sites by samples), their sample sheet, and what really changed."""

    methylated: pd.DataFrame
    totals: pd.DataFrame
    samples: pd.DataFrame
    """Indexed by ``sample``, with ``condition`` (``"treated"`` or ``"control"``)."""
    truth: NDArray[np.bool_]
    difference: NDArray[np.float64]
    """The treated samples' mean proportion less the controls'."""

    def write_bismark(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each sample's covered sites to ``SAMPLE.cov`` in this folder, and return the paths."""
        places, paths = self.totals.index.to_series().str.split(":", expand=True), []
        for name in self.totals:
            hits, total = self.methylated[name], self.totals[name]
            table = pd.concat([places, places[1], (100 * hits / total).round(2), hits, total - hits], axis=1)
            paths.append(Path(folder, f"{name}.cov"))
            table[total > 0].to_csv(paths[-1], sep="\t", header=False, index=False)
        return paths


@checked
def methylation(
    n_sites: Count = 5000,
    *,
    n_treatment: Count = 4,
    n_control: Count = 4,
    changed: Share = 0.1,
    depth: Positive = 20.0,
    dispersion: Share = 0.03,
    uncovered: Share = 0.05,
    seed: Seed = 0,
) -> SimulatedMethylation:
    """Simulate beta-binomial methylation calls for two conditions. Sites are independent, which real ones are not.

    Parameters
    ----------
    changed
        The share of sites whose proportion moves, by 0.2 to 0.5 towards the far end.
    depth
        The average number of reads. It varies by site and by sample.
    dispersion
        The typical correlation between two reads of one sample. It varies by site.
    uncovered
        The share of a sample's sites that have no reads, whatever the depth.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.methylation(1000)
    >>> data.totals.shape, int(data.truth.sum())
    ((1000, 8), 100)
    """
    rng, shape = np.random.default_rng(seed), (n_sites, n_treatment + n_control)
    level, truth = 0.01 + 0.98 * rng.beta(0.7, 0.4, n_sites), rng.permutation(n_sites) < round(changed * n_sites)
    difference = truth * np.where(level < 0.5, 1, -1) * rng.uniform(0.2, 0.49, n_sites)
    is_treated = np.arange(shape[1]) < n_treatment
    means = level[:, None] + difference[:, None] * is_treated
    size = 1 / np.clip(dispersion * rng.lognormal(0, 0.8, (n_sites, 1)), 1e-9, 0.9) - 1
    depths = depth * rng.gamma(4, 1 / 4, (n_sites, 1)) * rng.lognormal(0, 0.2, shape[1])
    totals = rng.poisson(depths) * (rng.random(shape) >= uncovered)
    hits = rng.binomial(totals, rng.beta(means * size, (1 - means) * size))

    conditions, numbers = np.where(is_treated, "treated", "control"), [*range(n_treatment), *range(n_control)]
    names = pd.Index([f"{condition}_{number + 1}" for condition, number in zip(conditions, numbers, strict=True)])
    sites = pd.Index([f"chr1:{at}" for at in (10_000 + rng.integers(2, 200, n_sites).cumsum()).tolist()], name="site")
    tables = pd.DataFrame(hits, sites, names), pd.DataFrame(totals, sites, names)
    return SimulatedMethylation(
        *tables, pd.DataFrame({"condition": conditions}, names.rename("sample")), truth, difference
    )
