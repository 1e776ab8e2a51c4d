"""The form for single cells."""

from typing import Any

import pandas as pd

from fdrplug.io.counts.anndata_file import open_anndata
from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen
from fdrplug.widgets._data import Data
from fdrplug.widgets._downloads import subject
from fdrplug.widgets._fields import Choice, Several, Text
from fdrplug.widgets._form import Form
from fdrplug.widgets._inputs import on_disk

_METHODS = {"compare": "tl.compare", "clipper": "tl.clipper", "iteb": "tl.iteb", "discrete": "tl.discrete_fdr"}
_CELLS = "none: cells are the replicates"
_RAW = ".raw"


class CellsForm(Form):
    _heading = "Which genes differ between groups of cells?"
    _about = "Cells are summed within each sample, and the samples are the replicates."
    _adds = ("annotation", "sets")
    _reads_tables = False

    def __init__(self) -> None:
        self._adata = Data("adata", "Cells", "AnnData, as .h5ad or .zarr.", accepts=_notebook.is_cells)
        self._groupby = Choice("Condition", "The column of .obs that says which group a cell is in.")
        self._group = Choice("Treatment", "A positive fold change means higher here.", empty="each group in turn")
        self._reference = Choice("Control", empty="all other cells")
        self._sample_key = Choice("Samples", "The column that says which donor, animal or culture a cell is from.")
        self._block_key = Several("Pairs or batches", "Optional. Samples are then compared only within these.")
        self._within = Choice("Separately within", "Such as the cell type.", empty="all cells together")
        self._layer = Choice("Counts", "Where the raw counts are.", empty=".X")
        self._adjust_for = Several("Adjust for", "Optional: what else describes the samples, such as age.")
        self._tool = Choice(
            "Method", "'compare' allows for covariates; 'iteb' if everything moves.", empty=None, names=_METHODS
        )
        self._tool.set("clipper")
        names = (
            "adata",
            "groupby",
            "group",
            "reference",
            "sample_key",
            "block_key",
            "within",
            "adjust_for",
            "layer",
            "tool",
        )
        self._model = {
            "design": Text("Formula", "Optional, such as ~ donor + age + condition."),
            "term": Text("Term to test", "Optional, in place of two groups: a slope, a factor or an interaction."),
        }
        super().__init__("tl.clipper", {name: getattr(self, f"_{name}") for name in names}, self._model)

    def _arrange(self) -> None:
        self._use(_METHODS[self._tool.value])
        obs, layers = self._adata.peek(_labels_and_layers) or (None, [])
        _peek.offer_levels(obs, self._groupby, self._group, self._reference)
        others = [name for name in self._groupby.names if name != self._groupby.value]
        self._sample_key.offer([*others, _CELLS])
        others = [name for name in _peek.groupings(obs) if name in others]
        self._block_key.offer(others)
        self._within.offer(others)
        self._layer.offer(layers, _peek.known(layers, ["counts"]))
        for name, field in self._inputs.items():
            field.show(obs is not None or name in ("adata", "tool"))
        self._layer.show(layers)
        self._adjust_for.offer(name for name in self._groupby.names if name != self._groupby.value)
        for field in (self._adjust_for, *self._model.values()):
            field.show(obs is not None and self._tool.value == "compare")

    def _has_genes(self) -> bool:
        return self._tool.value in ("compare", "clipper") and self._sample_key.value != _CELLS

    def _subject(self) -> list[str]:
        term = self._tool.value == "compare" and self._model["term"].value
        sides = [self._group.value or self._groupby.value, "vs", self._reference.value or "rest"]
        return [*subject({"adata": self._adata}), *([term] if term else sides)]

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        arguments = [on_disk(self._adata.needed()), self._groupby.needed()]
        samples = self._sample_key.needed()
        design = chosen({name: self._inputs[name].value for name in ("group", "reference", "block_key", "within")})
        design["sample_key"] = None if samples == _CELLS else samples
        design |= {"use_raw": True} if self._layer.value == _RAW else chosen({"layer": self._layer.value})
        if self._tool.value == "compare":
            contrast = arguments.pop(), design.pop("group", "each"), design.pop("reference", "rest")
            design |= {"test": term} if (term := self._model["term"].value) else {"contrast": contrast}
            design |= chosen({"design": self._model["design"].value, "adjust_for": self._adjust_for.value})
        return Call(self._function, arguments, {**design, "key_added": None, **options})


def _labels_and_layers(values: list[Any]) -> tuple[pd.DataFrame, list[str]]:
    if _notebook.is_cells(values[0]):
        return _described(values[0])
    with open_anndata(values[0]) as file:
        return _described(file)


def _described(adata: Any) -> tuple[pd.DataFrame, list[str]]:
    labels = [
        name for name, column in adata.obs.items() if column.dtype.kind != "f" or column.nunique() < len(column) / 4
    ]
    return adata.obs[labels], [*filter(None, adata.layers), *[_RAW] * (adata.raw is not None)]
