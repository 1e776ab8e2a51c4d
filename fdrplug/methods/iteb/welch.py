"""Conditions that differ in noise.

Welch's degrees of freedom are largest just when the small group's variance is too low by chance. Here each group's
variance borrows from the other's, as far as the ratio of the two is alike across features.
"""

from dataclasses import dataclass

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Flags
from fdrplug.methods.iteb.estimates import Estimates

_FEWEST_RATIOS = 20
_MOST_STEPS = 30


@dataclass(frozen=True)
class Ratio:
    """The log of the treatment's variance over the control's: its centre and its variance across features."""

    centre: float
    centre_error: float
    spread: float
    spread_error: float


@dataclass(frozen=True)
class GroupVariances:
    """Rows for the control and the treatment. The effect's variance is the sum of `leverage` times their variances."""

    squares: Floats
    df: Floats
    leverage: Floats

    def published(self, effect: Floats) -> Estimates:
        """Return Welch's variances, with Satterthwaite's degrees of freedom."""
        with np.errstate(invalid="ignore", divide="ignore"):
            parts = self.leverage * self.squares / self.df
            total = parts.sum(axis=0)
            df = np.where(total == 0, self.df.sum(axis=0), 1 / ((parts / total) ** 2 / self.df).sum(axis=0))
        return Estimates(effect, total, df)

    def ratio(self, well_counted: Flags | None) -> Ratio | None:
        """Compare the groups' variances, if enough features have both."""
        from scipy.special import polygamma

        usable = (self.squares > 0).any(axis=0) & (self.df > 0).all(axis=0)
        if well_counted is not None and np.count_nonzero(usable & well_counted) >= _FEWEST_RATIOS:
            usable &= well_counted
        squares, df = self.squares[:, usable], self.df[:, usable]
        both = (squares > 0).all(axis=0)
        if np.count_nonzero(both) < _FEWEST_RATIOS:
            return None
        total, ratio = df.sum(axis=0), 1.0
        for _ in range(_MOST_STEPS):  # the likelihood of an F: at its peak the squares are shared as the df are
            share = squares[1] / (squares[1] + ratio * squares[0])
            step = (total @ share) / (total @ (1 - share)) * df[0].sum() / df[1].sum()
            ratio *= step
            if abs(step - 1) < 1e-3:
                break
        information = (df.prod(axis=0) / (2 * total + 4)).sum()
        squares, df = squares[:, both], df[:, both]
        logs = np.log(squares[1] * df[0] / (squares[0] * df[1]))
        chance = polygamma(1, np.arange(1, df.max() + 1) / 2)[df.astype(np.intp) - 1].sum(axis=0)
        excess = (logs - logs.mean()) ** 2 - chance
        return Ratio(np.log(ratio), information**-0.5, excess.mean(), excess.std() / np.sqrt(excess.size))

    def moderated(self, effect: Floats, ratio: Ratio | None, *, lopsided: bool) -> Estimates:
        """Return variances that rest on both groups. `lopsided` groups cannot afford to overlook a varying ratio."""
        if ratio is None:  # Hsu's test, which holds at any ratio
            return Estimates(effect, self.published(effect).variance, self.df.min(axis=0), moderated=True)
        spread = max(ratio.spread, 0.0) + 1.5 * ratio.spread_error if lopsided else 0.0
        scale = np.exp(np.array([[-1], [1]]) * ratio.centre)
        with np.errstate(invalid="ignore", divide="ignore"):
            own = self.squares / self.df
            borrowed = 1 / (1 / self.df[::-1] + spread / 2)
            df = self.df + borrowed
            parts = self.leverage * (self.df * own + borrowed * scale * own[::-1]) / df
            total = parts.sum(axis=0)
            return Estimates(effect, total, (parts * df).sum(axis=0) / total, moderated=lopsided)
