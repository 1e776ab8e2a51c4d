"""Local FDR against a normal null: N(0, 1), or the normal that fits the centre of the z-scores."""

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._stats.fdr.density import Normal, histogram, match_centre, robust_normal, smooth_log_counts

_NO_CENTRE = (
    "No normal null fits the centre of the z-scores, because {cause}. "
    "{fix}, or use the theoretical null or scores from swapped samples."
)
_CHECK_THE_COLUMN = "Check that the column holds signed z-scores of all features, significant or not"
_REACH = 8  # null standard deviations; past them the null's density is negligible
_CENTRE_REACH = 3.5  # true effects further out would bend the spline, and narrow the null by a twentieth
_SPLINE_DF = 7
_POOR_FIT, _NO_FIT = 0.03, 0.1  # gaps between distribution functions, beyond sampling error
_LARGEST_SHARE = 1.3


def theoretical_null(ranked: Floats) -> Normal:
    """Return N(0, 1), with the share of nulls that the z-scores within 1 of zero imply."""
    inside = _between(ranked, -1, 1).size
    if inside == 0:
        raise InputError(
            f"No z-score lies between -1 and 1, so none looks null. {_CHECK_THE_COLUMN}.", code="no-null-scores"
        )
    return Normal(0.0, 1.0, min((inside + 1) / (ranked.size * _mass(-1, 1)), 1.0))


def empirical_null(ranked: Floats, method: str) -> tuple[Normal, list[Message]]:
    """Fit the null to the centre of the finite, sorted z-scores, and return it with any warnings."""
    rough = robust_normal(ranked)
    if rough.sd == 0:
        raise _ties_error(rough.mean)
    # Efron's choice: the more features there are, the narrower the window that is taken to hold nulls only.
    width = max(4.3 * np.exp(-0.26 * np.log10(ranked.size)), 1.0)
    if method == "central-matching":
        null = match_centre(ranked, leave_out=0.5, reach=_CENTRE_REACH)
    elif (null := _truncated_mle(ranked, rough, width)) is not None:
        null = _truncated_mle(ranked, null, width)
    misfit = np.inf if null is None else _misfit(ranked, null, width)
    if null is None or misfit > _NO_FIT or null.share > _LARGEST_SHARE + 6 / np.sqrt(ranked.size):
        values, counts = np.unique(ranked, return_counts=True)
        if counts.max() > 0.1 * ranked.size:
            raise _ties_error(values[counts.argmax()])
        cause = "their histogram is flat, lopsided or has two peaks there"
        raise InputError(_NO_CENTRE.format(cause=cause, fix=_CHECK_THE_COLUMN), code="no-normal-centre")
    warning = Message(
        "The centre of the z-scores is not quite bell-shaped, as when many are tied or features have almost no "
        "counts, so the null may be too narrow or too wide. Leave such features out.",
        code="centre-misfit",
    )
    return Normal(null.mean, null.sd, min(null.share, 1.0)), [warning] if misfit > _POOR_FIT else []


def rates_against(ranked: Floats, null: Normal) -> Floats:
    """Return share * null density / smooth density at each sorted z-score, never rising away from the null's mean."""
    lowest, highest = _between(ranked, null.mean - _REACH * null.sd, null.mean + _REACH * null.sd)[[0, -1]]
    # The margin keeps the outermost score off the spline's edge, where it would be fitted by itself.
    window = max(lowest - null.sd, null.mean - _REACH * null.sd), min(highest + null.sd, null.mean + _REACH * null.sd)
    points, counts = histogram(ranked, *window)
    log_null = null.log_density(points) + np.log(ranked.size * (points[1] - points[0]))
    log_ratios = log_null - smooth_log_counts(counts, _SPLINE_DF, offset=log_null)

    # Past the reach, a score's density is at least that of one feature spread over the whole window.
    far = null.sd * np.arange(_REACH + 0.25, 40, 0.25)
    beyond = null.log_density(null.mean + far) + np.log(ranked.size * 2 * _REACH * null.sd)
    points = np.concatenate([null.mean - far[::-1], points, null.mean + far])
    log_rates = np.minimum(np.log(null.share) + np.concatenate([beyond[::-1], log_ratios, beyond]), 0.0)

    # A dip within one deviation of the mean is noise, not signal.
    central = np.flatnonzero(np.abs(points - null.mean) <= null.sd)
    log_rates[central] = log_rates[central].max()
    for side in (log_rates[central[0] :], log_rates[: central[-1] + 1][::-1]):
        np.minimum.accumulate(side, out=side)
    rates = np.interp(np.clip(ranked, points[0], points[-1]), points, log_rates)
    return np.exp(rates, out=rates)


