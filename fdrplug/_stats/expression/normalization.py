"""Putting samples on one log scale."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats, row_name
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.threads import run_chunks
from fdrplug._design.kinds import RAW, Kind, settle_kind
from fdrplug._stats.expression.sampling import ENOUGH_ROWS, fingerprints, representative_rows, row_chunk

_IN_SUMMARIES = {"counts": "counts", "intensities": "intensity", "logs": "log", "proportions": "proportions"}
_UNSCALED = {
    "logs": "The values look like logs already, so they were neither scaled nor logged.",
    "proportions": "The values lie between 0 and 1, so they were taken as fractions, and neither scaled nor logged. "
    "The column log2_fold_change holds a difference of fractions, not a fold change.",
}
_SCALED_BY = {"tmm": "TMM", "median-ratio": "median ratios", "given": "the given size factors"}
_ENOUGH_COMPLETE_ROWS = 50
_SPARSE_COUNT = 2


@dataclass(frozen=True)
class Scaling:
    """How a matrix is normalised: each column is divided by its size factor, then logged if `logged`."""

    kind: Kind
    method: str
    """``"tmm"``, ``"median-ratio"``, ``"given"`` (size factors), ``"log"`` (no scaling) or ``"none"``."""
    size_factors: Floats
    """Their geometric mean is 1."""
    logged: bool
    notes: list[Message] = field(default_factory=list)

    @property
    def pseudocount(self) -> float:
        """What is added before the log: 1 to counts, nothing to intensities."""
        return 1.0 if self.kind == "counts" else 0.0

    def apply(self, values: Floats) -> Floats:
        """Normalise `values` in place, and return them. An intensity of 0 becomes missing."""

        def work(start: int, stop: int) -> None:
            part = values[start:stop]
            part /= self.size_factors
            if self.logged:
                part += self.pseudocount
                if not self.pseudocount:
                    part[part == 0] = np.nan
                np.log2(part, out=part)

        if self.method != "none":
            run_chunks(work, len(values), row_chunk(values))
        return values

    def methods(self, *, logs: bool = True) -> list[str]:
        """Word it for the methods paragraph. A model of counts takes no `logs`."""
        by = _SCALED_BY.get(self.method, "") + f" [[{self.method}]]" * (self.method in ("tmm", "median-ratio"))
        scale = "log2(x + 1)" if self.pseudocount else "log2"
        done = [f"scaled by {by}"] * bool(by) + [f"put on a {scale} scale"] * (self.logged and logs)
        return [f"Samples were {' and '.join(done)}."] * bool(done)

    def model_notes(self) -> list[Message]:
        """Return `notes` for a method that models counts, and takes no logs of them."""
        if self.kind != "counts" or self.method not in _SCALED_BY:
            return self.notes
        text = f"The values were taken as counts, with each sample's depth from {_SCALED_BY[self.method]}."
        return [Message(text, code="taken-as-counts")]

    def summary(self, samples: list[str]) -> dict[str, Any]:
        """Return the entries that a Result's summary gets."""
        scaled = self.method not in ("none", "log")
        factors = dict(zip(samples, self.size_factors, strict=True)) if len(set(samples)) == len(samples) else None
        sizes = {"size_factors": factors or self.size_factors} if scaled else {}
        return {"data_kind": _IN_SUMMARIES[self.kind], "normalization": self.method, **sizes}


def choose_scaling(
    values: Floats,
    normalize: str = "auto",
    size_factors: Floats | None = None,
    *,
    kind: Kind | None = None,
    samples: list[str] | None = None,
    index: pd.Index | None = None,
) -> Scaling:
    """Work out the size factors of features by samples. `kind` is the settled one. The names serve messages."""
    samples = samples or [f"column {column + 1}" for column in range(values.shape[1])]
    kind = kind or settle_kind(values, "auto", normalize, is_sized=size_factors is not None)
    ones = np.ones(values.shape[1])
    if normalize == "none":
        sizes = ones if size_factors is None else _centred(size_factors)
        return Scaling(kind, "none" if size_factors is None else "given", sizes, logged=False)
    if kind not in RAW:
        return Scaling(kind, "none", ones, logged=False, notes=[Message(_UNSCALED[kind], code=f"taken-as-{kind}")])
    if np.fmin.reduce(values, axis=None) < 0:
        row, column = np.argwhere(values < 0)[0]
        raise InputError(
            f"Counts and intensities cannot be negative, but sample {samples[column]!r} holds {values[row, column]:g} "
            f"in {row_name(index, int(row))}. If these are logs, use ",
            Parameter("normalize", "none"),
            " and no size factors.",
            code="negative-values",
        )
    if size_factors is not None:
        method, sizes = "given", size_factors
    elif normalize == "log":
        method, sizes = "log", ones
    else:
        method, sizes = _estimated_sizes(values, normalize, kind, samples)
    done = f"scaled by {_SCALED_BY[method]} and " if method in _SCALED_BY else ""
    if kind == "counts":
        note = f"The values were taken as counts, {done}put on a log2(x + 1) scale."
    else:
        note = f"The values were taken as raw intensities, {done}put on a log2 scale; a 0 counts as missing."
    return Scaling(kind, method, _centred(sizes), logged=True, notes=[Message(note, code=f"taken-as-{kind}")])


