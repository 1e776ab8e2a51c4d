"""Clipper with single cells as the replicates, on data that stays sparse and may stay on disk."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pandas as pd

from fdrplug._core.messages import Message
from fdrplug._core.progress import progress
from fdrplug._core.result import Result, make_result
from fdrplug._core.threads import run_chunks
from fdrplug._stats.cells.matrix import Sums
from fdrplug._stats.cells.model import CellFit, Cells, fit_cells
from fdrplug._stats.cells.values import Values
from fdrplug._stats.expression.shrinkage import directions
from fdrplug.methods.clipper import caveats
from fdrplug.methods.clipper.bound import SplitBound
from fdrplug.methods.clipper.cells_scores import CellScores, Residuals, score_splits
from fdrplug.methods.clipper.cells_splits import draw_splits
from fdrplug.methods.clipper.cells_sums import SplitSums
from fdrplug.methods.clipper.record import SplitsRecord
from fdrplug.methods.clipper.splits import usual_split_count
from fdrplug.methods.clipper.top_ranks import TopRanks, n_top_ranks

_GUARANTEE = (
    "The false discovery rate over all tested genes is about {alpha} or less if, for an unchanged gene, the cells are "
    "exchangeable between the groups but for their depth; this is measured, not proved."
)
_FEW_GENES = 100  # among fewer, one changed gene moves the total counts that stand for depth
_BYTES_PER_PASS = 400_000_000


@dataclass(frozen=True)
class _Competition:
    """What is kept of the scores, which could not be computed again without the cells."""

    splits: range
    outcome: TopRanks
    bound: SplitBound

    def top_ranks(self) -> TopRanks:
        return self.outcome


@dataclass(frozen=True, eq=False)
class CellsRecord(SplitsRecord):
    """The record of Clipper on cells."""

    scores: _Competition  # type: ignore[assignment]

    @cached_property
    def _bound(self) -> SplitBound:
        return self.scores.bound


def compare_cells(
    values: Values, comparisons: Sequence[Cells], index: pd.Index, *, alpha: float, n_permutations: int | str, seed: int
) -> list[Result]:
    """Return each comparison's result. As many as fit in memory share a reading of the matrix."""
    (n_cells, n_genes), results = values.matrix.shape, list[Result]()
    counts = [
        usual_split_count(n_genes, len(cells.depth)) if n_permutations == "auto" else int(n_permutations) + 1
        for cells in comparisons
    ]
    # A split takes a sum for each gene, two bits for each cell, and a list of its smaller side.
    needs = np.array([8 * n_genes + n_cells // 4 + 2 * cells.sizes.min() for cells in comparisons]) * counts
    sizes = np.unique((np.cumsum(needs) - needs) // _BYTES_PER_PASS, return_counts=True)[1].tolist()
    fitting = zip(fit_cells(values, comparisons), counts, strict=True)
    fits = chain([next(fitting)], fitting)  # the first fit reads the matrix, and shows its own progress
    with progress(SplitSums.label, (len(sizes) + 1) * n_cells * n_genes * len(counts)) as advance:
        for size in sizes:
            batch = list(islice(fits, size))
            residuals = _residuals(batch, values.are_linear, seed)
            sums = values.matrix.run(SplitSums(residuals), lambda entries: advance(entries * len(counts)))
            results += _results([fit for fit, _ in batch], residuals, sums, index, alpha)
            del residuals, sums  # before the next batch's are made
            advance(size * n_cells * n_genes)
    return results


def _residuals(batch: list[tuple[CellFit, int]], linear: bool, seed: int) -> list[Residuals]:
    wanted = [(fit.cells.is_treatment == fit.cells.is_treatment[0], fit.cells.blocks, most) for fit, most in batch]
    return [
        Residuals.of(fit, splits, linear=linear)
        for (fit, _), splits in zip(batch, draw_splits(wanted, seed), strict=True)
    ]


def _results(
    fits: list[CellFit], residuals: list[Residuals], sums: Sums, index: pd.Index, alpha: float
) -> list[Result]:
    """Score the comparisons side by side."""

    def work(own: int, _: int) -> Result:
        return _result(fits[own], score_splits(residuals[own], *sums[3 * own : 3 * own + 3]), index, alpha)

    return run_chunks(work, len(fits), 1)


def _result(fit: CellFit, scores: CellScores, index: pd.Index, alpha: float) -> Result:
    tested, ranks, n_splits = scores.tested, scores.ranks, scores.ranks.n_splits
    pvalues, pivots = scores.pvalues(ranks.score), scores.pivots()
    np.sqrt(ranks.score, out=ranks.score)
    np.sqrt(ranks.top, out=ranks.top)
    blank = np.where(tested, 1.0, np.nan)
    stat = ranks.score * scores.sign * (1 if fit.cells.is_treatment[0] else -1) * blank
    columns = {**fit.effects, "stat": stat, "pvalue": pvalues * blank, "direction": directions(stat), **fit.detected}
    notes = [*fit.notes(), *scores.notes]
    if n_untested := int(np.count_nonzero(~tested)):
        text = (
            f"{n_untested:,} genes were constant, or expected in under one cell of the smaller group, and not tested."
        )
        notes.append(Message(text, code="rare-genes"))
    return make_result(
        "Clipper",
        {**columns, "score": ranks.score * blank, "qvalue": ranks.qvalues() * blank},
        index=index,
        alpha=alpha,
        guarantee=_GUARANTEE,
        record=CellsRecord(_Competition(range(n_splits), ranks, SplitBound(pvalues, np.sort(pivots)))),
        warnings=caveats.few_features_warning(len(tested) - n_untested, _FEW_GENES),
        notes=notes,
        summary={
            "analysis": "differential",
            "score": "moderated t",
            "procedure": "many splits",
            "n_splits": n_splits,
            "n_permutations": n_splits - 1,
            "zone_size": n_top_ranks(n_splits),
            "prior_df": scores.prior_df,
            "recentring_shift": fit.shift,
        },
    )
