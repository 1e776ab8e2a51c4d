"""The cheap checks of every analysis of replicates: copies, a very shallow sample, an outlier, a swap, gaps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.plot_data import SuspectNames
from fdrplug._design.kinds import Kind
from fdrplug._design.levels import Codes, Flags
from fdrplug._design.model import Model
from fdrplug._stats.expression.normalization import Scaling, choose_scaling
from fdrplug._stats.expression.sampling import fingerprints
from fdrplug._stats.samples.suspects import OUTLYING, Suspects, confounding_warning, find_suspects, rows_to_check

_SHALLOW = 10.0
_FEWEST_TO_BE_NOISY = 5  # samples; in a smaller group two failed ones would set the standard
_MANY_READS, _MOST_DROPPED, _FEWEST_DROPPED = 30, 0.05, 20
_MOST_SEARCHED, _MOST_COMPARED = 300, 5000  # samples


def check_samples(
    values: Floats, kind: Kind, is_treatment: Flags, blocks: Codes, names: list[str], scaling: Scaling | None = None
) -> list[Message]:
    """Look over two groups' values as they were read. Without a `scaling` that logs them, one is estimated."""
    rows = values[rows_to_check(fingerprints(np.ascontiguousarray(values))[0])]
    if scaling is None or scaling.method in ("none", "log"):
        is_usable = kind in ("counts", "intensities") and (rows > 0).any(axis=0).all() and not (rows < 0).any()
        scaling = choose_scaling(rows, kind=kind if is_usable else "logs")
    return sample_warnings(scaling.apply(rows), is_treatment, blocks, names, scaling)


def check_rates(successes: Codes, trials: Codes, is_treatment: Flags, names: list[str]) -> list[Message]:
    """Look over two groups' successes among trials, such as methylated reads. A sample's depth is its trials."""
    rates = np.divide(successes, trials, out=np.full(trials.shape, np.nan), where=trials > 0)
    rows = rows_to_check(fingerprints(rates)[0])
    rates, usual = rates[rows], trials[rows].mean(axis=1, keepdims=True)
    logits = np.log2((rates * usual + 1) / ((1 - rates) * usual + 1))  # a rate of 0 or 1 is the same at any depth
    shallow = shallow_warning(np.maximum(trials.sum(axis=0), 1.0), is_treatment, names)
    return shallow + sample_warnings(logits, is_treatment, np.zeros(len(names), np.int64), names)


def sample_warnings(
    logs: Floats, is_treatment: Flags, blocks: Codes, names: list[str], scaling: Scaling | None = None
) -> list[Message]:
    """Run every check on the `rows_to_check`, as `scaling` has normalised them."""
    found = [] if scaling is None else shallow_warning(scaling.size_factors, is_treatment, names)
    found += [] if scaling is None else dropout_warning(logs, 2 * blocks + is_treatment, scaling)
    if len(names) <= _MOST_COMPARED:
        found += find_suspects(logs, is_treatment, blocks, only_copies=len(names) > _MOST_SEARCHED).warnings(names)
    return [*confounding_warning(is_treatment, blocks), *found]


def check_model(
    values: Floats, scaling: Scaling, model: Model, sides: Sequence[tuple[Codes, Flags]], *, of_reads: bool = False
) -> list[Message]:
    """Look over the samples of any design, and for a swap between the `sides` of each contrast."""
    names, nobody = [str(name) for name in model.sheet.index], np.zeros(len(model.matrix), bool)
    found = shallow_warning(scaling.size_factors, nobody, names)
    if len(names) > _MOST_COMPARED:
        return found
    logs, are_many = scaling.apply(values[rows_to_check(fingerprints(values)[0])]), len(names) > _MOST_SEARCHED
    suspects = find_suspects(logs, nobody, model.matrix, only_copies=are_many)
    found += replace(suspects, outliers=_outliers_in_groups(suspects, sides), hidden=None, swapped=[]).warnings(names)
    if of_reads:  # replicates agree in every factor; a numeric covariate switches no feature off
        factors = model.matrix[:, [len(np.unique(column)) <= 3 for column in model.matrix.T]]
        found += dropout_warning(logs, np.unique(factors, axis=0, return_inverse=True)[1].ravel(), scaling)
    contrasts = [each.contrasts for each in model.hypotheses if len(each.contrasts) == 1]
    for (rows, is_treatment), contrast in zip(() if are_many else sides, contrasts, strict=False):
        from scipy.linalg import null_space

        suspects = find_suspects(logs[:, rows], is_treatment, model.matrix[rows] @ null_space(contrast))
        found += replace(suspects, hidden=None, outliers=[], duplicates=[]).warnings([names[row] for row in rows])
    return found


