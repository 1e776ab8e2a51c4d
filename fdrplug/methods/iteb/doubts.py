"""Signs that the data do not fit ITEB's model."""

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._design.groups import Flags
from fdrplug.methods.iteb.estimates import Estimates
from fdrplug.methods.iteb.noise import MOST_DF
from fdrplug.methods.iteb.tau import iterated

ENOUGH_FEATURES = 200
_ROBUST_T = 5
_MANY_GAPS = 0.1


def doubts(estimates: Estimates, tau2: float, *, estimated: bool) -> list[Message]:
    """Return the warnings that these estimates earn."""
    size = len(estimates)
    if size < ENOUGH_FEATURES:
        few = Message(
            f"With only {size} features the general shift is poorly estimated, and the error rate may be above "
            "alpha. Give all features, significant or not.",
            code="few-features",
        )
        return [few] if estimated else []
    messages, stats = [], estimates.statistics(tau2)
    if np.count_nonzero(np.abs(stats) < 0.25) < 0.05 * size:  # a fifth are expected
        messages.append(
            Message(
                "Almost no effect is near 0, so the table seems to hold selected rows only, or the samples differ in "
                "scale. Give all features, normalised.",
                code="selected-rows",
            )
        )
    # Skewed counts in unequal groups lean to one sign, but their mean is still 0.
    elif min(abs(np.sign(stats).mean()), abs(stats.clip(-3, 3).mean())) > 0.25 + 3 / np.sqrt(size):
        messages.append(
            Message(
                f"The effects are centred on {np.median(estimates.effect):.2g}, where ITEB assumes 0, so one direction "
                "is favoured. Normalise the samples, or subtract the median effect.",
                code="off-centre",
            )
        )
    if estimated and _precise_features_shift_more(estimates, tau2):
        messages.append(
            Message(
                "The most precise features shift more than tau2 allows, so the list is too long: noisy features, "
                "such as genes with few reads, hide the general shift. Leave them out.",
                code="noisy-features-hide-shift",
            )
        )
    return messages


def borrowed_df_doubts(df: Floats) -> list[Message]:
    """Warn of moderated errors whose df show gaps that cost two at most: they rest on about two replicates a side."""
    lost = df.max(initial=0) - df if np.isfinite(df).all() else df[:0]
    if not lost.size or np.mean(lost > 0.5) < _MANY_GAPS or lost.max() > 2.5 or not np.allclose(lost, np.rint(lost)):
        return []
    text = (
        "The standard errors seem to be moderated from very few replicates with missing values. Their degrees of "
        "freedom are then often far too high, and the error rate several times alpha. Give the replicates themselves "
        "to "
    )
    return [Message(text, Function("iteb"), ".", code="borrowed-df")]


def plain_t_doubts(sizes: tuple[int, int]) -> list[Message]:
    """Warn that without a general shift the test is Student's, which a small group does not make robust."""
    text = (
        f" makes this a plain t-test. With {min(sizes)} replicates in a group, outliers or unequal noise put its error "
        "rate above alpha. Leave it out, so that the shift is estimated."
    )
    return [Message(Parameter("tau2", 0), text, code="plain-t-test")] * (min(sizes) < _ROBUST_T)


def zero_doubts(estimates: Estimates, never_zero: Flags) -> list[Message]:
    """Warn if logs of counts shift clearly more where they are never 0 than they do overall."""
    testable = estimates.testable()
    every, high = estimates[testable], estimates[testable & never_zero]
    if not ENOUGH_FEATURES <= len(high) < 0.9 * len(every):
        return []
    overall, own = (iterated(part, 0.1, 0.01).tau2 + np.median(high.variance) for part in (every, high))
    message = Message(
        "The values look like logs of counts, and the features with zeros hide part of the general shift, so the "
        "list is too long. Give the raw counts, or leave out features with few reads.",
        code="zeros-hide-shift",
    )
    return [message] if own > 1.2 * overall else []


def _precise_features_shift_more(estimates: Estimates, tau2: float) -> bool:
    """Only well-known variances can be sorted: with few replicates the smallest are small by chance."""
    if estimates.df.min() < MOST_DF:
        return False
    precise = estimates[estimates.variance <= np.quantile(estimates.variance, 0.25)]
    typical = float(np.median(precise.variance))
    return iterated(precise, 0.1, 0.01).tau2 + typical > 1.5 * (tau2 + typical)
