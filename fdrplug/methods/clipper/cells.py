"""Clipper with single cells as the replicates, on data that stays sparse and may stay on disk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fdrplug._core.messages import Message
from fdrplug._core.result import Result, make_result
from fdrplug._stats.cells.model import CellFit, Cells, fit_cells
from fdrplug._stats.cells.values import Values
from fdrplug._stats.expression.shrinkage import directions
from fdrplug.methods.clipper import caveats
from fdrplug.methods.clipper.bound import SplitBound, least_ratios
from fdrplug.methods.clipper.cells_scores import CellScores, Residuals, SplitSums, score_splits
from fdrplug.methods.clipper.cells_splits import CellSplits
from fdrplug.methods.clipper.record import SplitsRecord
from fdrplug.methods.clipper.splits import usual_split_count
from fdrplug.methods.clipper.top_ranks import TopRanks, n_top_ranks, top_ranks_of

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
) -> Iterator[Result]:
    """Yield each comparison's result. As many as fit in memory share a reading of the matrix."""
    n_genes = len(index)
    counts = [
        usual_split_count(n_genes, len(cells.depth)) if n_permutations == "auto" else int(n_permutations) + 1
        for cells in comparisons
    ]
    step = max(1, _BYTES_PER_PASS // (max(counts) * (8 * n_genes + values.matrix.shape[0] // 4)))
    for start in range(0, len(comparisons), step):
        fits, residuals = list(fit_cells(values, comparisons[start : start + step])), []
        for fit, most in zip(fits, counts[start:], strict=False):
            marked = fit.cells.is_treatment == fit.cells.is_treatment[0]
            splits = CellSplits.draw(marked, fit.cells.blocks, most=most, seed=seed)
            residuals.append(
                Residuals.of(fit.cells, fit.genes, splits, fit.expected_cells >= 1, linear=values.are_linear)
            )
        sums = values.matrix.run(SplitSums(residuals))
        for fit, own in zip(fits, residuals, strict=True):
            yield _result(fit, score_splits(own, sums.pop(0), sums.pop(0), sums.pop(0)), index, alpha)


def _result(fit: CellFit, scores: CellScores, index: pd.Index, alpha: float) -> Result:
    from scipy.special import stdtr

    tested, n_splits = scores.tested, scores.squared_t.shape[1]
    ranks = top_ranks_of(scores.squared_t)
    np.sqrt(ranks.score, out=ranks.score)
    np.sqrt(ranks.top, out=ranks.top)
    pvalues = 2 * stdtr(scores.df, -ranks.score)
    pivots = least_ratios(np.ascontiguousarray(scores.squared_t[tested | ~tested.any()].T), scores.df)
    blank = np.where(tested, 1.0, np.nan)
    stat = ranks.score * scores.sign * (1 if fit.cells.is_treatment[0] else -1) * blank
    columns = {**fit.effects, "stat": stat, "pvalue": pvalues * blank, "direction": directions(stat), **fit.detected}
    notes = fit.notes()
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
