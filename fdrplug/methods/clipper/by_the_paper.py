"""From a comparison to a Result by way of the paper's procedures."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from fdrplug._core.result import Result, make_result
from fdrplug._design.groups import TwoGroups
from fdrplug._stats.expression.counting import counting_floor
from fdrplug._stats.expression.normalization import Scaling, choose_scaling
from fdrplug._stats.expression.sampling import enough_rows, fingerprints
from fdrplug._stats.expression.shrinkage import fit_groups, moderated_t, residual_prior
from fdrplug._stats.samples.checks import sample_warnings
from fdrplug._stats.samples.suspects import rows_to_check
from fdrplug.methods.clipper import caveats
from fdrplug.methods.clipper.published import fit_published
from fdrplug.methods.clipper.record import LARGEST_STORED_MATRIX, PaperRecord, Samples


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
    """Run one of the paper's procedures. With `published`, the values are normalised only when that is asked for."""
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
    row_hashes = None if published or not (scaling.logged or scaling.kind == "log") else fingerprints(values)[0]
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
    )
    if analysis == "enrichment":
        described = fit_groups(values, groups.is_treatment, groups.blocks)
        columns: dict[str, Any] = {"mean": described.mean, "effect": described.effect}
    else:
        columns = _moderated_t(groups, scaling, unasked=unasked)
        if not published:
            fit.qvalue[np.isnan(columns["stat"])] = np.nan
    if fit.pvalue is not None:
        columns["abh_pvalue" if "pvalue" in columns else "pvalue"] = fit.pvalue
    samples = Samples.of(groups, values if values.size <= LARGEST_STORED_MATRIX else None)
    doubts = [] if published else caveats.few_features_warning(int(np.count_nonzero(~np.isnan(fit.qvalue))))
    if not published and analysis == "differential" and len(groups.samples) == 3:
        doubts.append(caveats.three_samples_warning())
    if row_hashes is not None:
        doubts += sample_warnings(values[rows_to_check(row_hashes)], groups.is_treatment, groups.blocks, groups.samples)
    return make_result(
        fit.method,
        {**columns, "score": fit.score.copy(), "qvalue": fit.qvalue},
        index=groups.index,
        alpha=alpha,
        guarantee=fit.guarantee,
        record=PaperRecord(**{f.name: getattr(fit.record, f.name) for f in fields(fit.record)}, samples=samples),
        warnings=[*fit.warnings, *doubts],
        notes=[*scaling.notes, *fit.notes, *groups.notes],
        summary={**fit.summary, **scaling.summary(groups.samples)},
    )


def _moderated_t(groups: TwoGroups, scaling: Scaling, *, unasked: bool) -> dict[str, Any]:
    """Fold changes need logs even where the scores are computed from the values as they came."""
    values = groups.values
    if unasked and scaling.kind != "log":
        values, scaling = np.log2(values + 1), replace(scaling, logged=True)
    fit = fit_groups(enough_rows(values), groups.is_treatment, groups.blocks)
    prior = residual_prior(fit, counting_floor(scaling, fit))
    return moderated_t(values, groups.is_treatment, groups.blocks, prior=prior)
