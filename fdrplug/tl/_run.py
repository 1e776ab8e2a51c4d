"""What the three tools share: the comparisons, one result for all, and its place in the object."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from fdrplug._core.errors import InputError, listing
from fdrplug._core.progress import progress
from fdrplug._core.result import Result, amend
from fdrplug._run.pooled import pooled
from fdrplug._run.stack import stacked
from fdrplug._stats.cells.model import Cells
from fdrplug._stats.cells.values import CellSums, Values
from fdrplug.tl._data import Data
from fdrplug.tl._design import Comparison, Design, LeftOut
from fdrplug.tl._replicates import Pools, Samples, cells_to_compare
from fdrplug.tl._store import store

CELLS_WARNING = (
    "Cells were treated as replicates, so the list describes these cells and says nothing about donors or other "
    "samples. That is right for markers; to compare conditions, name the column of samples as the sample key."
)
UNEQUAL_DEPTH = 1.15


@dataclass
class Run:
    """One call of a tool. `by_sample` or `by_cell` fills it, and `finish` gives the Result."""

    data: Data
    design: Design
    min_cells: int
    needs_counts: bool = False
    parts: dict[Comparison, Result] = field(default_factory=dict)
    left_out: LeftOut = field(default_factory=LeftOut)
    notes: list[str] = field(default_factory=list)

    def by_sample(self, method: Callable[[Samples, Values], Result], *, fewest: int = 2) -> None:
        """Run a method on each comparison's pseudobulk samples."""
        pools = Pools.of(self.data, self.design)
        self._check(pools.values)
        if pools.n_cells is None:
            self.notes.append("The rows are pooled already, from unknown numbers of cells, so no sample was left out.")
        averaged = not pools.values.are_counts and pools.n_rows.max() > 1
        with progress("Comparing", len(self.design.comparisons)) as advance:
            for comparison in self.design.comparisons:
                if samples := pools.samples(comparison, self.min_cells, fewest, self.left_out):
                    try:
                        result = method(samples, pools.values)
                    except InputError as error:
                        self.left_out.add(comparison, "comparison", str(comparison), str(error).rstrip("."))
                        continue
                    doubts = [*samples.warnings, *([self._not_counts(pools.values)] if averaged else [])]
                    summary = {"replicates": "pseudobulk", "n_cells": samples.n_cells}
                    self._enter(
                        comparison, amend(result, notes=samples.notes, warnings=doubts, summary=summary), pools.values
                    )
                advance(1)

    def by_cell(self, method: Callable[[Values, list[Cells]], Iterable[Result]]) -> None:
        """Run a method that takes the values and each comparison's cells, and yields their results."""
        values, sums = self.data.survey(CellSums(self.data.matrix.shape[0]))
        self._check(values)
        if n_empty := int(np.count_nonzero(sums[self.design.labelled, 2] == 0)):
            self.notes.append(f"{n_empty:,} cells have no counts, and were left out.")
        chosen = list(cells_to_compare(self.design, sums[:, 2] > 0, self.min_cells, self.left_out))
        cells = [Cells.of(*each[1:], sums, linear=values.are_linear) for each in chosen]
        results = method(values, cells) if chosen else []
        for (comparison, rows, is_treatment, _), result in zip(chosen, results, strict=True):
            detected = sorted(np.mean(sums[rows[is_treatment == side], 2]) for side in (True, False))
            is_biased = not values.are_counts and (values.kind == "scaled" or detected[1] > UNEQUAL_DEPTH * detected[0])
            sizes = {"treatment": is_treatment.sum(), "control": (~is_treatment).sum()}
            warnings = [CELLS_WARNING, *([self._not_counts(values)] if is_biased else [])]
            self._enter(
                comparison, amend(result, warnings=warnings, summary={"replicates": "cells", "n_cells": sizes}), values
            )

    def finish(self, fdr_scope: str, key_added: str | None) -> Result:
        """Join the comparisons, and store them."""
        design, parts, notes = self.design, self.parts, [*self.notes, *self.left_out.notes()]
        if not parts:
            raise InputError(" ".join(["Nothing can be tested.", *reversed(self.left_out.notes()), self._advice()]))
        if n_unlabelled := int(np.count_nonzero(~design.labelled)):
            notes.insert(0, f"{n_unlabelled:,} cells lack a value in one of the named columns, and were left out.")
        first = next(iter(parts.values()))
        if fdr_scope == "overall" and len(parts) > 1:
            parts, note = pooled(parts)
            notes.append(note)
        if design.is_single:
            whole = first
        else:
            levels = ["group"] if design.within_key is None else ["within", "group"]
            whole = stacked({comparison.key: part for comparison, part in parts.items()}, levels)
            if fdr_scope == "overall":
                whole = amend(whole, guarantee=next(iter(parts.values()))._guarantee)
        shared = {name: first._summary[name] for name in _SHARED if name in first._summary}
        about = {"groupby": design.groupby, "within": design.within_key, "fdr_scope": fdr_scope}
        whole = amend(whole, notes=notes, summary={**shared, **about, "left_out": self.left_out.entries})
        if key_added is not None:
            store(self.data, design, parts, whole, key_added)
        return whole

    def _enter(self, comparison: Comparison, result: Result, values: Values) -> None:
        seen = f"{self.data.name} holds {values.kind}{'' if values.kind == 'counts' else ' values'}"
        if values.recovered:
            seen += "; the counts behind them were recovered, and used"
        elif values.kind == "scaled":
            seen += ", so log2_fold_change is a difference in their units"
        summary = {
            "comparison": str(comparison),
            "data_kind": values.kind,
            "counts_recovered": values.recovered,
            "layer": "raw" if self.data.use_raw else self.data.layer,
            "notes": [f"{seen}.", *result._summary["notes"]],
        }
        self.parts[comparison] = amend(result, summary=summary)

    def _check(self, values: Values) -> None:
        if self.needs_counts and not values.are_counts:
            raise InputError(
                f"Exact tests need counts, but {self.data.name} holds {values.kind} values. {self._layers()}"
            )

    def _layers(self) -> str:
        layers = [name for name in self.data.adata.layers if name not in (None, self.data.layer)]
        return f"Name a layer of counts{f' (there are {listing(layers)})' if layers else ''}."

    def _not_counts(self, values: Values) -> str:
        return (
            f"The values are {values.kind}, not counts, so a difference in sequencing depth can pass for a change in "
            f"expression. {self._layers()}"
        )

    def _advice(self) -> str:
        if self.design.blocks is not None and any(entry["what"] == "block" for entry in self.left_out.entries):
            return "A block, such as a donor, must have cells on both sides."
        if self.design.samples is None:
            return "Lower the least number of cells, or merge groups."
        return "The sample key must name biological replicates, such as donors; or lower the least number of cells."


_SHARED = ("replicates", "data_kind", "counts_recovered", "layer", "error_rate")
