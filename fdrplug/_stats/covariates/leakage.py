"""Whether a covariate was computed from the test itself, as a fold change is, or singles out correlated tests."""

import re

import numpy as np
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats
from fdrplug._stats.covariates.scales import Codes, Scale, mid_ranks, totals

_FEWEST_ROWS = 30
_MOST_ROWS = 5_000
# In real RNA-seq tables the mean expression stays under 0.26, and fold changes start at 0.4.
_STRONG, _SUSPECT = 0.35, 0.1
_CLEAR = 5.0  # standard errors
_TEST_RESULTS = re.compile(
    r"(abs|avg)?(log2?f(old)?c(hanges?)?|lfc|foldchange|stat(istic)?|[tzfb]|lr|zscore|slope|beta|padj|adjpval|fdr|qvalue)"
    r"|(is)?(sig(nif(icant|icance)?)?|deg?|diffexpressed|regulat(ed|ion)|direction|discovery|hit)"
)
_HIGHEST_CUT = 0.25
_MANY_CATEGORIES = 30
_STRETCHES, _FEWEST_PER_STRETCH = 50, 10


def follows_the_test(scale: Scale, codes: Codes, pvalues: Floats, weights: Floats) -> bool:
    """Judge a covariate from distinct rows in random order. One that is named like a test's result needs less proof."""
    suspect = bool(_TEST_RESULTS.fullmatch(re.sub(r"[\W_]", "", scale.name.casefold())))
    known = codes != scale.spare
    if any(_marks_the_significant(classes, pvalues, weights, suspect) for classes in (codes, known.astype(np.uint16))):
        return True
    if scale.labels is None and _empties_its_middle(codes[known], pvalues[known], weights[known]):
        return True
    large = np.flatnonzero((pvalues >= 0.2) & (pvalues < 1 - 1e-7) & known)[:_MOST_ROWS]
    if large.size < _FEWEST_ROWS:
        return False
    limit = max(_SUSPECT if suspect else _STRONG, _CLEAR / np.sqrt(large.size))
    follows = _null_correlation(scale, codes[large], pvalues[large]) > limit
    return follows and (suspect or scale.labels is not None or _thins_the_largest(codes[large], pvalues[large]))


def names_clusters(scale: Scale, codes: Codes, pvalues: Floats, weights: Floats) -> bool:
    """Whether its many categories hold correlated tests, so that a fit would learn each one's luck from its members.

    The sign is categories with too many large p-values, which true effects cannot cause.
    """
    if scale.labels is None or len(scale.labels) < _MANY_CATEGORIES:
        return False
    upper = pvalues >= 0.5
    surplus = weights * (upper - max(float(np.average(upper, weights=weights)), 0.5))
    spread = totals(codes, weights) * (np.sum(surplus**2) / weights.sum())
    scores = np.maximum(totals(codes, surplus), 0)[spread > 0] ** 2 / spread[spread > 0]
    return bool(scores.sum() > 0.5 * scores.size + _CLEAR * np.sqrt(1.25 * scores.size))  # its mean and variance


def orders_clusters(scale: Scale, codes: Codes, pvalues: Floats, weights: Floats) -> bool:
    """Whether a number, such as a position, lines up clusters of correlated tests that are large enough to be fitted.

    The sign is a share of large p-values that jumps from most stretches of the covariate to the next. True effects
    change it smoothly or in a few places. Discrete tests make it jump too, so tied p-values are not judged.
    """
    known = codes != scale.spare
    upper = known & (pvalues >= 0.5)
    if scale.labels is not None or np.count_nonzero(known) < _STRETCHES * _FEWEST_PER_STRETCH:
        return False
    stretch_of = (mid_ranks(totals(codes, weights * known, scale.size)) * _STRETCHES).astype(np.intp)
    sizes, large, squares = (
        totals(stretch_of, totals(codes, weights * x, scale.size)) for x in (known, upper, weights * known)
    )
    if np.count_nonzero(filled := sizes > 0) < _MANY_CATEGORIES:
        return False
    jump = np.median(np.abs(np.diff(large[filled] / sizes[filled])))  # about one standard deviation of a share
    chance = 0.5 * np.median(np.sqrt(squares[filled]) / sizes[filled])
    return bool(jump > max(1.7 * chance, 0.05) and np.unique(pvalues[upper]).size > np.count_nonzero(upper) / 2)


