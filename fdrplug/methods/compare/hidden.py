"""An account of the hidden factors: how many, how strong, what they follow, and what they did to the list."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug.methods.compare.answer import Answer
from fdrplug.methods.compare.factors import FEWEST_FEATURES, Factors
from fdrplug.methods.compare.prepare import Prepared
from fdrplug.methods.compare.question import Question

_MOST_LISTED = 5
_CHANCE_MATCH = 0.01  # that a factor is said to follow any column by chance
_LEAST_SHARE = 0.2  # of a factor's variance, for it to follow a column


@dataclass(frozen=True, eq=False)
class HiddenFactors:
    """The factors are those of the most abundant features, where they show best."""

    estimated: bool
    requested: bool
    n_factors: int
    shares: Floats
    """Of the residual variance, for the strongest few factors."""
    scores: Floats
    """Samples by those factors, with the part that leans towards what is tested."""
    leans: Floats
    """The correlation of each with what is tested."""
    follows: list[dict[str, float]]
    """For each, the sheet's columns that it follows, and the share of its variance that each explains."""
    weight: float
    """The share of the adjustment that was made, on average over the features."""
    unadjusted: Floats
    """The q-values without it."""

    @property
    def adjusted(self) -> bool:
        return self.weight > 0 and self.n_factors > 0

    def summary(self, alpha: float) -> dict[str, Any]:
        factors = zip(self.shares, self.leans, self.follows, strict=True)
        return {
            "adjusted": self.adjusted,
            "weight": self.weight,
            "n_factors": self.n_factors,
            "factors": [{"variance_share": a, "correlation_with_tested": b, "follows": c} for a, b, c in factors],
            "n_discoveries_without": int(np.count_nonzero(self.unadjusted <= alpha)),
        }

    def found(self) -> str:
        """Say how many there are, and how strong."""
        count = f"{self.n_factors} hidden factors; the strongest" if self.n_factors > 1 else "1 hidden factor, which"
        return f"The samples share {count} holds {self.shares[0]:.0%} of the variation that the design leaves. "

    def notes(self, alpha: float) -> list[Message]:
        if not self.estimated:
            text = f"Hidden factors were not looked for: that takes {FEWEST_FEATURES} tested features."
            return [Message(text, code="hidden-factors-not-estimated")] * self.requested
        if not self.n_factors:
            return [Message("No hidden factor stands out from the noise.", code="no-hidden-factors")] * self.requested
        found = self.found()
        without = f"Without the adjustment, the list at {100 * alpha:.3g}% would hold "
        without += f"{self.summary(alpha)['n_discoveries_without']:,}."
        if not self.requested:
            asked = "No adjustment was made, as ", Parameter("hidden_factors", False), " asks."
            notes = [Message(found, *asked, code="hidden-factors-ignored")]
        elif self.weight >= 0.95:
            notes = [Message(found, "The tests allow for that. ", without, code="hidden-factors")]
        else:
            made = f"only {self.weight:.0%} of the adjustment was made. {without}"
            done = made if self.weight >= 0.005 else "no adjustment was made."
            text = "So many features change that real effects could be mistaken for a factor, so "
            notes = [Message(found, text, done, code="hidden-factors-faded")]
        for number, columns in enumerate(self.follows, 1):
            if columns:
                named = ", ".join(f"{name!r} ({share:.0%} of its variance)" for name, share in columns.items())
                advice = f"Hidden factor {number} follows the sheet's {named}. Consider adding that to the design."
                notes.append(Message(advice, code="hidden-factor-follows-column"))
        return notes


def followed_columns(factors: Factors | None, data: Prepared, sheet: pd.DataFrame) -> list[dict[str, float]]:
    """Regress the strongest factors on what each column of the sheet adds to the design."""
    from scipy.special import betainc

    if factors is None:
        return []
    directions, basis, df = factors.directions[:, :_MOST_LISTED], data.design.basis, data.design.df
    tests = []
    for name, column in sheet.items() if directions.size else ():
        coded = _coded(column, df)[data.samples]
        left, lengths, _ = np.linalg.svd(coded - basis @ (basis.T @ coded), full_matrices=False)
        if 0 < (added := left[:, lengths > 1e-6]).shape[1] < df:
            shares = np.minimum(((added.T @ directions) ** 2).sum(axis=0), 1)
            tests.append((str(name), shares, betainc((df - added.shape[1]) / 2, added.shape[1] / 2, 1 - shares)))
    return [
        {
            name: float(shares[place])
            for name, shares, pvalues in sorted(tests, key=lambda test: test[2][place])
            if pvalues[place] * len(tests) <= _CHANCE_MATCH and shares[place] >= _LEAST_SHARE
        }
        for place in range(directions.shape[1])
    ]


def account(
    data: Prepared, question: Question, answer: Answer, follows: list[dict[str, float]], *, requested: bool
) -> HiddenFactors:
    weight = float(np.average(answer.trusts, weights=[len(each.effects) for each in answer.evidence]))
    if (lean := answer.evidence[-1].lean) is None:
        nothing = np.empty((len(data.samples), 0))
        return HiddenFactors(False, requested, 0, nothing[0], nothing, nothing[0], [], weight, answer.unadjusted)
    factors, slopes = lean.factors, lean.slopes[:_MOST_LISTED] * (answer.trusts[-1] if requested else 1)
    scores = factors.directions[:, :_MOST_LISTED] + question.tested @ slopes.T
    lengths = np.linalg.norm(scores, axis=0)
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(len(lengths))]) / lengths
    shares, leans = factors.strengths[:_MOST_LISTED] / factors.spectrum.sum(), np.linalg.norm(slopes, axis=1) / lengths
    scores = scores[np.argsort(data.samples)]
    count = len(factors.strengths)
    return HiddenFactors(True, requested, count, shares, scores, leans, follows, weight, answer.unadjusted)


def _coded(column: pd.Series, df: int) -> Floats:
    """A column of numbers as one scaled column, and any other as one for each level. Names give none."""
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(np.float64, na_value=np.nan)
    known = np.isfinite(numbers)
    if known.any() and known.sum() == column.notna().sum():
        centred = np.where(known, numbers - numbers[known].mean(), 0)
        return centred[:, None] / (np.linalg.norm(centred) or 1)
    codes, levels = pd.factorize(column.astype(str), use_na_sentinel=False)
    return (
        np.eye(len(levels))[codes] if len(levels) <= min(df + 1, len(column) * 2 // 3) else np.zeros((len(column), 1))
    )
