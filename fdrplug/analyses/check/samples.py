"""The table of samples, and the warnings about them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import listing
from fdrplug._core.inputs import Floats
from fdrplug._design.groups import ConfoundedError, TwoGroups, two_groups
from fdrplug._stats.samples.suspects import FEWEST_FEATURES, confounding_warning, find_suspects


@dataclass(frozen=True)
class SampleFindings:
    table: pd.DataFrame
    warnings: list[str]
    notes: list[str]


def groups_to_check(treatment: Any, control: Any, blocks: Any, size_factors: Any) -> tuple[TwoGroups, list[str]]:
    """Join the inputs. Blocks that Clipper would refuse as confounded are a finding here, and are then not used."""
    try:
        groups = two_groups(treatment, control, blocks=blocks, size_factors=size_factors)
    except ConfoundedError as error:
        groups = replace(two_groups(treatment, control, size_factors=size_factors), block_labels=error.labels)
        treated, untreated = map(pd.unique, np.split(np.array(error.labels), [groups.sizes[0]]))
        return groups, [
            f"The blocks are confounded with the condition: the treatment is in {listing(treated, most=4)} and the "
            f"control in {listing(untreated, most=4)}. No method can tell the condition's effect from the blocks', "
            "and the figures here, measured without the blocks, cannot show that error."
        ]
    return groups, confounding_warning(groups.is_treatment, groups.blocks)


def look_at_samples(groups: TwoGroups, logs: Floats) -> SampleFindings:
    """Look for suspects in the normalised `logs`, whose columns are those of `groups`."""
    found = find_suspects(logs, groups.is_treatment, groups.blocks)
    finding = np.full(len(groups.samples), "ok" if found.looked else "not checked", dtype=object)
    for word, sets in (("outlier", found.outliers), ("swapped", [found.swapped]), ("duplicate", found.duplicates)):
        finding[[sample for group in sets for sample in group]] = word
    columns = {
        "condition": np.where(groups.is_treatment, "treatment", "control"),
        "block": groups.block_labels,
        "distance": found.distance,
        "position": found.position,
        "hidden_group": None if found.hidden is None else np.where(found.hidden == found.hidden[0], "A", "B"),
        "finding": finding,
    }
    unlooked = (
        f"The samples were not checked: that takes at least four samples (three pairs), and {FEWEST_FEATURES} features "
        "with few missing values."
    )
    table = pd.DataFrame(columns, pd.Index(groups.samples, name="sample"))
    return SampleFindings(table, found.warnings(groups.samples), [] if found.looked else [unlooked])
