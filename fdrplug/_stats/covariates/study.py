"""Everything that a fit may know about the tests, built from a Sketch; and the same steps for tests held in memory.

For rows held elsewhere, in chunks: add up ``Sketch.of`` each chunk, call `describe`, and `Study.encode` each chunk.
"""

import functools
import operator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Function, Message, joined
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import rows
from fdrplug._stats.covariates.columns import Column, block
from fdrplug._stats.covariates.leakage import follows_the_test, names_clusters, orders_clusters
from fdrplug._stats.covariates.scales import Codes, Scale, encode, fit_scale, totals
from fdrplug._stats.covariates.sketch import Sketch, hash_seed
from fdrplug._stats.fdr.neighbours import correlated_neighbours
from fdrplug._stats.fdr.symmetry import Histogram

CHUNK = 1 << 18
_SKETCH_CHUNK = 1 << 21
_HEAVY_TIES = 3  # copies of the average test with a small p-value
_SMALL_PVALUES_PER_CELL = 20

_OF_THE_TEST = (
    "Covariate {name!r} seems to be computed from the test itself, as a fold change, a statistic or a mark of "
    "significance is: it follows even the null p-values. {outcome}. Use one that ignores the groups, such as the mean "
    "expression."
)
_OF_CLUSTERS = (
    "Covariate {name!r} seems to name clusters of correlated tests, as a gene does for its variants: even the null "
    "p-values differ between its categories. {outcome}. Use a property of the clusters in place of their names."
)
_ALONG_CLUSTERS = (
    "Tests that are alike in covariate {name!r} seem to be correlated, as neighbouring variants are: even the null "
    "p-values rise and fall along it. {outcome}. Keep one test of each cluster, or use another covariate."
)
_LEAKS = (
    (follows_the_test, _OF_THE_TEST, "covariate-from-test"),
    (names_clusters, _OF_CLUSTERS, "covariate-of-clusters"),
    (orders_clusters, _ALONG_CLUSTERS, "covariate-of-clusters"),
)
_KEPT, _LEFT_OUT = "The error rate may be far above alpha", "It would void the guarantee, so it was left out"


@dataclass(frozen=True)
class Subset:
    """Distinct rows in the order of their hashes. A row occurs `copies` times and stands for `weights` tests."""

    pvalues: Floats
    codes: Codes
    weights: Floats
    copies: Floats
    hashes: NDArray[np.uint64]


@dataclass(frozen=True)
class Study:
    """The covariates in use and their `positions` among those sketched, a subset, and what to tell the user.

    Identical rows share a fold. Where independent tests tie so often that folds would sort them by p-value, and the
    covariates take so few values that a fit cannot single a test out, the study is `unsplit`: every fit sees all rows.
    """

    scales: list[Scale]
    positions: list[int]
    subset: Subset
    histogram: Histogram
    seed: int
    unsplit: bool
    notes: list[Message]
    warnings: list[Message]

    @property
    def tested(self) -> int:
        return int(self.histogram.counts.sum())

    def encode(self, values: Floats) -> Codes:
        """Return the codes of a `block` of all the sketched covariates."""
        return encode(self.scales, values if len(values) == len(self.scales) else values[self.positions])


def fold_hashes(pvalues: Floats, codes: Codes, seed: int, start: int, stop: int) -> NDArray[np.uint64]:
    """Return the hashes, whose bits choose the folds, of a range of rows."""
    hashes = np.empty(stop - start, np.uint64)
    rows.fold_hashes(pvalues, codes, hash_seed(seed), start, hashes)
    return hashes


def describe(sketch: Sketch, columns: list[Column], seed: int, *, constant: list[str], keep_leaks: bool) -> Study:
    """Choose the covariates' scales and drop those that cannot be used. Of `columns`, names and labels are read."""
    weights = sketch.weights()
    scales = [fit_scale(column, values, weights) for column, values in zip(columns, sketch.values, strict=True)]
    codes = encode(scales, sketch.values)
    notes = [_dropped(name, "constant") for name in constant]
    warnings, positions = [], []
    shuffled = np.argsort(fold_hashes(sketch.pvalues, codes, seed, 0, weights.size))
    for j, scale in enumerate(scales):
        spare = weights[codes[j] == scale.spare].sum() / weights.sum()
        if np.ptp(codes[j]) == 0 or (scale.labels is not None and scale.spare == 1 and spare > 0.9999):
            reason = "constant" if scale.labels is None or spare == 0 else "different in nearly every row"
            notes.append(_dropped(scale.name, reason))
            continue
        rows_seen = scale, codes[j, shuffled], sketch.pvalues[shuffled], weights[shuffled]
        if leak := next(((text, code) for is_seen, text, code in _LEAKS if is_seen(*rows_seen)), None):
            outcome = _KEPT if keep_leaks else _LEFT_OUT
            warnings.append(Message(leak[0].format(name=scale.name, outcome=outcome), code=leak[1]))
            if not keep_leaks:
                continue
        if (spare > 0 and scale.labels is None) or "(missing)" in (scale.labels or ()):
            notes.append(
                Message(f"Tests with a missing {scale.name!r} form a category of their own.", code="missing-covariate")
            )
        positions.append(j)
    subset = _merged(sketch.pvalues, codes[positions], weights, sketch.copies, seed)
    unsplit = bool(positions) and _too_tied_to_split(subset)
    if unsplit:
        text = "Many small p-values are tied and share their covariates, so the tests were not split into folds."
        notes.append(Message(text, code="no-folds"))
    return Study([scales[j] for j in positions], positions, subset, sketch.histogram, seed, unsplit, notes, warnings)


