"""A ChIP-seq experiment: background reads, with peaks spiked into the treatment."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.options import Option, Seed
from fdrplug.simulate._arguments import checked

FRAGMENT = 200
_CHROMOSOME = "chr1"
_PATCH = 2_000

_Count = Annotated[int, Option("Count", at_least=1)]
_Amount = Annotated[float, Option("Amount", above=0)]


@dataclass(frozen=True)
class PeakData:
    """Candidate peaks, one bedGraph table per replicate, the spiked `sites`, and which candidates overlap one."""

    candidates: pd.DataFrame
    treatment: list[pd.DataFrame]
    control: list[pd.DataFrame]
    sites: pd.DataFrame
    truth: NDArray[np.bool_]


@checked
def peaks(
    *,
    n_peaks: Annotated[int, Option("Peaks", at_least=0)] = 200,
    length: Annotated[int, Option("Bases", at_least=10_000, at_most=10**9)] = 5_000_000,
    coverage: _Amount = 2.0,
    reads_per_peak: _Amount = 40.0,
    control_depth: _Amount = 1.0,
    n_treatment: _Count = 1,
    n_control: _Count = 1,
    seed: Seed = 0,
) -> PeakData:
    """Simulate coverage tracks of one chromosome, and the candidates of a loose peak caller.

    Parameters
    ----------
    n_peaks, reads_per_peak
        How many sites are bound, and their typical number of reads, which varies between sites as a log-normal.
    length, coverage
        The chromosome's bases, and the treatment's mean background coverage. The background varies along the
        chromosome, in the same way in every sample.
    control_depth
        The control's background as a multiple of the treatment's.

    Notes
    -----
    A candidate is a stretch where the pooled treatment exceeds the mean background by two Poisson standard deviations.

    Examples
    --------
    >>> import fdrplug as fp
    >>> list(fp.simulate.peaks(length=100_000, n_peaks=5).treatment[0].columns)
    ['chrom', 'start', 'end', 'value']
    """
    rng = np.random.default_rng(seed)
    patches = np.arange(0, length - _PATCH - FRAGMENT, _PATCH)
    rates = rng.gamma(8, coverage * _PATCH / FRAGMENT / 8, patches.size)
    centres = np.sort(rng.integers(2 * FRAGMENT, length - 2 * FRAGMENT, n_peaks))
    strengths = reads_per_peak * rng.lognormal(0, 0.7, n_peaks)

    def background(depth: float) -> NDArray[np.int64]:
        starts = np.repeat(patches, rng.poisson(depth * rates))
        return starts + rng.integers(_PATCH, size=starts.size)

    def bound() -> NDArray[np.int64]:
        starts = np.repeat(centres, rng.poisson(strengths))
        return starts - rng.integers(FRAGMENT, size=starts.size)

    treated = [np.concatenate([background(1), bound()]) for _ in range(n_treatment)]
    expected = coverage * n_treatment
    candidates = _stretches_above(pileup(np.concatenate(treated)), expected + 2 * expected**0.5)
    sites = pd.DataFrame({"chrom": _CHROMOSOME, "start": centres - FRAGMENT, "end": centres + FRAGMENT})
    controls = [pileup(background(control_depth)) for _ in range(n_control)]
    return PeakData(candidates, list(map(pileup, treated)), controls, sites, overlaps(candidates, sites))


def pileup(starts: NDArray[np.int64], chromosome: str = _CHROMOSOME, fragment: int = FRAGMENT) -> pd.DataFrame:
    """Return the coverage of fragments as a bedGraph table that leaves out the gaps."""
    edges, at = np.unique(np.concatenate([starts, starts + fragment]), return_inverse=True)
    values = np.cumsum(np.bincount(at, np.repeat([1.0, -1.0], starts.size)))[:-1]
    table = pd.DataFrame({"chrom": chromosome, "start": edges[:-1], "end": edges[1:], "value": values})
    return table[values > 0].reset_index(drop=True)


def overlaps(intervals: pd.DataFrame, others: pd.DataFrame) -> NDArray[np.bool_]:
    """Say of each interval whether it overlaps one of the others, all being on one chromosome."""
    begun = np.searchsorted(np.sort(others["start"]), intervals["end"])
    return np.asarray(begun > np.searchsorted(np.sort(others["end"]), intervals["start"], side="right"))


def _stretches_above(track: pd.DataFrame, level: float) -> pd.DataFrame:
    starts, ends = (track[label].to_numpy()[track["value"] > level] for label in ("start", "end"))
    breaks = np.flatnonzero(starts[1:] - ends[:-1] > FRAGMENT // 4)
    starts, ends = np.r_[starts[:1], starts[breaks + 1]], np.r_[ends[breaks], ends[-1:]]
    wide = ends - starts >= FRAGMENT // 2
    names = [f"peak_{number + 1}" for number in range(wide.sum())]
    return pd.DataFrame({"chrom": _CHROMOSOME, "start": starts[wide], "end": ends[wide], "name": names})
