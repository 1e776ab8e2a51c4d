"""From each sample's cells of each type, and a model, to one Result for each hypothesis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.plot_data import SampleValues
from fdrplug._core.record import Record, Summary
from fdrplug._core.result import Result, make_result
from fdrplug._design.levels import Codes, Flags
from fdrplug._design.model import Hypothesis, Model
from fdrplug._stats.expression.shrinkage import directions
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.proportions.baseline import of_reference, of_the_others
from fdrplug.methods.proportions.engine import design_warnings
from fdrplug.methods.proportions.shares import ShareFits

_GUARANTEE = (
    "The false discovery rate over the tested cell types is about {{alpha}} or less if the samples are independent, "
    "the design describes them and {}; this is measured, not proved. A change is relative to those types."
)
_FEWEST_CELLS, _FEWEST_TYPES = 5, 3
_USUAL_CHANGE = 1.0  # its standard deviation, as a natural log, between two halves of the samples
_MOST_CHANGED = 0.3


@dataclass(frozen=True, eq=False)
class AbundanceRecord(Record):
    hypothesis: Hypothesis
    model: Model
    counts: Floats
    reference: tuple[str, ...]

    tested = "tested cell types"

    def baseline(self) -> str | None:
        return None  # the list is BH's

    def effect_columns(self) -> list[str] | None:
        return [f"log2_fold_change_{name}" for name in names] if len(names := self.hypothesis.effects) > 1 else None

    def sample_values(self) -> SampleValues:
        names, percent = [str(name) for name in self.model.sheet.index], 100 * self.counts / self.counts.sum(axis=0)
        groups = self.hypothesis.labels or ["All"] * len(names)
        return SampleValues(names, groups, lambda: percent, self.model, unit="% of the sample's cells")

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        against = (
            f"that of {listing(self.reference)}, taken as unchanged"
            if self.reference
            else "that of the unchanged types, averaging over which of the other types these are"
        )
        return [
            "The cells of each type were counted in each sample and fitted by a log-linear model with a "
            "negative-binomial variance, residuals on a log scale, and dispersions moderated across the types.",
            f"Each type's change was tested against {against}, and the p-values were adjusted [[bh]].",
        ]


def compare_abundance(
    counts: pd.DataFrame, model: Model, sides: Sequence[tuple[Codes, Flags]], *, reference: Flags, alpha: float
) -> list[Result]:
    """Test every hypothesis on types by samples. The first ones are contrasts, and have `sides`."""
    cells, named = counts.to_numpy(np.float64), tuple(map(str, counts.index[reference]))
    is_tested = tested_types(cells, reference)
    is_rare = ~is_tested & ~reference
    rows = np.vstack([cells[is_tested], *[cells[reference].sum(axis=0)] * bool(named)])
    if (is_empty := ~rows.any(axis=0)).any():
        text = f"{listing(counts.columns[is_empty])} had no cells of the tested types. Leave such samples out."
        raise InputError(text, code="empty-sample")
    fits, shares, results = ShareFits.of(rows, model.matrix), cells / cells.sum(axis=0), []
    rare = f"{listing(counts.index[is_rare])} had under {_FEWEST_CELLS} cells in all, too few to test."
    for hypothesis, side in zip_longest(model.hypotheses, sides):
        columns: dict[str, Any] = {"n_cells": cells.sum(axis=1).astype(np.int64), "mean": shares.mean(axis=1)}
        for name, is_treated in (("treatment_share", True), ("control_share", False)) if side else ():
            columns[name] = shares[:, side[0][side[1] == is_treated]].mean(axis=1)
        tests, inflation = _tests(fits, hypothesis, has_reference=bool(named))
        for name, values in tests.items():
            columns[name] = np.full(len(cells), np.nan)
            columns[name][is_tested] = values[: is_tested.sum()]
        if len(hypothesis.effects) == 1:
            columns["direction"] = directions(columns["log2_fold_change"])
        columns |= {"score": 0.0 - np.log10(columns["pvalue"]), "qvalue": bh_qvalues(columns["pvalue"])}
        results.append(
            make_result(
                "abundance",
                columns,
                index=counts.index,
                alpha=alpha,
                guarantee=_GUARANTEE.format(f"{'the reference' if named else 'most'} types are unchanged"),
                record=AbundanceRecord(hypothesis, model, cells, named),
                warnings=[*design_warnings(model, hypothesis, inflation), *_many(columns["pvalue"]) * (not named)],
                notes=[Message(rare, code="sparse-features")] * bool(is_rare.any()),
                summary={
                    "score": "-log10 p-value",
                    "statistic": "t" if len(hypothesis.effects) == 1 else "F",
                    "residual_df": model.matrix.shape[0] - model.matrix.shape[1],
                    "reference": list(named),
                    "noise_ratio": inflation,
                },
            )
        )
    return results


def tested_types(cells: Floats, reference: Flags) -> Flags:
    """Say which types have cells enough, and refuse if there is nothing to measure them against."""
    is_tested = (cells.sum(axis=1) >= _FEWEST_CELLS) & ~reference
    if reference.any() and (cells[reference].sum() < _FEWEST_CELLS or not is_tested.any()):
        text = f" and at least one other type must have {_FEWEST_CELLS} cells or more. Name other types."
        raise InputError(Parameter("reference"), text, code="too-few-types")
    if not reference.any() and is_tested.sum() < _FEWEST_TYPES:
        raise InputError(
            f"Under {_FEWEST_TYPES} types have {_FEWEST_CELLS} cells or more, so nothing tells whether one grew or "
            "another shrank. Name the one to measure against with ",
            Parameter("reference"),
            ".",
            code="too-few-types",
        )
    return np.asarray(is_tested)


def _tests(fits: ShareFits, hypothesis: Hypothesis, *, has_reference: bool) -> tuple[dict[str, Floats], float]:
    """Return the table's columns for the fitted rows, of which the last may be the reference, and the noise ratio."""
    contrasts, matrix = hypothesis.contrasts, fits.matrix
    changes = _USUAL_CHANGE**2 * contrasts @ np.linalg.solve(matrix.T @ matrix, contrasts.T) * len(matrix) / 4
    effects = fits.effects(contrasts)
    baselines = of_reference(effects, -1) if has_reference else of_the_others(effects, changes)
    factors = fits.wald_over_deviance(contrasts, np.median(baselines.mean, axis=0))
    effects = replace(effects, covariances=effects.covariances * factors[:, None, None])
    baselines = of_reference(effects, -1) if has_reference else of_the_others(effects, changes)
    gaps, pvalues = effects.estimates - baselines.mean, np.clip(baselines.pvalues(effects), 1e-300, 1)
    spreads = effects.covariances + baselines.covariance
    if len(contrasts) > 1:
        columns = dict(zip(map("log2_fold_change_{}".format, hypothesis.effects), gaps.T / np.log(2), strict=True))
        columns["stat"] = (gaps * np.linalg.solve(spreads, gaps[..., None])[..., 0]).mean(axis=1)
    else:
        gap, stderr = gaps[:, 0], np.sqrt(spreads[:, 0, 0])
        columns = {"log2_fold_change": gap / np.log(2), "stderr": stderr / np.log(2), "stat": gap / stderr}
    return columns | {"pvalue": pvalues}, effects.inflation


def _many(pvalues: Floats) -> list[Message]:
    n_changed, n_tested = int((bh_qvalues(pvalues) <= 0.1).sum()), int(np.isfinite(pvalues).sum())
    if n_changed < 2 or n_changed <= _MOST_CHANGED * n_tested:
        return []
    text = (
        f"{n_changed} of the {n_tested} types seem to change. Shares cannot tell the growth of some from the loss of "
        "all the others. If you know types that do not change, name them with "
    )
    return [Message(text, Parameter("reference"), ".", code="many-changed")]
