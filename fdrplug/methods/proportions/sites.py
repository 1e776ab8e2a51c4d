"""The test of one hypothesis at each site: a beta-binomial regression whose dispersion is averaged over."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.levels import Codes
from fdrplug._kernels import proportions

FEWEST_READS = 5
"""Of the rarer kind, in all samples together. With fewer, no split of them is evidence enough."""
OWN_SAY = 0.6
"""The power of a site's own likelihood. Samples are not quite beta, and agree by chance more often than it expects."""

_LEVELS, _DEEPEST = 64, 256  # of the likelihood's table: means up to a half, and totals
_LARGEST_ODDS = 5.0
_STRATA = np.array([0.04, 0.1, 0.2])  # of the distance from 0 or 1
_TURNS = 60
_BORROWED = 20.0  # sites, of the prior of all strata


@dataclass(frozen=True, eq=False)
class SiteFits:
    """What the kernel finds at each site."""

    rows: Floats
    """The mean, the samples with reads, the reads of the rarer kind, the statistic and its degrees of freedom;
    the statistic's scale, as a line in the dispersion, and the part of it that the null spends; the last effect's
    variance, as such a line; then the effects."""
    log_likelihoods: Floats
    """Sites by dispersions."""

    @property
    def mean(self) -> Floats:
        return np.asarray(self.rows[0])

    @property
    def n_covered(self) -> Floats:
        return np.asarray(self.rows[1])

    @property
    def n_rarer(self) -> Floats:
        return np.asarray(self.rows[2])

    @property
    def statistic(self) -> Floats:
        """The score statistic at the typical dispersion: the samples' weight times the share that is explained."""
        return np.asarray(self.rows[3])

    @property
    def likelihoods(self) -> Floats:
        return np.asarray(np.exp(self.log_likelihoods - self.log_likelihoods.max(axis=1, keepdims=True)))

    @property
    def df(self) -> Floats:
        return np.asarray(self.rows[4])

    @property
    def effects(self) -> Floats:
        """Effects by sites, as differences of proportions."""
        return self.rows[10:]

    @property
    def strata(self) -> Codes:
        """Which prior each site has; -1 if it is not tested."""
        strata = np.searchsorted(_STRATA, np.minimum(self.mean, 1 - self.mean))
        return np.where((self.df > 0) & (self.n_rarer >= FEWEST_READS), strata, -1)

    def stderr(self, dispersions: Floats) -> Floats:
        return np.asarray(np.sqrt(self.rows[8] + self.rows[9] * dispersions))


