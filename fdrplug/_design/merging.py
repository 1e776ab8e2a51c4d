"""Runs of one sample, or pools of its cells, merged into one replicate."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._design.kinds import blank_false_zeros

if TYPE_CHECKING:
    from fdrplug._design.experiment import Experiment


@dataclass(frozen=True)
class Pools:
    """What each sample of an Experiment was pooled from: its rows of the matrix, and their cells if that is known."""

    n_rows: Floats
    n_cells: Floats | None
    are_sums: bool


def merged(experiment: "Experiment", members: Sequence[Sequence[int]], names: Sequence[str]) -> "Experiment":
    """Join runs or pools: counts add up, and other values are averaged on their log scale."""
    kind, values, notes = experiment._with_kind().kind, experiment.values.to_numpy(), list(experiment.notes)
    pools = experiment._pools or Pools(np.ones(len(experiment.samples)), None, are_sums=False)
    totals = experiment.totals
    is_summed, is_geometric = kind == "counts" or pools.are_sums or totals is not None, kind == "intensities"
    if kind == "logs" and experiment._pools is None:
        notes += blank_false_zeros(values := values.copy())

    def joined(parts: Floats, weights: Floats, *, summed: bool = False, geometric: bool = False) -> Floats:
        columns = [_joined(parts[..., own], weights[..., own], summed, geometric) for own in members]
        return np.stack(columns, axis=-1) if columns else parts[..., :0]

    ones, depths, offsets = np.ones(len(experiment.samples)), experiment._depths, experiment.offsets
    if depths is not None:
        depths = joined(depths, ones, summed=is_summed, geometric=True)
    if offsets is not None:
        offsets = joined(offsets, np.nansum(values, axis=0) + 1)
    n_cells = None if pools.n_cells is None else joined(pools.n_cells, ones, summed=True)
    if experiment._pools is None and (n_merged := sum(len(own) for own in members if len(own) > 1)):
        done = f"{'summed' if is_summed else 'averaged'} within each {experiment._design.sample_key}"
        notes.append(Message(f"{n_merged:,} runs were {done}.", code="runs-merged", methods=f"Runs were {done}."))
    index = pd.Index(names, dtype=object)
    index = index.where(~index.duplicated(keep=False), [f"{name} #{i}" for i, name in enumerate(names, 1)])
    columns = joined(values, pools.n_rows, summed=is_summed, geometric=is_geometric)
    if totals is not None:
        totals = pd.DataFrame(joined(totals.to_numpy(), ones, summed=True), totals.index, index)
    return replace(
        experiment,
        values=pd.DataFrame(columns, experiment.values.index, index),
        samples=_merged_sheet(experiment, members).set_axis(index),
        notes=notes,
        kind=kind,
        offsets=offsets,
        totals=totals,
        _columns=(),
        _depths=depths,
        _pools=experiment._pools and Pools(joined(pools.n_rows, ones, summed=True), n_cells, pools.are_sums),
    )


def _merged_sheet(experiment: "Experiment", members: Sequence[Sequence[int]]) -> pd.DataFrame:
    """Keep the design's columns, and the others on which merged rows agree."""
    rows, firsts = [row for own in members for row in own], [own[0] for own in members for _ in own]
    cells = experiment.samples.astype(str).to_numpy()
    agreed = (cells[rows] == cells[firsts]).all(axis=0) | experiment.samples.columns.isin(experiment._design.columns)
    return experiment.samples.iloc[[own[0] for own in members], agreed]


def _joined(parts: Floats, weights: Floats, summed: bool, geometric: bool) -> Floats:
    if summed or parts.shape[-1] == 1:
        return np.asarray(parts.sum(axis=-1))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a feature that no run shows is NaN
        parts = np.log(np.where(parts > 0, parts, np.nan)) if geometric else parts
        mean = np.nansum(parts * weights, axis=-1) / (~np.isnan(parts) * weights).sum(axis=-1)
    return np.asarray(np.exp(mean) if geometric else mean)
