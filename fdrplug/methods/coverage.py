"""Clipper's enrichment analysis with bases as features, worked on runs of equal coverage."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import runs

Positions = NDArray[np.uint32]
Intervals = tuple[Positions, Positions, Floats]
"""Starts, ends and values: half-open, sorted and apart."""
Scorer = Callable[[Floats, Floats], Floats]
"""Takes the treatment's and the control's values, runs by replicates, and returns each run's contrast score."""

WINDOW = 1 << 18
"""About how many intervals of a track are worked on at a time."""

_SAMPLED = 1_000_000
_FEW_READS, _MOST_READS = 20, 1e15
_ROUNDING = 0.01
_FEWEST_BINS = 20


@dataclass(frozen=True)
class Chromosome:
    """Each track's intervals, the treatment's first, and the candidates: their rows in the table, starts and ends."""

    tracks: Sequence[Intervals]
    rows: NDArray[np.intp]
    starts: Positions
    ends: Positions


@dataclass(frozen=True)
class Tallies:
    """How many bases have each score, window by window, and the width of the tracks' bins: 1 if they have none."""

    windows: list[NDArray[np.uint64]]
    bin_width: int


@dataclass(frozen=True)
class Cutoffs:
    """The rising scores at which the estimated FDP over bases reaches a new low, and those lows."""

    scores: NDArray[np.float32]
    qvalues: Floats

    def qvalues_of(self, scores: Floats) -> Floats:
        """Return the least level whose cut-off each score reaches."""
        passed = np.searchsorted(self.scores, scores.astype(np.float32), side="right")
        return np.where(np.isnan(scores), np.nan, np.r_[1.0, self.qvalues][passed])

    def at(self, alpha: float) -> float | None:
        """Return the cut-off of a level, or None if no list of bases reaches it."""
        passing = self.scores[self.qvalues <= alpha]
        return float(str(passing[0])) if passing.size else None


@dataclass(frozen=True)
class Thinning:
    """Keep each read of a track with chance `keep`. One read adds `unit` to its coverage."""

    unit: float
    keep: float
    seed: int

    def __call__(self, values: Floats, position: int) -> Floats:
        """Return coverage with the same mean, and the noise of a shallower sample."""
        rng = np.random.default_rng([self.seed, position, values.size])
        reads = np.rint(np.minimum(values / self.unit, _MOST_READS)).astype(np.int64)
        return np.multiply(rng.binomial(reads, self.keep), self.unit / self.keep, dtype=np.float64)


