"""Clipper as an add-on to a peak caller (Ge et al. 2021, supplementary section S7.1)."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Alpha, Option, Seed, Threads
from fdrplug._core.record import Revision, percent
from fdrplug._core.result import Result, make_result
from fdrplug._design.design import two_sides
from fdrplug._stats.samples.checks import shallow_warning
from fdrplug.io.genomics.located import chromosome_key, replicates
from fdrplug.io.genomics.peak_files import CallersRecord, callers_statistics, read_peaks
from fdrplug.io.genomics.tracks import Track, read_track
from fdrplug.methods.clipper.published import choose_splits, contrast_scores
from fdrplug.methods.coverage import (
    Chromosome,
    Cutoffs,
    Intervals,
    Thinning,
    contrast_candidates,
    depth,
    find_cutoffs,
    read_unit,
)

AlreadyScaled = Annotated[
    bool, Option("Tracks are already scaled", "Leave their depths alone, as MACS's own pileup and lambda tracks need.")
]
BaseScore = Annotated[
    Literal["auto", "minus", "max"],
    Option("Contrast score", "'auto' is minus with equal numbers of tracks, and otherwise max.", advanced=True),
]
TrackPermutations = Annotated[
    Literal["auto"] | int,
    Option("Permutations", "'auto' is none with equal numbers of tracks, and otherwise 1.", at_least=1, advanced=True),
]

_GUARANTEE = (
    "The cut-off holds the estimated false discovery rate over bases, not over peaks, at {alpha}, if unbound bases "
    "look alike in treatment and control; since neighbouring bases share reads, this and the rate over peaks are only "
    "measured."
)
_THINNED_FROM, _DEEPER_CONTROL = 1.1, 1.3
_THINNED = ", and so less noisy. To set the cut-off, its reads were thinned at random to the treatment's depth."


@dataclass(frozen=True, eq=False)
class PeaksRecord(CallersRecord):
    """The cut-off on the contrast score at each level."""

    cutoffs: Cutoffs

    no_bound = "Peaks have no bound on the false discovery proportion, because neighbouring bases are not independent."
    tested = "candidate peaks, judged by the median contrast of their bases,"

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        return Revision(super().at(table, alpha).columns, {"cutoff": self.cutoffs.at(alpha)})

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        if (cutoff := self.cutoffs.at(alpha)) is None:
            return f"At no cut-off do the bases reach an estimated error rate of {percent(alpha)}."
        return f"At {percent(alpha)} the cut-off is {cutoff:.4g}; the best candidate scores {table['score'].max():.4g}."

    def error_rate(self, alpha: float) -> str:
        return f"{super().error_rate(alpha)} over bases"

    def ranking(self, table: pd.DataFrame) -> Floats:
        return np.asarray(-table["score"])


@analysis("peaks")
def peaks(
    candidates: Any,
    treatment: Any,
    control: Any,
    *,
    alpha: Alpha = 0.05,
    already_scaled: AlreadyScaled = False,
    score: BaseScore = "auto",
    n_permutations: TrackPermutations = "auto",
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Select the candidate peaks whose coverage stands out from the control's.

    Every base of the genome gets a contrast score, and Clipper [1]_ finds the cut-off that holds the FDR over bases.
    A candidate is called if the median score of its bases reaches that cut-off.

    Parameters
    ----------
    candidates
        Peaks called at a loose threshold: a narrowPeak, broadPeak, BED or HOMER file, MACS's ``.xls``, or a DataFrame
        with ``chrom``, ``start`` and ``end``. They may overlap and need no order.
    treatment, control
        Coverage: a bedGraph or bigWig file, a DataFrame of four such columns, or a list with one per replicate. A gap
        has no coverage. ``chr1`` and ``1`` are the same chromosome.
    alpha
        The FDR to hold over bases.
    already_scaled
        By default each track is scaled to the total coverage of the shallowest. MACS's ``treat_pileup`` and
        ``control_lambda`` must not be scaled again. Either way, a control with more reads than the treatment is thinned
        to set the cut-off.
    score, n_permutations, seed
        As in ``fp.clipper(..., analysis="enrichment", published=True)``.

    Returns
    -------
    Result
        One row per candidate: ``chrom``, ``start`` and ``end`` as in BED, the input's other columns,
        ``treatment_mean`` and ``control_mean`` (scaled coverage), ``score`` (the median contrast), ``qvalue`` (the
        least alpha at which it is called) and ``discovery``.

    References
    ----------
    .. [1] Ge et al. (2021), Genome Biology 22, 288.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.peaks()
    >>> result = fp.peaks(data.candidates, data.treatment, data.control)
    >>> bool(data.truth[result.discoveries].mean() > 0.9)
    True
    """
    table = read_peaks(candidates)
    repeats: list[Message] = []
    treated = _read_distinct(treatment, "treatment", repeats)
    tracks = treated + _read_distinct(control, "control", repeats)
    m, names = len(treated), [track.name for track in tracks]
    chromosomes, warnings, notes = _shared_chromosomes(table, tracks)
    notes += repeats
    depths = np.array([[depth(intervals) for intervals in chromosome.tracks] for chromosome in chromosomes]).sum(axis=0)
    if not depths.all():
        cause = f"{names[int(depths.argmin())]} has no coverage on the chromosomes that all tracks share."
        raise InputError(cause, code="no-coverage")
    warnings += _replicate_warnings(tracks, depths, m) if len(tracks) > 2 else []
    scales = np.ones(len(tracks)) if already_scaled else depths.min() / depths
    units = [read_unit(_largest(track)[2]) for track in tracks]
    thinnings = _thinnings(units, scales, m, seed)
    warnings += _scaling_warnings(tracks[m:], depths[:m], depths[m:], None not in units, already_scaled=already_scaled)
    notes += [
        Message(f"{names[at]} is {1 / thinning.keep:.2g} times as deep as the treatment", _THINNED, code="thinned")
        for at, thinning in thinnings.items()
    ]

    splits = None
    if 2 * m != len(tracks) or n_permutations != "auto":
        # The draw follows these digests of the tracks, and not the order in which they were given.
        digest = np.array([depths, [sum(len(rows.values) for rows in track.chromosomes.values()) for track in tracks]])
        x, y, blocks = digest[:, :m].copy(), digest[:, m:].copy(), np.zeros(len(tracks), np.intp)
        splits, drawn = choose_splits(x, y, blocks, n_permutations, two_sided=False, seed=seed)
        notes += drawn
    h = 0 if splits is None else len(splits)
    chosen = ("max" if h else "minus") if score == "auto" else score
    scorer = partial(contrast_scores, score=chosen, splits=splits)
    described, tallies = contrast_candidates(chromosomes, scales, thinnings, m, scorer, len(table))
    treatment_mean, control_mean, scores = described
    del treated, tracks, chromosomes  # a genome's worth of memory, which the next step can use
    cutoffs = find_cutoffs(tallies, max(h, 1))
    columns = {"treatment_mean": treatment_mean, "control_mean": control_mean, "score": scores}
    steps = {
        "The tracks were scaled to the total coverage of the shallowest.": not already_scaled,
        "Deeper control tracks were thinned to the treatment's depth to set the cut-off.": thinnings,
        f"Each base's coverage was contrasted by Clipper's {chosen} score, and the cut-off set by its "
        f"{'GZ' if h else 'BC'} procedure [[clipper]].": True,
    }
    result = make_result(
        f"Clipper-{chosen}-{'GZ' if h else 'BC'} on bases",
        {**columns, "qvalue": cutoffs.qvalues_of(scores)},
        index=table.index,
        alpha=alpha,
        guarantee=_GUARANTEE,
        record=PeaksRecord(callers_statistics(table), cutoffs, sentences=[step for step, ran in steps.items() if ran]),
        warnings=warnings,
        notes=[*table.attrs["notes"], *notes, table.attrs["columns_note"]],
        summary={
            "compared": two_sides((m, len(names) - m), unit="track"),
            "fdr_over": "bases",
            "cutoff": cutoffs.at(alpha),
            "score": chosen,
            "n_permutations": h,
            "columns": table.attrs["columns"],
            "tracks": [
                {"name": name, "condition": "treatment" if at < m else "control", "scale": scales[at]}
                for at, name in enumerate(names)
            ],
        },
    )
    return with_input_columns(result, table)


