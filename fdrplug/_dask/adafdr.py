"""``adafdr`` on partitions: the same steps as in memory, with the fit on the same sample."""

import operator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.record import Record
from fdrplug._dask import ranking
from fdrplug._dask.adjust import checked_pvalues
from fdrplug._dask.covariates import Covariates, survey
from fdrplug._dask.partitions import Part, Partitions, Verdict
from fdrplug._dask.ranking import Bins, Steps
from fdrplug._stats.covariates.sketch import Sketch
from fdrplug._stats.covariates.study import Study, describe, fold_hashes
from fdrplug.methods.adafdr.fitting import Shape, fit
from fdrplug.methods.adafdr.plan import Plan, Settings, make_plan
from fdrplug.methods.adafdr.record import estimates, first_folds
from fdrplug.methods.adafdr.selection import Tally, narrow_reach, thresholds
from fdrplug.methods.adafdr.wording import sentence, wording
from fdrplug.methods.adjust import total_tests

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class _Scorer:
    """Weighs a part's tests. Its lists of scores are the targets of each fold, and then their mirror images."""

    covariates: Covariates
    study: Study
    plan: Plan
    shape: Shape

    def weigh(self, part: Part) -> tuple[Floats, Floats, Mask]:
        pvalues, codes = checked_pvalues(part), self.study.encode(self.covariates.block(part))
        hashes = fold_hashes(pvalues, codes, self.study.seed, 0, pvalues.size)
        return pvalues, self.shape.weights(hashes, codes), first_folds(hashes, self.study)

    def targets(self, pvalues: Floats, folds: Mask) -> list[Mask]:
        if self.plan.estimate == "narrow":
            return [members & (pvalues < narrow_reach(self.plan)) for members in (~folds, folds)]
        return [pvalues < (self.plan.reach if self.plan.estimate == "wide" else np.inf)]

    def scores(self, pvalues: Floats, weights: Floats, folds: Mask) -> list[Floats]:
        lists = [pvalues[rows] / weights[rows] for rows in self.targets(pvalues, folds)]
        if self.plan.estimate == "narrow":
            mirrors = [members & (pvalues > 1 - narrow_reach(self.plan)) for members in (~folds, folds)]
            lists += [(1 - pvalues[rows]) / weights[rows] for rows in mirrors]
        return lists

    def tally(self, part: Part) -> list[Any]:
        pvalues, weights, folds = self.weigh(part)
        return [Tally.of(pvalues, weights, self.plan), *map(Bins.of, self.scores(pvalues, weights, folds))]

    def gather(self, limits: list[float], part: Part) -> list[Floats]:
        return [scores[scores <= limit] for scores, limit in zip(self.scores(*self.weigh(part)), limits, strict=True)]

    def columns(self, steps: list[Steps], scales: list[float], alpha: float, part: Part) -> dict[str, Floats]:
        pvalues, weights, folds = self.weigh(part)
        qvalues = np.where(np.isnan(pvalues), np.nan, 1.0)
        for rows, qvalue_of in zip(self.targets(pvalues, folds), steps, strict=True):
            qvalues[rows] = qvalue_of(pvalues[rows] / weights[rows])
        cuts = thresholds(pvalues, weights * np.array(scales).take(folds), qvalues <= alpha, self.plan)
        return {"pvalue": pvalues, "threshold": cuts, "qvalue": qvalues}


def adafdr_partitions(parts: Partitions, categorical: Any, settings: Settings, seed: int) -> Verdict:
    """Run `adafdr`. The covariates are the parts' other columns."""
    covariates, n_rows = survey(parts, categorical)
    sketch = parts.total(partial(_sketch, covariates, seed))
    total_tests(int(sketch.stratum_sizes.sum()), settings.n_tests)
    columns = list(covariates.columns.values())
    study = describe(sketch, columns, seed, constant=covariates.constant, keep_leaks=settings.published)
    plan = make_plan(study, settings)
    scorer = _Scorer(covariates, study, plan, fit(study, plan, settings))
    tally, *bins = parts.total(scorer.tally, _each_added)
    if plan.estimate == "narrow":
        steps, scales = _narrow(parts, scorer, bins, settings)
    else:
        steps, scales = _wide(parts, scorer, bins[0], tally.null_mass(plan), settings.alpha)
    words = {**wording(study, plan, scorer.shape, settings), "summary": estimates(study, plan, scorer.shape, tally)}
    words["record"] = Record(sentences=[sentence(study, scorer.shape, settings)])
    best = min(fold.best for fold in steps)
    return Verdict(words, n_rows, study.tested, best, partial(scorer.columns, steps, scales, settings.alpha))


def _wide(parts: Partitions, scorer: _Scorer, bins: Bins, mass: float, alpha: float) -> tuple[list[Steps], list[float]]:
    limit = ranking.bh_limit(bins, mass, alpha)
    (scores,) = parts.total(partial(scorer.gather, [limit]), ranking.joined)
    steps = ranking.bh_steps(bins, limit, scores, mass)
    return [steps], [alpha * max(int(np.count_nonzero(steps(scores) <= alpha)), 1) / mass] * 2


def _narrow(
    parts: Partitions, scorer: _Scorer, bins: list[Bins], settings: Settings
) -> tuple[list[Steps], list[float]]:
    offset = 0.0 if settings.published else 1.0
    limits = [ranking.mirror_limit(bins[fold], bins[fold + 2], offset, settings.alpha) for fold in (0, 1)]
    scores = parts.total(partial(scorer.gather, limits * 2), ranking.joined)
    steps = [
        ranking.mirror_steps(bins[fold], bins[fold + 2], limits[fold], scores[fold], scores[fold + 2], offset)
        for fold in (0, 1)
    ]
    return steps, [fold.cutoff(settings.alpha) for fold in steps]


def _sketch(covariates: Covariates, seed: int, part: Part) -> Sketch:
    return Sketch.of(checked_pvalues(part), covariates.block(part), seed)


def _each_added(first: list[Any], second: list[Any]) -> list[Any]:
    return list(map(operator.add, first, second))
