"""Simulated numbers of cells of each type."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import require
from fdrplug._core.options import Option, Seed
from fdrplug.simulate._arguments import checked
from fdrplug.simulate._cells import Count, Positive, Spread

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True)
class SimulatedAbundance:
    """The numbers of cells (types by samples), their sample sheet, and which types really changed."""

    counts: pd.DataFrame
    samples: pd.DataFrame
    """Indexed by ``sample``, with ``donor`` and ``condition`` (``"treated"`` or ``"control"``)."""
    truth: NDArray[np.bool_]

    @cached_property
    def cells(self) -> pd.DataFrame:
        """A row for each cell: its ``sample``, ``donor``, ``condition`` and ``cell_type``."""
        samples, types = (
            np.repeat(each.ravel(), self.counts.to_numpy().T.ravel()) for each in np.indices(self.counts.T.shape)
        )
        cells = self.samples.reset_index().iloc[samples].assign(cell_type=self.counts.index[types])
        cells = cells.astype({name: pd.CategoricalDtype(cells[name].unique()) for name in self.samples.reset_index()})
        cells["cell_type"] = pd.Categorical(cells["cell_type"], self.counts.index.rename(None))
        return cells.set_axis([f"cell{number + 1}" for number in range(len(cells))])

    @cached_property
    def adata(self) -> "AnnData":
        """The cells, without genes."""
        return require("anndata", extra="anndata").AnnData(obs=self.cells.copy())


@checked
def abundance(
    n_types: Count = 10,
    *,
    n_donors: Count = 6,
    cells_per_sample: Positive = 500,
    n_changed: Annotated[int, Option("Number", at_least=0)] = 2,
    fold: Positive = 3.0,
    spread: Spread = 0.2,
    seed: Seed = 0,
) -> SimulatedAbundance:
    """Simulate the cell types of donors, each of whom is in both conditions. The first types are the commonest.

    Parameters
    ----------
    n_changed, fold
        So many of the first types grow by this factor, which lowers the others' shares.
    spread
        The standard deviation of a type's log abundance between one donor's samples. Between donors it is twice that.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.simulate.abundance(8, n_donors=3).counts.shape
    (8, 6)
    """
    rng, truth = np.random.default_rng(seed), np.arange(n_types) < n_changed
    donor, is_treated = np.tile(np.arange(n_donors), 2), np.arange(2 * n_donors) >= n_donors
    noise = 2 * rng.normal(size=(n_types, n_donors))[:, donor] + rng.normal(size=(n_types, donor.size))
    amounts = np.geomspace(20, 1, n_types)[:, None] * np.exp(spread * noise) * fold ** (truth[:, None] & is_treated)
    counts = rng.poisson(amounts / amounts.sum(axis=0) * cells_per_sample * rng.lognormal(0, 0.3, donor.size))
    sheet = pd.DataFrame({"donor": [f"donor{each + 1}" for each in donor]})
    sheet["condition"] = np.where(is_treated, "treated", "control")
    sheet.index = pd.Index(sheet["donor"] + "_" + sheet["condition"], name="sample")
    types = pd.Index([f"type{number + 1}" for number in range(n_types)], name="cell_type")
    return SimulatedAbundance(pd.DataFrame(counts, types, sheet.index.rename(None)), sheet, truth)
