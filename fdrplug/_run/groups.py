"""A method for two groups of samples, run on each comparison of an Experiment."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.findings import F, Findings, with_summary
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.progress import progress
from fdrplug._core.result import Result, amend
from fdrplug._design.design import Comparison, holds_both
from fdrplug._design.experiment import NEEDS_GROUPS, Experiment
from fdrplug._run.runner import Key, Run
from fdrplug._stats.samples.discoveries import best_discoveries, crossed, crossed_warning, positions_on
from fdrplug._stats.samples.units import repeated_measures

_CELLS_ADVICE = "The sample key must name biological replicates, such as donors; or lower the least number of cells."
_UNPAIRED = Message(
    "Some samples are on both sides. Naming their column with ",
    Parameter("blocks"),
    " pairs them, and finds more.",
    code="pairs-unused",
)
_SPLIT_SAMPLES = Message(
    "Some samples lie in several blocks, and each part counts as a replicate. Choose blocks that hold whole samples.",
    code="samples-span-blocks",
)


def each_comparison(
    experiment: Experiment, method: Callable[[Experiment], Result], *, fewest: int = 2, min_cells: int = 10
) -> Run:
    """Run a method on each comparison's replicates. Among several, one with under `fewest` a side is left out."""
    design = experiment._design
    if not design.comparisons:
        raise InputError(*NEEDS_GROUPS, code="not-one-comparison")
    run, comparisons = new_run(experiment), list(experiment._labels.comparisons())
    with progress("Comparing" if design.is_stacked else None, len(comparisons)) as advance:
        for comparison in comparisons:
            with run.attempt(comparison.key, str(comparison)):
                one = with_enough_cells(experiment._replicates(comparison), run, comparison.key, min_cells)
                _check_sizes(one, fewest if design.is_stacked else 1)
                result = _about_units(method(one), one, design.sample_key)
                run.parts[comparison.key] = amend(result, summary={"comparison": str(comparison), **pool_sizes(one)})
            advance(1)
    return run


def on_groups(method: Callable[..., F], one: Experiment, options: Mapping[str, Any]) -> F:
    """Call ``method(treatment, control, ...)`` with all that the Experiment says of one comparison's samples."""
    one, accepted = one._compared, inspect.signature(method).parameters
    own = {
        name: value for name, value in {"blocks": one.blocks, **one._own_options(options)}.items() if name in accepted
    }
    is_offset = one.offsets is not None and options.get("normalize") not in ("none", "log")
    values = one.values / one.offsets if is_offset else one.values
    result = method(values.iloc[:, : one._n_treated], values.iloc[:, one._n_treated :], **{**options, **own})
    entries = {"warnings": [*result._summary["warnings"], *_repeats(one), *_crossed(result, one)]}
    return one.annotate(with_summary(result, entries | ({} if one.offsets is None else {"offsets": is_offset})))


def new_run(experiment: Experiment, level: str = "group") -> Run:
    """Start a run. Pooled cells get advice of their own where nothing can be tested."""
    return Run(experiment._design, level, "" if experiment._pools is None else _CELLS_ADVICE)


def with_enough_cells(experiment: Experiment, run: Run, key: Key, min_cells: int) -> Experiment:
    """Leave out the pseudobulk samples that have too few cells, or no counts."""
    if (pools := experiment._pools) is None:
        return experiment
    cells = np.full(len(pools.n_rows), np.inf) if pools.n_cells is None else pools.n_cells
    is_empty = ~experiment.values.to_numpy().any(axis=0)
    for place in np.flatnonzero(dropped := is_empty | (cells < min_cells)):
        reason = "no counts" if is_empty[place] else f"{cells[place]:,.0f} of {min_cells:,} cells"
        run.leave_out(key, "sample", experiment.samples.index[place], reason)
    return experiment._take(~dropped)


def pool_sizes(experiment: Experiment) -> dict[str, Any]:
    """Return the summary's entries on pseudobulk samples."""
    if (pools := experiment._pools) is None:
        return {}
    cells = (
        None if pools.n_cells is None else dict(zip(experiment.samples.index, pools.n_cells.astype(int), strict=True))
    )
    return {"replicates": "pseudobulk", "n_cells": cells}


def _check_sizes(one: Experiment, fewest: int) -> None:
    """Count the samples that can be compared: those in blocks that hold both sides."""
    is_treatment = np.arange(len(one.samples)) < one._n_treated
    if (blocks := one._labels.blocks) is not None and (paired := holds_both(blocks.codes, is_treatment)).any():
        is_treatment = is_treatment[paired[blocks.codes]]
    treated, others = int(is_treatment.sum()), int((~is_treatment).sum())
    if min(treated, others) < fewest:
        raise InputError(f"{treated} against {others} samples; each side needs {fewest}", code="too-few-samples")


def _about_units(result: Result, one: Experiment, sample_key: str | None) -> Result:
    if sample_key is None:
        return result
    units = pd.DataFrame({"unit": one.samples[sample_key], "treated": np.arange(len(one.samples)) < one._n_treated})
    is_unpaired = not one._design.blocks and units["unit"].duplicated().any()
    return amend(
        result, notes=[_UNPAIRED] * int(is_unpaired), warnings=[_SPLIT_SAMPLES] * int(units.duplicated().any())
    )


def _crossed(result: Findings, one: Experiment) -> list[Message]:
    """Check the samples on the discoveries, if the method kept them on a log scale."""
    if not isinstance(result, Result) or (given := result._record.own.sample_values()) is None:
        return []
    is_raw = result._summary.get("normalization") == "none" and result._summary["data_kind"] in ("counts", "intensity")
    if is_raw or (logs := given.values()) is None:
        return []
    best, comparison = best_discoveries(result._table), one._design.comparisons[0]
    is_treatment = np.arange(len(given.names)) < one._n_treated
    blocks = np.zeros(len(is_treatment), np.int64) if one._labels.blocks is None else one._labels.blocks.codes
    found = crossed(positions_on(logs[best], is_treatment, blocks), is_treatment)
    levels = np.where(is_treatment, comparison.group, comparison.reference).tolist()
    return crossed_warning(found, given.names, levels, len(best), result.warnings)


def _repeats(one: Experiment) -> list[Message]:
    comparison: Comparison = one._design.comparisons[0]
    others = one.samples.drop(columns=[comparison.factor, *one._design.blocks])
    if others.empty:
        return []
    codes = np.zeros(len(others), int) if one._labels.blocks is None else pd.factorize(one._labels.blocks.codes)[0]
    matrix = np.c_[np.eye(codes.max() + 1)[codes], np.arange(len(codes)) < one._n_treated]
    return [found.warning() for found in repeated_measures(one, others, matrix, np.eye(matrix.shape[1])[-1:])[:1]]
