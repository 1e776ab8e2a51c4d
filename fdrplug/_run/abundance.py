"""`abundance` on an Experiment of cell types by samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.result import Result, amend
from fdrplug._design.experiment import Experiment
from fdrplug._design.levels import as_names, as_text
from fdrplug._design.merging import Pools
from fdrplug._design.model import Model
from fdrplug._run.models import Sides, each_hypothesis
from fdrplug._stats.expression.normalization import choose_scaling
from fdrplug._stats.samples.checks import check_model
from fdrplug._stats.samples.suspects import Suspects
from fdrplug.methods.proportions.abundance import compare_abundance, tested_types

_MOST_TYPES = 2000
_MOST_CELLS = 10**12
_TELLING_TYPES, _TELLING_CELLS = 4, 20  # so many equal counts are no chance


def on_cell_counts(
    experiment: Experiment, *, reference: str | Sequence[str], min_cells: int, fdr_scope: str, alpha: float
) -> Result:
    """Test every comparison of an Experiment whose Design has a model."""
    counts, types = experiment.values.to_numpy(np.float64), [as_text(name) for name in experiment.values.index]
    check_types(len(types))
    if (is_wrong := ~((counts >= 0) & (counts <= _MOST_CELLS) & (counts == np.floor(counts)))).any():
        row, sample = np.argwhere(is_wrong)[0]
        raise InputError(
            f"Sample {experiment.samples.index[sample]!r} has {counts[row, sample]:.6g} cells of {types[row]!r}. Give "
            "the numbers of cells, with 0 for none: shares or percentages do not say how many were counted.",
            code="not-counts",
        )
    for name in (name for name in as_names(reference) if name not in types):
        text = f": there is no cell type {name!r}, only {listing(types, most=20)}.{did_you_mean(name, types)}"
        raise InputError(Parameter("reference"), text, code="no-such-level")
    pools = Pools(np.ones(counts.shape[1]), counts.sum(axis=0), are_sums=True)
    tested_types(counts, is_reference := np.isin(types, as_names(reference)))  # refuse once, not in each comparison
    options = {"reference": is_reference, "alpha": alpha}
    run = each_hypothesis(
        replace(experiment, kind="counts", _pools=pools), options, log_base="auto", min_cells=min_cells, engine=_engine
    )
    run.parts = {key: amend(part, summary={"replicates": "samples"}) for key, part in run.parts.items()}
    return run.finish(fdr_scope)


def check_types(n_types: int) -> None:
    """Refuse genes or barcodes that were given for cell types."""
    if n_types > _MOST_TYPES:
        raise InputError(
            f"There are {n_types:,} cell types; the limit is {_MOST_TYPES:,}. Name the cells' column of types with ",
            Parameter("cell_type"),
            ", or give a table of counts with a row for each type.",
            code="too-many-types",
        )


def _engine(
    experiment: Experiment, model: Model, sides: Sides, options: Mapping[str, Any]
) -> tuple[list[Result], list[Message], list[Message]]:
    return compare_abundance(experiment.values, model, sides, **options), [], _suspects(experiment, model, sides)


def _suspects(experiment: Experiment, model: Model, sides: Sides) -> list[Message]:
    """Outliers and swaps show only among many types, but a copy or a shallow sample among a few."""
    counts = np.ascontiguousarray(experiment.values, np.float64)
    scaling = choose_scaling(counts, size_factors=np.maximum(counts.sum(axis=0), 1), kind="counts")
    found = check_model(counts, scaling, model, sides)
    if any(each.code == "copied-samples" for each in found):
        return found
    telling = np.flatnonzero((counts >= _TELLING_CELLS).sum(axis=0) >= _TELLING_TYPES)
    kinds = np.unique(counts[:, telling], axis=1, return_inverse=True)[1].ravel()
    copies = [telling[kinds == kind].tolist() for kind in np.flatnonzero(np.bincount(kinds) > 1)]
    unknown = np.full(counts.shape[1], np.nan)
    return found + Suspects(unknown, unknown, duplicates=copies).warnings(list(map(str, model.sheet.index)))
