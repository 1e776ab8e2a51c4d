"""From the draws' tallies to FDR and power with intervals, and a verdict."""

from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes
from fdrplug.analyses.check.draws import Scheme
from fdrplug.analyses.check.trials import CLIPPER, COMPARE, MODERATED_T, SCENARIOS

FEWEST_SPLITS = 10
FEWEST_DRAWS = 20
HOLDS, TOO_HIGH, UNCLEAR, TOO_FEW = "holds", "too high", "unclear", "too few replicates"
_FIGURES = ("discoveries", "any_discovery", "fdr", "fdr_low", "fdr_high", "power", "power_low", "power_high")


def table_of(tallies: dict[str, Floats], scheme: Scheme | None, alpha: float) -> pd.DataFrame:
    """Return a row for each method and scenario."""
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for method in tallies or (CLIPPER, MODERATED_T, COMPARE):
        for place, scenario in enumerate(SCENARIOS):
            measured = {} if scheme is None else _row(tallies[method][:, place], scheme, alpha)
            rows[method, scenario] = {"draws": 0, **dict.fromkeys(_FIGURES, np.nan), "verdict": TOO_FEW} | measured
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=["method", "scenario"]))


def _row(tallies: Floats, scheme: Scheme, alpha: float) -> dict[str, Any]:
    false, true, changed = tallies.T
    found, splits = false + true, scheme.split_of_draw[: len(tallies)]
    fdr, low, high = mean_with_interval(false / np.maximum(found, 1), splits, surprise=True)
    row = {"draws": len(found), "discoveries": found.mean(), "any_discovery": np.mean(found > 0)}
    row |= {"fdr": fdr, "fdr_low": low, "fdr_high": high}
    if changed.all():
        row |= zip(("power", "power_low", "power_high"), mean_with_interval(true / changed, splits), strict=True)
    if scheme.n_splits < FEWEST_SPLITS:
        return row
    holds = fdr <= 1.25 * alpha and high <= 2 * alpha and len(found) >= FEWEST_DRAWS
    return row | {"verdict": TOO_HIGH if low > alpha else HOLDS if holds else UNCLEAR}


def mean_with_interval(shares: Floats, splits: Codes, *, surprise: bool = False) -> tuple[float, float, float]:
    """Return the mean of the draws' shares with a 95% interval. Draws of one split of the samples count as one.

    Genes move together, so a list's false share is mostly small and now and then large, and a few draws may miss
    the large ones. With `surprise`, the upper end allows for one more split, halfway from the mean to 1.
    """
    from scipy.special import betaincinv, stdtrit

    codes = np.unique(splits, return_inverse=True)[1]
    means = np.bincount(codes, shares) / np.bincount(codes)
    if means.size < 2:
        return float(means[0]), 0.0, 1.0

    def end(values: Floats, level: float) -> float:
        """A quantile of the beta law with the mean's own mean and variance, the latter widened as Student's t is."""
        mean, widening = values.mean(), stdtrit(values.size - 1, 0.975) / 1.96
        variance = values.var(ddof=1) / values.size * widening**2
        if variance < 1e-20:
            return float(mean)
        size = mean * (1 - mean) / variance - 1
        return float(betaincinv(mean * size, (1 - mean) * size, level)) if size > 0 else round(level)

    mean = float(means.mean())
    with_surprise = np.r_[means, (mean + 1) / 2] if surprise else means
    return mean, min(end(means, 0.025), mean), max(end(means, 0.975), end(with_surprise, 0.975), mean)
