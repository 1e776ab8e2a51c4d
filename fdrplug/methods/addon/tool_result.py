"""Another tool's finished result, with the meaning of its columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from fdrplug._core.inputs import Floats, as_vector

Role = Literal["mean", "effect", "stderr", "stat", "pvalue", "adjusted"]


@dataclass(frozen=True)
class ToolResult:
    """One comparison. `roles` names the columns of `table`, which is the user's own and is never changed."""

    tool: str
    table: pd.DataFrame
    roles: Mapping[Role, str]
    name: str = "The table"
    """What to call it in a message."""
    name_column: str | None = None
    """The column that names the features, if the index does not."""
    r_class: str | None = None
    comparison: str | None = None
    covariates: pd.DataFrame | None = None
    """Known without the labels, and so independent of a null p-value. The first is the expression level."""
    stderr: Floats | None = None
    df: Floats | None = None
    """With `stderr`, from a fit that holds more than its table shows."""
    lfc_threshold: float = 0.0
    """The fold change that the tool says its p-values test against."""
    n_tests: int | None = None
    """The size of the family, if the tool leaves out rows by design."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def values(self, role: Role) -> Floats | None:
        """Return the numbers of one column, or None if the tool gives none."""
        return as_vector(self.table[self.roles[role]], self.roles[role])[0] if role in self.roles else None