def _marks_the_significant(codes: Codes, pvalues: Floats, weights: Floats, suspect: bool) -> bool:
    """Whether some values go with small p-values only, and the other tests' p-values begin just where those end.

    A class that is all true effects lacks large p-values too, but it leaves the other classes their small ones.
    """
    all_small = np.bincount(codes, pvalues > _HIGHEST_CUT) == 0
    marked = (all_small & (np.bincount(codes) >= 5))[codes]
    if np.count_nonzero(marked) < 10 or marked.all():
        return False
    if suspect:
        return True
    cut = pvalues[marked].max()
    below, above = ~all_small[codes] & (pvalues <= cut), ~marked & (pvalues > cut) & (pvalues <= 3 * cut)
    # Discrete p-values also begin abruptly, but on a few values, and stay rarer than uniform ones.
    plenty = np.unique(pvalues[above]).size >= 20 and weights[above].sum() > cut * weights[~marked].sum()
    return bool(plenty and weights[below].sum() < 0.05 * weights[above].sum())


def _empties_its_middle(codes: Codes, pvalues: Floats, weights: Floats) -> bool:
    """Whether the small p-values that chance owes the covariate's middle lie at both of its ends instead.

    That is the mark of a signed effect, however noisy. Conservative tests lack small p-values too, but near-empty
    features lie at one end of a covariate, and a test that is conservative throughout lacks them everywhere.
    """
    if codes.size < _FEWEST_ROWS:
        return False
    place = mid_ranks(totals(codes, weights))[codes]
    small, modest, upper = pvalues < 0.05, (pvalues >= 0.05) & (pvalues < 0.3), pvalues >= 0.5

    def excess(rows: NDArray[np.bool_], share: float, among: NDArray[np.bool_] | bool = True) -> float:
        return float(weights[rows & among].sum() / max(2 * share * weights[upper & among].sum(), 1e-300))

    middle = abs(place - 0.5) < 1 / 6
    seen, owed = excess(small, 0.05, middle), 0.1 * np.count_nonzero(upper & middle)
    if seen > 0.7 or (1 - seen) * np.sqrt(owed) < _CLEAR or excess(modest, 0.25) < 0.95:
        return False
    return min(excess(small, 0.05, place < 1 / 6), excess(small, 0.05, place > 5 / 6)) > 1.5


def _thins_the_largest(codes: Codes, pvalues: Floats) -> bool:
    """Whether some fifth of the covariate lacks the half of its p-values over 0.2 that should exceed 0.6.

    A statistic moves p-values near 1 from some rows to others. Near-empty features have them at no row's cost.
    """
    fifths = (5 * _ranks(codes.astype(np.float64))).astype(np.intp)
    sizes = np.bincount(fifths)
    return bool(np.any((np.bincount(fifths, pvalues > 0.6) < 0.35 * sizes) & (sizes >= 0.05 * codes.size)))


def _null_correlation(scale: Scale, codes: Codes, pvalues: Floats) -> float:
    """Return how closely large p-values, which are nearly all null, follow the covariate, from 0 to 1.

    A signed statistic is tied to the p-value through its size, so the distance from its centre is tried as well.
    """
    ranks = _ranks(pvalues)
    if ranks.std() == 0:
        return 0.0
    if scale.labels is not None:
        sizes = np.bincount(codes)
        means = np.bincount(codes, ranks - 0.5) / np.maximum(sizes, 1)
        explained = (sizes @ means**2 / ranks.var() - np.count_nonzero(sizes)) / ranks.size
        return float(np.sqrt(max(explained, 0)))
    centre = np.median(codes[ranks >= np.quantile(ranks, 0.9)])
    position = mid_ranks(np.bincount(codes).astype(np.float64))
    candidates = (position[codes], _ranks(np.abs(position[codes] - position[int(centre)])))
    return max((abs(float(np.corrcoef(ranks, x)[0, 1])) for x in candidates if np.ptp(x) > 0), default=0.0)


def _ranks(values: Floats) -> Floats:
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    return mid_ranks(counts.astype(np.float64))[positions]