def read_unit(values: Floats) -> float | None:
    """Return what one read adds to a track of counts, also if it was normalised; None if it holds no counts."""
    values = values[:: 1 + values.size // _SAMPLED]
    if not (values := values[values > 0]).size or values.max() > _MOST_READS * min(values.min(), 1):
        return None
    if not np.any(values % 1):
        return float(np.gcd.reduce(values.astype(np.int64)))
    reads = values / values.min()
    reads = reads[reads < _FEW_READS]
    is_counted = np.all(np.abs(reads - np.rint(reads)) < _ROUNDING * reads) and reads.max() > 1.5
    return float(values.min()) if is_counted else None


def depth(intervals: Intervals) -> float:
    """Return the coverage summed over bases."""
    starts, ends, values = intervals
    return float(np.einsum("i,i", ends - starts, values))


def contrast_candidates(
    chromosomes: Sequence[Chromosome],
    scales: Floats,
    thinnings: Mapping[int, Thinning],
    n_treatment: int,
    scorer: Scorer,
    n_candidates: int,
) -> tuple[Floats, Tallies]:
    """Score every base. Return each candidate's mean treatment, mean control and median score, and the scores' tallies.

    A candidate that is on none of the chromosomes gets NaN. The tracks that have `thinnings`, by position, are thinned
    for the tallies only, so that chance moves the cut-off a little and no candidate's own score.
    """
    windows = [window for chromosome in chromosomes for window in _windows(chromosome)]
    described = np.full((3, n_candidates), np.nan)

    def work(position: int, _: int) -> NDArray[np.uint64]:
        window, low, high = windows[position]
        edges = _edges(window, low, high)
        x, y = np.empty((edges.size - 1, n_treatment)), np.empty((edges.size - 1, len(scales) - n_treatment))
        columns = [*x.T, *y.T]
        for intervals, scale, column in zip(window.tracks, scales, columns, strict=True):
            runs.spread(*intervals, scale, edges, column)
        scores = scorer(x, y)
        spans = edges, np.searchsorted(edges, window.starts), np.searchsorted(edges, window.ends)
        described[:, window.rows] = runs.means(x, *spans), runs.means(y, *spans), runs.medians(scores, *spans)
        for at, thin in thinnings.items():
            starts, ends, values = window.tracks[at]
            runs.spread(starts, ends, thin(values, position), scales[at], edges, columns[at])
        return runs.tally(scorer(x, y) if thinnings else scores, edges)

    return described, Tallies(run_chunks(work, len(windows), 1, label="Scoring"), _bin_width(chromosomes))


def find_cutoffs(tallies: Tallies, odds: int) -> Cutoffs:
    """Run BC, or GZ with `odds` permutations, over all bases. It empties `tallies`, to spare memory.

    A bin's bases win or lose as one, so the "+ 1" is a bin: else the best bin of pure noise would pass half the time.
    """
    every = np.concatenate(tallies.windows)
    tallies.windows.clear()
    every.sort()
    count = runs.steps(every, odds, tallies.bin_width, np.empty(0, np.float32), np.empty(0))
    cutoffs = Cutoffs(np.empty(count, np.float32), np.empty(count))
    runs.steps(every, odds, tallies.bin_width, cutoffs.scores, cutoffs.qvalues)
    return cutoffs


def _bin_width(chromosomes: Sequence[Chromosome]) -> int:
    steps = np.concatenate([np.diff(track[0][:1000]) for chromosome in chromosomes for track in chromosome.tracks])
    return int(np.gcd.reduce(steps)) if steps.size >= _FEWEST_BINS else 1


def _windows(chromosome: Chromosome) -> list[tuple[Chromosome, int, int]]:
    """Cut a chromosome into stretches of bounded work, never through a candidate."""
    order = np.argsort(chromosome.starts, kind="stable")
    rows, starts, ends = chromosome.rows[order], chromosome.starts[order], chromosome.ends[order]
    end = max(int(ends.max(initial=1)), *(int(track[1].max(initial=0)) for track in chromosome.tracks))
    cuts = np.sort(np.concatenate([track[0][WINDOW::WINDOW] for track in chromosome.tracks]))
    reach = np.r_[np.uint32(0), np.maximum.accumulate(ends)]
    while not np.array_equal(moved := np.maximum(cuts, reach[np.searchsorted(starts, cuts)]), cuts):
        cuts = moved
    bounds = np.unique(np.r_[0, cuts, end]).astype(np.uint32)
    inside = np.searchsorted(starts, bounds)
    firsts = [np.searchsorted(track[1], bounds, side="right") for track in chromosome.tracks]
    lasts = [np.searchsorted(track[0], bounds) for track in chromosome.tracks]
    windows = []
    for at in range(bounds.size - 1):
        own, tracks = slice(inside[at], inside[at + 1]), []
        for track, first, last in zip(chromosome.tracks, firsts, lasts, strict=True):
            part = slice(first[at], last[at + 1])
            tracks.append((track[0][part], track[1][part], track[2][part]))
        windows.append((Chromosome(tracks, rows[own], starts[own], ends[own]), int(bounds[at]), int(bounds[at + 1])))
    return windows


def _edges(window: Chromosome, low: int, high: int) -> Positions:
    pieces = [np.array([low, high], np.uint32), window.starts, window.ends]
    for starts, ends, _ in window.tracks:
        pieces += [starts, ends[:-1][ends[:-1] != starts[1:]], ends[-1:]]
    edges = np.concatenate(pieces).clip(low, high)
    edges.sort()
    return edges[np.r_[True, edges[1:] != edges[:-1]]]
