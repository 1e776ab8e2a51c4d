"""Three estimates of tau^2, the variance of the small effects that a perturbation has on ordinary features."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import spread
from fdrplug._stats.fdr.density import match_centre
from fdrplug.methods.iteb.estimates import CHUNK, Estimates, bh_cutoff

_WILD = 50  # times the 99th percentile of the variances
_MARGIN = 1.5  # standard errors, for the uncertainty of tau2
_CENTRAL_ERROR = 3  # a fit to the smallest effects is about this much less precise than their mean square
_WIDEST = 1e4  # times the window's squared half-width: a null this wide is flat within the window


@dataclass(frozen=True)
class Spread:
    """An estimate of tau^2, how many features it rests on, and for ITEB its value after each pass.

    `upper` is the value to test against: it allows for the estimate's error, and lacks the paper's discount.
    """

    tau2: float
    upper: float
    n_used: int
    path: tuple[float, ...] = ()


def iterated(estimates: Estimates, alpha1: float, alpha2: float) -> Spread:
    """Section 2.2 of the paper: match moments, set aside what is then significant, and repeat."""
    size = len(estimates)
    delta = np.sqrt(8 / size)
    excess = estimates.effect**2 - (1 + delta) * estimates.variance
    # The paper assumes bounded variances. One feature with a wild value would otherwise pull the estimate to 0.
    kept = estimates.variance <= _WILD * np.quantile(estimates.variance, 0.99, method="lower")
    excess[~kept], n_kept, path = 0.0, int(np.count_nonzero(kept)), []
    while n_kept:
        path.append(max(float(excess.sum()), 0.0) / n_kept)
        rows = estimates.bh_candidates(path[-1], alpha1)
        pvalues = estimates[rows].pvalues(path[-1])
        strong = rows[kept[rows] & (pvalues <= min(bh_cutoff(pvalues, alpha1, size), alpha2))]
        if strong.size == 0:
            break
        kept[strong], excess[strong], n_kept = False, 0.0, n_kept - strong.size
    if not n_kept:
        return Spread(path[-1], path[-1], 0, tuple(path))
    unbiased = (excess + delta * estimates.variance)[kept]
    upper = max(unbiased.mean(), 0.0) + _MARGIN * unbiased.std() / np.sqrt(n_kept)
    return Spread(path[-1], float(upper), n_kept, tuple(path))


def truncated_mle(estimates: Estimates, leave_out: float) -> Spread:
    """Minimise eq. (10) of the paper, in units of the window's half-width so that the data's own do not matter."""
    sizes = np.abs(estimates.effect)
    if (window := float(np.quantile(sizes, 1 - leave_out))) == 0:
        raise _no_centre("truncated-mle", "most of them are exactly 0")
    central = estimates[sizes <= window * (1 + 1e-12)]  # rounding must not split the ties at the edge
    squares, observed = (central.effect / window) ** 2, central.variance / window**2
    df = np.minimum(central.df, 1e12)

    def slope(tau2: float) -> float:
        return sum(run_chunks(partial(spread.truncated_slope, squares, observed, df, tau2), len(central), CHUNK))

    tau2 = _rising_root(slope, start=0.3)
    if tau2 is None:
        raise _no_centre("truncated-mle", "they have no peak at 0")
    return _central_spread(estimates, tau2 * window**2, len(central))


def central_matching(estimates: Estimates, leave_out: float) -> Spread:
    """Appendix C of the paper: give the null the curvature that the effects' log density has at its peak."""
    centre = match_centre(estimates.effect, leave_out)
    if centre is None:
        raise _no_centre("central-matching", "their histogram has no smooth peak")
    return _central_spread(estimates, tau2_of_curvature(estimates, centre.sd), round(len(estimates) * (1 - leave_out)))


def tau2_of_curvature(estimates: Estimates, sd: float) -> float:
    """Return the tau^2 at which the null's log density bends at 0 as that of a normal with this `sd` does."""
    variance = estimates.variance / sd**2

    def gap(tau2: float) -> float:
        precision = 1 / (variance + tau2)
        heights = np.sqrt(precision)
        return float(heights.sum() / (heights * precision).sum() - 1)

    return (_rising_root(gap, start=1.0) or 0.0) * sd**2


def _central_spread(estimates: Estimates, tau2: float, n_used: int) -> Spread:
    error = (tau2 + float(np.median(estimates.variance))) * np.sqrt(2 / len(estimates))
    return Spread(tau2, tau2 + _MARGIN * _CENTRAL_ERROR * error, n_used)


def _no_centre(estimator: str, cause: str) -> InputError:
    return InputError(
        f"The estimator {estimator!r} cannot fit these effects, because {cause}. Use ",
        Parameter("estimator", "iteb"),
        ".",
        code="no-central-peak",
    )


def _rising_root(function: Callable[[float], float], start: float) -> float | None:
    """Return where a function crosses 0 upwards: 0 if it is never negative, and None if it always is."""
    from scipy.optimize import brentq

    function = cache(function)
    low = high = start
    while function(high) < 0:
        low, high = high, 4 * high
        if high > _WIDEST:
            return None
    while function(low) >= 0:
        low, high = low / 4, low
        if low < 1e-7:
            return 0.0
    return float(brentq(function, low, high, xtol=1e-14, rtol=1e-10))
