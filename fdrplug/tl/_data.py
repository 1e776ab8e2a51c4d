"""The matrix, cell labels and gene names of an AnnData object or file."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter, Part
from fdrplug._dask.client import active_client
from fdrplug._dask.matrix import DaskMatrix, chunked
from fdrplug._design.kinds import base_of
from fdrplug._design.levels import as_labels, distinct_rows, labelled
from fdrplug._stats.cells.matrix import CellMatrix
from fdrplug._stats.cells.values import Survey, Values, survey
from fdrplug.io.counts.anndata_file import AnnDataFile, open_anndata
from fdrplug.io.tables.source import Source

_MOST_POOLED_ROWS = 100_000
_FIRST_CELLS = 2000
_CELL_COUNT_COLUMNS = ("psbulk_cells", "psbulk_n_cells", "n_obs_aggregated", "n_cells", "ncells")


@dataclass(frozen=True)
class Data:
    """One matrix of an object, with what labels it."""

    adata: Any
    matrix: CellMatrix
    name: str
    """The matrix's, for messages."""
    var: pd.DataFrame
    layer: str | None
    use_raw: bool
    kind: str = "auto"
    base: str | float = "auto"
    is_own: bool = False
    """Whether we opened the file, so that nobody will see what is stored in the object."""

    @property
    def keeps_results(self) -> bool:
        """A view of a backed object cannot become one of its own, and the one that it views is not ours to change."""
        return not (self.is_own or (getattr(self.adata, "is_view", False) and self.adata.isbacked))

    @property
    def genes(self) -> pd.Index:
        return self.var.index.rename("feature")

    @property
    def is_logged(self) -> bool:
        """Whether the object, or the user, says that the values are logs."""
        return "log1p" in self.adata.uns or self.base != "auto"

    @property
    def log_base(self) -> float:
        """The user's, else the object's own, else e, which is scanpy's custom."""
        logged = self.adata.uns.get("log1p")
        return base_of(self.base, float((logged.get("base") if isinstance(logged, Mapping) else None) or np.e))

    def sheet(self, keys: Iterable[str], parameter: str | None) -> pd.DataFrame:
        """Return columns of ``obs``. The rows' own names are the column ``obs_names``."""
        obs, columns = self.adata.obs, {}
        labels = {str(label): label for label in obs.columns}
        for key in keys:
            if isinstance(key, str) and key in labels:
                columns[key] = self._column(labels[key]).array
            elif key == obs.index.name or key in ("index", "obs_names"):
                columns[key] = pd.Categorical(np.asarray(obs.index), pd.unique(np.asarray(obs.index)))
            else:
                raise InputError(
                    *([Parameter(parameter), ": the"] if parameter else ["The"]),
                    f" cells have no column {key!r}, only {listing(labels, most=20) or 'their names'}."
                    f"{did_you_mean(key, labels)}",
                    code="no-such-column",
                )
        sheet = pd.DataFrame(columns, index=range(obs.shape[0]), copy=False)
        sheet.attrs["source"] = "the cells"
        return sheet

    def columns_of_samples(self, keys: Sequence[str]) -> list[str]:
        """Name the columns that may be the same in all cells that agree in `keys`, judged by the first cells."""
        head = self.adata.obs.iloc[:_FIRST_CELLS]
        head = (head if isinstance(head, pd.DataFrame) else head.to_memory()).rename(columns=str)
        labels = [as_labels(cells.iloc[:_FIRST_CELLS]) for _, cells in self.sheet(keys, None).items()]
        pools, examples = distinct_rows(labels, used := labelled(labels))
        found = []
        for name, cells in head.items():
            with suppress(TypeError, NotImplementedError):  # lists are no labels
                codes = pd.factorize(cells)[0]
                found += [name] * np.array_equal(codes[used], codes[examples][pools[used]])
        return found

    def cells_per_row(self) -> Floats | None:
        """Return how many cells each row stands for, if a pseudobulk tool recorded it."""
        for key in _CELL_COUNT_COLUMNS:
            if key in self.adata.obs.columns and pd.api.types.is_numeric_dtype(column := self._column(key)):
                return np.nan_to_num(column.to_numpy(np.float64, na_value=np.nan))
        return None

    def rows_are_pooled(self) -> bool:
        """Whether no two rows have the same labels, as in a pseudobulk object and never among cells."""
        obs = self.adata.obs
        if not isinstance(obs, pd.DataFrame) or len(obs) > _MOST_POOLED_ROWS:
            return False
        labels = [column for _, column in obs.select_dtypes("category").items() if 2 * column.nunique() <= len(obs)]
        return bool(labels) and not pd.concat(labels, axis=1).duplicated().any()

    def survey(self, job: Survey, *, may_have_gaps: bool = False) -> tuple[Values, Floats]:
        """Run a pass that also tells counts from other values."""
        was_scaled = "std" in self.var.columns and self.layer is None and not self.use_raw
        known = {"kind": self.kind, "log_base": self.log_base, "was_scaled": was_scaled}
        return survey(self.matrix, job, name=self.name, may_have_gaps=may_have_gaps, **known)  # type: ignore[arg-type]

    def layer_advice(self) -> list[Part]:
        layers = [name for name in self.adata.layers if name not in (None, self.layer)]
        return [
            " Name a layer of counts with ",
            Parameter("layer"),
            f" (there are {listing(layers)})." if layers else ".",
        ]

    def not_counts(self, values: Values) -> Message:
        """Warn that depth is not allowed for."""
        text = (
            f"The values are {values.kind}, not counts, so a difference in sequencing depth may be mistaken for a "
            "change in expression."
        )
        return Message(text, *self.layer_advice(), code="not-counts")

    def _column(self, key: str) -> pd.Series:
        obs = self.adata.obs
        cells = obs[key] if isinstance(obs, pd.DataFrame) else obs[[key]].to_memory()[key]
        return cells.astype("string") if cells.dtype.name.startswith("dictionary") else cells  # Arrow's categories


