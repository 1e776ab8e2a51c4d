"""A DGEList or DESeqDataSet as the two groups that Clipper and ITEB compare."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result, amend
from fdrplug.io.experiment import Experiment
from fdrplug.io.r_design import Choice, spelled
from fdrplug.io.r_groups import counts_of, groups_of, sample_table, sides_of, size_factors_of
from fdrplug.io.r_object import RObject

COUNT_CLASSES = ("DESeqDataSet", "DGEList", "DGEGLM")


@dataclass(frozen=True)
class SizedExperiment(Experiment):
    """An experiment that may bring its own size factors, the treatment's first."""

    size_factors: Floats | None = None
    origin: str = ""

    def sizes(self, normalize: str) -> Floats | None:
        """Return the size factors to pass on: a normalisation that the user names comes first."""
        return self.size_factors if normalize == "auto" else None

    def annotate(self, result: Result) -> Result:
        is_used = result.summary["parameters"].get("normalize") == "auto"
        return amend(super().annotate(result), notes=[self.origin] if is_used else [])


def holds_counts(found: RObject) -> bool:
    """Whether an object holds counts with their samples."""
    return found.inherits(*COUNT_CLASSES)


def experiment_of(found: RObject, choice: Choice, blocks: Sequence[str] | None, name: str) -> SizedExperiment:
    """Take the counts, groups and size factors from an object. Unless `blocks` names columns, its design gives them."""
    if not holds_counts(found):
        raise InputError(
            f"{name} is of class {found.classes[0]}, which holds no counts with their groups. "
            "Give a DGEList or a DESeqDataSet; for a finished result, use addon."
        )
    samples, counts = sample_table(found), counts_of(found)
    if blocks is not None and choice.contrast is not None and choice.contrast[0] in samples:
        groups = sides_of(samples, choice.contrast)  # the design plays no part, so it may be of any kind
    else:
        groups = groups_of(found, choice, name)
    notes = [f"Compared {groups.title}.", *groups.notes]
    if blocks is None:
        notes += groups.block_note()
        notes += [f"The design's numeric {listing(groups.numeric)} was not adjusted for."] if groups.numeric else []
    else:
        groups = replace(groups, others=samples[[spelled(block, list(samples), "sample column") for block in blocks]])
    compared = np.r_[np.flatnonzero(groups.is_treatment), np.flatnonzero(groups.is_control)]
    sizes, origin = size_factors_of(found)
    genes = found.get("genes")
    annotations = genes.frame() if genes is not None and genes.is_frame else pd.DataFrame(index=counts.index)
    return SizedExperiment(
        counts.loc[:, groups.is_treatment],
        counts.loc[:, groups.is_control],
        groups.blocks[compared].tolist() if groups.others.shape[1] else None,
        notes,
        annotations.set_axis(counts.index),
        size_factors=None if sizes is None else sizes[compared],
        origin=origin,
    )