def study_in_memory(pvalues: Floats, columns: list[Column], seed: int, *, keep_leaks: bool) -> tuple[Study, Codes]:
    """Return the study of all the rows, and their codes."""
    constant = [column.name for column in columns if column.is_constant()]
    columns = [column for column in columns if column.name not in constant]

    def sketch(start: int, stop: int) -> Sketch:
        return Sketch.of(pvalues[start:stop], block(columns, start, stop), seed)

    chunk = _SKETCH_CHUNK if len(columns) <= 10 else CHUNK
    whole = functools.reduce(operator.add, run_chunks(sketch, pvalues.size, chunk, label="Sampling the tests"))
    study = describe(whole, columns, seed, constant=constant, keep_leaks=keep_leaks)
    if study.scales and (finding := correlated_neighbours(pvalues)):
        text = (
            f"{finding} If neighbours share a covariate, chance is mistaken for its effect "
            "and the error rate is above alpha. Use "
        )
        study.warnings.append(Message(text, Function("adjust"), ".", code="covariate-of-clusters"))
    codes = np.empty((len(study.scales), pvalues.size), np.uint16)

    def rank(start: int, stop: int) -> None:
        codes[:, start:stop] = study.encode(block(columns, start, stop))

    run_chunks(rank, pvalues.size, CHUNK, label="Ranking the covariates")
    return study, codes


def _dropped(name: str, reason: str) -> Message:
    return Message(f"Covariate {name!r} is {reason}, so it was dropped.", code="covariate-dropped")


def _merged(pvalues: Floats, codes: Codes, weights: Floats, copies: Floats, seed: int) -> Subset:
    hashes = fold_hashes(pvalues, codes, seed, 0, pvalues.size)
    order = np.argsort(hashes)
    ranked = hashes[order]
    first = np.append(True, ranked[1:] != ranked[:-1])
    group = np.empty(order.size, np.intp)
    group[order] = np.cumsum(first) - 1
    at = order[first]
    return Subset(pvalues[at], codes.take(at, axis=1), totals(group, weights), totals(group, copies), hashes[at])


def _too_tied_to_split(subset: Subset) -> bool:
    small = subset.pvalues <= max(0.01, subset.pvalues.min())
    if np.average(subset.copies[small], weights=subset.weights[small]) <= _HEAVY_TIES:
        return False
    cells = np.zeros(subset.pvalues.size, np.intp)
    for codes in subset.codes:
        cells = np.unique(cells << 16 | codes, return_inverse=True)[1]
    return bool((cells.max() + 1) * _SMALL_PVALUES_PER_CELL <= subset.weights[small].sum()) and not _copied(
        subset, cells
    )


def _copied(subset: Subset, cells: NDArray[np.intp]) -> bool:
    """Whether identical rows are one test repeated: large p-values then vary between cells more than chance allows."""
    large = subset.pvalues >= 0.25
    bins = (subset.pvalues[large] * 20).astype(np.intp)
    counts = totals(cells[large] * 21 + bins, subset.copies[large], 21 * (cells.max() + 1)).reshape(-1, 21)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return True
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return bool(np.sum((counts - expected) ** 2 / expected) > 2 * (counts.shape[0] - 1) * (counts.shape[1] - 1))


def covariates_phrase(study: Study, *, used: bool) -> str:
    """End a sentence of the methods paragraph."""
    if not (used and (names := [scale.name for scale in study.scales])):
        return "; the covariates were not informative and were not used."
    return f", using the covariate{'s' * (len(names) > 1)} {''.join(map(str, joined(names, last=' and ')))}."
