"""From replicated counts to the null of the exact negative binomial test: depths, dispersions and sizes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_vector, row_name
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import Flags, two_groups
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug.methods.discrete.counts import as_counts, count_effects, depth_warnings
from fdrplug.methods.discrete.nulls import Ints

_POISSON = 1e-18  # stands for a dispersion of 0, whose size would be infinite
_LARGEST_DISPERSION = 1e6
_FEWEST_TO_SCALE = 20
_GRID = np.linspace(np.log(1e-4), np.log(50), 48)
_CENTRES = np.linspace(_GRID[0], np.log(10), 100)
_SPREADS = np.array([0.2, 0.35, 0.5, 0.65, 0.8, 1.0, 1.3])
_POWER = 3
_FEATURES_PER_BIN, _MOST_BINS = 500, 30


@dataclass(frozen=True)
class Model:
    """Each feature's two sums, and the sizes of the beta-binomial that splits their total under the null."""

    first: Ints
    second: Ints
    sizes: tuple[Floats, Floats]
    tested: Flags
    doubles_tail: bool
    effects: dict[str, Floats]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    summary: dict[str, Any]


def fit(
    treatment: Any, control: Any, index: pd.Index | None, dispersion: Any, normalize: str, size_factors: Any
) -> Model:
    """Check the counts and set up each feature's null.

    With equal depths a sum of n replicates has the size n / dispersion, and the null is exact. Otherwise the sizes
    are in the ratio of the conditions' depths, and add up to what gives the log fold change its right variance.
    """
    first = as_counts(treatment, "treatment", index)[0].sum(axis=1)
    second = as_counts(control, "control", index)[0].sum(axis=1)
    groups = two_groups(treatment, control, size_factors=size_factors)
    counts, sides = groups.values, (groups.is_treatment, ~groups.is_treatment)
    notes = []
    if normalize != "none" and size_factors is None and np.count_nonzero(first + second) < _FEWEST_TO_SCALE:
        normalize = "none"
        notes.append("There are too few features to estimate the samples' depths, so they were taken as equal.")
    scaling = choose_scaling(counts, normalize, groups.size_factors, samples=groups.samples, index=index)
    depths = np.where(np.isnan(counts), 0, scaling.size_factors)
    x_depth, y_depth = (depths[:, side].sum(axis=1) for side in sides)
    tested = (first + second > 0) & (x_depth > 0) & (y_depth > 0)

    source = "estimated" if dispersion is None else "given"
    if dispersion is None:
        if groups.residual_df < 1:
            raise InputError(
                "The dispersion cannot be estimated from one sample per condition. Give it, or use the binomial test."
            )
        dispersion = np.full(len(counts), np.nan)
        dispersion[tested] = estimate_dispersions(np.nan_to_num(counts[tested]), depths[tested], sides)
    else:
        dispersion = _checked(dispersion, tested, index)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = sum((depths[:, side] ** 2).sum(axis=1) / depths[:, side].sum(axis=1) ** 2 for side in sides)
        variance = np.maximum(dispersion, _POISSON) * spread
        sizes = ((x_depth + y_depth) / y_depth / variance, (x_depth + y_depth) / x_depth / variance)
        expected = x_depth / y_depth

    scaled = bool(np.ptp(scaling.size_factors) > 0)
    if scaled:
        notes.append(
            f"The samples' depths ({scaling.method}) enter the null distributions, which are then approximate."
        )
    fix = "normalise (normalize='tmm') or give size factors"
    return Model(
        first,
        second,
        sizes,
        tested,
        scaled or groups.sizes[0] == groups.sizes[1],
        count_effects(first, second, x_depth, y_depth, variance, tested) | {"dispersion": dispersion},
        depth_warnings(first[tested], second[tested], expected[tested], fix) if scaling.method == "none" else (),
        tuple(notes),
        {"dispersion": source, **scaling.summary(groups.samples), "data_kind": "counts"},
    )


def estimate_dispersions(counts: Floats, depths: Floats, sides: tuple[Flags, Flags]) -> Floats:
    """Return a cautious empirical Bayes dispersion for each feature. A depth of 0 marks a missing count.

    Features of like counts share a log-normal prior, which meets each one's Cox-Reid adjusted likelihood. The test
    takes the dispersion as known, whereas a small p-value is mostly owed to the larger dispersions that are still
    plausible. The posterior's cubic mean allows for that at p-values near 0.005.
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
    out = np.empty(len(counts))
    for rows in (np.flatnonzero(bins == number) for number in range(bins.max() + 1)):
        posterior = own[rows] * _prior(own[rows])
        out[rows] = ((posterior * np.exp(_POWER * _GRID)).sum(axis=1) / posterior.sum(axis=1)) ** (1 / _POWER)
    return out


def _prior(likelihoods: Floats) -> Floats:
    """Average the log-normal priors on the grid, each by how well it explains the features."""
    priors = np.exp(-0.5 * ((_GRID - _CENTRES[:, None, None]) / _SPREADS[:, None]) ** 2).reshape(-1, _GRID.size)
    priors = priors / priors.sum(axis=1, keepdims=True) + 1e-200
    evidence = sum(
        np.log(np.einsum("fg,pg->fp", likelihoods[start : start + 2000], priors)).sum(axis=0)
        for start in range(0, len(likelihoods), 2000)
    )
    return np.einsum("p,pg->g", np.exp(evidence - np.max(evidence)), priors)


def _likelihoods(counts: Floats, depths: Floats, sides: tuple[Flags, Flags]) -> Floats:
    from scipy.special import gammaln, xlogy

    means = np.empty(counts.shape)
    for side in sides:
        means[:, side] = depths[:, side] * (counts[:, side].sum(axis=1) / depths[:, side].sum(axis=1))[:, None]
    out = np.empty((len(counts), _GRID.size))
    for place, size in enumerate(np.exp(-_GRID)):
        share = means / (means + size)
        terms = gammaln(counts + size) - gammaln(size) + xlogy(counts, share) - size * np.log1p(means / size)
        information = (size * share[:, side].sum(axis=1) for side in sides)
        out[:, place] = terms.sum(axis=1) - sum(np.log(np.where(part > 0, part, 1)) for part in information) / 2
    return np.exp(out - out.max(axis=1, keepdims=True))


def _checked(dispersion: Any, tested: Flags, index: pd.Index | None) -> Floats:
    values = as_vector(dispersion, "dispersion")[0]
    if (bad := np.flatnonzero(tested & ~((values >= 0) & (values <= _LARGEST_DISPERSION)))).size:
        raise InputError(
            f"A dispersion must lie between 0 and {_LARGEST_DISPERSION:,.0f}, but that of "
            f"{row_name(index, int(bad[0]))} is {values[bad[0]]:g}. It is 1 / size, typically 0.01 to 1."
        )
    return np.where(tested, values, np.nan)
