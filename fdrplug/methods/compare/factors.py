"""Variation that many features share, and that the design does not explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug.methods.compare.prepare import spaced
from fdrplug.methods.compare.regression import Regressors
from fdrplug.methods.compare.variances import Variances, fullest, sample_noise

FEWEST_FEATURES = 200
_FEATURES_PER_FACTOR, _MOST_FACTORS = 25, 60
_ROWS, _ROWS_PER_DF = 3000, 6


@dataclass(frozen=True, eq=False)
class Factors:
    """The directions, if any, in which a stratum's residuals vary more than in the rest."""

    directions: Floats
    """Samples by factors, orthonormal."""
    strengths: Floats
    """Their variances, where that of the other directions is 1."""
    df: int
    noise: Floats
    """Each sample's variance that the other samples cannot predict."""
    loadings: Floats
    """Features by factors."""
    variances: Variances
    """Of the residuals, once each factor is scaled down to 1."""

    @cached_property
    def spectrum(self) -> Floats:
        """The variance in every residual direction."""
        return np.r_[self.strengths, np.ones(self.df - len(self.strengths))]

    @property
    def unpredicted(self) -> float:
        """The variance that the residuals cannot predict, in a typical direction."""
        return float(1 / np.mean(1 / self.spectrum))

    def whiten(self, columns: Floats) -> Floats:
        return columns - self.directions * (1 - self.strengths**-0.5) @ (self.directions.T @ columns)


def find_factors(residuals: Floats, design: Regressors, plain: Variances) -> Factors | None:
    """Estimate the samples' covariance, each feature scaled by its own variance. None if the features are too few."""
    rows, df = np.flatnonzero(fullest(plain.df) & (plain.df > 0.5) & (plain.squares > 0)), design.df
    if len(plain.df) < FEWEST_FEATURES or len(rows) < FEWEST_FEATURES // 2:
        return None
    rows = rows[spaced(len(rows), max(_ROWS, _ROWS_PER_DF * df))]
    sample = residuals[rows] - residuals[rows] @ design.basis @ design.basis.T
    squares, prior_df = plain.squares[rows], min(plain.prior_df, 10)
    prior = plain.prior_squares[rows] / plain.prior_df * prior_df / squares.mean()
    remaining = np.arange(df, 0, -1)
    edge = 1.05 * (1 + np.sqrt(remaining / len(rows))) ** 2  # Marchenko and Pastur's, which pure noise stays under
    for _ in range(3 if df <= 100 else 1):  # with many samples a feature's scale hardly depends on the factors
        scaled = sample * np.sqrt((prior_df + plain.df[rows]) / (prior * squares.mean() + squares))[:, None]
        values, vectors = (each[..., : -df - 1 : -1] for each in np.linalg.eigh(scaled.T @ scaled))
        rest = np.cumsum(values[::-1])[::-1] / remaining
        count = min(int(np.argmax(values <= rest * edge)), len(rows) // _FEATURES_PER_FACTOR, _MOST_FACTORS)
        count = min(count, int(np.count_nonzero(values > 1e-6 * values[0])) - 1)  # copies of a sample leave nothing
        directions, strengths = np.ascontiguousarray(vectors[:, :count]), values[:count] / rest[count]
        removed = 1 - 1 / strengths
        squares = np.maximum(plain.squares[rows] - (sample @ directions) ** 2 @ removed, 0)
    loadings = residuals @ directions
    variances = Variances.of(np.maximum(plain.squares - loadings**2 @ removed, 0), plain.df, plain.level, plain.floor)
    loadings *= np.sqrt(df / np.maximum(plain.df, 1))[:, None]  # gaps hide part of a factor
    whitened = scaled - scaled @ directions * (1 - strengths**-0.5) @ directions.T
    lost = np.where(design.judged, directions**2 @ removed / np.maximum(design.spare, 1e-9), removed.sum() / df)
    return Factors(directions, strengths, df, sample_noise(whitened, design) / (1 - lost), loadings, variances)
