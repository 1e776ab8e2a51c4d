"""``adjust`` on partitions."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._dask import ranking
from fdrplug._dask.partitions import Part, Partitions, Verdict
from fdrplug._dask.ranking import Bins, Steps
from fdrplug._stats.fdr.pi0 import CLEAR_PVALUE, LAMBDAS, Pi0, pi0_from_counts
from fdrplug._stats.fdr.pvalues import as_pvalues, landmarks
from fdrplug.methods.adjust import NO_WEIGHT, as_weights, divided, procedure

_CUTS = np.append(LAMBDAS, [0.5, CLEAR_PVALUE])


@dataclass(frozen=True)
class _Census:
    """Rows, tests, p-values at 1, weight, weight from p = 0.5 on, and p-values from each cut on; and two maxima."""

    sums: Floats
    largest_pvalue: float
    heaviest: float

    @classmethod
    def of(cls, part: Part) -> "_Census":
        pvalues, weights = _read(part)
        weights = np.zeros(pvalues.size) if weights is None else np.nan_to_num(weights)
        tested, largest, spike = landmarks(pvalues)
        above = [np.count_nonzero(pvalues >= cut) for cut in _CUTS]
        sums = [pvalues.size, tested, spike, weights.sum(), weights[pvalues >= 0.5].sum(), *above]
        return cls(np.array(sums), largest, weights.max(initial=0))

    def __add__(self, other: "_Census") -> "_Census":
        largest, heaviest = max(self.largest_pvalue, other.largest_pvalue), max(self.heaviest, other.heaviest)
        return _Census(self.sums + other.sums, largest, heaviest)


@dataclass(frozen=True)
class _Scorer:
    """Scores a part, given the mean of all weights."""

    mean: float

    def scores(self, part: Part) -> tuple[Floats, Floats, Floats | None]:
        pvalues, weights = _read(part)
        if weights is None:
            return pvalues, pvalues, None
        return pvalues, divided(pvalues, weights / self.mean), weights / self.mean

    def bins(self, part: Part) -> Bins:
        return Bins.of(*self.scores(part)[1:])

    def gather(self, limit: float, with_weights: bool, part: Part) -> list[Floats]:
        _, scores, weights = self.scores(part)
        taken = scores <= limit
        if not with_weights:
            return [scores[taken]]
        return [scores[taken], np.ones(np.count_nonzero(taken)) if weights is None else weights[taken]]

    def columns(self, steps: Steps | float, part: Part) -> dict[str, Floats]:
        pvalues, scores, weights = self.scores(part)
        qvalues = steps(scores) if isinstance(steps, Steps) else np.minimum(scores * steps, 1.0)
        qvalues[np.isnan(pvalues)] = np.nan
        return {"pvalue": pvalues, **({} if weights is None else {"weight": weights}), "qvalue": qvalues}


def adjust_partitions(parts: Partitions, method: str, alpha: float, n_tests: int | None, pi0: str | float) -> Verdict:
    """Run `adjust`. The weights, if there are any, are the parts' only other column."""
    census, weighted = parts.total(_Census.of), parts.columns.shape[1] > 0
    rows, tested, spike, weight, upper_weight, *above = census.sums.tolist()
    if weighted and tested and not weight:
        raise InputError(NO_WEIGHT)
    scorer = _Scorer(weight / tested if weight else 1.0)

    def estimate(estimator: str) -> Pi0:
        upper = (upper_weight + census.heaviest) / scorer.mean if weighted else None
        return pi0_from_counts(int(tested), dict(zip(_CUTS, above, strict=True)).__getitem__, estimator, upper)

    marks = int(tested), census.largest_pvalue, int(spike)
    multiplier, words = procedure(method, n_tests, pi0, marks, estimate, weighted=weighted)
    bins = parts.total(scorer.bins)
    if method in ("holm", "bonferroni"):
        limit = ranking.holm_limit(bins, multiplier - tested)
        scores, weights = parts.total(partial(scorer.gather, limit, True), ranking.joined)
        steps = ranking.holm_steps(bins, limit, scores, weights, multiplier - tested)  # the best is Bonferroni's too
    else:
        limit = ranking.bh_limit(bins, multiplier, alpha)
        (scores,) = parts.total(partial(scorer.gather, limit, False), ranking.joined)
        steps = ranking.bh_steps(bins, limit, scores, multiplier)
    columns = partial(scorer.columns, multiplier if method == "bonferroni" else steps)
    return Verdict(words, int(rows), int(tested), steps.best, columns)


def checked_pvalues(part: Part) -> Floats:
    """Return a part's p-values. Unlike a whole table, a part may be empty."""
    return as_pvalues(part.pvalues)[0] if len(part.pvalues) else np.empty(0)


def _read(part: Part) -> tuple[Floats, Floats | None]:
    pvalues = checked_pvalues(part)
    if part.others.shape[1] == 0:
        return pvalues, None
    return pvalues, as_weights(part.others.iloc[:, 0], pvalues, part.pvalues.index) if pvalues.size else pvalues
