"""Efron's local false discovery rate."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_matrix, as_vector
from fdrplug._core.messages import Function, Message, Parameter
from fdrplug._core.options import Alpha, Option, Threads, option_spec
from fdrplug._core.plot_data import FittedNull
from fdrplug._core.record import Record
from fdrplug._core.result import Result, make_result
from fdrplug._stats.expression.shrinkage import directions
from fdrplug._stats.fdr.density import Normal, robust_normal
from fdrplug._stats.fdr.ordering import sort_with_order, unsort
from fdrplug.methods.local_fdr import doubts
from fdrplug.methods.local_fdr.normal import empirical_null, expected_nulls, rates_against, theoretical_null
from fdrplug.methods.local_fdr.swapped import hidden_shift, null_share, rates_against_swapped

NamedNull = Annotated[
    Literal["empirical", "theoretical"],
    Option("Null distribution", "'empirical' is fitted to the centre of the z-scores; 'theoretical' is N(0, 1)."),
]
CentreFit = Annotated[
    Literal["truncated-mle", "central-matching"],
    Option("Fit of the empirical null", "How the null's mean and spread are estimated.", advanced=True),
]

_FEWEST_SCORES = 100
_ASSUMPTIONS = {
    "empirical": "most features are null and their z-scores share one normal distribution",
    "theoretical": "the z-scores of null features are standard normal",
    "swapped": "the scores of null features are distributed like the swapped ones",
}


@dataclass(frozen=True)
class LocalFdrRecord(Record):
    histogram: FittedNull
    """Its edges leave out far outliers."""

    def ranking(self, table: pd.DataFrame) -> Floats:
        return np.asarray(-np.abs(table["score"]))

    def fitted_null(self) -> FittedNull:
        return self.histogram


@analysis("local_fdr")
def local_fdr(
    zscores: ArrayLike,
    *,
    null: Literal["empirical", "theoretical"] | ArrayLike = "empirical",
    alpha: Alpha = 0.05,
    centre_fit: CentreFit = "truncated-mle",
    threads: Threads = None,
) -> Result:
    """Estimate each feature's chance of being null, given its z-score [1]_.

    Parameters
    ----------
    zscores
        One signed score per feature, at least 100. A NaN keeps its row and does not count as a test.
    null
        ``"empirical"`` fits a normal to the centre of the scores; ``"theoretical"`` is N(0, 1). Or the same scores
        computed with samples swapped between the conditions, one column per swap; these need not be normal.
    alpha
        The false discovery rate to hold: the list is the longest whose local FDRs average `alpha` or less, and
        in which a normal null expects no larger share of its own scores.
    centre_fit
        For the empirical null: maximum likelihood in a central window, or a parabola through the log density there.

    Returns
    -------
    Result
        Columns ``score``, ``direction``, ``local_fdr``, ``qvalue`` and ``discovery``. The summary has ``pi0``,
        ``null_mean`` and ``null_sd``.

    References
    ----------
    .. [1] Efron (2004), JASA 99, 96-104.

    Examples
    --------
    >>> import numpy as np, fdrplug as fp
    >>> z = np.random.default_rng(0).normal(0.5, 2, 50_000)
    >>> summary = fp.local_fdr(z).summary
    >>> round(summary["null_mean"], 1), round(summary["null_sd"], 1), summary["n_discoveries"]
    (0.5, 2.0, 0)
    """
    kind = option_spec("null", NamedNull).check(null) if isinstance(null, str) or null is None else "swapped"
    scores, index = as_vector(zscores, "zscores")
    ranked, order = sort_with_order(scores)
    tested = ranked[: np.searchsorted(ranked, np.nan)]
    finite = _enough(tested[np.isfinite(tested)], "zscores")
    neighbours, swapped = doubts.of_neighbours(scores), None
    warnings, notes = neighbours + doubts.of_infinities(tested.size - finite.size), []
    if kind == "swapped":
        swapped = as_matrix(null, "null")[0].ravel()
        swapped = np.sort(swapped[~np.isnan(swapped)])
        shape = robust_normal(_enough(swapped[np.isfinite(swapped)], "null"))
        if shape.sd == 0:
            raise InputError(
                f"Most swapped scores are exactly {shape.mean:.6g}. Leave out features that do not vary.",
                code="tied-scores",
            )
        if shift := hidden_shift(finite, swapped, shape):
            swapped += shift
            text = f"The swapped scores were moved by {shift:.3g} to the centre of the real ones."
            notes.append(Message(text, code="null-recentred"))
        fitted = Normal(shape.mean + shift, shape.sd, null_share(tested, swapped))
        warnings += doubts.of_swapped_null(finite, fitted)
        rates = nulls = rates_against_swapped(tested, swapped, fitted.share)
    else:
        try:
            fitted, misfit = _normal_null(finite, kind, centre_fit)
        except InputError as error:
            if neighbours and error.code == "no-normal-centre":
                raise InputError(
                    "No normal null fits the centre of the z-scores. ", *neighbours, code=neighbours[0].code
                ) from None
            raise
        rates, nulls = rates_against(tested, fitted), expected_nulls(tested, fitted)
        warnings += misfit + doubts.of_column(getattr(zscores, "name", None))
    warnings += doubts.of_null_share(fitted.share)
    ranked[: tested.size] = rates
    local = unsort(ranked, order)
    ranked[: tested.size] = _qvalues(rates, nulls)
    return make_result(
        f"Local FDR ({kind} null)",
        {
            "score": scores.copy(),
            "direction": directions(scores - fitted.mean),
            "local_fdr": local,
            "qvalue": unsort(ranked, order),
        },
        index=index,
        alpha=alpha,
        guarantee=(
            "The estimated false discovery rate over all features is at most {alpha}; this is asymptotic, and "
            f"assumes that {_ASSUMPTIONS[kind]}."
        ),
        record=LocalFdrRecord(
            _histogram(finite, fitted, swapped),
            sentences=[f"Local false discovery rates [[efron]] were estimated with the {kind} null."],
        ),
        warnings=warnings,
        notes=notes,
        summary={"null": kind, "null_mean": fitted.mean, "null_sd": fitted.sd, "pi0": fitted.share},
    )


def _enough(scores: Floats, name: str) -> Floats:
    if scores.size < _FEWEST_SCORES:
        raise InputError(
            f"Local FDR needs at least {_FEWEST_SCORES} scores to estimate their distribution, but ",
            Parameter(name),
            f" has {scores.size}. Give every feature's score, or adjust p-values instead.",
            code="too-few-scores",
        )
    return scores


def _normal_null(ranked: Floats, kind: str, centre_fit: str) -> tuple[Normal, list[Message]]:
    if ranked[0] >= 0 and ranked[-1] <= 1:
        raise InputError(
            "The scores all lie between 0 and 1, like p-values. Give signed z-scores, or use ",
            Function("adjust"),
            ".",
            code="scores-like-pvalues",
        )
    if kind == "empirical":
        fitted, misfit = empirical_null(ranked, centre_fit)
        return fitted, misfit + doubts.of_empirical_null(ranked.size)
    return theoretical_null(ranked), doubts.of_theoretical_null(ranked)


def _qvalues(rates: Floats, nulls: Floats) -> Floats:
    """Give each feature the mean local FDR of all that are at least as good, or their share of `nulls` if larger.

    The smooth density fills the dip between the nulls and strong effects, which makes the local FDRs there too small.
    """
    ranked, order = sort_with_order(rates)
    means = np.maximum(np.cumsum(ranked), np.cumsum(nulls[order]))
    means /= np.arange(1, ranked.size + 1)
    means[:-1][ranked[:-1] == ranked[1:]] = np.inf  # ties take the mean at their last member
    np.minimum.accumulate(means[::-1], out=means[::-1])
    return unsort(means, order)


def _histogram(ranked: Floats, null: Normal, swapped: Floats | None) -> FittedNull:
    from scipy.special import ndtr

    low, high = np.clip([ranked[0], ranked[-1]], null.mean - 10 * null.sd, null.mean + 10 * null.sd)
    edges = np.linspace(min(low, null.mean - null.sd), max(high, null.mean + null.sd), 81)
    if swapped is None:
        shares = np.diff(ndtr((edges - null.mean) / null.sd))
    else:
        shares = np.histogram(swapped, edges)[0] / swapped.size
    counts = np.histogram(ranked, edges)[0].astype(np.float64)
    return FittedNull("Score", edges, counts, null.share * ranked.size * shares, f"Null (π₀ = {null.share:.2f})")
