"""Replicates to effects and standard errors: one sample, pairs, blocks, and two samples with or without equal noise."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_matrix, row_name
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Flags, TwoGroups
from fdrplug._kernels import effects
from fdrplug._stats.expression.normalization import choose_scaling, detect_kind
from fdrplug._stats.expression.sampling import row_chunk
from fdrplug.methods.iteb.estimates import Estimates

_FEWEST_READS = 10  # below this, log2(x + 1) shrinks a fold change
_OPTIMISM = 1.25  # how far Welch's variances may exceed the pooled ones before the pooled test is in doubt


@dataclass(frozen=True)
class Contrast:
    """Each feature's mean and estimates, and what there is to say about how they were made.

    Of counts, `well_counted` marks the features with enough reads. Of logs that stop at 0, `above_floor` marks those
    that never reach it.
    """

    mean: Floats
    estimates: Estimates
    index: pd.Index | None
    summary: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    well_counted: Flags | None = None
    above_floor: Flags | None = None


def one_sample(differences: Any) -> Contrast:
    """Compare each row of log ratios with 0."""
    values, index = as_matrix(differences, "treatment")
    if values.shape[1] < 2:
        raise InputError(
            "ITEB needs replicates to tell noise from effect, but there is one column. Give at least two, or if you "
            "have effects and standard errors use fp.iteb_from_estimates."
        )
    if np.isinf(values).any():
        where = row_name(index, int(np.isinf(values).any(axis=1).argmax()))
        raise InputError(f"treatment holds an infinite value in {where}. Write NaN for a ratio that is missing.")
    if len(values) >= 20 and detect_kind(values) != "log":
        raise InputError(
            "Without a control, the values must be log ratios of treatment to control, but none is negative and "
            "they look like counts or intensities. Give the control too."
        )
    out = np.empty((4, len(values)))
    run_chunks(partial(effects.one_sample, values, out), len(values), row_chunk(values))
    return Contrast(out[0], Estimates(*out[1:]), index, {"design": "one-sample", "normalization": "none"})


def two_samples(groups: TwoGroups, normalize: str, variance: str) -> Contrast:
    """Normalise the groups' values in place, and compare the treatment with the control within blocks."""
    if groups.residual_df < 1:
        raise InputError(
            "ITEB needs replicates to tell noise from effect, but {} against {} leaves none{}. ".format(
                *groups.sizes, " once the blocks are allowed for" if groups.blocks.any() else ""
            )
            + "Add replicates; for enrichment over a background, fp.clipper works with one of each."
        )
    cells = (2 * groups.blocks + groups.is_treatment).astype(np.intp)
    in_cell = np.bincount(cells, minlength=2 * groups.blocks.max() + 2).reshape(-1, 2)
    paired, replicated = in_cell.max() == 1, bool((in_cell.max(axis=0) > 1).all())
    welch = variance == "welch" and not paired  # the differences of pairs need no assumption of equal noise
    if welch and not replicated:
        raise InputError(
            "variance 'welch' needs two replicates of each condition"
            f"{' within a block' if groups.blocks.any() else ''}. Use variance 'pooled'."
        )
    values = groups.values
    scaling = choose_scaling(values, normalize, groups.size_factors, samples=groups.samples, index=groups.index)
    # Counts such as 1, 1, 1 against 0, 0, 0 would owe all their variance to the size factors.
    constant = _fit(values, cells, welch=False)[2] == 0 if (scaling.size_factors != 1).any() else False
    out = _fit(scaling.apply(values), cells, welch=welch)
    out[2, constant] = 0

    warnings = []
    if min(groups.sizes) == 1:
        warnings.append("One condition has a single replicate, so it is assumed to be no noisier than the other.")
    elif not welch and replicated and (in_cell[:, 0] != in_cell[:, 1]).any():
        warnings += _unequal_noise(_fit(values, cells, welch=True)[2], out[2])
    design = "paired" if paired else "blocked" if groups.blocks.any() else "two-sample"
    summary = {
        "design": design,
        "n_treatment": groups.sizes[0],
        "n_control": groups.sizes[1],
        **scaling.summary(groups.samples),
    }
    well_counted = out[0] >= np.log2(_FEWEST_READS + 1) if scaling.logged and scaling.kind == "counts" else None
    floored = not scaling.logged and scaling.kind == "log" and np.fmin.reduce(values, axis=None) == 0
    above_floor = ~(values == 0).any(axis=1) if floored else None
    notes = groups.notes + scaling.notes
    return Contrast(out[0], Estimates(*out[1:]), groups.index, summary, notes, warnings, well_counted, above_floor)


def _fit(values: Floats, cells: Any, *, welch: bool) -> Floats:
    out = np.empty((4, len(values)))
    work = partial(effects.two_samples, values, cells, int(cells.max()) // 2 + 1, welch, out)
    run_chunks(work, len(values), row_chunk(values))
    return out


def _unequal_noise(welch: Floats, pooled: Floats) -> list[str]:
    both = (welch > 0) & (pooled > 0)
    if np.count_nonzero(both) < 100 or np.mean(welch[both] / pooled[both]) < _OPTIMISM:
        return []
    return ["The smaller group is the noisier, so the standard errors are too small. Set variance to 'welch'."]
