"""A table per covariate, for plots: where nulls and signals lie, and the threshold that tests were given."""

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._stats.covariates.scales import Codes, Scale, mid_ranks, totals
from fdrplug._stats.covariates.study import Subset

_POINTS = 50
NULL_FROM = 0.75


def bh_cutoff(pvalues: Floats, weights: Floats, alpha: float, fewest: float = 0) -> float:
    """Return the largest p-value that BH takes among weighted rows, or that gives `fewest` tests; -1 if none."""
    order = np.argsort(pvalues)
    ranked, found = pvalues[order], np.cumsum(weights[order])
    passing = ranked[(ranked * found[-1:] <= alpha * found) | (found - weights[order] < fewest)]
    return float(passing[-1]) if passing.size else -1.0


def profiles(scales: list[Scale], subset: Subset, alpha: float, means: dict[str, Floats]) -> dict[str, pd.DataFrame]:
    """Return a table per covariate, with the average of each of `means` (one value per sampled row) along it.

    ``null`` and ``alternative`` are the shares of the tests with p >= 0.75, and of BH's discoveries, that fall in
    each row of the table. For numbers they are Gaussian kernel estimates on the scale of ranks.
    """
    nulls = subset.weights * (subset.pvalues >= NULL_FROM)
    signals = subset.weights * (subset.pvalues <= bh_cutoff(subset.pvalues, subset.weights, alpha))
    return {
        scale.name: _profile(scale, codes, subset.weights, {"null": nulls, "alternative": signals}, means)
        for scale, codes in zip(scales, subset.codes, strict=True)
    }


def _profile(
    scale: Scale, codes: Codes, weights: Floats, ensembles: dict[str, Floats], means: dict[str, Floats]
) -> pd.DataFrame:
    mass = totals(codes, weights, scale.size)
    ranks = mid_ranks(mass[:-1])
    numeric = scale.labels is None
    group_of = np.append((ranks * _POINTS).astype(np.intp), _POINTS + 1) if numeric else np.arange(scale.size)
    groups = group_of[codes]
    sizes = totals(groups, weights)
    used = np.flatnonzero(sizes)
    middle = (np.searchsorted(group_of, used) + np.searchsorted(group_of, used, side="right") - 1) // 2
    table = pd.DataFrame(
        {"value": np.append(scale.knots, np.nan)[middle], "quantile": np.append(ranks, np.nan)[middle]}
        if numeric
        else {"value": np.array([*(scale.labels or ()), "(rare)"], dtype=object)[used]}
    )
    table["n_tests"] = np.rint(sizes[used]).astype(np.int64)
    for name, members in ensembles.items():
        shares = totals(groups, members)[used] / max(members.sum(), 1e-300)
        if numeric and (count := np.count_nonzero(members)):
            shares = _smoothed(shares, table["quantile"].to_numpy(), sizes[used], 0.15 * count**-0.2)
        table[name] = shares
    table["enrichment"] = table["alternative"] / table["null"].where(table["null"] > 0)
    for name, values in means.items():
        table[name] = totals(groups, weights * values)[used] / sizes[used]
    if not numeric:
        order = (table["alternative"] / np.maximum(table["null"], 1e-12)).sort_values(ascending=False, kind="stable")
        table = table.loc[order.index].reset_index(drop=True)
    return table


def _smoothed(shares: Floats, quantiles: Floats, sizes: Floats, bandwidth: float) -> Floats:
    """Spread each share over its neighbours; the missing values' row, which has no quantile, keeps its own."""
    kernel = np.nan_to_num(np.exp(-0.5 * (np.subtract.outer(quantiles, quantiles) / bandwidth) ** 2))
    np.fill_diagonal(kernel, 1.0)
    smooth = sizes * (kernel @ shares) / (kernel @ sizes)
    return smooth / smooth.sum()
