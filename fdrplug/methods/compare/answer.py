"""The table of one hypothesis: fold changes from the count model, and q-values from every stratum's p-values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._stats.expression.shrinkage import directions
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.compare.evidence import Evidence, gather
from fdrplug.methods.compare.lean import how_widespread
from fdrplug.methods.compare.prepare import Prepared
from fdrplug.methods.compare.question import Question
from fdrplug.methods.compare.regression import Family
from fdrplug.methods.compare.strata import Stratum

_LAMBDAS = (0.05, 0.4)  # Storey's, where few features change and where most do


@dataclass(frozen=True, eq=False)
class Estimates:
    """Features by effects, in log2, from the design alone."""

    changes: Floats
    units: Floats
    """The change that a standardised effect of 1 stands for."""
    stderrs: Floats

    def of(self, effects: slice) -> "Estimates":
        return Estimates(self.changes[:, effects], self.units[:, effects], self.stderrs[:, effects])


@dataclass(frozen=True, eq=False)
class Answer:
    columns: dict[str, Any]
    """Rows follow the input."""
    evidence: list[Evidence]
    trusts: list[float]
    """The share of the adjustment for hidden factors that each stratum got."""
    widespread: float
    pi0: float
    unadjusted: Floats
    """The q-values without that adjustment, in no particular order."""


def estimate(data: Prepared, strata: list[Stratum], contrasts: Floats) -> Estimates:
    """Estimate the stated model's contrasts, of all hypotheses at once."""
    parts = []
    for each in strata:
        family = Family.NEGATIVE_BINOMIAL if data.are_counts else Family.NORMAL
        fit = replace(each.response, family=family).fit(data.design, each.fit.coefficients, contrasts=contrasts)
        units = np.sqrt(fit.variances / each.unit[:, None])
        stderrs = units * np.sqrt(each.plain.moderate(fit.squares * each.unit))[:, None]
        parts.append([fit.coefficients @ (contrasts @ data.design.transform).T, units, stderrs])
    return Estimates(*(np.vstack(each) * data.to_log2 for each in zip(*parts, strict=True)))


def answer(
    data: Prepared,
    strata: list[Stratum],
    question: Question,
    estimates: Estimates,
    names: tuple[str, ...],
    *,
    hidden_factors: bool,
) -> Answer:
    evidence = [gather(each, question) for each in strata]
    widespread = how_widespread([each.lean for each in evidence if each.lean])
    trusts = [each.lean.trust(widespread) if each.lean and hidden_factors else 0.0 for each in evidence]
    plain = [each.test(0, widespread) for each in evidence]
    tests = [each.test(t, widespread) if t else own for each, t, own in zip(evidence, trusts, plain, strict=True)]
    changes = np.where(np.isnan(np.vstack([each.effects for each in evidence])), np.nan, estimates.changes)
    changes -= question.modes * data.to_log2
    threshold = question.threshold * data.to_log2
    stat, pvalues, qvalues, pi0 = _select(np.hstack(tests), changes, threshold, widespread)
    unadjusted = _select(np.hstack(plain), changes, threshold, widespread)[2] if any(trusts) else qvalues

    def placed(values: Floats) -> Floats:
        column = np.full(len(data.mean), np.nan)
        column[data.rows] = values
        return column

    columns: dict[str, Any] = {"mean": data.mean.copy()}
    if len(names) > 1:
        columns |= {f"log2_fold_change_{name}": placed(each) for name, each in zip(names, changes.T, strict=True)}
        columns |= {"stat": placed(stat), "pvalue": placed(pvalues)}
    else:
        change = changes[:, 0]
        wider = np.concatenate([each.excess * each.plain.posterior / each.stratum.plain.posterior for each in evidence])
        stderr = np.where(np.isnan(change), np.nan, estimates.stderrs[:, 0] * np.sqrt(wider))
        reach = stderr * np.concatenate([each.plain.t_quantiles for each in evidence])
        chance = np.vstack([each.chance(trust) for each, trust in zip(evidence, trusts, strict=True)])
        numbers = {
            "log2_fold_change": change,
            "log2_fold_change_low": change - reach,
            "log2_fold_change_high": change + reach,
            "stderr": stderr,
            "adjusted_log2_fold_change": change - (chance * estimates.units)[:, 0],
            "stat": stat,
            "pvalue": pvalues,
        }
        columns |= {name: placed(values) for name, values in numbers.items()}
        columns["direction"] = directions(columns["log2_fold_change"])
    columns |= {"score": placed(0.0 - np.log10(pvalues)), "qvalue": placed(qvalues)}
    return Answer(columns, evidence, trusts, widespread, pi0, unadjusted)


def _select(
    tests: Floats, changes: Floats, threshold: float, widespread: float
) -> tuple[Floats, Floats, Floats, float]:
    """Return the statistics, the p-values, Storey's q-values, and the share of unchanged features behind them."""
    stat, pvalues = tests[0], np.maximum(tests[1], 1e-300)
    cut, n_tested = float(np.interp(widespread, (0, 1), _LAMBDAS)), int(np.count_nonzero(~np.isnan(pvalues)))
    pi0 = min((np.count_nonzero(pvalues > cut) + 1) / max(n_tested, 1) / (1 - cut), 1.0)
    if changes.shape[1] == 1:  # no feature is listed against the fold change that its row shows
        pvalues = np.where(np.sign(stat) * changes[:, 0] > threshold, pvalues, np.maximum(pvalues, 1 - pvalues))
    # However few features seem unchanged, none is listed with a p-value above alpha.
    return stat, pvalues, np.maximum(bh_qvalues(pvalues) * pi0, pvalues), float(pi0)
