"""Clipper's default for differential analysis: the true split of the samples competes with all the others."""

from dataclasses import replace

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result, make_result
from fdrplug._design.groups import TwoGroups
from fdrplug._stats.expression.counting import FLOOR_STEP, counting_floor
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.expression.shrinkage import blind_prior, moderated_t, residual_prior
from fdrplug._stats.samples.checks import sample_warnings
from fdrplug.methods.clipper import caveats
from fdrplug.methods.clipper.equalizing import in_canonical_order
from fdrplug.methods.clipper.preparation import prepare
from fdrplug.methods.clipper.record import LARGEST_STORED_MATRIX, Samples, SplitsRecord
from fdrplug.methods.clipper.refinement import refined
from fdrplug.methods.clipper.scores import SplitScores
from fdrplug.methods.clipper.splits import count_splits, list_splits, usual_split_count
from fdrplug.methods.clipper.top_ranks import n_top_ranks

_GUARANTEE = (
    "The false discovery rate over all tested features is about {alpha} or less if an unchanged feature's samples are "
    "exchangeable between the conditions; for correlated features and after normalisation this is not proved, but "
    "measured on RNA-seq replicates."
)
_BEYOND_COUNTS = " On proteomics replicates that were repeat injections, it was far higher."


def many_splits(groups: TwoGroups, *, alpha: float, normalize: str, n_permutations: int | str, seed: int) -> Result:
    """Run the default on a comparison, whose values it overwrites."""
    available = count_splits(groups.is_treatment, groups.blocks)
    if available < 2:
        raise caveats.no_other_split()
    values = groups.values
    order, layout, checked = in_canonical_order(groups)
    given = None if groups.size_factors is None else groups.size_factors[order]
    names = [groups.samples[i] for i in order]
    scaling = choose_scaling(values, normalize, given, kind=groups.kind, samples=names, index=groups.index)
    original = np.argsort(order)
    raw = values.take(original, axis=1) if values.size <= LARGEST_STORED_MATRIX else None
    suspects = sample_warnings(scaling.apply(values[checked]), layout.is_treatment, layout.blocks, names, scaling)
    preparation = prepare(values, scaling, layout, values[checked])

    most = usual_split_count(*values.shape) if n_permutations == "auto" else int(n_permutations) + 1
    splits = list_splits(layout.is_treatment, layout.blocks, most=most, seed=seed)
    fit = layout.fit(values[layout.rows])
    floor = counting_floor(preparation.scaling, fit)
    scores = refined(
        SplitScores(values, layout.blocks, splits, blind_prior(fit, floor)), values[layout.rows], values[checked]
    )
    score, qvalues = _compete(scores)
    columns = moderated_t(values, layout.is_treatment, layout.blocks, prior=residual_prior(fit, floor))
    preparation.restore_effects(columns)
    untested = np.isnan(columns["stat"])
    score[untested] = qvalues[untested] = np.nan

    n_untested, one_sided = int(untested.sum()), caveats.count_one_sided(columns["mean"], columns["log2_fold_change"])
    damping = 1.0 if scores.damping is None else float(scores.damping[0])
    scaled = replace(preparation.scaling, size_factors=preparation.scaling.size_factors[original])
    damped = "The true split's scores were damped, as the conditions differ in a great many features."
    steps = [*preparation.methods(), *[FLOOR_STEP] * (floor is not None), *[damped] * (damping > 1)]
    return make_result(
        "Clipper",
        {**columns, "score": score, "qvalue": qvalues},
        index=groups.index,
        alpha=alpha,
        guarantee=_GUARANTEE + ("" if scaling.kind == "counts" else _BEYOND_COUNTS),
        record=SplitsRecord(scores, Samples.of(groups, None if raw is None else scaled.apply(raw)), sentences=steps),
        warnings=[
            *caveats.few_splits_warning(len(splits), available, scaling.kind),
            *caveats.few_features_warning(len(values) - n_untested),
            *preparation.warnings,
            *suspects,
        ],
        notes=[
            *scaling.notes,
            *preparation.notes,
            *caveats.damping_note(damping),
            *groups.notes,
            *caveats.untested_notes(n_untested - one_sided, one_sided),
        ],
        summary={
            "analysis": "differential",
            "score": "moderated t",
            "procedure": "many splits",
            "n_splits": len(splits),
            "n_permutations": len(splits) - 1,
            "all_splits_used": len(splits) == available,
            "zone_size": n_top_ranks(len(splits)),
            "prior_df": scores.prior.df,
            "damping": damping,
            **scaled.summary(groups.samples),
            **preparation.summary(),
            "n_seen_in_one_condition": one_sided,
        },
    )


def _compete(scores: SplitScores) -> tuple[Floats, Floats]:
    ranks = scores.top_ranks()
    return ranks.score, ranks.qvalues()
