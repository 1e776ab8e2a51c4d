"""Clipper's default for differential analysis: the true split of the samples competes with all the others."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result, make_result
from fdrplug._core.threads import run_chunks
from fdrplug._design.groups import TwoGroups
from fdrplug._stats.expression.counting import counting_floor
from fdrplug._stats.expression.normalization import Scaling, choose_scaling
from fdrplug._stats.expression.sampling import (
    ENOUGH_ROWS,
    fingerprints,
    reorder_columns,
    representative_rows,
    row_chunk,
)
from fdrplug._stats.expression.shrinkage import blind_prior, moderated_t, residual_prior
from fdrplug._stats.samples.checks import sample_warnings
from fdrplug._stats.samples.suspects import rows_to_check
from fdrplug.methods.clipper import caveats, prepare
from fdrplug.methods.clipper.record import LARGEST_STORED_MATRIX, Samples, SplitsRecord
from fdrplug.methods.clipper.refinement import refined
from fdrplug.methods.clipper.scores import SplitScores
from fdrplug.methods.clipper.splits import canonical_order, count_splits, list_splits, usual_split_count
from fdrplug.methods.clipper.top_ranks import n_top_ranks

_GUARANTEE = (
    "The false discovery rate over all tested features is about {alpha} or less if an unchanged feature's samples are "
    "exchangeable between the conditions; for correlated genes and after normalisation this is measured, not proved."
)


@dataclass
class _Preparation:
    """Which steps ran, in the words and entries of the summary."""

    scaling: Scaling
    """As it was used, after any recentring."""
    steps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    estimates: dict[str, float] = field(default_factory=dict)
    inflation: prepare.Inflation | None = None


def many_splits(groups: TwoGroups, *, alpha: float, normalize: str, n_permutations: int | str, seed: int) -> Result:
    """Run the default on a comparison, whose values it overwrites."""
    available = count_splits(groups.is_treatment, groups.blocks)
    if available < 2:
        raise InputError("The blocks leave no other way to split the samples. Add replicates, or leave the blocks out.")
    values = groups.values
    order, layout, checked = _put_in_canonical_order(groups)
    given = None if groups.size_factors is None else groups.size_factors[order]
    names = [groups.samples[i] for i in order]
    scaling = choose_scaling(values, normalize, given, kind=groups.kind, samples=names, index=groups.index)
    original = np.argsort(order)
    raw = values.take(original, axis=1) if values.size <= LARGEST_STORED_MATRIX else None
    suspects = sample_warnings(scaling.apply(values[checked]), layout.is_treatment, layout.blocks, names, scaling)
    preparation = _prepare(values, scaling, layout)

    most = usual_split_count(*values.shape) if n_permutations == "auto" else int(n_permutations) + 1
    splits = list_splits(layout.is_treatment, layout.blocks, most=most, seed=seed)
    fit = layout.fit(values[layout.rows])
    floor = counting_floor(preparation.scaling, fit)
    scores = refined(
        SplitScores(values, layout.blocks, splits, blind_prior(fit, floor)), values[layout.rows], values[checked]
    )
    score, qvalues = _compete(scores)
    columns = moderated_t(values, layout.is_treatment, layout.blocks, prior=residual_prior(fit, floor))
    if preparation.inflation is not None:
        _restore_effects(columns, preparation.inflation)
    untested = np.isnan(columns["stat"])
    score[untested] = qvalues[untested] = np.nan

    n_untested, one_sided = int(untested.sum()), caveats.count_one_sided(columns["mean"], columns["log2_fold_change"])
    damping = 1.0 if scores.damping is None else float(scores.damping[0])
    scaled = replace(preparation.scaling, size_factors=preparation.scaling.size_factors[original])
    return make_result(
        "Clipper",
        {**columns, "score": score, "qvalue": qvalues},
        index=groups.index,
        alpha=alpha,
        guarantee=_GUARANTEE,
        record=SplitsRecord(scores, Samples.of(groups, None if raw is None else scaled.apply(raw))),
        warnings=[
            *caveats.few_splits_warning(len(splits), available),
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
            "preparation": preparation.steps,
            **preparation.estimates,
            "n_seen_in_one_condition": one_sided,
        },
    )


def _put_in_canonical_order(groups: TwoGroups) -> tuple[np.ndarray, prepare.Layout, np.ndarray]:
    row_hashes, column_hashes = fingerprints(groups.values)
    order, blocks = canonical_order(column_hashes, groups.is_treatment, groups.blocks)
    reorder_columns(groups.values, order)
    rows = slice(None) if len(row_hashes) <= ENOUGH_ROWS else representative_rows(row_hashes)
    return order, prepare.Layout(groups.is_treatment[order], blocks, rows), rows_to_check(row_hashes)


def _prepare(values: Floats, scaling: Scaling, layout: prepare.Layout) -> _Preparation:
    done, are_counts = _Preparation(scaling), scaling.kind == "counts" and scaling.logged and scaling.method != "log"
    shift = 0.0
    if scaling.method in ("tmm", "median-ratio"):
        done.scaling, shift = prepare.normalize_and_recentre(values, scaling, layout, equalized=are_counts)
    else:
        prepare.normalize(values, scaling, layout, equalized=are_counts)
    if scaling.method in ("none", "log") and (unscaled := prepare.common_shift(layout.fit(values[layout.rows]))):
        done.warnings.append(caveats.unscaled_warning(unscaled))
    if are_counts:
        done.steps.append("even depth")
    if shift:
        done.steps.append("recentre")
        done.estimates["recentring_shift"] = shift
        done.warnings += caveats.large_shift_warning(shift)
        done.notes.append(
            f"Scaling left the most common log2 fold change at {shift:.2g}, as when many features move one way or "
            "one condition has fewer reads. It was moved to 0."
        )
    if equalized := prepare.equalize_variances(values, layout):
        done.steps.append("even variances")
        done.inflation, done.estimates["variance_ratio"] = equalized
        if done.inflation.factors.max() > 1.2:
            done.notes.append("The condition with fewer samples is the noisier, so its differences were discounted.")
    return done


def _compete(scores: SplitScores) -> tuple[Floats, Floats]:
    ranks = scores.top_ranks()
    return ranks.score, ranks.qvalues()


def _restore_effects(columns: dict[str, Any], inflation: prepare.Inflation) -> None:
    """Report the fold change as it was before it was discounted, and widen its standard error to match."""

    def work(start: int, stop: int) -> None:
        factor = inflation.stderr_factor(columns["mean"][start:stop])
        factor[np.isnan(columns["stat"][start:stop])] = 1
        columns["log2_fold_change"][start:stop] *= factor
        columns["stderr"][start:stop] *= factor

    run_chunks(work, len(columns["mean"]), row_chunk(columns["mean"][:, None]))
