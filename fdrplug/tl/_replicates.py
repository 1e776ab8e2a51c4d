"""A comparison's replicates: sums of each sample's cells, or the cells themselves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.inputs import Floats
from fdrplug._design.groups import Codes, Flags
from fdrplug._stats.cells.values import Pooling, Values
from fdrplug.tl._data import Data
from fdrplug.tl._design import Comparison, Design, LeftOut, distinct_rows


@dataclass(frozen=True)
class Samples:
    """Genes by samples, as the methods take them, with each sample's block and number of cells."""

    treatment: pd.DataFrame
    control: pd.DataFrame
    blocks: list[str] | None
    n_cells: dict[str, int] | None
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Pools:
    """The sums over each combination of labels, from one reading of the matrix."""

    design: Design
    values: Values
    genes: pd.Index
    sums: Floats
    examples: Codes
    """A cell of each pool, which gives its labels."""
    n_rows: Floats
    n_cells: Floats | None
    """None for a ready-made pseudobulk object that does not record them."""

    @classmethod
    def of(cls, data: Data, design: Design) -> "Pools":
        columns = [each for each in (design.within, design.groups, design.samples, design.blocks) if each is not None]
        used = design.labelled
        if design.reference is not None:
            used = used & design.groups.isin({design.reference, *(each.group for each in design.comparisons)})
        pools, examples = distinct_rows(columns, used)
        values, sums = data.survey(Pooling(pools, len(data.genes)))
        n_rows, recorded = np.bincount(pools[used]).astype(np.float64), data.cells_per_row()
        n_cells = np.bincount(pools[used], recorded[used]) if recorded is not None else n_rows
        is_unknown = recorded is None and ((n_rows == 1).all() or data.rows_are_pooled())
        return cls(
            design, values, data.genes, sums, examples, n_rows, None if is_unknown else n_cells.astype(np.float64)
        )

    def samples(self, comparison: Comparison, min_cells: int, fewest: int, left_out: LeftOut) -> Samples | None:
        """Return the comparison's samples, or None if a side has under `fewest`."""
        pools, is_treatment = self.design.sides(comparison, self.examples)
        units = self._units(pools, is_treatment, comparison)
        for unit in units[(small := units["cells"] < min_cells) | units["empty"]].itertuples():
            reason = "no counts" if unit.empty else f"{unit.cells:,.0f} of {min_cells:,} cells"
            left_out.add(comparison, "sample", unit.name, reason)
        units = units[~(small | units["empty"])]
        if self.design.blocks is not None:
            whole = units.groupby("block")["treated"].transform("nunique") == 2
            for block, rest in units[~whole].groupby("block"):
                left_out.add(
                    comparison,
                    "block",
                    str(block),
                    f"only {comparison.group if rest['treated'].iloc[0] else comparison.reference}",
                )
            units = units[whole]
        treated, others = int(units["treated"].sum()), int((~units["treated"]).sum())
        if min(treated, others) < fewest:
            left_out.add(
                comparison,
                "comparison",
                str(comparison),
                f"{treated} against {others} samples; each side needs {fewest}",
            )
            return None
        table = pd.DataFrame({unit.name: self._pooled(unit.pools) for unit in units.itertuples()}, index=self.genes)
        return Samples(
            table.iloc[:, :treated],
            table.iloc[:, treated:],
            None if self.design.blocks is None else units["block"].tolist(),
            None if self.n_cells is None else dict(zip(units["name"], units["cells"].astype(int), strict=True)),
            *self._remarks(units),
        )

    def _units(self, pools: Codes, is_treatment: Flags, comparison: Comparison) -> pd.DataFrame:
        """Return one row for each sample, side and block, the treatment's first."""
        members: dict[tuple[bool, str, str], list[int]] = {}
        rows, design = self.examples[pools], self.design
        samples, blocks = ([""] * len(rows) if each is None else each[rows] for each in (design.samples, design.blocks))
        for pool, treated, sample, block in zip(pools, is_treatment.tolist(), samples, blocks, strict=True):
            members.setdefault((not treated, sample, block), []).append(pool)
        units = pd.DataFrame(
            [
                (f"{sample} {comparison.reference if is_other else comparison.group}", not is_other, sample, block, own)
                for (is_other, sample, block), own in sorted(members.items())
            ],
            columns=["name", "treated", "sample", "block", "pools"],
        ).astype({"treated": bool})
        units["cells"] = [np.inf if self.n_cells is None else self.n_cells[own].sum() for own in units["pools"]]
        units["empty"] = np.array([not self.sums[own].any() for own in units["pools"]], bool)
        repeated = units["name"].duplicated(keep=False)
        units["name"] = [
            f"{name} #{i + 1}" if again else name
            for i, (name, again) in enumerate(zip(units["name"], repeated, strict=True))
        ]
        return units

    def _pooled(self, pools: list[int]) -> Floats:
        total = self.sums[pools].sum(axis=0)
        if self.values.are_linear:
            return np.asarray(np.rint(total) if self.values.recovered else total)
        return np.asarray(total * (self.values.to_log2 / self.n_rows[pools].sum()))

    def _remarks(self, units: pd.DataFrame) -> tuple[list[str], list[str]]:
        notes, warnings = [], []
        if self.design.blocks is None and units["sample"].duplicated().any():
            notes.append(
                "Some samples have cells on both sides. Naming their column as the block pairs them, and finds more."
            )
        if units.duplicated(["sample", "treated"]).any():
            warnings.append(
                "Some samples' cells lie in several blocks, and each part counts as a replicate. "
                "Choose blocks that hold whole samples."
            )
        return notes, warnings


def cells_to_compare(
    design: Design, usable: Flags, min_cells: int, left_out: LeftOut
) -> Iterator[tuple[Comparison, Codes, Flags, Codes]]:
    """Yield each comparison that has enough cells, with their rows, sides and blocks."""
    candidates, fewest = np.flatnonzero(design.labelled & usable), max(min_cells, 2)
    for comparison in design.comparisons:
        taking_part, is_treatment = design.sides(comparison, candidates)
        rows, blocks = candidates[taking_part], np.zeros(len(taking_part), np.int64)
        if design.blocks is not None:
            blocks = design.blocks.codes[rows].astype(np.int64)
            sizes, treated = np.bincount(blocks), np.bincount(blocks, is_treatment)
            whole = (treated > 0) & (treated < sizes)
            for block in np.flatnonzero(~whole & (sizes > 0)):
                side = comparison.group if treated[block] else comparison.reference
                left_out.add(comparison, "block", design.blocks.categories[block], f"only {side}")
            rows, is_treatment, blocks = (each[whole[blocks]] for each in (rows, is_treatment, blocks))
        inside, outside = int(is_treatment.sum()), int((~is_treatment).sum())
        if min(inside, outside) >= fewest:
            yield comparison, rows, is_treatment, blocks
        else:
            reason = f"{inside:,} against {outside:,} cells; each side needs {fewest:,}"
            left_out.add(comparison, "comparison", str(comparison), reason)


def normalization(asked: Any, values: Values) -> Any:
    """Return the methods' `normalize`. Means of logs are left alone, however much they may look like counts."""
    return "none" if asked == "auto" and not values.are_linear else asked
