"""The matrix, cell labels and gene names of an AnnData object or file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats
from fdrplug._dask.client import active_client
from fdrplug._dask.matrix import DaskMatrix, chunked
from fdrplug._stats.cells.matrix import CellMatrix
from fdrplug._stats.cells.values import Survey, Values, survey
from fdrplug.io.counts.anndata_file import AnnDataFile, open_anndata

_MOST_POOLED_ROWS = 100_000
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

    @property
    def genes(self) -> pd.Index:
        return self.var.index.rename("feature")

    def labels(self, key: str, option: str) -> pd.Categorical:
        """Return a column of ``obs`` as text. Its categories are those in use, in the column's own order."""
        columns = [str(column) for column in self.adata.obs.columns]
        if not isinstance(key, str) or key not in columns:
            if key == self.adata.obs.index.name or key in ("index", "obs_names"):
                return _as_text(np.asarray(self.adata.obs.index))
            raise InputError(
                f"{option}: the cells have no column {key!r}, only {listing(columns, most=20) or 'their names'}."
                f"{did_you_mean(key, columns)}"
            )
        return _as_text(self._column(key))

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

    def survey(self, job: Survey) -> tuple[Values, Floats]:
        """Run a pass that also tells counts from other values."""
        logged = self.adata.uns.get("log1p")
        base = logged.get("base") if isinstance(logged, Mapping) else None
        was_scaled = "std" in self.var.columns and self.layer is None and not self.use_raw
        return survey(self.matrix, job, name=self.name, log_base=base and float(base), was_scaled=was_scaled)

    def _column(self, key: str) -> pd.Series:
        obs = self.adata.obs
        return obs[key] if isinstance(obs, pd.DataFrame) else obs[[key]].to_memory()[key]


@contextmanager
def opened(adata: Any, layer: str | None, use_raw: bool) -> Iterator[Data]:
    """Yield the matrix that is asked for. A file stays on disk."""
    if isinstance(adata, str | os.PathLike):
        with open_anndata(adata) as file:
            yield _data(file, layer, use_raw)
    elif all(hasattr(adata, name) for name in ("obs", "var", "uns", "layers")):
        yield _data(adata, layer, use_raw)
    else:
        raise InputError(
            f"fp.tl takes an AnnData object, or the path of an .h5ad or .zarr, not {type(adata).__name__}. "
            "For tables use fp.clipper, fp.iteb or fp.discrete_fdr."
        )


def _data(adata: Any, layer: str | None, use_raw: bool) -> Data:
    if use_raw and (layer is not None or adata.raw is None):
        raise InputError("Choose either .raw or a layer." if layer is not None else "The object has no .raw to use.")
    holder, layers = adata.raw if use_raw else adata, [name for name in adata.layers if name is not None]
    source = holder.X if layer is None else None
    if source is None and layer is None and "sum" in layers:
        layer = "sum"  # where scanpy.get.aggregate puts it
    if layer is not None and layer in layers:
        source = adata.layers[layer]
    if source is None:
        lack = "The object has no .X" if layer is None else f"There is no layer {layer!r}"
        raise InputError(f"{lack}. Its layers are: {listing(layers) or 'none'}.{did_you_mean(layer or '', layers)}")
    name = ".raw.X" if use_raw else ".X" if layer is None else f"Layer {layer!r}"
    var = holder.var if isinstance(holder.var, pd.DataFrame) else holder.var.to_memory()
    shape = (adata.obs.shape[0], len(var))
    if 0 in shape:
        raise InputError(f"The object is empty: it has {shape[0]:,} cells and {shape[1]:,} genes.")
    source = getattr(source, "group", source)  # a backed sparse matrix
    if tuple(source.shape if hasattr(source, "shape") else source.attrs.get("shape", ())) != shape:
        raise InputError(
            f"{name} does not have one row for each cell and one column for each gene. Write the file again."
        )
    if isinstance(adata, AnnDataFile) and active_client() is not None:
        source = chunked(source)
    matrix = DaskMatrix(source, shape) if hasattr(source, "to_delayed") else CellMatrix(source, shape)
    return Data(adata, matrix, name, var, layer, use_raw)


def _as_text(column: Any) -> pd.Categorical:
    labels = pd.Categorical(column).remove_unused_categories()
    names = [str(int(name) if isinstance(name, float) and name.is_integer() else name) for name in labels.categories]
    codes, distinct = pd.factorize(np.array([name or None for name in names], dtype=object))
    return pd.Categorical.from_codes(np.append(codes, -1)[labels.codes], pd.Index(distinct, dtype=object))
