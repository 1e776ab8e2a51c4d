"""The noise of features of similar abundance. It is estimated once, from the whole model's residuals."""

from dataclasses import dataclass, replace

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.threads import run_chunks
from fdrplug.methods.compare.factors import Factors, find_factors
from fdrplug.methods.compare.prepare import Prepared, spaced
from fdrplug.methods.compare.regression import Fit, Response
from fdrplug.methods.compare.variances import Variances, sample_noise, scaled_sample

_MOST_STRATA = 3
_FEWEST_IN_STRATUM, _FEATURES_PER_DF = 700, 30
_ROUGH_PRIOR_DF = 4
_DISPERSIONS = (1e-3, 2.0)


@dataclass(frozen=True, eq=False)
class Stratum:
    rows: slice
    """Among the prepared features."""
    response: Response
    fit: Fit
    unit: Floats
    """Turns the fit's deviances and squares into the unit of `residuals`, which all features share."""
    residuals: Floats
    noise: Floats
    """Each sample's variance, relative to the others'."""
    plain: Variances
    factors: Factors | None


def stratify(data: Prepared) -> list[Stratum]:
    """Counting noise rules faint features and shared variation bright ones, so each range gets its own estimates.

    Groups of features are one range: their level says little of their noise, and a screen's hits would fill the lowest.
    """
    size, df = len(data.rows), data.design.df
    most = _MOST_STRATA if data.grouping is None else 1
    count = int(np.clip(size // max(_FEWEST_IN_STRATUM, _FEATURES_PER_DF * df), 1, most))
    usual = _usual_dispersion(data) if data.are_counts else 1.0

    def work(place: int, _: int) -> Stratum:
        rows = slice(place * size // count, (place + 1) * size // count)
        return _stratum(data, rows, usual)

    return run_chunks(work, count, 1, label="Fitting the model" if count > 1 else None)


def _stratum(data: Prepared, rows: slice, usual: float) -> Stratum:
    counting, level = 1 / data.reads[rows], data.level[rows]
    response = replace(data.response.take(rows), dispersions=np.full(len(level), usual))
    start = data.start[rows]
    if data.are_counts:
        pilot = response.fit(data.design, start, tolerance=0.1)
        relative = (_ROUGH_PRIOR_DF + pilot.squares) / (_ROUGH_PRIOR_DF + pilot.df)
        own = np.clip(relative * (usual + counting) - counting, usual / 2, _DISPERSIONS[1])
        response, start = replace(response, dispersions=own), pilot.coefficients
    fit = response.fit(data.design, start, residuals=True)
    unit = (response.dispersions + counting) / (usual + counting)
    residuals = np.multiply(fit.residuals, np.sqrt(unit)[:, None], out=fit.residuals)
    plain = Variances.of(fit.squares * unit, fit.df, level, floor=counting / (usual + counting))
    noise = sample_noise(scaled_sample(residuals, plain), data.design)
    factors = find_factors(residuals, data.design, plain)
    return Stratum(rows, response, fit, unit, residuals, noise, plain, factors)


def _usual_dispersion(data: Prepared) -> float:
    """The typical variance beyond counting noise, among the better covered half of the features."""
    rows = np.arange(len(data.rows) // 2, len(data.rows))
    rows, usual = rows[spaced(len(rows), 500)], 0.1
    for _ in range(2):
        response = replace(data.response.take(rows), dispersions=np.full(len(rows), usual))
        fit, counting = response.fit(data.design, data.start[rows], tolerance=0.1, residuals=True), 1 / data.reads[rows]
        if (usable := fit.df > 0.5).any():
            df = fit.df[usable]
            relative = fit.squares[usable] / df / (1 - 2 / (9 * df)) ** 3  # over the median of a chi-squared
            usual = float(np.clip(np.median(relative * (usual + counting[usable]) - counting[usable]), *_DISPERSIONS))
    return usual
