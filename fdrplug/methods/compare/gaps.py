"""Missing intensities as evidence: a feature that is seen far more often on one side is higher there.

Nothing is imputed. Each feature's pattern of gaps competes with decoy patterns that have as many gaps.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes, Flags
from fdrplug._stats.expression.shrinkage import binned_means
from fdrplug.methods.compare.prepare import Prepared
from fdrplug.methods.compare.question import Question

_DECOY_VALUES, _DECOYS = 100_000, (1000, 10_000)
_LEVEL_BINS, _OWN_SHARE = 8, 0.7
_STEP, _STEPS = 0.01, 4000  # scores are tallied on this grid
_UNREMARKABLE = 0.1  # features with a higher p-value, by values and by gaps, stand for the unchanged ones
_SELDOM_MISSED = 0.1
_SHOWN_BY_VALUES = 0.01
_CAUTION = 3
_FAINT = 1 / 3


@dataclass(frozen=True, eq=False)
class Gaps:
    """The features that some of the compared samples show and others miss."""

    rows: Codes
    signs: Floats
    """Of the one effect, as the gaps have it; 0 if several are tested."""
    expected: Floats
    """How many unchanged features would have so lopsided a pattern."""
    attainable: Floats
    """Every value that `expected` can take, ascending."""

    def joined(self, pvalues: Floats, is_opposed: Flags, n_unchanged: float) -> tuple[Floats, Flags]:
        """Return p-values for the better of a feature's two kinds of evidence, and where that is its gaps.

        A pattern ranks among the p-values by the share of unchanged features that have one like it, and lower unless
        far more features have it than that. Each p-value is then raised by the share of those that outrank it.
        `is_opposed` marks the `rows` whose values rule out what their gaps say.
        """
        news = np.sort(self.expected[~(pvalues[self.rows] < _SHOWN_BY_VALUES) & ~is_opposed])
        false_shares = self.attainable / np.maximum(news.searchsorted(self.attainable, "right"), 1)
        shares = np.minimum(self.attainable / n_unchanged, 1)
        ranks = np.clip(np.minimum.accumulate(false_shares[::-1])[::-1] ** _CAUTION, shares, 1)
        by_gaps = np.full(len(pvalues), np.nan)
        by_gaps[self.rows] = np.where(is_opposed, np.nan, ranks[self.attainable.searchsorted(self.expected)])
        by_gaps[(by_gaps > _UNREMARKABLE) & ~np.isnan(pvalues)] = np.nan  # a chance gap must not replace a t
        best = np.fmin(pvalues, by_gaps)
        outranking = np.r_[0, shares][ranks.searchsorted(best, "right")]
        return best + outranking * (1 - best), ~np.isnan(by_gaps) & ~(pvalues <= by_gaps)


def find_gaps(data: Prepared, question: Question, labels: tuple[str, ...], pvalues: Floats, seed: int) -> Gaps | None:
    """Score the patterns, given each sample's values of what is tested and the p-values of what was seen."""
    if data.seen is None:
        return None
    samples, tested = _compared(question, np.array(labels)[data.samples] if labels else data.samples)
    n, counts = len(samples), np.count_nonzero(data.seen[:, samples], axis=1)
    if not (is_gappy := (counts > 0) & (counts < n)).any():
        return None
    levels, missed = data.mean[counts > 0], 1 - counts[counts > 0] / n
    if question.threshold:
        is_gappy &= data.mean > _detection_limit(levels, missed) + question.threshold
    if not (rows := np.flatnonzero(is_gappy)).size:
        return None
    patterns, counts, is_directed = data.seen[np.ix_(rows, samples)], counts[rows], tested.shape[1] == 1
    # Features of a level that is seldom missed give more evidence when they are.
    knots, usual = binned_means(levels, missed * (1 - missed), _LEVEL_BINS)
    bins = np.searchsorted((knots[1:] + knots[:-1]) / 2, data.mean[rows])
    _, examples, cells = np.unique(bins * n + counts, return_index=True, return_inverse=True)
    scales = np.sqrt(_OWN_SHARE * counts * (n - counts) / n**2 + (1 - _OWN_SHARE) * usual[bins])

    def scored(sums: Floats, scale: Floats) -> tuple[Codes, Codes]:
        """Return the scores in steps, and their places in a tally whose second half is for negative effects."""
        steps = np.minimum((np.linalg.norm(sums, axis=-1) / scale / _STEP + 1e-6).astype(np.int64), _STEPS - 1)
        return steps, steps + _STEPS * (sums[..., 0] < -1e-9) * is_directed

    sums, is_quiet = patterns @ tested, ~(pvalues[rows] <= _UNREMARKABLE)
    steps, places = scored(sums, scales)
    members = np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1])

    def by_chance(noise: Floats) -> Floats:
        """A decoy feature is seen in the samples with the lowest noise."""
        decoy_sums, tally = np.cumsum(tested[np.argsort(noise, axis=1)], axis=1), np.zeros(2 * _STEPS)
        for example, own in zip(examples, members, strict=True):
            decoys, decoy_places = scored(decoy_sums[:, counts[example] - 1], scales[example])
            cut = np.partition(decoys, rank := int(0.75 * len(decoys)))[rank]
            standing = np.count_nonzero(is_quiet[own] & (steps[own] <= cut)) + 1
            unchanged = min(standing / np.mean(decoys <= cut) / (1 - _UNREMARKABLE), len(own))
            tally += unchanged * np.bincount(decoy_places, minlength=2 * _STEPS)
        one_more = len(rows) / len(np.unique(counts))
        return (np.cumsum(tally.reshape(2, -1)[:, ::-1], axis=1)[:, ::-1].ravel() + one_more) / len(noise)

    noise = np.random.default_rng(seed).logistic(size=(int(np.clip(_DECOY_VALUES // n, *_DECOYS)), n))
    witnesses = (pvalues[rows] > _UNREMARKABLE) & (2 * counts > n)
    if witnesses.any():  # runs differ in their detection limits, which bright features do not show
        witnesses &= data.mean[rows] <= np.quantile(data.mean[rows][witnesses], _FAINT)
    readiness = _readiness(patterns[witnesses], counts[witnesses], noise[: _DECOYS[0]])
    # Changed features may bias the samples' readiness, so chance is reckoned both with it and without.
    tails = np.maximum(by_chance(noise), by_chance(noise - readiness)) * (1 + is_directed)
    return Gaps(rows, np.sign(np.round(sums[:, 0], 9)) * is_directed, tails[places], np.unique(tails))


def _compared(question: Question, labels: np.ndarray) -> tuple[Codes, Floats]:
    """Return the samples that the effects rest on, and the tested directions among those alone."""
    by_label = pd.DataFrame(question.tested).groupby(labels).transform("sum").to_numpy()
    samples = np.flatnonzero((np.abs(by_label) > 1e-6).any(axis=1) & (np.abs(question.tested) > 1e-9).any(axis=1))
    null, tested = question.null.matrix[samples], question.tested[samples]
    if not samples.size:
        return samples, tested
    left, lengths, right = np.linalg.svd(tested - null @ np.linalg.lstsq(null, tested)[0], full_matrices=False)
    is_whole = len(lengths) == tested.shape[1] and lengths.min() > 1e-6
    return (samples, left @ right) if is_whole else (samples[:0], tested[:0])


def _detection_limit(levels: Floats, missed: Floats) -> float:
    """Return the level above which a value is seldom missed for being faint."""
    knots, shares = binned_means(levels, missed, 20)
    return float(knots[np.argmax(shares <= shares.min() + _SELDOM_MISSED)])


def _readiness(patterns: Flags, counts: Codes, noise: Floats) -> Floats:
    """Return the log odds by which each sample shows a feature, such that the decoys have the samples' own gaps."""
    from scipy.special import logit

    total, odds = len(patterns), np.zeros(patterns.shape[1])
    showing = total - np.cumsum(np.bincount(counts, minlength=len(odds)))  # by a sample's rank in a decoy
    for _ in range(6):
        ranks = np.argsort(np.argsort(noise - odds, axis=1), axis=1)
        shares = (np.stack([patterns.sum(axis=0), showing[ranks].mean(axis=0)]) + 2) / (total + 4)
        odds += logit(shares[0]) - logit(shares[1])
    return odds