@contextmanager
def opened(
    adata: Any, layer: str | None = None, use_raw: bool = False, kind: str = "auto", log_base: str | float = "auto"
) -> Iterator[Data]:
    """Yield the matrix that is asked for. A file stays on disk."""
    if hasattr(adata, "mod"):
        raise InputError(
            f"This MuData holds the modalities {listing(adata.mod)}. Give one, as in "
            f"mdata[{next(iter(adata.mod), '')!r}].",
            code="several-modalities",
        )
    if isinstance(adata, str | os.PathLike | Source):
        with open_anndata(adata) as file:
            yield replace(_data(file, layer, use_raw), kind=kind, base=log_base, is_own=True)
    elif all(hasattr(adata, name) for name in ("obs", "var", "uns", "layers")):
        yield replace(_data(adata, layer, use_raw), kind=kind, base=log_base)
    else:
        raise InputError(
            f"fp.tl takes an AnnData object, or the path of an .h5ad or .zarr, not {type(adata).__name__}. "
            "For tables use fp.compare, fp.clipper, fp.iteb or fp.discrete_fdr.",
            code="not-anndata",
        )


def _data(adata: Any, layer: str | None, use_raw: bool) -> Data:
    if use_raw and (layer is not None or adata.raw is None):
        raise InputError(
            "Choose either .raw or a layer." if layer is not None else "The object has no .raw to use.",
            code="no-such-matrix",
        )
    holder, layers = adata.raw if use_raw else adata, [name for name in adata.layers if name is not None]
    source = holder.X if layer is None else None
    if source is None and layer is None and "sum" in layers:
        layer = "sum"  # where scanpy.get.aggregate puts it
    if layer is not None and layer in layers:
        source = adata.layers[layer]
    if source is None:
        lack = "The object has no .X" if layer is None else f"There is no layer {layer!r}"
        raise InputError(
            f"{lack}. Its layers are: {listing(layers) or 'none'}.{did_you_mean(layer or '', layers)}",
            code="no-such-matrix",
        )
    name = ".raw.X" if use_raw else ".X" if layer is None else f"Layer {layer!r}"
    var = holder.var if isinstance(holder.var, pd.DataFrame) else holder.var.to_memory()
    shape = (adata.obs.shape[0], len(var))
    if 0 in shape:
        raise InputError(f"The object is empty: it has {shape[0]:,} cells and {shape[1]:,} genes.", code="empty")
    source = getattr(source, "group", source)  # a backed sparse matrix
    if tuple(source.shape if hasattr(source, "shape") else source.attrs.get("shape", ())) != shape:
        raise InputError(
            f"{name} does not have one row for each cell and one column for each gene. Write the file again.",
            code="damaged",
        )
    if isinstance(adata, AnnDataFile) and active_client() is not None:
        source = chunked(source)
    matrix = DaskMatrix(source, shape) if hasattr(source, "to_delayed") else CellMatrix(source, shape)
    return Data(adata, matrix, name, var, layer, use_raw)
