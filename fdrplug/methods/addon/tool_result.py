"""Another tool's finished result, with the meaning of its columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.inputs import Floats, as_vector
from fdrplug._core.messages import Message

Role = Literal["mean", "effect", "stderr", "stat", "pvalue", "adjusted"]


@dataclass(frozen=True)
class ToolResult:
    """`roles` names the columns of `table`, which is the user's own and is never changed."""

    tool: str
    package: str
    """Whose statistics these are: muscat passes on those of edgeR, limma or DESeq2."""
    table: pd.DataFrame
    roles: Mapping[Role, str]
    features: pd.Index
    name: str = "The table"
    """What to call it in a message."""
    r_class: str | None = None
    comparison: str | None = None
    log_base: float = 2
    groups: pd.DataFrame | None = None
    """Each row's labels, if the table stacks several comparisons."""
    rows: NDArray[np.intp] | None = None
    levels: tuple[str, ...] = ()
    """For one of those comparisons, where its rows are in the whole table, and what its labels are called."""
    covariates: pd.DataFrame | None = None
    """Known without the labels, and so independent of a null p-value. The first is the expression level."""
    stderr: Floats | None = None
    df: Floats | None = None
    """With `stderr`, from a fit that holds more than its table shows."""
    lfc_threshold: float = 0.0
    """The fold change that the tool says its p-values test against."""
    omits_tests: bool = False
    n_tests: int | None = None
    """The size of each comparison's family, if the tool omits tests and its table shows how many."""
    warnings: tuple[Message, ...] = ()
    notes: tuple[Message, ...] = ()

    def values(self, role: Role) -> Floats | None:
        """Return the numbers of one column, effects in log2, or None if the tool gives none."""
        if role not in self.roles:
            return None
        values = as_vector(self.table[self.roles[role]], self.roles[role])[0]
        return values * np.log2(self.log_base) if role == "effect" else values

    def adding(self, *, notes: Iterable[Message] = (), warnings: Iterable[Message] = ()) -> Self:
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))

    def comparisons(self) -> dict[tuple[Any, ...], Self]:
        """Return each comparison by its labels, in the table's order. A table of one has no labels."""
        if self.groups is None:
            return {(): self}
        codes, labels = pd.MultiIndex.from_frame(self.groups).factorize()
        return {key: self._part(np.flatnonzero(codes == code), key) for code, key in enumerate(labels)}

    def _part(self, rows: NDArray[np.intp], labels: tuple[str, ...]) -> Self:
        levels = () if self.groups is None else tuple(self.groups.columns)
        return replace(
            self,
            table=self.table.iloc[rows],
            features=self.features[rows],
            covariates=None if self.covariates is None else self.covariates.iloc[rows],
            name=f"{self.name} ({' / '.join(labels)})",
            comparison=self.comparison or ", ".join(f"{a} {b}" for a, b in zip(levels, labels, strict=True)),
            groups=None,
            rows=rows,
            levels=levels,
        )


def is_unnamed(features: pd.Index) -> NDArray[np.bool_]:
    """Mark the features without a name. One ``NA`` may be a gene's name; several are R's missing value."""
    if features.nlevels > 1:
        return np.zeros(len(features), dtype=bool)
    as_r_writes = features.isin(["NA"])
    return np.asarray(features.isna() | features.isin([""]) | (as_r_writes & (as_r_writes.sum() > 1)))
