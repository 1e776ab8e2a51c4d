"""From a comparison to a Result by way of the paper's procedures."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.result import Result, make_result
from fdrplug._design.groups import TwoGroups
from fdrplug._design.kinds import RAW
from fdrplug._stats.expression.counting import FLOOR_STEP, counting_floor
from fdrplug._stats.expression.normalization import Scaling, choose_scaling
from fdrplug._stats.expression.sampling import enough_rows, fingerprints, reorder_columns
from fdrplug._stats.expression.shrinkage import VariancePrior, fit_groups, moderated_t, residual_prior
from fdrplug._stats.samples.checks import check_samples, sample_warnings
from fdrplug._stats.samples.suspects import rows_to_check
from fdrplug.methods.clipper import caveats
from fdrplug.methods.clipper.equalizing import in_canonical_order
from fdrplug.methods.clipper.exchangeability import DEEPER, depth_ratio, level_gap, noise_differs
from fdrplug.methods.clipper.preparation import Preparation, prepare
from fdrplug.methods.clipper.published import MEASURED_GUARANTEE, fit_published
from fdrplug.methods.clipper.record import LARGEST_STORED_MATRIX, PaperRecord, Samples

_FEW_ROWS = 1000


def by_the_paper(
    groups: TwoGroups,
    *,
    analysis: str,
    alpha: float,
    score: str,
    procedure: str,
    n_permutations: int | str,
    normalize: str,
    published: bool,
    seed: int,
) -> Result:
    """Run one of the paper's procedures. With `published`, the values are normalised only when that is asked for.

    Conditions of unequal depth or noise get the default's preparation or, with `published`, a warning.
    """
    unasked = published and normalize == "auto" and groups.size_factors is None
    values, treated = groups.values, groups.sizes[0]
    scaling = choose_scaling(
        values,
        "none" if unasked else normalize,
        groups.size_factors,
        kind=groups.kind,
        samples=groups.samples,
        index=groups.index,
    )
    few_rows = values[:: -(-len(values) // _FEW_ROWS)] if published else values[rows_to_check(fingerprints(values)[0])]
    few_logs = scaling.apply(few_rows.copy())
    unequal = _unequal_conditions(few_logs, scaling, groups, analysis)
    doubts = unequal if published else []
    if scaling.method in ("none", "log") and (gap := level_gap(few_rows, scaling.kind, groups.blocks)):
        doubts = [caveats.unscaled_warning(gap, scaling.kind, published=unasked), *doubts]
    if published and len(groups.samples) > 2:
        doubts += check_samples(few_rows, groups.kind, groups.is_treatment, groups.blocks, groups.samples)
    if published and groups.kind == "counts" and (depths := np.nansum(few_rows, axis=0)).all():
        doubts += caveats.few_shallow_warning(depths, groups.is_treatment)

    preparation, stored = None, values if values.size <= LARGEST_STORED_MATRIX else None
    if unequal and not published:
        stored = None if stored is None else values.copy()
        preparation = _prepare(groups, scaling)
        scaling, stored = preparation.scaling, None if stored is None else preparation.scaling.apply(stored)
        doubts += [warning for warning in preparation.warnings if warning.code != "unscaled"]
    else:
        scaling.apply(values)
    if not published and len(groups.samples) == 3 and n_permutations == "auto" and groups.block_labels is None:
        n_permutations = 2  # both other splits, so that the seed plays no part
    fit = fit_published(
        values[:, :treated],
        values[:, treated:],
        analysis=analysis,
        score=score,
        procedure=procedure,
        n_permutations=n_permutations,
        blocks=None if groups.block_labels is None else groups.blocks,
        seed=seed,
        least_variances=None if published or score != "t" else _least_variances(groups, scaling),
    )
    columns = _describe(groups, scaling, preparation, analysis, unasked=unasked)
    if analysis == "differential" and not published:
        fit.qvalue[np.isnan(columns["stat"])] = np.nan
    if fit.pvalue is not None:
        columns["abh_pvalue" if "pvalue" in columns else "pvalue"] = fit.pvalue
    if not published:
        doubts += caveats.few_features_warning(int(np.count_nonzero(~np.isnan(fit.qvalue))))
        if analysis == "differential" and len(groups.samples) == 3:
            doubts.append(caveats.three_samples_warning(scaling.kind))
        if scaling.logged or scaling.kind not in RAW:
            doubts += sample_warnings(few_logs, groups.is_treatment, groups.blocks, groups.samples)
    is_floored = not published and score == "t" and scaling.kind == "counts"
    steps = [*(preparation or scaling).methods(), *[FLOOR_STEP] * is_floored]
    return make_result(
        fit.method,
        {**columns, "score": fit.score.copy(), "qvalue": fit.qvalue},
        index=groups.index,
        alpha=alpha,
        guarantee=MEASURED_GUARANTEE if preparation else fit.guarantee,
        record=PaperRecord(
            **vars(replace(fit.record, sentences=[*steps, *fit.record.sentences])),
            samples=Samples.of(groups, stored),
        ),
        warnings=[*fit.warnings, *doubts],
        notes=[*scaling.notes, *(preparation.notes if preparation else []), *fit.notes, *groups.notes],
        summary={**fit.summary, **scaling.summary(groups.samples), **(preparation.summary() if preparation else {})},
    )


def _unequal_conditions(scaled: Floats, scaling: Scaling, groups: TwoGroups, analysis: str) -> list[Message]:
    ratio = depth_ratio(scaling.size_factors, groups.is_treatment, groups.blocks)
    if scaling.kind == "counts" and ratio > DEEPER:
        return [caveats.unequal_depth_warning(ratio)]
    is_noisier = noise_differs(scaled, groups.is_treatment, groups.blocks, two_sided=analysis == "differential")
    return [caveats.unequal_noise_warning()] if is_noisier else []


def _prepare(groups: TwoGroups, scaling: Scaling) -> Preparation:
    """Prepare the values in place, and leave the samples in their order."""
    order, layout, checked = in_canonical_order(groups)
    ordered, original = replace(scaling, size_factors=scaling.size_factors[order]), np.argsort(order)
    done = prepare(groups.values, ordered, layout, groups.values[checked])
    reorder_columns(groups.values, original)
    return replace(done, scaling=replace(done.scaling, size_factors=done.scaling.size_factors[original]))


def _prior(values: Floats, scaling: Scaling, groups: TwoGroups) -> VariancePrior:
    fit = fit_groups(enough_rows(values), groups.is_treatment, groups.blocks)
    return residual_prior(fit, counting_floor(scaling, fit))


def _least_variances(groups: TwoGroups, scaling: Scaling) -> Floats | None:
    floor = _prior(groups.values, scaling, groups).floor if scaling.kind == "counts" else None
    return None if floor is None else floor.at(fit_groups(groups.values, groups.is_treatment).mean)


def _describe(
    groups: TwoGroups, scaling: Scaling, preparation: Preparation | None, analysis: str, *, unasked: bool
) -> dict[str, Any]:
    """Return the table's first columns. Fold changes need logs even where the scores take the values as they came."""
    values, design = groups.values, (groups.is_treatment, groups.blocks)
    if analysis == "enrichment":
        fit, inflation = fit_groups(values, *design), preparation.inflation if preparation else None
        factor = inflation.stderr_factor(fit.mean, fit.effect) if inflation else 1
        return {"mean": fit.mean, "effect": fit.effect * factor}
    if unasked and scaling.kind in RAW:
        values, scaling = np.log2(values + 1), replace(scaling, logged=True)
    columns = moderated_t(values, *design, prior=_prior(values, scaling, groups))
    if preparation:
        preparation.restore_effects(columns)
    return columns