def tmm_factors(counts: Floats) -> Floats:
    """Return edgeR's TMM normalisation factors (Robinson and Oshlack 2010). Times the depths, they are size factors."""
    depth = _column_sums(counts)
    columns = np.ascontiguousarray(_sample(counts).T)
    columns = columns.compress(columns.any(axis=0), axis=1)
    place, ranked = 0.75 * (columns.shape[1] - 1), np.sort(columns, axis=1)  # faster than np.quantile
    below, above = ranked[:, math.floor(place)], ranked[:, math.ceil(place)]
    upper = (below + place % 1 * (above - below)) / depth
    closeness = -np.sqrt(columns).sum(axis=1) if np.median(upper) < 1e-20 else np.abs(upper - upper.mean())
    reference = int(np.argmin(closeness))
    ratios = [
        _trimmed_log_ratio(column, columns[reference], total, depth[reference]) if sample != reference else 0.0
        for sample, (column, total) in enumerate(zip(columns, depth, strict=True))
    ]
    return _centred(np.exp2(ratios))


def median_ratio_factors(values: Floats) -> Floats:
    """Return DESeq2's size factors (Anders and Huber 2010), from the features that every sample shows.

    Where those are few, every feature that two samples show is used, and the factors are refined in turn.
    """
    values = _sample(values)
    seen = values > 0
    complete = seen.all(axis=1)
    if complete.sum() >= min(_ENOUGH_COMPLETE_ROWS, max(1, seen.any(axis=1).sum() // 2)):
        logs = np.log(values[complete])
        return np.exp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
    shared = seen.sum(axis=1) >= 2
    logs, offsets = np.log(np.where(seen, values, np.nan)[shared]), np.zeros(values.shape[1])
    usable = seen[shared].any(axis=0)
    for _ in range(5 if usable.any() else 0):
        ratios = logs - np.nanmean(logs - offsets, axis=1, keepdims=True)
        offsets[usable] = np.nanmedian(ratios[:, usable], axis=0)
    return np.exp(offsets)


def _estimated_sizes(values: Floats, normalize: str, kind: Kind, samples: list[str]) -> tuple[str, Floats]:
    depth = _column_sums(values)
    if has_gaps := bool(np.isnan(depth).any()):
        depth = np.nansum(values, axis=0)
    if not depth.any():
        return "log", np.ones(len(depth))
    if not depth.all():
        empty = [sample for sample, total in zip(samples, depth, strict=True) if not total]
        raise InputError(
            f"Every value is 0 or missing in {listing(empty)}. Leave such samples out.", code="empty-sample"
        )
    if normalize == "median-ratio" or (kind == "intensities" and normalize != "tmm"):
        return "median-ratio", median_ratio_factors(values)
    if has_gaps:
        complete = values[~np.isnan(values).any(axis=1)]
        depth = complete.sum(axis=0)
        if len(complete) < min(_ENOUGH_COMPLETE_ROWS, len(values) / 2) or not depth.all():
            return "median-ratio", median_ratio_factors(values)
        values = complete
    return "tmm", depth * tmm_factors(_pooled_if_sparse(values) if kind == "counts" else values)


def _pooled_if_sparse(counts: Floats) -> Floats:
    """Sum the features that have the same total, if most counts are 1 or 2: TMM would see 1 against 1 at any depth."""
    if 2 * np.count_nonzero(counts > _SPARSE_COUNT) >= np.count_nonzero(counts):
        return counts
    return np.asarray(pd.DataFrame(counts).groupby(np.rint(counts.sum(axis=1))).sum())


def _trimmed_log_ratio(counts: Floats, reference: Floats, depth: float, reference_depth: float) -> float:
    both = (counts > 0) & (reference > 0)
    counts, reference = counts[both], reference[both]
    if not counts.size:
        return 0.0
    share, reference_share = counts / depth, reference / reference_depth
    ratio = np.log2(share / reference_share)
    kept = _in_the_middle(ratio, 0.3) & _in_the_middle(np.log2(share) + np.log2(reference_share), 0.05)
    variance = (1 - share) / counts + (1 - reference_share) / reference
    weights = kept / np.where(variance > 0, variance, np.inf)
    return float((weights * ratio).sum() / weights.sum()) if weights.any() else 0.0


def _in_the_middle(values: Floats, trim: float) -> np.ndarray:
    """Mark the values whose rank, averaged over ties, survives trimming both ends."""
    ranked, cut = np.sort(values), int(values.size * trim)
    low, high = ranked[cut], ranked[-1 - cut]

    def rank(value: float) -> float:
        return float(ranked.searchsorted(value, "left") + ranked.searchsorted(value, "right") + 1) / 2

    above = values >= low if rank(low) >= cut + 1 else values > low
    return above & (values <= high if rank(high) <= values.size - cut else values < high)


def _sample(values: Floats) -> Floats:
    if len(values) <= ENOUGH_ROWS:
        return values
    return values[representative_rows(fingerprints(np.ascontiguousarray(values, dtype=np.float64))[0])]


def _column_sums(values: Floats) -> Floats:
    return np.einsum("ij->j", values)


def _centred(sizes: Floats) -> Floats:
    return sizes / np.exp(np.log(sizes).mean())
