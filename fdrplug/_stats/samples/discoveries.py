"""A swapped label that shows in the discoveries alone, as a wrong sex does in a dozen genes among thousands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.plot_data import SuspectNames, suspect_names
from fdrplug._design.levels import Codes, Flags
from fdrplug._design.model import Hypothesis, Model
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.samples.geometry import Geometry
from fdrplug._stats.samples.suspects import MOST_SAMPLES

_LEVEL = 0.05  # not the user's alpha, so that the warning holds at every level
_FEWEST_FEATURES, _MOST_FEATURES = 3, 200
_FEWEST_IN_A_GROUP = 3
_MOST_MISSING = 0.2
_CROSSED = 0.7
_SPREADS = 5.0
_MAD_TO_SD = 1.4826


def best_discoveries(table: pd.DataFrame) -> Codes:
    """Return the rows to check the samples on."""
    rows = np.flatnonzero(table["qvalue"].to_numpy() <= _LEVEL)
    ranks = table["pvalue"].to_numpy()[rows] if "pvalue" in table else -table["score"].to_numpy()[rows]
    return rows[np.argsort(ranks, kind="stable")[:_MOST_FEATURES]]


def positions_on(logs: Floats, is_treatment: Flags, adjusted: Codes | Floats) -> Floats:
    """Place each sample between its own group (0) and the other (1), on these features. NaN if they are too few."""
    logs = logs[np.isnan(logs).mean(axis=1) <= _MOST_MISSING]
    sizes = np.bincount(is_treatment, minlength=2)
    if len(logs) < _FEWEST_FEATURES or sizes.min() < _FEWEST_IN_A_GROUP or sizes.sum() > MOST_SAMPLES:
        return np.full(len(is_treatment), np.nan)
    for side in (is_treatment, ~is_treatment):  # a gap says nothing against its sample's label
        seen = ~np.isnan(logs) & side
        means = np.where(seen, logs, 0).sum(axis=1) / np.where(seen.any(axis=1), seen.sum(axis=1), np.nan)
        logs = np.where(np.isnan(logs) & side, means[:, None], logs)
    if len(logs := logs[~np.isnan(logs).any(axis=1)]) < _FEWEST_FEATURES:
        return np.full(len(is_treatment), np.nan)
    samples = Geometry.of(np.empty(0), is_treatment, adjusted)
    logs = logs - logs.mean(axis=1, keepdims=True)
    # Medians, since the sample in question inflates the variance of the very features that give it away.
    noise = np.median((logs @ samples.residual_maker) ** 2, axis=1)
    logs /= np.sqrt(noise + np.median(noise) / 2 + 1e-12)[:, None]
    return Geometry(logs.T @ logs, is_treatment, samples.fixed).positions


def crossed(positions: Floats, is_treatment: Flags) -> Codes:
    """Return the samples that lie with the other group, and far outside their own. Groups that overlap have none."""
    known = ~np.isnan(positions)
    sides = [known & is_treatment, known & ~is_treatment]
    if min(side.sum() for side in sides) < _FEWEST_IN_A_GROUP:
        return np.empty(0, np.int64)
    offsets = positions - np.where(is_treatment, *(np.median(positions[side]) for side in sides))
    own = np.where(is_treatment, *(np.median(np.abs(offsets[side])) for side in sides))
    spread = _MAD_TO_SD * np.maximum(own, np.median(np.abs(offsets[known])))
    return np.flatnonzero((positions > _CROSSED) & (offsets > _SPREADS * spread))


def crossed_warning(
    samples: Codes, names: Sequence[str], levels: Sequence[str], n_features: int, earlier: Sequence[Message]
) -> list[Message]:
    """Word the finding, but for samples that an `earlier` warning names. `levels` has each sample's."""
    known = suspect_names(earlier)
    if not (new := [sample for sample in samples if names[sample] not in known]):
        return []
    labelled = {levels[sample] for sample in new}
    label = f", labelled {labelled.pop()!r}," if len(labelled) == 1 else ""
    return [
        Message(
            f"In the {n_features} strongest discoveries, ",
            SuspectNames.of([names[sample] for sample in new]),
            f"{label} {'looks' if len(new) == 1 else 'look'} like the other condition. Check for a swapped label or a "
            "mixed sample.",
            code="swapped-label",
        )
    ]


def check_model_discoveries(
    table: pd.DataFrame,
    values: Floats,
    scaling: Scaling,
    model: Model,
    hypothesis: Hypothesis,
    sides: tuple[Codes, Flags] | None,
    earlier: Sequence[Message],
) -> list[Message]:
    """Look over the `sides` of a contrast, or the two levels of a tested factor. `values` has the table's rows."""
    from scipy.linalg import null_space

    if sides is None and hypothesis.groups is not None and hypothesis.groups.max() == 1:
        sides = np.arange(len(hypothesis.groups)), hypothesis.groups == 1
    if sides is None or len(hypothesis.contrasts) > 1 or len(best := best_discoveries(table)) < _FEWEST_FEATURES:
        return []
    rows, is_treatment = sides
    adjusted = model.matrix[rows] @ null_space(hypothesis.contrasts)
    found = crossed(positions_on(scaling.apply(values[best])[:, rows], is_treatment, adjusted), is_treatment)
    return crossed_warning(rows[found], list(map(str, model.sheet.index)), hypothesis.labels, len(best), earlier)