def _read_distinct(inputs: Any, condition: str, notes: list[Message]) -> list[Track]:
    """Read a condition's tracks. A copy is no replicate: it would shrink the permuted scores, and so the cut-off."""
    tracks: list[Track] = []
    for item in replicates(inputs, condition):
        track = read_track(*item)
        if original := next((other for other in tracks if _same_coverage(track, other)), None):
            repeat = f"{track.name} repeats {original.name} in the {condition}, and was counted once."
            notes.append(Message(repeat, code="repeated-file"))
        else:
            tracks.append(track)
    return tracks


def _replicate_warnings(tracks: list[Track], depths: Floats, m: int) -> list[Message]:
    """Warn of a very shallow track, and of one that both conditions hold."""
    fix = "hold the same coverage, but stand in different conditions. Check the files, and keep one."
    copies = [
        Message(f"{first.name} and {second.name} {fix}", code="copied-samples")
        for first, second in product(tracks[:m], tracks[m:])
        if _same_coverage(first, second)
    ]
    return copies + shallow_warning(depths, np.arange(len(tracks)) < m, [track.name for track in tracks])


def _same_coverage(first: Track, second: Track) -> bool:
    return first.chromosomes.keys() == second.chromosomes.keys() and all(
        np.array_equal(rows[part], second.chromosomes[key][part])
        for key, rows in first.chromosomes.items()
        for part in (0, 1, 2)
    )


