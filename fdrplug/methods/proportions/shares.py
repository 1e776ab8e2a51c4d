"""Each cell type's log-linear regression, with a size for each sample that all the types estimate together.

The variance is the negative binomial's. Its likelihood is not used, because one sample that a type floods would
decide the fit: residuals are taken on a log scale, with a pseudocount of 1 / dispersion, and centred so that no depth
biases them. The effects are right but for a shift that all types share, which `baseline` finds.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from fdrplug._core.inputs import Floats

_DISPERSIONS = np.exp(np.linspace(np.log(1e-4), np.log(20), 36))
_TYPICAL = 0.1  # dispersion
_TURNS, _MOST_STEPS, _LONGEST_STEP = 6, 50, 2.0
_ADDED = 1.0  # cells of each type, spread over the samples by their sizes, so that an absent type has a finite effect
_BORROWED = 2.0  # degrees of freedom, by which each sample's noise is held near the usual


@dataclass(frozen=True, eq=False)
class Effects:
    """Each type's estimate of one hypothesis's effects, as natural logs."""

    estimates: Floats
    covariances: Floats
    df: Floats
    """How well each type's variance is known."""
    inflation: float
    """How many times noisier the samples that decide the test are than all."""


@dataclass(frozen=True, eq=False)
class ShareFits:
    """Arrays are types by samples."""

    counts: Floats
    matrix: Floats
    log_sizes: Floats
    coefficients: Floats
    dispersions: Floats
    """A column: those that weight the samples."""

    @classmethod
    def of(cls, counts: Floats, matrix: Floats) -> Self:
        """Estimate the coefficients, the samples' sizes and the dispersions in turn."""
        totals = counts.sum(axis=0)
        padded, log_sizes = counts + _ADDED * totals / totals.sum(), np.log(totals)
        start = np.linalg.lstsq(matrix, (np.log(counts + 0.5) - log_sizes).T, rcond=None)[0].T
        fits = cls(padded, matrix, log_sizes, start, np.full((len(counts), 1), _TYPICAL))._regressed()
        for _ in range(_TURNS):
            for _ in range(3):
                step = np.clip(fits.scores.sum(axis=0) / fits.weights.sum(axis=0), -1, 1)
                fits = replace(fits, log_sizes=fits.log_sizes + step)
            dispersions = np.minimum(np.exp(fits.posteriors @ np.log(_DISPERSIONS)), 2)
            fits = replace(fits, dispersions=dispersions[:, None])._regressed()
        return fits

    @cached_property
    def means(self) -> Floats:
        return np.asarray(np.exp(self.coefficients @ self.matrix.T + self.log_sizes))

    @cached_property
    def weights(self) -> Floats:
        return self.means / (1 + self.dispersions * self.means)

    @cached_property
    def scores(self) -> Floats:
        """The residuals times the weights. A negative-binomial count's has a mean of exactly 0."""
        return self._scores_at(self.means)

    @cached_property
    def information(self) -> Floats:
        return np.array([(self.matrix.T * own) @ self.matrix for own in self.weights])

    @cached_property
    def freedom(self) -> Floats:
        """The part of each count that neither its type's coefficients nor its sample's size take up."""
        spreads = np.array([(self.matrix @ each * self.matrix).sum(axis=1) for each in np.linalg.inv(self.information)])
        return np.asarray((1 - self.weights * spreads) * (1 - self.weights / self.weights.sum(axis=0)))

    @cached_property
    def posteriors(self) -> Floats:
        """Types by dispersions, from the residuals' restricted normal likelihood."""
        variances, squares = 1 / self.means[..., None] + _DISPERSIONS, (self.scores / self.weights)[..., None] ** 2
        logs = -(self.freedom[..., None] * np.log(variances) + squares / variances).sum(axis=1) / 2
        return _moderated(np.exp(logs - logs.max(axis=1, keepdims=True)), np.log(self.counts.sum(axis=1)))

    def effects(self, contrasts: Floats) -> Effects:
        solved, posteriors = np.linalg.solve(self.information, contrasts.T[None]), self.posteriors
        covariances, pulls = contrasts @ solved, self.matrix @ solved
        parts = self.weights * (pulls @ np.linalg.inv(covariances) * pulls).sum(axis=2) / len(contrasts)
        logs = np.log1p((parts * self.weights).sum(axis=1, keepdims=True) * (_DISPERSIONS - self.dispersions))
        spread = (posteriors * logs**2).sum(axis=1) - (posteriors * logs).sum(axis=1) ** 2
        squares, df = self.scores**2 / self.weights, self.freedom
        noise = (squares.sum(axis=0) * df.sum() / max(squares.sum(), 1e-9) + _BORROWED) / (df.sum(axis=0) + _BORROWED)
        inflation = max(float(parts.mean(axis=0) @ noise), 1.0)
        # A type may be noisier than the others suggest, or in a small group alone, so its own residuals set a floor.
        observed = (parts * squares).sum(axis=1) / np.maximum((parts * df).sum(axis=1), 1e-9)
        scale = np.maximum(inflation / (posteriors * np.exp(-logs)).sum(axis=1), observed)
        # Noise that is a small group's own is known only from that group.
        of_group = (parts**2 * df).sum(axis=1) / np.maximum((parts * df).sum(axis=1) ** 2, 1e-9)
        doubt = np.maximum(spread, 1e-4) / 2 + (1 - 1 / inflation) ** 2 * of_group
        return Effects(self.coefficients @ contrasts.T, covariances * scale[:, None, None], 1 + 1 / doubt, inflation)

    def wald_over_deviance(self, contrasts: Floats, null: Floats) -> Floats:
        """Return what makes each type's Wald test of these effects a test of the quasi-likelihood ratio.

        Wald's alone misses the plainest change of all: a type that one group lacks.
        """
        from scipy.linalg import null_space

        free = self.matrix @ null_space(contrasts)
        offsets = self.log_sizes + self.matrix @ np.linalg.pinv(contrasts) @ null
        start = np.linalg.lstsq(free, (np.log(self.counts + 0.5) - offsets).T, rcond=None)[0].T
        under_null = replace(self, matrix=free, log_sizes=offsets, coefficients=start)._regressed().means
        way, (nodes, widths) = np.log(self.means / under_null), np.polynomial.legendre.leggauss(5)
        slopes = [(self._scores_at(under_null * np.exp(way * (node + 1) / 2)) * way).sum(axis=1) for node in nodes]
        gaps = (self.coefficients @ contrasts.T - null)[..., None]
        covariances = contrasts @ np.linalg.solve(self.information, contrasts.T[None])
        wald = (gaps * np.linalg.solve(covariances, gaps)).sum(axis=(1, 2))
        return np.asarray((wald + 0.1) / (np.maximum(widths @ np.array(slopes), 0) + 0.1))

    def _scores_at(self, means: Floats) -> Floats:
        from scipy.special import digamma

        size = 1 / self.dispersions
        return np.asarray(size * (digamma(self.counts + size) - digamma(size) - np.log1p(means / size)))

    def _regressed(self) -> Self:
        """Solve for each type's coefficients by Newton's method."""
        fits = self
        for _ in range(_MOST_STEPS):
            steps = np.linalg.solve(fits.information, (slopes := fits.scores @ self.matrix)[..., None])[..., 0]
            if (steps * slopes).sum(axis=1).max() < 1e-6:
                break
            steps /= np.maximum(np.abs(steps @ self.matrix.T).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            fits = replace(fits, coefficients=fits.coefficients + steps)
        return fits


def _moderated(likelihoods: Floats, log_counts: Floats) -> Floats:
    """Share what is known of the dispersions: their logs are normal, around a line in the types' log counts.

    A dozen types say little of that line or of the spread around it, so both are averaged over, not estimated.
    """
    lines = np.array(list(product(np.arange(-7, 1.5), (0, -0.4, -0.8), (0.8, 1.3, 2))))
    level, slope, spread = lines.T[..., None, None]
    gaps = (np.log(_DISPERSIONS) - level - slope * (log_counts - log_counts.mean())[:, None]) / spread
    priors = np.exp(-(gaps**2) / 2) + 1e-9
    joint = likelihoods * priors / priors.sum(axis=2, keepdims=True)
    evidence = np.log(joint.sum(axis=2)).sum(axis=1) - ((lines[:, 0] - np.log(_TYPICAL)) / 2) ** 2 / 2
    weights = np.exp(evidence - evidence.max())
    return np.asarray(np.einsum("l,ltd->td", weights / weights.sum(), joint / joint.sum(axis=2, keepdims=True)))
