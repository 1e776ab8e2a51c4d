"""`abundance` on AnnData, and the counting of any table of cells."""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Alpha
from fdrplug._core.result import Result
from fdrplug._design.design import Design, Labels
from fdrplug._design.experiment import Experiment
from fdrplug._design.hypotheses import model_design
from fdrplug._design.levels import Codes, as_cells, as_labels, as_names, distinct_rows
from fdrplug._run.abundance import check_types, on_cell_counts
from fdrplug._run.runner import FdrScope, MinCells
from fdrplug.io.counts.anndata_file import open_anndata
from fdrplug.io.tables.columns import column, file_columns, find_column, known_column, numbers, source_of
from fdrplug.io.tables.source import Source
from fdrplug.tl._data import _CELL_COUNT_COLUMNS
from fdrplug.tl._experiment import _is_constant, unlabelled
from fdrplug.tl._store import FORMAT_VERSION, check_key, entry_of

if TYPE_CHECKING:
    from anndata import AnnData

_TALLIES = (*_CELL_COUNT_COLUMNS, "n", "count", "counts", "freq", "cells", "cell_count", "size")


@analysis("tl.abundance")
def abundance(
    adata: "AnnData | str | os.PathLike[str]",
    cell_type: str,
    *,
    sample_key: str,
    design: str | None = None,
    contrast: Sequence[Any] | None = None,
    test: str | Sequence[str] | None = None,
    block_key: str | Sequence[str] | None = None,
    adjust_for: str | Sequence[str] = (),
    within: str | None = None,
    reference: str | Sequence[str] = (),
    min_cells: MinCells = 10,
    fdr_scope: FdrScope = "comparison",
    key_added: str | None = "fdrplug_abundance",
    alpha: Alpha = 0.05,
) -> Result:
    """Find the cell types that become more or less abundant, with samples as replicates.

    Only ``.obs`` is read. The arguments are those of `fdrplug.abundance`. The result is also stored in
    ``uns[key_added]``, from which `fdrplug.read_result` gives it back.

    Examples
    --------
    >>> import fdrplug as fp
    >>> cells, treated = fp.simulate.abundance().adata, ("condition", "treated", "control")
    >>> result = fp.tl.abundance(cells, "cell_type", sample_key="donor", design="~ donor + condition", contrast=treated)
    >>> result.table.query("discovery").index.tolist()
    ['type1', 'type2']
    """
    check_key(key_added)
    asked = {"design": design, "contrast": contrast, "test": test, "adjust_for": adjust_for}
    experiment = counted(obs_of(adata), cell_type, sample_key, blocks=as_names(block_key), within=within, **asked)
    result = on_cell_counts(experiment, reference=reference, min_cells=min_cells, fdr_scope=fdr_scope, alpha=alpha)
    is_ours = hasattr(adata, "uns") and not (getattr(adata, "is_view", False) and getattr(adata, "isbacked", False))
    if key_added is not None and is_ours:
        names = np.rec.fromarrays([experiment.values.index.to_numpy(object)], dtype=[("cell_type", object)])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*view")  # as with scanpy's tools, a view becomes an object of its own
            adata.uns[key_added] = {"format_version": FORMAT_VERSION, "names": names} | entry_of(result)  # type: ignore[union-attr]
    return result


def obs_of(adata: Any) -> pd.DataFrame:
    """Return the cells' columns of AnnData or MuData, or of an AnnData file."""
    if isinstance(adata, str | os.PathLike | Source):
        with open_anndata(adata) as file:
            return obs_of(file)
    if isinstance(adata, pd.DataFrame) or not hasattr(adata, "obs"):
        text = f"fp.tl takes an AnnData object, or the path of an .h5ad or .zarr, not {type(adata).__name__}."
        raise InputError(text, " For tables use fp.abundance.", code="not-anndata")
    obs = (adata.obs if isinstance(adata.obs, pd.DataFrame) else adata.obs.to_memory()).copy(deep=False)
    obs.attrs = {"source": "the cells"}
    return obs


