"""A hypothesis in the terms of the prepared data: its null design, its decoy labellings and its recentring."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes
from fdrplug._stats.expression.shrinkage import GroupFit, residual_prior
from fdrplug.methods.clipper.equalizing import common_shift
from fdrplug.methods.compare.decoys import labellings
from fdrplug.methods.compare.drift import drift_at
from fdrplug.methods.compare.prepare import Prepared, spaced
from fdrplug.methods.compare.regression import Regressors
from fdrplug.methods.compare.strata import Stratum

_ROWS_FOR_MODE = 2000
_GATE_FOR_GROUPS = 0.1  # standard errors
_PATCHY = 0.25  # the share of zeros beyond what few reads explain
_COVERED = 7.0  # reads in a sample; fewer would hide the mode behind their standard errors


@dataclass(frozen=True, eq=False)
class Question:
    """Everything is in the fit's own logs, which are natural ones for counts."""

    design: Regressors
    null: Regressors
    contrasts: Floats
    """Effects by the design's columns."""
    steps: Floats
    """Columns by effects: the smallest change of the fit that raises one effect by 1."""
    tested: Floats
    """Samples by effects: orthonormal directions that the design has and the null design lacks."""
    decoys: Floats
    """Labellings by samples by effects."""
    modes: Floats
    """Each effect's commonest value where that is clearly not zero, and else 0."""
    drift: Floats | None
    """Features by effects: what the commonest value adds to that at each one's intensity, if it depends on it."""
    discord: float
    """The factor by which an effect's variance is raised, since the features of a group disagree about it."""
    threshold: float

    @property
    def shift(self) -> Floats:
        """The coefficients that recentring moves into the size factors."""
        return self.steps @ self.modes


def pose(
    data: Prepared, strata: list[Stratum], contrasts: Floats, orders: Codes, *, threshold: float, recentre: bool
) -> Question:
    """`contrasts` are the stated model's, and `threshold` is in log2."""
    design, null = data.design, Regressors.without(data.stated, contrasts)
    contrasts = contrasts @ design.transform
    weights = design.solver @ contrasts.T  # of the samples, in each estimate
    # The nearest orthonormal columns keep each effect close to its own contrast, with its sign.
    left, lengths, right = np.linalg.svd(weights, full_matrices=False)
    tested, steps = left @ right, design.solver.T @ (left / lengths @ right)
    fits = _fits(data, strata, contrasts, (weights**2).sum(axis=0)) if recentre else []
    # A shift that one feature would hardly show adds up in a group of many.
    mode = common_shift if data.grouping is None else partial(common_shift, gate=_GATE_FOR_GROUPS)
    modes = np.array([mode(fit) for fit in fits]) if recentre else np.zeros(len(contrasts))
    drift = _drift(data, fits, modes) if recentre and not data.are_counts else None
    decoys, discord = labellings(tested, design.basis, orders), _discord(data, tested)
    return Question(design, null, contrasts, steps, tested, decoys, modes, drift, discord, threshold / data.to_log2)


def _fits(data: Prepared, strata: list[Stratum], contrasts: Floats, variances: Floats) -> list[GroupFit]:
    """Return each effect in enough well measured features to find its commonest value."""
    brightest = len(data.rows) - max(len(data.rows) // 4, 50)
    rows = np.flatnonzero((data.reads >= _COVERED) | (np.arange(len(data.rows)) >= brightest))
    rows, parts = rows[spaced(len(rows), _ROWS_FOR_MODE)], []
    for each in strata:
        own = rows[(rows >= each.rows.start) & (rows < each.rows.stop)] - each.rows.start
        own = own[(each.fit.rank[own] == contrasts.shape[1]) & (each.fit.df[own] > 0.5)]
        if data.are_counts:  # patchy features, such as microbes, are all 0 in a small group: that is no common change
            zeros = (each.response.values[own] == 0).mean(axis=1)
            own = own[zeros <= np.exp(-data.reads[each.rows][own] / 2) + _PATCHY]
        noise = each.response.dispersions[own] + 1 / data.reads[each.rows][own]
        columns = data.mean[data.rows[each.rows][own]], each.fit.squares[own] * noise, each.fit.df[own]
        parts.append(np.vstack([*columns, contrasts @ each.fit.coefficients[own].T]))
    level, squares, df, *effects = np.hstack(parts)
    return [
        GroupFit(level, effect, np.full(len(df), 1 / variance), squares + effect**2 / variance, df + 1)
        for effect, variance in zip(effects, variances, strict=True)
    ]


def _drift(data: Prepared, fits: list[GroupFit], modes: Floats) -> Floats | None:
    curves = []
    for fit, mode in zip(fits, modes, strict=True):
        variances = residual_prior(fit).moderate(fit.residual, fit.df, fit.mean) / fit.information
        curves.append(drift_at(data.mean[data.rows], fit.mean, fit.effect - mode, variances))
    return np.stack(curves, axis=1) if np.any(curves) else None


def _discord(data: Prepared, tested: Floats) -> float:
    """A guide's own quirks repeat in every replicate, so they show between a gene's guides and not in its residuals."""
    if data.grouping is None or not len(apart := data.grouping.disagreements):
        return 1.0
    gaps = np.isnan(apart).sum(axis=1)
    rows, basis, df = (gaps <= np.median(gaps)) & (gaps < apart.shape[1] - 1), data.design.basis, data.design.df

    def typical(values: Floats) -> tuple[float, float]:
        """Return the variance along what is tested, and in the residuals, from the medians of chi-squareds."""
        values = values[rows][:, data.samples]
        values = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
        parts = (values @ tested, tested.shape[1]), (values - values @ basis @ basis.T, df)
        along, left = (np.median((part**2).sum(axis=1)) / size / (1 - 2 / (9 * size)) ** 3 for part, size in parts)
        return float(along), float(left)

    if not rows.any():
        return 1.0
    (along, left), noise = typical(apart), typical(data.grouping.logs)[1]
    return 1 + max(along - left, 0) / noise if noise else 1.0