def expected_nulls(ranked: Floats, null: Normal) -> Floats:
    """Return how many null scores are expected nearer to each sorted z-score than to any other."""
    from scipy.special import ndtr

    below = ndtr((ranked[1:] / 2 + ranked[:-1] / 2 - null.mean) / null.sd)
    return np.diff(below, prepend=0, append=1) * (null.share * ranked.size)


def _truncated_mle(ranked: Floats, guess: Normal, width: float) -> Normal | None:
    """Fit a normal to the values within `width` of the guess's deviations, by Newton's method on its moments."""
    half = width * guess.sd
    central = (_between(ranked, guess.mean - half, guess.mean + half) - guess.mean) / half
    if central.size == 0 or central[0] == central[-1]:
        return None
    nodes, weights = np.polynomial.legendre.leggauss(48)
    powers, wanted = np.stack([nodes, nodes**2]), np.array([central.mean(), np.mean(central**2)])
    natural = np.zeros(2)
    for _ in range(100):
        exponent = natural @ powers
        density = weights * np.exp(exponent - exponent.max())
        moments = powers @ density / density.sum()
        step = np.linalg.lstsq(np.cov(powers, aweights=density, ddof=0), wanted - moments)[0]
        natural += step
        if np.abs(step).max() < 1e-10:
            break
    else:
        return None
    if natural[1] >= 0 or abs(mean := -natural[0] / (2 * natural[1])) >= 1:
        return None
    sd = (-2 * natural[1]) ** -0.5
    share = central.size / (ranked.size * _mass((-1 - mean) / sd, (1 - mean) / sd))
    return Normal(float(guess.mean + half * mean), float(half * sd), float(share))


def _misfit(ranked: Floats, null: Normal, width: float) -> float:
    """Kolmogorov's distance between the centre and the null, less what sampling explains.

    It is infinite if the null puts many values beyond the most extreme: the histogram then ends in a cliff.
    """
    from scipy.special import ndtr

    central = _between(ranked, null.mean - width * null.sd, null.mean + width * null.sd)
    central = (central[:: 1 + central.size // 100_000] - null.mean) / null.sd
    unseen = 1 - _mass((ranked[0] - null.mean) / null.sd, (ranked[-1] - null.mean) / null.sd)
    if central.size == 0 or unseen > 0.03 + 30 / ranked.size:
        return np.inf
    expected = (ndtr(central) - ndtr(-width)) / _mass(-width, width)
    return float(np.abs(expected - (np.arange(central.size) + 0.5) / central.size).max() - central.size**-0.5)


def _mass(low: float, high: float) -> float:
    from scipy.special import ndtr

    return float(ndtr(high) - ndtr(low))


def _between(ranked: Floats, low: float, high: float) -> Floats:
    return ranked[np.searchsorted(ranked, low) : np.searchsorted(ranked, high, side="right")]


def _ties_error(value: float) -> InputError:
    fix = "Leave out features with almost no counts"
    return InputError(_NO_CENTRE.format(cause=f"too many of them are exactly {value:.6g}", fix=fix), code="tied-scores")
