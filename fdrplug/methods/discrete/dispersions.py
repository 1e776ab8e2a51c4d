"""Dispersions for the exact negative binomial test, which takes them as known: each errs upwards to make up for it."""

from functools import cache

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Flags

_GRID = np.linspace(np.log(1e-4), np.log(50), 48)
_CENTRES = np.linspace(_GRID[0], np.log(10), 100)
_SPREADS = np.array([0.2, 0.35, 0.5, 0.65, 0.8, 1.0, 1.3])
_POWER = 3
_FEATURES_PER_BIN, _MOST_BINS = 500, 30
_CLEARLY_NOISIER = 1.25
_SCATTER_BELIEVED = 0.75  # a few replicates often overstate it


def estimate_dispersions(counts: Floats, depths: Floats, sides: tuple[Flags, Flags]) -> Floats:
    """Return a cautious empirical Bayes dispersion for each feature. A depth of 0 marks a missing count.

    Features of like counts share a log-normal prior, which meets each one's Cox-Reid adjusted likelihood. The test
    takes the dispersion as known, whereas a small p-value is mostly owed to the larger dispersions that are still
    plausible. The posterior's cubic mean allows for that at p-values near 0.005; a smaller one needs more.
    """
    if not len(counts):
        return np.empty(0)
    pieces = run_chunks(
        lambda start, stop: _likelihoods(counts[start:stop], depths[start:stop], sides),
        len(counts),
        max(1, 50_000 // counts.shape[1]),
        label="Dispersions",
    )
    own, means = np.concatenate(pieces), counts.sum(axis=1) / depths.sum(axis=1)
    n_bins = int(np.clip(len(counts) // _FEATURES_PER_BIN, 1, _MOST_BINS))
    breaks = np.quantile(means, np.arange(1, n_bins) / n_bins)
    bins = np.unique(np.searchsorted(breaks, means), return_inverse=True)[1]
    posterior = np.empty(own.shape)
    for rows in (np.flatnonzero(bins == number) for number in range(bins.max() + 1)):
        posterior[rows] = own[rows] * _prior(own[rows])
    posterior /= posterior.sum(axis=1, keepdims=True)
    usual = (posterior * np.exp(_POWER * _GRID)).sum(axis=1) ** (1 / _POWER)
    smaller, larger = sorted(sides, key=np.count_nonzero)
    is_unequal = np.count_nonzero(smaller) < np.count_nonzero(larger)
    factor = _noise_factor(counts, depths, sides, usual) if is_unequal else 1.0
    raised = run_chunks(
        lambda start, stop: _matching_the_tail(
            counts[start:stop], depths[start:stop], sides, posterior[start:stop], factor
        ),
        len(counts),
        2000,
    )
    dispersions = factor * np.maximum(usual, np.concatenate(raised))
    if not is_unequal:
        return dispersions
    return np.maximum(dispersions, _own_scatter(counts, depths, smaller, larger)) * _skew_factor(counts, depths, sides)


@cache
def _priors() -> Floats:
    priors = np.exp(-0.5 * ((_GRID - _CENTRES[:, None, None]) / _SPREADS[:, None]) ** 2).reshape(-1, _GRID.size)
    return priors / priors.sum(axis=1, keepdims=True) + 1e-200


def _prior(likelihoods: Floats) -> Floats:
    """Average the log-normal priors on the grid, each by how well it explains the features."""
    priors = _priors()
    evidence = sum(
        np.log(np.einsum("fg,pg->fp", likelihoods[start : start + 2000], priors)).sum(axis=0)
        for start in range(0, len(likelihoods), 2000)
    )
    return np.einsum("p,pg->g", np.exp(evidence - np.max(evidence)), priors)


def _likelihoods(counts: Floats, depths: Floats, sides: tuple[Flags, Flags]) -> Floats:
    from scipy.special import gammaln

    means = np.empty(counts.shape)
    for side in sides:
        means[:, side] = depths[:, side] * (counts[:, side].sum(axis=1) / depths[:, side].sum(axis=1))[:, None]
    distinct, position = np.unique(counts, return_inverse=True)
    out = np.empty((len(counts), _GRID.size))
    for place, size in enumerate(np.exp(-_GRID)):  # what does not depend on the size is left out
        share = means / (means + size)
        rising = gammaln(distinct + size) - gammaln(size) - distinct * np.log(size)
        terms = rising[position.reshape(counts.shape)] - (counts + size) * np.log1p(means / size)
        information = (size * share[:, side].sum(axis=1) for side in sides)
        out[:, place] = terms.sum(axis=1) - sum(np.log(np.where(part > 0, part, 1)) for part in information) / 2
    return np.exp(out - out.max(axis=1, keepdims=True))


def log_ratio_spreads(depths: Floats, sides: tuple[Flags, Flags]) -> list[Floats]:
    """Return what a dispersion of 1 in each condition adds to the variance of the log fold change."""
    return [(depths[:, side] ** 2).sum(axis=1) / depths[:, side].sum(axis=1) ** 2 for side in sides]


def _noise_factor(counts: Floats, depths: Floats, sides: tuple[Flags, Flags], dispersions: Floats) -> float:
    """Return how far a shared dispersion falls short if the smaller group is the noisier.

    The larger group sets the estimate, but the smaller one sets the error of the fold change.
    """
    sizes = np.array([np.count_nonzero(side) for side in sides])
    if sizes.min() < 2:
        return 1.0
    step = 1 + len(counts) // 5000
    counts, depths, dispersions, multiples = counts[::step], depths[::step], dispersions[::step, None], []
    for side in sides:
        shares = depths[:, side] / depths[:, side].sum(axis=1, keepdims=True)
        means = shares * counts[:, side].sum(axis=1, keepdims=True)
        extra = dispersions * means**2
        weights = extra / np.maximum(means + extra, 1) ** 2
        excess = (counts[:, side] - means) ** 2 - means * (1 - shares)
        multiples.append(max(np.sum(weights * excess) / max(np.sum(weights * extra * (1 - shares)), 1e-300), 0.05))
    factor = float(np.average(multiples, weights=1 / sizes) / np.average(multiples, weights=sizes - 1))
    return factor if factor > _CLEARLY_NOISIER else 1.0


def _own_scatter(counts: Floats, depths: Floats, smaller: Flags, larger: Flags) -> Floats:
    """Return a floor from the smaller group's own variance, where the larger group would hide an outlier in it."""
    counts, spreads = counts[:, smaller], log_ratio_spreads(depths, (smaller, larger))
    shares, totals = depths[:, smaller] / depths[:, smaller].sum(axis=1, keepdims=True), counts.sum(axis=1)
    variance = ((counts - shares * totals[:, None]) ** 2).sum(axis=1) / np.maximum(1 - spreads[0], 1e-9)
    return (_SCATTER_BELIEVED * variance - totals) / np.maximum(totals, 1) ** 2 / sum(spreads)


def _skew_factor(counts: Floats, depths: Floats, sides: tuple[Flags, Flags]) -> Floats:
    """Return what makes a rise in the smaller group no more surprising than it is on the log scale.

    The model's gamma noise rises far less readily than it falls, which log-normal noise does not bear out.
    """
    (x, y), (x_depth, y_depth) = ([values[:, side].sum(axis=1) for side in sides] for values in (counts, depths))
    share = x_depth / (x_depth + y_depth)
    change = np.log((x + share) / share / ((y + 1 - share) / (1 - share)))
    deviance = 2 * (np.log1p(share * np.expm1(change)) - share * change) / (share * (1 - share))
    return np.maximum(deviance / (change**2 + 1e-9), 1)


def _matching_the_tail(
    counts: Floats, depths: Floats, sides: tuple[Flags, Flags], posterior: Floats, factor: float
) -> Floats:
    """Return the dispersion at which the p-value is its own mean over the posterior, both by likelihood ratio."""
    from scipy.special import log_ndtr, logsumexp, xlogy

    sums, depth = (np.array([values[:, side].sum(axis=1) for side in sides])[:, :, None] for values in (counts, depths))
    shares = depth / depth.sum(axis=0)
    sizes = 1 / (shares[::-1] * np.add(*log_ratio_spreads(depths, sides))[:, None] * factor * np.exp(_GRID))
    pooled = sums.sum(axis=0) / (sums + sizes).sum(axis=0)
    own = sums / (sums + sizes)
    deviance = 2 * (xlogy(sums, own / pooled) + sizes * (np.log1p(-own) - np.log1p(-pooled))).sum(axis=0)
    tails = log_ndtr(-np.sqrt(np.maximum(deviance, 0)))  # they rise with the dispersion
    wanted = logsumexp(tails + xlogy(1, posterior), axis=1, keepdims=True)  # as `b`, tiny weights overflow
    passed = np.clip((wanted - tails[:, :-1]) / np.maximum(np.diff(tails), 1e-12), 0, 1).sum(axis=1)
    return np.where(wanted[:, 0] < np.log(0.01), np.exp(_GRID[0] + passed * (_GRID[1] - _GRID[0])), 0)
