"""A DGEList or DESeqDataSet as the two groups that Clipper and ITEB compare."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug.io.counts.experiment import Experiment, read_experiment
from fdrplug.io.rds.design import Choice, find_name, spelled
from fdrplug.io.rds.groups import counts_of, groups_of, sample_table, sides_of, size_factors_of
from fdrplug.io.rds.view import RObject

COUNT_CLASSES = ("DESeqDataSet", "DGEList", "DGEGLM")


def holds_counts(found: RObject) -> bool:
    """Whether an object holds counts with their samples."""
    return found.inherits(*COUNT_CLASSES)


def experiment_of(found: RObject, choice: Choice, blocks: Sequence[str] | None, name: str) -> Experiment:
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
    notes = [f"Compared {groups.title}."]
    if blocks is None:
        notes += groups.block_note()
        notes += [f"The design's numeric {listing(groups.numeric)} was not adjusted for."] if groups.numeric else []
    else:
        groups = replace(groups, others=samples[[spelled(block, list(samples), "sample column") for block in blocks]])
    compared = np.r_[np.flatnonzero(groups.is_treatment), np.flatnonzero(groups.is_control)]
    sizes, origin = size_factors_of(found)
    genes = found.get("genes")
    annotations = genes.frame() if genes is not None and genes.is_frame else pd.DataFrame(index=counts.index)
    return Experiment(
        counts.loc[:, groups.is_treatment],
        counts.loc[:, groups.is_control],
        groups.blocks[compared].tolist() if groups.others.shape[1] else None,
        notes,
        annotations.set_axis(counts.index),
        size_factors=None if sizes is None else sizes[compared],
        size_factor_note=origin,
        warnings=groups.warnings,
    )


def experiment_by_flags(
    found: RObject,
    name: str,
    *,
    treatment: Sequence[str],
    control: Sequence[str],
    samples: Any,
    condition: str | None,
    blocks: Sequence[str],
    sample_column: str | None,
    allow_confounded: bool = False,
) -> Experiment:
    """Read an R object as `read_experiment` does a table. Without a sheet, the object's own samples serve as one."""
    has_samples = holds_counts(found)
    by_levels = has_samples and samples is None and len(treatment) == len(control) == 1
    if by_levels and (factor := condition or _column_with(sample_table(found), treatment[0], control[0], name)):
        return experiment_of(found, Choice.checked(None, (factor, treatment[0], control[0])), blocks or None, name)
    if not has_samples and not found.is_frame and found.attribute("dim") is None:
        raise InputError(
            f"{name} is of class {found.classes[0]}. Give a DGEList, a DESeqDataSet, or a matrix of counts."
        )
    if has_samples and samples is None and (condition or blocks):
        samples = sample_table(found).rename_axis("sample name").reset_index().astype(str)
    counts = counts_of(found) if has_samples else found.matrix()
    counts.attrs["source"] = name
    experiment = read_experiment(
        counts,
        treatment=treatment,
        control=control,
        samples=samples,
        condition=condition,
        blocks=blocks,
        sample_column=sample_column,
        allow_confounded=allow_confounded,
    )
    sizes, origin = size_factors_of(found) if has_samples else (None, "")
    compared = [*experiment.treatment.columns, *experiment.control.columns]
    if sizes is None or not counts.columns.is_unique or not set(compared) <= set(counts.columns):
        return experiment
    return replace(experiment, size_factors=sizes[counts.columns.get_indexer(compared)], size_factor_note=origin)


def _column_with(samples: pd.DataFrame, treatment: str, control: str, name: str) -> str | None:
    """Return the sample column that holds both levels; None if they are rather names of samples."""
    if "," in treatment + control or find_name(treatment, list(samples.index.astype(str))) is not None:
        return None
    text = samples.astype(str).apply(lambda column: column.str.casefold())
    sides = (text == treatment.casefold()).astype(int) - (text == control.casefold())
    holding = sides.loc[:, (sides.max() == 1) & (sides.min() == -1)]
    if len(holding.T.drop_duplicates()) != 1:
        raise InputError(
            f"{'Several' if holding.shape[1] else 'No'} sample columns of {name} hold both {treatment!r} and "
            f"{control!r}. Check the levels, and name one of {listing(samples.columns)} with --condition."
        )
    return str(holding.columns[0])
