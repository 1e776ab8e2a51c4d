"""Whether a covariate was computed from the test itself, as a fold change or a test statistic is."""

import re

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._stats.covariates.scales import Codes, Scale, mid_ranks

_FEWEST_ROWS = 30
_MOST_ROWS = 5_000
# In real RNA-seq tables the mean expression stays under 0.26, and fold changes start at 0.4.
_STRONG, _SUSPECT = 0.35, 0.1
_CLEAR = 5.0  # standard errors
_TEST_RESULTS = re.compile(
    r"(abs|avg)?(log2?f(old)?c(hanges?)?|lfc|foldchange|stat(istic)?|[tzfb]|lr|zscore|slope|beta|padj|adjpval|fdr|qvalue)"
)


def follows_the_test(scale: Scale, codes: Codes, pvalues: Floats) -> bool:
    """Judge a covariate from distinct rows in random order. One that is named like a test's result needs less proof."""
    large = np.flatnonzero((pvalues >= 0.2) & (pvalues < 1 - 1e-7) & (codes != scale.spare))[:_MOST_ROWS]
    if large.size < _FEWEST_ROWS:
        return False
    limit = _SUSPECT if _TEST_RESULTS.fullmatch(re.sub(r"[\W_]", "", scale.name.casefold())) else _STRONG
    return null_correlation(scale, codes[large], pvalues[large]) > max(limit, _CLEAR / np.sqrt(large.size))


def null_correlation(scale: Scale, codes: Codes, pvalues: Floats) -> float:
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
