"""Running the steps on tests held in memory, and what the result keeps of them."""

import functools
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.record import Record, Revision, Summary
from fdrplug._core.threads import run_chunks
from fdrplug._stats.covariates.profiles import profiles
from fdrplug._stats.covariates.scales import Codes
from fdrplug._stats.covariates.study import CHUNK, Study, fold_hashes
from fdrplug._stats.fdr.competition import fewest_discoveries
from fdrplug.methods.adafdr.fitting import Shape, fit
from fdrplug.methods.adafdr.plan import Plan, Settings, make_plan
from fdrplug.methods.adafdr.selection import Tally, select, thresholds
from fdrplug.methods.adafdr.wording import sentence


@dataclass(frozen=True)
class AdaFdrRecord(Record):
    """The ranked covariates, so that another alpha can be fitted, and the fit at this one."""

    study: Study
    codes: Codes
    settings: Settings
    plan: Plan
    shape: Shape
    scales: tuple[float, float]

    @property
    def refits(self) -> bool:
        return True

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        pvalues = np.ascontiguousarray(table["pvalue"].to_numpy())
        columns, summary, record = run(pvalues, self.codes, self.study, replace(self.settings, alpha=alpha))
        return Revision(columns, summary, record)

    def fewest_discoveries(self, alpha: float) -> int:
        return fewest_discoveries(alpha) if self.plan.estimate == "narrow" and not self.settings.published else 1

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        return [sentence(self.study, self.shape, self.settings)]

    def profiles(self) -> dict[str, pd.DataFrame]:
        """Return `explore_covariates`' table for each covariate in use, with the mean ``threshold`` along it."""
        subset = self.study.subset
        scales = np.array(self.scales)[(subset.hashes & np.uint64(1)).astype(np.intp)]
        given = np.minimum(self.shape.weights(subset.hashes, subset.codes) * scales, self.plan.reach)
        return profiles(self.study.scales, subset, self.settings.alpha, {"threshold": given})


def run(
    pvalues: Floats, codes: Codes, study: Study, settings: Settings
) -> tuple[Mapping[str, Any], Mapping[str, Any], AdaFdrRecord]:
    """Return the table's columns, the summary's estimates and the record."""
    plan = make_plan(study, settings)
    shape = fit(study, plan, settings)
    weights, folds = np.empty(pvalues.size), np.empty(pvalues.size, dtype=bool)

    def weigh(start: int, stop: int) -> Tally:
        hashes = fold_hashes(pvalues, codes, study.seed, start, stop)
        weights[start:stop], folds[start:stop] = shape.weights(hashes, codes, start), first_folds(hashes, study)
        return Tally.of(pvalues[start:stop], weights[start:stop], plan)

    tally = functools.reduce(operator.add, run_chunks(weigh, pvalues.size, CHUNK, label="Weighing the tests"))
    qvalues, scales = select(pvalues, weights, folds, tally, plan, settings.alpha, 0.0 if settings.published else 1.0)
    found = qvalues <= settings.alpha

    def scale(start: int, stop: int) -> None:
        part = slice(start, stop)
        products = weights[part] * np.array(scales).take(folds[part])
        weights[part] = thresholds(pvalues[part], products, found[part], plan)

    run_chunks(scale, pvalues.size, CHUNK, label="Setting the thresholds")
    columns = {"threshold": weights, "qvalue": qvalues, "discovery": found}
    return columns, estimates(study, plan, shape, tally), AdaFdrRecord(study, codes, settings, plan, shape, scales)


def first_folds(hashes: Any, study: Study) -> Any:
    """Return the fold of each row in the first split, within which the narrow mirror is counted."""
    return (hashes & np.uint64(0 if study.unsplit else 1)).astype(bool)


def estimates(study: Study, plan: Plan, shape: Shape, tally: Tally) -> dict[str, Any]:
    """Return the summary's entries."""
    return {
        "n_tests": plan.total,
        "covariates": [scale.name for scale in study.scales],
        "covariates_used": shape.power > 0,
        "mirror": plan.estimate,
        "weighted_pi0": tally.null_mass(plan) / tally.all_mass(plan),
    }