def _outliers_in_groups(suspects: Suspects, sides: Sequence[tuple[Codes, Flags]]) -> list[list[int]]:
    """Keep the outliers that also stand out in their own group: tumours may all vary more than normal tissue does."""
    usual = np.ones(len(suspects.distance))
    for group in (rows[is_treatment == side] for rows, is_treatment in sides for side in (True, False)):
        distances = suspects.distance[group]
        if np.count_nonzero(~np.isnan(distances)) >= _FEWEST_TO_BE_NOISY:
            usual[group] = np.maximum(usual[group], np.nanmedian(distances))
    return [each for each in suspects.outliers if (suspects.distance[each] > OUTLYING * usual[each]).any()]


def shallow_warning(depths: Floats, is_treatment: Flags, names: list[str]) -> list[Message]:
    """Name the samples that are far shallower than is usual in their group, or among all if they are alone in it."""
    usual = np.full(len(depths), np.median(depths))
    for side in (side for side in (is_treatment, ~is_treatment) if side.sum() > 1):
        usual[side] = np.median(depths[side]) if side.sum() > 2 else depths[side].max()
    if not (shallow := np.flatnonzero(depths * _SHALLOW < usual)).size:
        return []
    return [
        Message(
            SuspectNames.of(names[sample] for sample in shallow),
            f" {'has' if shallow.size == 1 else 'have'} very "
            f"little signal: {'as little as ' * (shallow.size > 1)}1/{(usual / depths)[shallow].max():,.0f} of the "
            "usual depth. Such a sample adds mostly noise; leave it out.",
            code="shallow-sample",
        )
    ]


def dropout_warning(logs: Floats, groups: Codes, scaling: Scaling) -> list[Message]:
    """Warn of counts that are 0 though their replicates have many reads. `logs` are as `scaling` has made them."""
    if scaling.kind != "counts" or not scaling.logged:
        return []
    n_expected = n_dropped = 0
    for group in np.unique(groups):
        own, sizes = logs[:, groups == group], scaling.size_factors[groups == group]
        is_seen = own > 0
        n_others = is_seen.sum(axis=1, keepdims=True) - is_seen
        others = (np.nansum(own, axis=1, keepdims=True) - own) / np.maximum(n_others, 1)
        # A feature that few of the replicates have, such as a Y gene, is off in the rest.
        is_expected = (2 * n_others >= max(own.shape[1] - 1, 1)) & (others >= np.log2(_MANY_READS / sizes + 1))
        n_expected, n_dropped = n_expected + int(is_expected.sum()), n_dropped + int((is_expected & ~is_seen).sum())
    if n_dropped < max(_FEWEST_DROPPED, _MOST_DROPPED * n_expected):
        return []
    text = (
        f"Many counts are 0 though the same feature has {_MANY_READS} reads or more in the sample's replicates "
        f"({n_dropped / n_expected:.0%} of such counts). Zeros that fall in one group by chance may be mistaken for an "
        "effect, so distrust discoveries that rest on them. To compare the other counts alone, run compare with "
    )
    return [Message(text, Parameter("kind", "intensities"), ".", code="zeros-as-gaps")]
