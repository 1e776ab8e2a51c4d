"""A hypothesis in the terms of the prepared data: its null design, its decoy labellings and its recentring."""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes
from fdrplug._stats.expression.shrinkage import GroupFit
from fdrplug.methods.clipper.equalizing import common_shift
from fdrplug.methods.compare.decoys import labellings
from fdrplug.methods.compare.prepare import Prepared, spaced
from fdrplug.methods.compare.regression import Regressors
from fdrplug.methods.compare.strata import Stratum

_ROWS_FOR_MODE = 2000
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
    modes = _modes(data, strata, contrasts, (weights**2).sum(axis=0)) if recentre else np.zeros(len(contrasts))
    decoys = labellings(tested, design.basis, orders)
    return Question(design, null, contrasts, steps, tested, decoys, modes, threshold / data.to_log2)


def _modes(data: Prepared, strata: list[Stratum], contrasts: Floats, variances: Floats) -> Floats:
    brightest = len(data.rows) - max(len(data.rows) // 4, 50)
    rows = np.flatnonzero((data.reads >= _COVERED) | (np.arange(len(data.rows)) >= brightest))
    rows, parts = rows[spaced(len(rows), _ROWS_FOR_MODE)], []
    for each in strata:
        own = rows[(rows >= each.rows.start) & (rows < each.rows.stop)] - each.rows.start
        own = own[each.fit.rank[own] == contrasts.shape[1]]
        noise = each.response.dispersions[own] + 1 / data.reads[each.rows][own]
        columns = each.plain.level[own], each.fit.squares[own] * noise, each.fit.df[own]
        parts.append(np.vstack([*columns, contrasts @ each.fit.coefficients[own].T]))
    level, squares, df, *effects = np.hstack(parts)
    fits = (
        GroupFit(level, effect, np.full(len(df), 1 / variance), squares + effect**2 / variance, df + 1)
        for effect, variance in zip(effects, variances, strict=True)
    )
    return np.array([common_shift(fit) for fit in fits])