@dataclass(frozen=True, eq=False)
class SiteTest:
    """A hypothesis, with what some of the sites have taught about the dispersion. Counts are samples by sites."""

    cell_of: Codes
    design: Floats
    """The distinct rows of the model, with the effects as its last columns."""
    n_null: int
    odds: Floats
    """The dispersions that are tried, as rho / (1 - rho)."""
    tables: Floats
    priors: Floats
    """Strata by dispersions."""
    typical: float = 0.05
    """The dispersion by which samples of different depth are weighted."""
    inflation: float = 1.0
    """How many times noisier the samples that decide the test are than those that show the noise."""
    excess: float = 1.0
    """How many times more the residuals vary than the dispersions explain."""

    @classmethod
    def of(cls, matrix: Floats, contrasts: Floats, totals: Floats) -> Self:
        """Pose a hypothesis for sites of about these `totals`, with a prior that favours no dispersion."""
        design, cell_of = np.unique(_effects_last(matrix, contrasts), axis=0, return_inverse=True)
        covered = np.r_[totals[totals > 0], 1]
        depth = max(float(np.quantile(covered, 0.9)), 10)
        step = min(0.4, 1.5 * np.sqrt(2 / (matrix.shape[0] - matrix.shape[1])))  # as fine as the samples can tell
        odds = np.expm1(np.arange(0.01, np.log1p(depth * _LARGEST_ODDS), step)) / depth
        tables = _tables(odds, int(min(covered.max() + 1, _DEEPEST)))
        priors = np.full((len(_STRATA) + 1, odds.size), 1 / odds.size)
        return cls(cell_of.ravel().astype(np.int64), design, matrix.shape[1] - len(contrasts), odds, tables, priors)

    @property
    def dispersions(self) -> Floats:
        return self.odds / (1 + self.odds)

    def taught_by(self, successes: Floats, totals: Floats) -> Self:
        """Estimate the dispersions' distribution at each level of the mean, from the residuals of these sites."""
        first = self.fit(successes, totals)
        overall = _mixture(first.likelihoods[first.strata >= 0], self.priors[0], 2.0)
        weighted = replace(self, typical=float((overall * self.dispersions).sum()))
        fits = weighted.fit(successes, totals, noise := np.zeros((3, len(totals))))
        strata, likelihoods = fits.strata, fits.likelihoods
        priors = [_mixture(likelihoods[strata == each], overall, _BORROWED) for each in range(len(self.priors))]
        # Where the model takes up most of the samples, as pairs do, the likelihood understates the dispersion.
        is_crowded = 2 * self.design.shape[1] > len(totals)
        excess = max(float(noise[0].sum() / max(noise[1].sum(), 1)), 1.0) if is_crowded else 1.0
        return replace(weighted, priors=np.array(priors), inflation=_inflation(*noise), excess=excess)

    def fit(self, successes: Floats, totals: Floats, noise: Floats | None = None) -> SiteFits:
        """`noise` gets each sample's sums of squared residuals, of their degrees of freedom and of its weight."""
        model = self.cell_of, self.design, self.n_null, self.typical, self.odds, self.tables
        return SiteFits(*proportions.fit(successes, totals, *model, noise))

    def evidence(self, fits: SiteFits) -> tuple[Floats, Floats, Floats]:
        """Return the p-values, the dispersions, and the statistics: a z for one effect, and else an F."""
        pvalues, dispersions, squares = proportions.average_tails(
            fits.rows,
            OWN_SAY * fits.log_likelihoods,
            self.priors,
            fits.strata,
            self.dispersions,
            self.inflation * self.excess,
        )
        if len(fits.effects) > 1:
            return np.maximum(pvalues, 1e-300), dispersions, squares / np.maximum(fits.df, 1)
        return np.maximum(pvalues, 1e-300), dispersions, np.sign(fits.effects[0]) * np.sqrt(squares)


def _effects_last(matrix: Floats, contrasts: Floats) -> Floats:
    """Rewrite a model so that its last coefficients are the contrasts. Blocks keep their zeros, and go first."""
    from scipy.linalg import qr

    pivots, others = np.split(qr(contrasts, mode="r", pivoting=True)[1], [len(contrasts)])
    effects = np.linalg.solve(contrasts[:, pivots].T, matrix[:, pivots].T).T
    null = matrix[:, others] - effects @ contrasts[:, others]
    null[np.abs(null) < 1e-10 * np.abs(matrix[:, others]).max(axis=0)] = 0
    return np.ascontiguousarray(np.c_[null[:, np.argsort(np.count_nonzero(null, axis=0), kind="stable")], effects])


def _tables(odds: Floats, depth: int) -> Floats:
    """By count and dispersion: each mean's rising products, as logs; that of 1; and the log of the noise's growth."""
    means = ((np.arange(_LEVELS) + 0.5) / _LEVELS) ** 2 / 2
    counts = np.arange(depth)[:, None]
    logs = np.log(np.r_[means, 1 - means[::-1], 1][:, None, None] + counts * odds)
    return np.concatenate([logs.cumsum(axis=1) - logs, [np.log1p(counts * odds / (1 + odds)) / 2]])


def _mixture(likelihoods: Floats, start: Floats, weight: float) -> Floats:
    """Fit the dispersions' shares by EM, with `weight` sites' worth of `start`, so that none becomes impossible."""
    shares = start
    for _ in range(_TURNS):  # einsum rounds alike on any number of threads, as BLAS does not
        sites = np.einsum("sk,s->k", likelihoods, 1 / np.einsum("sk,k->s", likelihoods, shares))
        shares = (shares * sites + weight * start) / (len(likelihoods) + weight)
    return shares


def _inflation(squares: Floats, df: Floats, weights: Floats) -> float:
    usual = squares.sum() / max(df.sum(), 1e-9)
    if not usual > 0:
        return 1.0
    noise = (squares / usual + _BORROWED) / (df + _BORROWED)
    return max(float((noise * weights).sum() / max(weights.sum(), 1e-9)), 1.0)
