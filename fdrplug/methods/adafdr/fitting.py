"""Cross-fitting: every test gets its weight from models that never saw it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import rows
from fdrplug._stats.covariates.profiles import bh_cutoff
from fdrplug._stats.covariates.scales import Codes
from fdrplug._stats.covariates.study import Study, Subset
from fdrplug.methods.adafdr.plan import Plan, Settings
from fdrplug.methods.adafdr.training import SIGNAL_LEVEL, Fold, Learner, marginality

_SPLITS = 4
_CLEAR_EVIDENCE = 3.0  # standard errors
_POWERS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5)
_LEAST_WEIGHT, _MOST_WEIGHT = 0.02, 4096.0
_GRAIN = 2.0**-20  # sums of multiples of this are exact, so they do not depend on the order of the rows
_FEWEST_ROWS = 20


@dataclass(frozen=True)
class Shape:
    """The learned threshold up to its scale: ``tables[split, fold]`` is the model for the tests in that fold.

    A test's weight is the mean of its models, to the given `power`, over `mean`. At power 0 all weights are 1.
    """

    tables: Floats
    offsets: NDArray[np.int64]
    power: float = 1.0
    mean: float = 1.0
    least: float = _GRAIN

    @classmethod
    def constant(cls) -> "Shape":
        return cls(np.empty((0, 2, 0, 0)), np.empty(0, np.int64), power=0.0)

    def weights(self, hashes: NDArray[np.uint64], codes: Codes, start: int = 0) -> Floats:
        """Return the weights of the rows from `start` on, given their `fold_hashes`."""
        out = np.ones(hashes.size)
        if self.power == 0:
            return out
        rows.held_out_mean(hashes, codes, self.tables, self.offsets, start, out)
        return np.rint(np.clip(_raised(out, self.power) / self.mean, self.least, _MOST_WEIGHT) / _GRAIN) * _GRAIN


def fit(study: Study, plan: Plan, settings: Settings) -> Shape:
    """Learn the threshold's shape from the study's subset of the tests.

    As published, there is one split into two folds. The default averages over several, which steadies the list, and
    uses the result only as far as the held-out tests bear it out.
    """
    subset = study.subset
    if plan.estimate == "none" or not study.scales or (subset.pvalues.size < _FEWEST_ROWS and not study.unsplit):
        return Shape.constant()
    weights, nulls = plan.weights(subset)
    copies = subset.copies if study.unsplit else np.ones(weights.size)  # else they may be one test, repeated
    splits = 1 if settings.published else _SPLITS
    effort = int(np.clip(math.sqrt(plan.total) * 12, 2500, 30_000))

    def start(job: int, _: int) -> Learner:
        split, fold = divmod(job, 2)
        others = np.flatnonzero(study.unsplit | ((subset.hashes >> np.uint64(split)) & np.uint64(1) != fold))
        tests = Fold(
            study.scales,
            subset.codes[:, others],
            subset.pvalues[others],
            weights[others],
            nulls[others],
            copies[others],
            effort,
        )
        return Learner(tests, settings.alpha, settings.published, np.random.default_rng([study.seed, job]))

    def shape() -> Shape:
        tables = np.array([learner.table() for learner in learners])
        offsets = np.cumsum([0, *(scale.size for scale in study.scales)], dtype=np.int64)
        return Shape(tables.reshape(splits, 2, *tables.shape[1:]), offsets)

    learners = run_chunks(start, 2 * splits, 1, label="Fitting the threshold")
    if not settings.published and not _is_informative(shape(), study, weights):
        return Shape.constant()
    if not settings.fast:
        run_chunks(lambda job, _: learners[job].improve(), len(learners), 1, label="Optimising the threshold")
    return shape() if settings.published else _tempered(shape(), subset, weights, nulls, settings.alpha)


def _is_informative(shape: Shape, study: Study, weights: Floats) -> bool:
    """Whether tests with small p-values clearly got larger weights than the rest, from models that never saw them."""
    subset = study.subset
    cutoff = max(bh_cutoff(subset.pvalues, weights, SIGNAL_LEVEL, fewest=50), 1e-100)
    smallness, favour = marginality(subset.pvalues, cutoff), np.sqrt(shape.weights(subset.hashes, subset.codes))
    terms = weights * (smallness - np.average(smallness, weights=weights))
    favour -= np.average(favour, weights=weights)
    variance, bar = np.sum(terms**2), _CLEAR_EVIDENCE**2
    if study.unsplit:  # the models saw every test, so each parameter gains a little by chance
        freedom = sum(scale.spare if scale.labels else min(scale.spare, 10) for scale in study.scales)
        variance, bar = np.sum(terms**2 / subset.copies), bar + 2 * freedom
    return bool(np.sum(terms * favour) > math.sqrt(bar * variance * np.average(favour**2, weights=weights) + 1e-12))


def _tempered(shape: Shape, subset: Subset, weights: Floats, nulls: Floats, alpha: float) -> Shape:
    """Raise the weights to the power at which the held-out tests give the most (smoothly counted) discoveries."""
    raw, small = shape.weights(subset.hashes, subset.codes), subset.pvalues < 0.5
    squares, counts = subset.pvalues[small] ** 2, weights[small]
    budget = max(bh_cutoff(subset.pvalues / raw, weights, alpha) * weights.sum(), 3.0)
    options = []
    for power in (0.0, *_POWERS):
        raised = _raised(raw, power)
        mean = float(np.average(raised, weights=weights))
        tried = np.clip(raised / mean, _LEAST_WEIGHT, _MOST_WEIGHT)
        thresholds = tried[small] * (budget / min(np.sum(tried * nulls) + 1, np.sum(tried * weights)))
        options.append((np.sum(counts / (1 + squares / thresholds**2)), power, mean))
    _, power, mean = max(options)
    return replace(shape, power=power, mean=mean, least=_LEAST_WEIGHT)


def _raised(values: Floats, power: float) -> Floats:
    """Raise to a multiple of 1/4 by square roots, which every CPU rounds alike."""
    if power == 1:
        return values
    root, out = np.sqrt(np.sqrt(values)), np.ones(values.size)
    for _ in range(round(4 * power)):
        out *= root
    return out
