"""Learning one threshold from one training fold."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._kernels.mixture import Term
from fdrplug._stats.covariates.profiles import NULL_FROM, bh_cutoff
from fdrplug._stats.covariates.scales import Codes, Scale
from fdrplug.methods.adafdr import optimise
from fdrplug.methods.adafdr.em import initial_threshold
from fdrplug.methods.adafdr.model import Points, Space

_FEWEST_SIGNALS = 100
_PULL = 2.0  # discoveries per squared move away from the EM estimate
_FEWEST_MIRRORS = 20
SIGNAL_LEVEL = 0.2  # BH's level for the tests that count as signals


@dataclass(frozen=True)
class Fold:
    """Sampled rows. Each stands for `weights` tests, and for `nulls` null ones. A fit takes about `effort` rows.

    A row holds `copies` independent tests.
    """

    scales: list[Scale]
    codes: Codes
    pvalues: Floats
    weights: Floats
    nulls: Floats
    copies: Floats
    effort: int


class Learner:
    """One fold's threshold, first from EM and then, if asked, improved by Adam."""

    def __init__(self, fold: Fold, alpha: float, published: bool, rng: np.random.Generator) -> None:
        self.fold, self.alpha, self.published, self.rng = fold, alpha, published, rng
        level = alpha if published else max(alpha, SIGNAL_LEVEL)
        fewest = min(_FEWEST_SIGNALS, 0.1 * fold.weights.sum())
        self.cutoff = max(bh_cutoff(fold.pvalues, fold.weights, level, fewest), 1e-100)
        signals = fold.weights * (fold.pvalues <= self.cutoff if published else marginality(fold.pvalues, self.cutoff))
        nulls = fold.nulls * (fold.pvalues >= NULL_FROM) if published else fold.nulls
        self.space = Space.of(fold.scales, fold.codes, fold.weights, nulls, signals)
        self.signals = self._points(signals)
        self.coefficients = initial_threshold(self.space, self._points(nulls), self.signals, rng)

    def improve(self) -> None:
        """Optimise the number of discoveries."""
        if self.fold.nulls.any() and self.signals.weights.size:
            self.coefficients = self._as_published() if self.published else self._at_a_budget()

    def table(self) -> Floats:
        """Return the factors of the threshold, scaled to average 1 over the fold."""
        tests = self._points(self.fold.weights)
        mean = tests.total(Term.TOTAL, self.coefficients)[0] / tests.weights.sum()
        return self.space.table(optimise.scaled(self.coefficients, 1 / mean))

    def _at_a_budget(self) -> Floats:
        targets, nulls = self._tail(self.fold.pvalues), self._points(self.fold.nulls)
        budget = optimise.affordable(targets, nulls, self.coefficients, self.alpha)
        loss = optimise.budget_loss(targets, nulls, budget)
        typical_weight = np.sum(self.signals.weights**2) / self.signals.weights.sum()
        return optimise.adam(loss, self.coefficients, self.signals, pull=_PULL * typical_weight, steps=80, rate=0.1)

    def _as_published(self) -> Floats:
        targets, mirrors = self._tail(self.fold.pvalues), self._tail(1 - self.fold.pvalues)
        factor = _mirror_scale(targets, mirrors, self.coefficients, self.alpha)
        if factor == 0:
            return self.coefficients
        start = optimise.scaled(self.coefficients, factor)
        loss = optimise.published_loss(targets, mirrors, self.alpha, _sharpness(targets, mirrors, start))
        return optimise.adam(loss, start, self.signals, pull=0.0, steps=200, rate=0.01)

    def _tail(self, pvalues: Floats) -> Points:
        """Return the tests below one half, thinning most those too large to come near a threshold."""
        return self._points(self.fold.weights * (pvalues < 0.5), pvalues, 1 / np.maximum(pvalues / self.cutoff, 3), 2)

    def _points(
        self, weights: Floats, pvalues: Floats | None = None, worth: Floats | float = 1.0, share: int = 1
    ) -> Points:
        """Keep tests with a chance in proportion to weight times `worth`, and make up for it in their weights."""
        rows, room = np.flatnonzero(weights), share * self.fold.effort
        expected = self.fold.copies[rows]
        if expected.sum() > room:
            interest = (weights * worth)[rows]
            expected = np.minimum(interest * (room / interest.sum()), expected)
        kept = np.repeat(np.arange(rows.size), (expected + self.rng.random(rows.size)).astype(np.intp))
        rows, pvalues = rows[kept], self.fold.pvalues if pvalues is None else pvalues
        return self.space.points(self.fold.codes[:, rows], pvalues[rows], weights[rows] / expected[kept])


def marginality(pvalues: Floats, cutoff: float) -> Floats:
    """Say how much each test counts as a signal: little, if it is so small that any threshold finds it."""
    return np.sqrt(np.sqrt(pvalues / cutoff)) * (pvalues <= cutoff)


def _mirror_scale(targets: Points, mirrors: Points, coefficients: Floats, alpha: float) -> float:
    """Return the largest scale whose mirror estimate is within alpha; 0 if too few mirror points would steer a fit."""
    scales = np.concatenate([side.pvalues / side.thresholds(coefficients) for side in (mirrors, targets)])
    order = np.argsort(scales, kind="stable")
    excess = np.cumsum(np.concatenate([mirrors.weights, -alpha * targets.weights])[order])
    factor = float(np.max(scales[order][excess < 0], initial=0))
    enough = np.count_nonzero((scales[: mirrors.weights.size] <= factor) & (mirrors.weights > 0)) >= _FEWEST_MIRRORS
    return factor if enough else 0.0


def _sharpness(targets: Points, mirrors: Points, coefficients: Floats) -> float:
    """Return the paper's lambda_0: the softest sigmoid that gives both counts to within a few percent."""
    counts = [(side, side.weights[side.pvalues <= side.thresholds(coefficients)].sum()) for side in (targets, mirrors)]
    typical = mirrors.total(Term.TOTAL, coefficients)[0] / mirrors.weights.sum()
    for sharpness in 1.5 ** np.arange(12) / typical:
        if all(abs(side.total(Term.SIGMOID, coefficients, sharpness)[0] - n) <= 0.02 * n + 1 for side, n in counts):
            break
    return float(sharpness)
