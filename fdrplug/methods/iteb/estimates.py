"""Effects with their standard errors, and their test against a null of small, normally spread effects."""

from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import spread

CHUNK = 1 << 16


@dataclass(frozen=True)
class Estimates:
    """Each feature's `effect`, its squared standard error `variance`, and the degrees of freedom of that.

    The true variance is not under `floor`. Variances that are `moderated` have borrowed from other features already,
    and must not do so again; it is None if that is unknown.
    """

    effect: Floats
    variance: Floats
    df: Floats
    floor: Floats | None = None
    moderated: bool | None = False

    def __len__(self) -> int:
        return self.effect.size

    def __getitem__(self, rows: NDArray[Any]) -> "Estimates":
        floor = None if self.floor is None else self.floor[rows]
        return Estimates(self.effect[rows], self.variance[rows], self.df[rows], floor, self.moderated)

    def floored(self) -> "Estimates":
        """Raise the variances to their floor, except those that leave a feature untested."""
        if self.floor is None:
            return self
        return replace(self, variance=np.where(self.variance > 0, np.fmax(self.variance, self.floor), self.variance))

    def testable(self) -> NDArray[np.bool_]:
        """Mark the features that have an effect, and noise to compare it with."""
        return (self.variance > 0) & (self.variance < np.inf) & (self.df > 0) & ~np.isnan(self.effect)

    def statistics(self, tau2: float) -> Floats:
        """Return each effect in units of its spread under the null."""
        return self.effect / np.sqrt(tau2 + self.variance)

    def pvalues(self, tau2: float) -> Floats:
        """Return the two-sided p-values of section 4 of the paper. At tau2 = 0 they are the t-test's."""
        both = np.empty(len(self))
        run_chunks(partial(spread.pvalues, self.effect, self.variance, self.df, tau2, both), len(self), CHUNK)
        return both

    def directed(self, both: Floats, alternative: str) -> Floats:
        """Turn these features' two-sided p-values into those of the `alternative`."""
        if alternative == "two-sided":
            return both
        return np.where((self.effect > 0) == (alternative == "greater"), both / 2, 1 - both / 2)

    def bh_count(self, tau2: float, alpha: float, alternative: str = "two-sided") -> int:
        """Return how many features BH rejects, computing only the p-values that could matter."""
        level = alpha if alternative == "two-sided" else 2 * alpha
        candidates = self if level >= 1 else self[self.bh_candidates(tau2, level)]
        pvalues = candidates.directed(candidates.pvalues(tau2), alternative)
        return int(np.count_nonzero(pvalues <= bh_cutoff(pvalues, alpha, len(self))))

    def bh_candidates(self, tau2: float, alpha: float) -> NDArray[np.intp]:
        """Return rows that include all that BH rejects, in either direction, without computing any p-value.

        No t has lighter tails than the normal, so BH on normal tails rejects more; a few of its steps will do.
        """
        squares = self.effect**2 / (tau2 + self.variance)
        rows = np.flatnonzero(squares >= _normal_square(alpha))
        while rows.size:
            before, rows = rows.size, rows[squares[rows] >= _normal_square(alpha * rows.size / len(self))]
            if rows.size > 0.9 * before:
                break
        return rows


def bh_cutoff(pvalues: Floats, alpha: float, n_tests: int) -> float:
    """Return the largest p-value that BH rejects, or -1, given the smallest p-values of `n_tests`."""
    ranked = np.sort(pvalues)
    passing = ranked[ranked <= np.arange(1, ranked.size + 1) * (alpha / n_tests)]
    return float(passing[-1]) if passing.size else -1.0


def _normal_square(pvalue: float) -> float:
    return NormalDist().inv_cdf(min(max(pvalue, 1e-300), 1.0) / 2) ** 2 * (1 - 1e-9)
