"""The change that the unchanged cell types share, because shares add up to 1.

Nobody knows which types those are. Each account of the other types, as changed or not, gives a baseline and has a
probability; a type's p-value is the average over the accounts.
"""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug.methods.proportions.shares import Effects

_CHANGED, _UNCHANGED = 1.0, 4.0  # the beta prior of the share of types that change
_ACCOUNTS, _MOST_WITNESSES = 128, 60


@dataclass(frozen=True, eq=False)
class Baselines:
    """Types by accounts of the others: the account's probability, and its baseline's mean and covariance."""

    weights: Floats
    means: Floats
    covariances: Floats

    @property
    def mean(self) -> Floats:
        return np.asarray((self.weights[..., None] * self.means).sum(axis=1))

    @property
    def covariance(self) -> Floats:
        gaps = self.means - self.mean[:, None]
        squares = self.covariances + gaps[..., None] * gaps[..., None, :]
        return np.asarray((self.weights[..., None, None] * squares).sum(axis=1))

    def pvalues(self, effects: Effects) -> Floats:
        from scipy.special import fdtrc

        gaps, width = effects.estimates[:, None] - self.means, effects.estimates.shape[1]
        squares = (gaps * _times(_inverse(effects.covariances[:, None] + self.covariances)[0], gaps)).sum(axis=2)
        return np.asarray((self.weights * fdtrc(width, effects.df[:, None], squares / width)).sum(axis=1))


def of_reference(effects: Effects, reference: int) -> Baselines:
    """There is one account: that this type is unchanged."""
    means, covariances = (
        np.repeat(each[None, [reference]], len(each), axis=0) for each in (effects.estimates, effects.covariances)
    )
    return Baselines(np.ones((len(means), 1)), means, covariances)


def of_the_others(effects: Effects, changes: Floats) -> Baselines:
    """Weigh the accounts type by type, and keep the likeliest.

    Precise types near the median go first, or a few common ones that change together would crowd out the truth.
    `changes` is the covariance of a real change. Under one account the baseline is normal, so each step is Kalman's.
    """
    n_types, width = effects.estimates.shape
    logs, n_changed, n_seen = np.zeros((3, n_types, 1))
    means, covariances = np.zeros((n_types, 1, width)), np.tile(changes, (n_types, 1, 1, 1))
    noises, rows = effects.covariances * (1 + 2 / effects.df)[:, None, None], np.arange(n_types)[:, None]
    (precisions, log_dets), gaps = _inverse(noises), effects.estimates - np.median(effects.estimates, axis=0)
    order = np.argsort(log_dets + (gaps * _times(precisions, gaps)).sum(axis=1), kind="stable")
    for witness in order[:: -(-n_types // _MOST_WITNESSES)]:
        is_changed, is_self = np.repeat([False, True], logs.shape[1]), rows == witness
        logs, n_changed, means, covariances = (np.hstack([each] * 2) for each in (logs, n_changed, means, covariances))
        precisions, log_dets = _inverse(covariances + noises[witness] + is_changed[:, None, None] * changes)
        gaps, precisions = effects.estimates[witness] - means, precisions * ~is_self[..., None, None]
        pulls = _times(precisions, gaps)
        odds = np.where(is_changed, _CHANGED + n_changed, _UNCHANGED + n_seen - n_changed)
        evidence = np.log(odds) - ((gaps * pulls).sum(axis=2) + log_dets) / 2
        logs = logs + np.where(is_self, np.where(is_changed, -np.inf, 0), evidence)
        means, covariances = means + _times(covariances, pulls), covariances - covariances @ precisions @ covariances
        n_changed, n_seen = n_changed + (is_changed & ~is_self), n_seen + ~is_self
        kept = rows, _likeliest(logs, n_changed.astype(np.intp))
        logs, n_changed, means, covariances = logs[kept], n_changed[kept], means[kept], covariances[kept]
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return Baselines(weights / weights.sum(axis=1, keepdims=True), means, covariances)


def _likeliest(logs: Floats, n_changed: np.ndarray) -> np.ndarray:
    """Choose the accounts to keep. The best for each number of changes stays, since later types may bear it out."""
    rows, best = np.arange(len(logs))[:, None], np.full((len(logs), _MOST_WITNESSES + 1), -np.inf)
    np.maximum.at(best, (rows, n_changed), logs)
    is_best = (logs == best[rows, n_changed]) & np.isfinite(logs)
    return np.argsort(-logs - 1e6 * is_best, axis=1, kind="stable")[:, :_ACCOUNTS]


def _inverse(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverses and the log determinants. One effect is the rule, and needs no LAPACK."""
    if matrices.shape[-1] == 1:
        return 1 / matrices, np.log(matrices[..., 0, 0])
    return np.asarray(np.linalg.inv(matrices)), np.linalg.slogdet(matrices)[1]


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices * vectors[..., None, :]).sum(axis=-1))
