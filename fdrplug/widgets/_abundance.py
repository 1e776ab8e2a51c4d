"""The form for the cell types' shares."""

from typing import Any

import pandas as pd

from fdrplug.io.counts.anndata_file import is_anndata
from fdrplug.io.counts.groups import read_sheet
from fdrplug.io.tables.table import read_table
from fdrplug.tl._abundance import obs_of
from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen
from fdrplug.widgets._data import Data
from fdrplug.widgets._downloads import subject
from fdrplug.widgets._fields import Choice, Several
from fdrplug.widgets._form import Form
from fdrplug.widgets._model import Model

_CELLS = "AnnData, or a table with a row for each cell, such as Seurat's meta.data. Or counts, types by samples."
_TYPES = ("cell_type", "cell_types", "annotation", "cluster", "leiden", "seurat_clusters")
_MOST_LEVELS = 2000


class AbundanceForm(Form):
    _heading = "Which cell types become more or less abundant?"
    _about = "Samples are the replicates. One type's growth does not make the others discoveries."
    _adds = ()
    _reads_tables = False

    def __init__(self) -> None:
        self._cells = Data("adata", "Cells", _CELLS, accepts=_is_cells_or_table)
        self._samples = Data("samples", "Sample sheet", "Only for a table of counts: one row per sample.")
        self._type = Choice("Cell types", "The column that says which type or cluster a cell is of.")
        self._unit = Choice("Samples", "The column that says which donor, animal or culture a cell is from.")
        self._levels = (
            Choice("Condition", "The column that says which group a sample is in."),
            Choice("Treatment", "A positive fold change means more abundant here."),
            Choice("Control"),
        )
        self._blocks = Several("Pairs or batches", "Optional. Samples are then compared only within these.")
        self._within = Choice("Separately within", "Such as the tissue.", empty="all together")
        self._reference = Several("Unchanged types", "Optional: types known not to change. Otherwise most must not.")
        self._model = model = Model(*self._levels, self._blocks)
        data = {"adata": self._cells, "samples": self._samples, "cell_type": self._type, "sample_key": self._unit}
        inputs = {**data, **model.fields, "within": self._within, "written": model.written}
        super().__init__("abundance", inputs, {"design": model.formula, "reference": self._reference})

    def _has_counts(self) -> bool:
        return bool(self._samples.inputs) and not self._cells.holds("hdf5", _notebook.is_cells)

    def _arrange(self) -> None:
        has_counts, condition = self._has_counts(), self._levels[0]
        sheet = self._samples.peek(_peek.sheet) if has_counts else self._cells.peek(_labels)
        _peek.offer_levels(sheet, *self._levels)
        self._type.offer([] if has_counts else condition.names, _peek.known(condition.names, _TYPES))
        others = [name for name in condition.names if name not in (condition.value, self._type.value)]
        self._unit.offer(others)
        groupings = [name for name in _peek.groupings(sheet) if name in others]
        self._blocks.offer(groupings)
        self._within.offer(groupings)
        types = self._cells.peek(_row_names) if has_counts else _peek.levels(sheet, self._type.value)
        self._reference.offer(types or [])
        for field in (self._type, self._unit, condition, self._blocks, self._within, self._reference):
            field.show(field.names)
        self._samples.show(not self._cells.holds("hdf5", _notebook.is_cells))
        self._model.arrange(sheet)
        self._model.write()
        self.fields["fdr_scope"].show(self._model.is_stacked or self._within.value)

    def _subject(self) -> list[str]:
        return [*subject({"adata": self._cells}), *self._model.subject()]

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        data = [self._cells.needed()]
        if self._has_counts():
            data, columns = [*data, self._samples.value], {"sample_key": self._unit.value}
        else:
            columns = {"cell_type": self._type.needed(), "sample_key": self._unit.needed()}
        model = {"design": self._model.design(), **self._model.asked(), "within": self._within.value}
        return Call("abundance", data, chosen({**columns, **model, "reference": self._reference.value}) | options)


def _is_cells_or_table(value: Any) -> bool:
    return _notebook.is_cells(value) or isinstance(value, pd.DataFrame)


def _labels(values: list[Any]) -> pd.DataFrame:
    """Return the cells' columns that could describe a type or a sample."""
    if isinstance(cells := values[0], pd.DataFrame):
        cells = cells.reset_index(drop=cells.index.names == [None], allow_duplicates=True)
    elif _notebook.is_cells(cells) or is_anndata(cells):
        cells = obs_of(cells)
    else:
        cells = read_table(cells, index=False, header=True, text=True)
    counts = cells.nunique().to_numpy()
    return read_sheet(cells.loc[:, (counts <= _MOST_LEVELS) & (counts < len(cells))].reset_index(drop=True))


def _row_names(values: list[Any]) -> list[str]:
    return [str(name) for name in _peek.first_rows(values).index]
