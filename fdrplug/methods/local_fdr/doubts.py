"""Signs that the null distribution is wrong, or too imprecise, for these scores."""

import re

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._stats.fdr.density import Normal, robust_normal
from fdrplug._stats.fdr.neighbours import correlated_neighbours

_FEWEST_FOR_A_STEADY_NULL = 1000
_WIDEST = 1.15  # a tenth of the features, strongly changed, widen the centre about this much
_T_STATISTIC = re.compile(r"t([\W_]?(stat(istics?)?|value|score))?", re.IGNORECASE)


def of_infinities(count: int) -> list[Message]:
    text = (
        f"{count:,} scores are infinite and count as the strongest. That is right for a p-value that was rounded "
        "to 0, but not for a feature with no variance: leave those out."
    )
    return [Message(text, code="infinite-scores")] if count else []


def of_null_share(share: float) -> list[Message]:
    text = (
        f"Only {share:.0%} of the scores look null, so the null distribution may be wrong for them and "
        "the list far too long. Check that all features are there, significant or not."
    )
    return [Message(text, code="few-nulls")] if share < 0.5 else []


def of_column(name: object) -> list[Message]:
    """Heavy tails cannot be told from true effects by the scores, so the column's name is the only sign."""
    text = (
        f"Column {name!r} seems to hold t statistics. With few replicates their heavy tails are mistaken for true "
        "effects, and the list may be wholly false. Convert them to z-scores, or give their p-values to "
    )
    return [Message(text, Function("adjust"), ".", code="t-statistics")] if _T_STATISTIC.fullmatch(str(name)) else []


def of_neighbours(scores: Floats) -> list[Message]:
    finding = correlated_neighbours(scores)
    text = f"{finding} The scores' histogram is then too imprecise to hold the error rate. Give their p-values to "
    return [Message(text, Function("adjust"), ".", code="correlated-neighbours")] if finding else []


def of_empirical_null(size: int) -> list[Message]:
    text = f"With {size} scores the empirical null is imprecise, and the error rate may be above alpha. Use "
    warning = Message(text, Parameter("null", "theoretical"), " if it can be trusted.", code="few-scores")
    return [warning] if size < _FEWEST_FOR_A_STEADY_NULL else []


def of_swapped_null(ranked: Floats, null: Normal) -> list[Message]:
    ratio = robust_normal(ranked).sd / null.sd
    text = (
        f"The centre of the scores is {ratio:.2f} times as wide as that of the swapped ones. Unless that many features "
        "are true effects, the samples share a hidden factor and the list is too long: try "
    )
    warning = Message(text, Parameter("null", "empirical"), " on z-scores.", code="null-does-not-fit")
    return [warning] if ratio > _WIDEST + 4 / np.sqrt(ranked.size) else []


def of_theoretical_null(ranked: Floats) -> list[Message]:
    """True effects can widen and shift the centre a little, but never narrow it."""
    rough, slack = robust_normal(ranked), 3 / np.sqrt(ranked.size)
    if rough.sd > _WIDEST + slack or abs(rough.mean) > 0.2 + slack:
        meaning = "Unless that many features are true effects, the theoretical null is wrong and the list too long"
    elif rough.sd < 0.97 - slack:
        meaning = "The tests are conservative or share a hidden factor, so the list may be too short or too long"
    else:
        return []
    finding = f"The centre of the z-scores has mean {rough.mean:.2g} and spread {rough.sd:.3g}, not 0 and 1."
    return [Message(f"{finding} {meaning}: try ", Parameter("null", "empirical"), ".", code="null-does-not-fit")]
