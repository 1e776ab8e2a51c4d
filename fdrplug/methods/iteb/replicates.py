"""Replicates to effects and standard errors: one sample, pairs, blocks, and two samples with or without equal noise."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_matrix, row_name
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Flags, TwoGroups
from fdrplug._design.kinds import RAW, guess_kind
from fdrplug._kernels import effects
from fdrplug._stats.expression.counting import FLOOR_STEP
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.expression.sampling import row_chunk
from fdrplug.methods.clipper.record import LARGEST_STORED_MATRIX, Samples
from fdrplug.methods.iteb.counts import as_reads, fit_counts
from fdrplug.methods.iteb.estimates import Estimates
from fdrplug.methods.iteb.welch import GroupVariances

_FEWEST_READS = 10  # below this, log2(x + 1) shrinks a fold change
_LOPSIDED = 1.5  # one group has over this many times the other's samples
_OWN_SPREAD = 0.5  # of Welch's variance: at this floor, one outlier in a small group gives a t under 1.5
_NOISIER = 0.1  # in log variance

_SINGLE_REPLICATE = Message(
    "One condition has a single replicate, so it is assumed to be no noisier than the other.", code="single-replicate"
)
_WEIGHTED = Message(
    "The samples differ much in depth, so each counts for as much as its reads allow.", code="weighted-by-depth"
)
_UNEQUAL_NOISE = Message(
    "The smaller group is the noisier, so each condition got its own variance.", code="unequal-noise"
)


@dataclass(frozen=True)
class Contrast:
    """Each feature's mean and estimates, and what there is to say about how they were made.

    Of counts, `well_counted` marks the features with enough reads. Of logs that stop at 0, `never_zero` marks those
    that never reach it.
    """

    mean: Floats
    estimates: Estimates
    index: pd.Index | None
    summary: dict[str, Any]
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    well_counted: Flags | None = None
    never_zero: Flags | None = None
    steps: Sequence[str] = ()
    samples: Samples | None = None


def one_sample(differences: Any) -> Contrast:
    """Compare each row of log ratios with 0."""
    values, index = as_matrix(differences, "treatment")
    if values.shape[1] < 2:
        raise InputError(
            "ITEB needs replicates to tell noise from effect, but there is one column. Give at least two, or if you "
            "have effects and standard errors use ",
            Function("iteb_from_estimates"),
            ".",
            code="no-replicates",
        )
    if np.isinf(values).any():
        where = row_name(index, int(np.isinf(values).any(axis=1).argmax()))
        raise InputError(
            Parameter("treatment"),
            f" holds an infinite value in {where}. Write NaN for a ratio that is missing.",
            code="infinite-value",
        )
    if len(values) >= 20 and guess_kind(values) in RAW:
        raise InputError(
            "Without a control, the values must be log ratios of treatment to control, but none is negative and "
            "they look like counts or intensities. Give the control too.",
            code="not-log-ratios",
        )
    out = np.empty((4, len(values)))
    run_chunks(partial(effects.one_sample, values, out), len(values), row_chunk(values))
    return Contrast(out[0], Estimates(out[1], out[2], out[3]), index, {"design": "one-sample", "normalization": "none"})


def two_samples(groups: TwoGroups, normalize: str, variance: str, test: str) -> Contrast:
    """Normalise the groups' values in place, and compare the treatment with the control within blocks."""
    cells = (2 * groups.blocks + groups.is_treatment).astype(np.intp)
    in_cell = np.bincount(cells, minlength=2 * groups.blocks.max() + 2).reshape(-1, 2)
    paired, replicated = in_cell.max() == 1, bool((in_cell.max(axis=0) > 1).all())
    welch = variance == "welch" and not paired  # the differences of pairs need no assumption of equal noise
    _check_replicates(groups, lacks_own_variance=welch and not replicated)
    published, lopsided = test == "satterthwaite", max(groups.sizes) > _LOPSIDED * min(groups.sizes)
    by_group = welch or (replicated and not published and bool((in_cell[:, 0] != in_cell[:, 1]).any()))

    values = groups.values
    scaling = choose_scaling(
        values, normalize, groups.size_factors, kind=groups.kind, samples=groups.samples, index=groups.index
    )
    notes, are_counts = groups.notes + scaling.notes, scaling.logged and scaling.kind == "counts"
    # Counts such as 1, 1, 1 against 0, 0, 0 would owe all their variance to the size factors.
    constant = _fit(values, cells)[2] == 0 if (scaling.size_factors != 1).any() else False
    counts = None
    if are_counts and not published:
        counts = fit_counts(*as_reads(groups, scaling), cells, lopsided=lopsided)
    kept = values if values.size <= LARGEST_STORED_MATRIX else None
    if counts and counts.values is not None:
        kept = None if kept is None else scaling.apply(kept)
        out = _fit(counts.values, cells, counts.precision, by_group=by_group)
        notes.append(_WEIGHTED)
    else:
        out = _fit(scaling.apply(values), cells, by_group=by_group)
    well_counted = out[0] >= np.log2(_FEWEST_READS + 1) if are_counts else None

    estimates, floor = Estimates(out[1], out[2], out[3]), counts.floor(out[1]) if counts else None
    if by_group:
        variances = GroupVariances(out[4:6], out[6:8], out[8:])
        own = variances.published(out[1])
        if published or (welch and test == "t" and not lopsided):
            estimates = own
        else:
            ratio = variances.ratio(well_counted)
            towards_smaller = np.sign(groups.sizes[1] - groups.sizes[0])
            if not welch and ratio and towards_smaller * ratio.centre > max(2 * ratio.centre_error, _NOISIER):
                welch, notes = True, [*notes, _UNEQUAL_NOISE]
            if welch:
                estimates = variances.moderated(out[1], ratio, lopsided=lopsided)
            if welch and groups.blocks.any():  # an outlier alone in its cell shows in the pooled variance only
                floor = np.fmax(_OWN_SPREAD * out[2], 0 if floor is None else floor)
            if lopsided:
                floor = np.fmax(_OWN_SPREAD * own.variance, 0 if floor is None else floor)
    estimates.variance[constant] = 0

    summary = {
        "design": "paired" if paired else "blocked" if groups.blocks.any() else "two-sample",
        "n_treatment": groups.sizes[0],
        "n_control": groups.sizes[1],
        **scaling.summary(groups.samples),
    }
    stop_at_zero = not scaling.logged and scaling.kind not in RAW and np.fmin.reduce(values, axis=None) == 0
    never_zero = ~(values == 0).any(axis=1) if stop_at_zero else None
    warnings: list[Message] = [_SINGLE_REPLICATE] if min(groups.sizes) == 1 else []
    estimates = replace(estimates, floor=floor)
    steps = {
        "Each sample was weighted by its reads.": counts and counts.values is not None,
        "Each condition had its own variance.": welch,
        FLOOR_STEP: counts is not None,
    }
    done = [*scaling.methods(), *(step for step, ran in steps.items() if ran)]
    samples = Samples.of(groups, kept)
    return Contrast(out[0], estimates, groups.index, summary, notes, warnings, well_counted, never_zero, done, samples)


def _check_replicates(groups: TwoGroups, *, lacks_own_variance: bool) -> None:
    blocked = groups.blocks.any()
    if groups.residual_df < 1:
        raise InputError(
            f"ITEB needs replicates to tell noise from effect, but {groups.sizes[0]} against {groups.sizes[1]} leaves "
            f"none{' once the blocks are allowed for' if blocked else ''}. Add replicates; for enrichment over a "
            "background, ",
            Function("clipper"),
            " works with one of each.",
            code="no-replicates",
        )
    if lacks_own_variance:
        raise InputError(
            Parameter("variance", "welch"),
            f" needs two replicates of each condition{' within a block' if blocked else ''}. Use ",
            Parameter("variance", "pooled"),
            ".",
            code="welch-needs-replicates",
        )


def _fit(values: Floats, cells: NDArray[np.intp], precision: Floats | None = None, *, by_group: bool = False) -> Floats:
    out = np.empty((10 if by_group else 4, len(values)))
    work = partial(effects.two_samples, values, precision, cells, int(cells.max()) // 2 + 1, out)
    run_chunks(work, len(values), row_chunk(values))
    return out