def counted(cells: pd.DataFrame, cell_type: Any, sample_key: Any, **asked: Any) -> Experiment:
    """Count the cells of each type, for each unit and each combination of the design's columns."""
    for parameter, name in {"cell_type": cell_type, "sample_key": sample_key}.items():
        if name is None:
            what = "their types" if parameter == "cell_type" else "the biological replicates, such as donors"
            text = f", the column of {what}. The columns of {source_of(cells)} are {listing(cells.columns, most=20)}."
            raise InputError("Give ", Parameter(parameter), text, code="column-not-named")
    sheet = _as_sheet(cells)
    typed = find_column(sheet, cell_type, parameter="cell_type")
    design = chosen_design(sheet, sample_key=sample_key, **asked)
    if typed in design.columns:
        text = f"The column {typed!r} holds the cell types, so it cannot also describe the samples."
        raise InputError(text, code="column-in-two-roles")
    types, labels = as_labels(sheet[typed]), Labels.of(sheet, design)
    check_types(len(types.categories))
    notes, doubts = unlabelled(labels)
    if n_untyped := int((labels.complete & (types.codes < 0)).sum()):
        notes.append(Message(f"{n_untyped:,} cells have no type, and were left out.", code="cells-unlabelled"))
    if not (used := labels.complete & (types.codes >= 0)).any():
        raise InputError(f"No cell has a value in the column {typed!r}. Fill it in.", code="unlabelled")
    pools, examples = distinct_rows(list(labels.columns.values()), used)
    places = types.codes[used].astype(np.int64) * len(examples) + pools[used]
    weights, tallied = _cells_per_row(sheet, places, used, {typed, *design.columns})
    counts = np.bincount(places, weights, len(types.categories) * len(examples)).reshape(-1, len(examples))
    constant = [name for name in sheet if name in labels.columns or _is_constant(sheet[name], pools, examples, used)]
    names = pd.Index([f"pool {pool + 1}" for pool in range(len(examples))], dtype=object)
    samples = pd.DataFrame({name: as_cells(sheet[name].iloc[examples]) for name in constant}, names)
    samples.attrs["source"], index = source_of(sheet), types.categories.rename("cell_type")
    values = pd.DataFrame(counts.astype(np.float64), index, names)
    return Experiment(values, samples, pd.DataFrame(index=index), [*notes, *tallied], tuple(doubts), _design=design)


def chosen_design(
    sheet: pd.DataFrame, *, sample_key: Any, within: Any, blocks: Sequence[Any], adjust_for: Any, **asked: Any
) -> Design:
    """Look the columns up, by name or number, and make the model."""

    def found(names: Any, parameter: str) -> list[str]:
        return [find_column(sheet, name, parameter=parameter) for name in as_names(names)]

    known = Design(
        blocks=tuple(found(blocks, "blocks")),
        within=next(iter(found(within, "within")), None),
        sample_key=next(iter(found(sample_key, "sample_key")), None),
    )
    return model_design(sheet, known, adjust_for=found(adjust_for, "adjust_for"), **asked)


def _as_sheet(cells: pd.DataFrame) -> pd.DataFrame:
    """Keep the columns that can be labels, under names that are text, with those that the rows are indexed by."""
    if cells.columns.has_duplicates:
        raise InputError("The cells have several columns of one name. Rename them.", code="repeated-column")
    columns = {str(name): column(cells, name) for name in file_columns(cells) if name is not None}
    for name, own in columns.items():
        if own.dtype.name.startswith("dictionary"):  # Arrow's categories
            columns[name] = own.astype("string")
        elif own.dtype == object and len(own) and pd.api.types.is_list_like(own.iloc[0]):
            columns[name] = own.astype(str)
    sheet = pd.DataFrame({name: own.array for name, own in columns.items()}, copy=False)
    sheet.attrs = {name: value for name, value in cells.attrs.items() if name in ("source", "decimal")}
    sheet.attrs.setdefault("source", "the cells")
    return sheet


def _cells_per_row(
    sheet: pd.DataFrame, places: Codes, used: np.ndarray, taken: set[str]
) -> tuple[Floats | None, list[Message]]:
    """Rows are cells, unless they are pseudobulk samples or a tally, with one row for each sample and type."""
    is_tally = not pd.Index(places).has_duplicates
    name = known_column(sheet.drop(columns=list(taken)), _TALLIES if is_tally else _CELL_COUNT_COLUMNS)
    if name is not None:
        note = Message(f"Each row was taken for as many cells as its {name!r} says.", code="pooled-already")
        return numbers(sheet, name).to_numpy()[used], [note]
    if is_tally:
        raise InputError(
            "No sample has two cells of one type. If the rows are tallies, head their numbers 'n_cells'. Otherwise "
            "see that ",
            Parameter("sample_key"),
            " and the design name columns that describe samples, not cells.",
            code="column-of-cells",
        )
    return None, []
