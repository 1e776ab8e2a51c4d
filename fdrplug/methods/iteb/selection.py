"""From effects and their standard errors to the list of strong ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, joined
from fdrplug._core.plot_data import FittedNull, SampleValues
from fdrplug._core.record import Record, Revision, Statement, Summary
from fdrplug._core.result import Result, make_result
from fdrplug._design.groups import Flags
from fdrplug._stats.expression.shrinkage import directions
from fdrplug._stats.fdr.ordering import sort_with_order, unsort
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.clipper.record import Samples
from fdrplug.methods.iteb import tau
from fdrplug.methods.iteb.doubts import ENOUGH_FEATURES, doubts
from fdrplug.methods.iteb.estimates import Estimates
from fdrplug.methods.iteb.testing import run_tests

_NAMES = {"iteb": "ITEB", "truncated-mle": "ITEB (truncated MLE)", "central-matching": "ITEB (central matching)"}
_FEWEST_FEATURES = 10


@dataclass(frozen=True)
class Settings:
    """The options that `iteb` and `iteb_from_estimates` share."""

    estimator: str
    alpha: float
    alternative: str
    error_rate: str
    test: str
    tau2: float | None
    alpha1: float
    alpha2: float
    leave_out: float


@dataclass(frozen=True)
class ItebRecord(Record):
    """The `estimates` of the tested features, and `tau2`: a null feature's effect is N(0, tau2 + its variance)."""

    estimates: Estimates
    tau2: float
    alternative: str
    name: str
    shares_variances: bool
    samples: Samples | None = None

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        return Revision(super().at(table, alpha).columns, {"n_plain_discoveries": self.plain_count(alpha)})

    def explain_empty(self, table: pd.DataFrame, alpha: float) -> str:
        reason = super().explain_empty(table, alpha)
        if self.tau2 == 0 or not self.plain_count(alpha):  # then the noise is the cause
            return reason
        return f"No effect stands out from the general shift (tau = {self.tau2**0.5:.2g}). {reason}"

    def plain_count(self, alpha: float) -> int:
        """Count what a t-test for any change at all would call, in the same direction and at the same error rate."""
        if self.is_familywise:
            pvalues = self.estimates.directed(self.estimates.pvalues(0), self.alternative)
            return int(np.count_nonzero(_holm(pvalues) <= alpha))
        return self.estimates.bh_count(0, alpha, self.alternative)

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        spread = f" (tau² = {self.tau2:.3g})" * alone
        shrunk = ", with variances shared across features [[partially-bayes]]" * self.shares_variances
        by = "Holm's procedure [[holm]]" if self.is_familywise else "the Benjamini-Hochberg procedure [[bh]]"
        return [
            *self.sentences,
            f"Effects were tested against a null of small general shifts{spread} by {self.name} [[iteb]]{shrunk}.",
            f"The {'two' if self.alternative == 'two-sided' else 'one'}-sided p-values were adjusted by {by}.",
        ]

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        text = f"tau2 = {self.tau2:.3g}; a plain t-test would call {summary['n_plain_discoveries']:,}."
        return [("General shift", text)] * alone

    def sample_values(self) -> SampleValues | None:
        return self.samples.to_plot() if self.samples else None

    def fitted_null(self) -> FittedNull:
        effects = self.estimates.effect
        reach = float(np.quantile(np.abs(effects[:: max(effects.size // 100_000, 1)]), 0.99)) * 1.2 or 1.0
        counts, edges = np.histogram(effects, 120, (-reach, reach))
        expected = effects.size * np.diff(edges) * self.null_density((edges[1:] + edges[:-1]) / 2)
        return FittedNull("Effect", edges, counts.astype(float), expected, f"Fitted null (τ = {self.tau2**0.5:.2g})")

    def null_density(self, effects: Floats) -> Floats:
        """Return the density of the observed effects if every feature were null."""
        totals = self.tau2 + np.quantile(self.estimates.variance, (np.arange(500) + 0.5) / 500)
        return np.mean(np.exp(-0.5 * effects[:, None] ** 2 / totals) / np.sqrt(2 * np.pi * totals), axis=1)


def select(
    every: Estimates,
    settings: Settings,
    *,
    index: pd.Index | None,
    leading: Mapping[str, Floats] | None = None,
    well_counted: Flags | None = None,
    steps: Sequence[str] = (),
    samples: Samples | None = None,
) -> Result:
    """Estimate tau^2, test against it and adjust. The result takes over the arrays of `every`.

    The estimate rests on the `well_counted` features alone, if there are enough of them.
    """
    testable = every.testable()
    tested = every if testable.all() else every[testable]
    notes = _untested_notes(every, len(tested))
    if len(tested) < (_FEWEST_FEATURES if settings.tau2 is None else 1):
        raise InputError(
            f"ITEB learns the general shift from many features, but only {len(tested)} can be tested. ",
            *joined(notes or ["Give all features, significant or not."], " "),
            code="too-few-features",
        )
    basis = tested if well_counted is None or settings.tau2 is not None else every[testable & well_counted]
    if ENOUGH_FEATURES <= len(basis) < len(tested):
        text = f"tau2 comes from the {len(basis):,} features with enough reads to show the general shift."
        notes.append(Message(text, code="tau2-from-well-counted"))
    else:
        basis = tested
    spread = _spread(basis, settings)
    tests = run_tests(tested, spread, settings.test)
    if tests.name == "satterthwaite" and (spread.tau2 if settings.test == "satterthwaite" else spread.upper) == 0:
        notes.append(Message("There is no general shift (tau2 is 0), so this is a t-test.", code="no-general-shift"))
    warnings = tests.warnings + doubts(tested, spread.tau2, estimated=settings.tau2 is None)
    every, tested = every.floored(), tested.floored()

    def in_place(values: Floats) -> Floats:
        if len(tested) == len(every):
            return values
        column = np.full(len(every), np.nan)
        column[testable] = values
        return column

    pvalues = tested.directed(tests.pvalues, settings.alternative)
    qvalues = bh_qvalues(pvalues) if settings.error_rate == "fdr" else _holm(pvalues)
    name = _NAMES[settings.estimator] if settings.tau2 is None else "ITEB (given tau2)"
    is_shared, is_familywise = tests.name == "empirical-bayes", settings.error_rate == "fwer"
    record = ItebRecord(
        tested,
        spread.tau2,
        settings.alternative,
        name,
        is_shared,
        samples,
        sentences=steps,
        is_familywise=is_familywise,
    )
    summary: dict[str, Any] = {
        "estimator": settings.estimator if settings.tau2 is None else "given",
        "test": tests.name,
        "error_rate": settings.error_rate,
        "tau2": spread.tau2,
        "tau": spread.tau2**0.5,
        "n_used_for_tau2": spread.n_used,
        "n_plain_discoveries": record.plain_count(settings.alpha),
    }
    return make_result(
        name,
        {
            **(leading or {}),
            "log2_fold_change": every.effect,
            "stderr": np.sqrt(every.variance),
            "stat": in_place(tested.statistics(spread.tau2)),
            "pvalue": in_place(pvalues),
            "direction": directions(every.effect),
            "df": in_place(tests.df),
            "qvalue": in_place(qvalues),
        },
        index=index,
        alpha=settings.alpha,
        guarantee=_guarantee(settings),
        record=record,
        warnings=warnings,
        notes=notes,
        summary=summary | ({"tau2_by_pass": spread.path} if spread.path else {}),
    )


def _holm(pvalues: Floats) -> Floats:
    ranked, order = sort_with_order(pvalues)
    return unsort(np.minimum(np.maximum.accumulate(ranked * np.arange(ranked.size, 0, -1)), 1.0), order)


def _spread(estimates: Estimates, settings: Settings) -> tau.Spread:
    if settings.tau2 is not None:
        return tau.Spread(settings.tau2, settings.tau2, 0)
    if settings.estimator == "truncated-mle":
        return tau.truncated_mle(estimates, settings.leave_out)
    if settings.estimator == "central-matching":
        return tau.central_matching(estimates, settings.leave_out)
    return tau.iterated(estimates, settings.alpha1, settings.alpha2)


def _untested_notes(every: Estimates, n_tested: int) -> list[Message]:
    constant = int(np.count_nonzero(every.variance == 0))
    causes = [
        (constant, "their replicates do not vary, so their noise is unknown", "untested-constant"),
        (len(every) - n_tested - constant, "too many of their values are missing", "untested-missing"),
    ]
    return [Message(f"{n:,} of the features were not tested: {cause}.", code=code) for n, cause, code in causes if n]


def _guarantee(settings: Settings) -> str:
    rate = "false discovery rate" if settings.error_rate == "fdr" else "chance of any false discovery"
    basis = (
        "The paper proves this for many features with well-known variances; in simulations its test often ran higher."
        if settings.test == "satterthwaite"
        else "This is measured, not proved: in simulations of independent features whose small effects are normal."
    )
    return (
        f"The {rate} over all tested features is meant to be at most {{alpha}}, where a discovery is false if its "
        f"effect is part of the general shift. {basis}"
    )
