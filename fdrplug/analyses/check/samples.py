"""The table of samples, and the warnings about them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._design.design import ConfoundedError
from fdrplug._design.groups import TwoGroups, block_labels, two_groups
from fdrplug._stats.expression.normalization import Scaling
from fdrplug._stats.expression.shrinkage import moderated_t
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug._stats.samples.checks import dropout_warning, shallow_warning
from fdrplug._stats.samples.discoveries import best_discoveries, crossed, crossed_warning, positions_on
from fdrplug._stats.samples.suspects import FEWEST_FEATURES, confounding_warning, find_suspects
from fdrplug.analyses.check.draws import Replicates


@dataclass(frozen=True)
class SampleFindings:
    table: pd.DataFrame
    warnings: list[Message]
    notes: list[Message]


def groups_to_check(treatment: Any, control: Any, blocks: Any, **known: Any) -> tuple[TwoGroups, list[Message]]:
    """Join the inputs. Blocks that Clipper would refuse as confounded are a finding here, and are then not used."""
    try:
        groups = two_groups(treatment, control, blocks=blocks, **known)
    except ConfoundedError:
        groups = two_groups(treatment, control, **known)
        labels = block_labels(blocks, groups.samples)
        treated, untreated = map(pd.unique, np.split(np.array(labels), [groups.sizes[0]]))
        text = (
            f"The blocks are confounded with the condition: the treatment is in {listing(treated, most=4)} and the "
            f"control in {listing(untreated, most=4)}. No method can tell the condition's effect from the blocks', "
            "and the figures here, measured without the blocks, cannot show that error."
        )
        return replace(groups, block_labels=labels), [Message(text, code="confounded")]
    return groups, confounding_warning(groups.is_treatment, groups.blocks)


def look_at_samples(groups: TwoGroups, logs: Floats, scaling: Scaling, levels: Mapping[str, str]) -> SampleFindings:
    """Look for suspects in the normalised `logs`, whose columns are those of `groups`."""
    found = find_suspects(logs, groups.is_treatment, groups.blocks)
    finding = np.full(len(groups.samples), "ok" if found.looked else "not checked", dtype=object)
    conditions, best = np.where(groups.is_treatment, "treatment", "control"), _discoveries(groups, scaling)
    positions = positions_on(best, groups.is_treatment, groups.blocks)
    finding[across := crossed(positions, groups.is_treatment)] = "swapped"
    for word, sets in (("outlier", found.outliers), ("swapped", [found.swapped]), ("duplicate", found.duplicates)):
        finding[[sample for group in sets for sample in group]] = word
    doubts = [
        *shallow_warning(scaling.size_factors, groups.is_treatment, groups.samples),
        *dropout_warning(logs, 2 * groups.blocks + groups.is_treatment, scaling),
        *found.warnings(groups.samples),
    ]
    doubts += crossed_warning(across, groups.samples, [levels[each] for each in conditions], len(best), doubts)
    columns = {
        "condition": conditions,
        "block": groups.block_labels,
        "distance": found.distance,
        "position": found.position,
        "hidden_group": None if found.hidden is None else np.where(found.hidden == found.hidden[0], "A", "B"),
        "finding": finding,
        "position_on_discoveries": positions,
    }
    unlooked = Message(
        f"The samples were not checked: that takes at least four samples (three pairs), and {FEWEST_FEATURES} features "
        "with few missing values.",
        code="samples-unchecked",
    )
    table = pd.DataFrame(columns, pd.Index(groups.samples, name="sample"))
    return SampleFindings(table, doubts, [] if found.looked else [unlooked])


def _discoveries(groups: TwoGroups, scaling: Scaling) -> Floats:
    """Return the logs of a moderated t's best discoveries, among all features: the few that tell may not be drawn."""
    logs = Replicates(groups.values, groups.is_treatment, groups.blocks, scaling).logs()
    pvalues = moderated_t(logs, groups.is_treatment, groups.blocks)["pvalue"]
    return logs[best_discoveries(pd.DataFrame({"pvalue": pvalues, "qvalue": bh_qvalues(pvalues)}))]