def _shared_chromosomes(
    table: pd.DataFrame, tracks: list[Track]
) -> tuple[list[Chromosome], list[Message], list[Message]]:
    """Gather the chromosomes that every track covers, with their candidates, and the warnings and notes on the rest."""
    _check_lengths(tracks)
    keys = table["chrom"].map({name: chromosome_key(name) for name in table["chrom"].unique()}).to_numpy()
    starts, ends = (table[label].to_numpy(np.uint32) for label in ("start", "end"))
    shared = sorted(set.intersection(*(set(track.chromosomes) for track in tracks)))
    is_placed = pd.Series(keys).isin(shared).to_numpy()
    if not is_placed.any():
        lacking = next(track for track in tracks if keys[0] not in track.chromosomes)
        raise InputError(
            f"No peak lies on a chromosome that all tracks cover: {table.attrs['source']} has "
            f"{listing(table['chrom'].unique(), most=4)}, and {lacking.name} has "
            f"{listing(lacking.names.values(), most=4)}. Use files from the same assembly, with the same names.",
            code="unlike-chromosomes",
        )
    groups = pd.Series(keys).groupby(keys).indices
    chromosomes, beyond = [], 0
    for key in shared:
        rows = groups.get(key, np.empty(0, np.intp))
        rows, intervals = rows[ends[rows] > starts[rows]], [track.chromosomes[key] for track in tracks]
        chromosomes.append(Chromosome(intervals, rows, starts[rows], ends[rows]))
        beyond += int(np.count_nonzero(starts[rows] >= max(part.second.max(initial=0) for part in intervals)))
    warnings: list[Message] = []
    untested = []
    if unplaced := int(np.count_nonzero(~is_placed)):
        absent = listing(table["chrom"][~is_placed].unique(), most=4)
        untested.append(f"{unplaced:,} peak(s) were not tested, because a track has nothing on {absent}.")
    if empty := int(np.count_nonzero(ends == starts)):
        untested.append(f"{empty:,} peak(s) were not tested, because they end where they start and so hold no base.")
    if beyond:
        fix = "Check that the peaks and the tracks come from the same reads and assembly."
        warnings.append(Message(f"{beyond:,} peak(s) lie past the end of every track. {fix}", code="peaks-off-track"))
    return chromosomes, warnings, [Message(note, code="untested-peaks") for note in untested]


def _check_lengths(tracks: list[Track]) -> None:
    stated: dict[str, tuple[int, str]] = {}
    for track in tracks:
        for key, length in track.lengths.items():
            first_length, first_name = stated.setdefault(key, (length, track.name))
            if length != first_length:
                raise InputError(
                    f"The tracks come from different assemblies: {track.names[key]} has {first_length:,} bases in "
                    f"{first_name} and {length:,} in {track.name}. Map all samples to the same one.",
                    code="unlike-assemblies",
                )


def _thinnings(units: list[float | None], scales: Floats, m: int, seed: int) -> dict[int, Thinning]:
    """Make each control at least as noisy as the noisiest treatment: its noise stands for theirs.

    A scaled track's variance is its mean times the weight of one read.
    """
    heaviest = max((unit * scale for unit, scale in zip(units[:m], scales[:m], strict=True) if unit), default=0)
    return {
        at: Thinning(unit, unit * scales[at] / heaviest, seed)
        for at, unit in enumerate(units)
        if at >= m and unit and heaviest > _THINNED_FROM * unit * scales[at]
    }


def _scaling_warnings(
    controls: list[Track], treated: Floats, untreated: Floats, are_counts: bool, *, already_scaled: bool
) -> list[Message]:
    ratio = untreated.mean() / treated.mean()
    if already_scaled and ratio <= 0.5:
        warning = Message(
            f"The tracks were not scaled, yet the treatment has {1 / ratio:.3g} times the control's coverage. If that "
            "comes from deeper sequencing, the error rate is far above alpha: do not say that they are already scaled.",
            code="unscaled-tracks",
        )
    elif not already_scaled and any(map(_is_macs_lambda, controls)):
        cause = (
            "The control is never 0 and holds fractions, like MACS's control_lambda, which is already scaled. Scaling "
            "it again shrinks the background and adds false peaks. For MACS's tracks use "
        )
        warning = Message(cause, Parameter("already_scaled", True), ".", code="scaled-twice")
    elif not already_scaled and ratio > _DEEPER_CONTROL and not are_counts:
        warning = Message(
            f"The control is {ratio:.2g} times as deep as the treatment. Scaled down, it is smoother than the "
            "treatment's background, so noise may be mistaken for weak peaks. Give tracks of read counts, which can be "
            "thinned, or subsample the control's reads (samtools view -s) and make its track again.",
            code="deeper-control",
        )
    else:
        return []
    return [warning]


def _largest(track: Track) -> Intervals:
    return max(track.chromosomes.values(), key=lambda rows: len(rows.values))


def _is_macs_lambda(track: Track) -> bool:
    """MACS's background has no gap, and rests on a genome-wide floor that is not a whole number."""
    starts, ends, values = _largest(track)
    floor = values.min()
    return bool(floor % 1 and np.array_equal(starts[1:], ends[:-1]) and np.count_nonzero(values == floor) > 10)
