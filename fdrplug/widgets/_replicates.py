"""The forms that compare two groups of samples in a table of counts."""

from typing import Any

import pandas as pd

from fdrplug.io.counts.formats import STRANDS
from fdrplug.io.layouts.counts import INTENSITIES
from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen, part_of
from fdrplug.widgets._data import Data
from fdrplug.widgets._fields import Choice, Field, Several
from fdrplug.widgets._form import Form


class Design:
    """Counts, and the fields that split their samples: by a sheet's levels, or without a sheet by name."""

    def __init__(self, counts: Data) -> None:
        self.counts = counts
        self.samples = Data("samples", "Sample sheet", "Optional: one row per sample, with its condition.")
        self.condition = Choice("Condition", "The column that says which group a sample is in.")
        self.treatment = Choice("Treatment", "A positive fold change means higher here.")
        self.control = Choice("Control")
        self.treatment_samples = Several("Treatment samples", "A positive change means higher here.")
        self.control_samples = Several("Control samples")
        self.fields: dict[str, Field] = dict(vars(self))
        self.sample_column = Choice("Sample names", "The sheet's column that names the samples.", empty="automatic")
        self.sheet: pd.DataFrame | None = None

    @property
    def has_sheet(self) -> bool:
        return self.sheet is not None

    def arrange(self, *, may_be_r: bool, intensity: str | None = None) -> None:
        sheet = self.samples.peek(_peek.sheet)
        if may_be_r and self.counts.holds("rds", _notebook.is_r_data):
            names, own_sheet = self.counts.peek(_peek.r_samples) or ([], None)
            sheet = sheet if self.samples.items else own_sheet
        else:
            names = self.counts.peek(_peek.sample_names(intensity or "auto")) or []
        self.sheet = sheet
        _peek.offer_levels(sheet, self.condition, self.treatment, self.control)
        self.sample_column.offer([] if sheet is None else sheet.columns)
        for field in (self.condition, self.treatment, self.control, self.sample_column):
            field.show(self.has_sheet)
        for several in (self.treatment_samples, self.control_samples):
            several.offer([] if self.has_sheet else names)
            several.show(names and not self.has_sheet)

    def keywords(self) -> dict[str, Any]:
        sheet = self.samples.value
        if not self.has_sheet:
            return {"treatment": self.treatment_samples.needed(), "control": self.control_samples.needed()}
        levels = {name: self.fields[name].needed() for name in ("condition", "treatment", "control")}
        return chosen({"samples": sheet, **levels, "sample_column": self.sample_column.value})


class ExperimentForm(Form):
    """The inputs that Clipper and ITEB share."""

    def __init__(self, function: str) -> None:
        help = "Features in rows and samples in columns, or one file per sample, or an R DGEList or DESeqDataSet."
        self._design = Design(Data("counts", "Counts or intensities", help, accepts=_is_counts, many=True))
        self._blocks = Several("Pairs or batches", "Optional. Samples are then compared only within these.")
        self._readers = {
            "strand": Choice("Strand", "Which of STAR's count columns to use.", empty="automatic", names=STRANDS),
            "intensity": Choice("Intensity", "Which of MaxQuant's to use.", empty="automatic", names=INTENSITIES),
        }
        rare = {"sample_column": self._design.sample_column, **self._readers}
        super().__init__(function, {**self._design.fields, "blocks": self._blocks}, rare)

    def _arrange(self) -> None:
        design = self._design
        if not design.counts.error and design.counts.holds("hdf5", _notebook.is_cells):
            design.counts.refuse("This looks like AnnData. Use the form “Single cells”: fp.widgets.cells().")
        design.arrange(may_be_r=True, intensity=self._readers["intensity"].value)
        others = [name for name in _peek.groupings(design.sheet) if name != design.condition.value]
        self._blocks.offer(others)
        self._blocks.show(others)

    def _reading(self) -> Call:
        counts = self._design.counts.needed()
        keywords = {**self._design.keywords(), "blocks": self._blocks.value}
        readers = {name: field.value for name, field in self._readers.items()}
        return Call("read_experiment", [counts], chosen({**keywords, **readers}))

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        keywords = {} if inputs.blocks is None else {"blocks": part_of(inputs, "blocks")}
        if not options.get("published"):  # the paper's procedure normalises only when asked
            if (normalize := inputs.normalization(options.get("normalize", "auto"))) != "auto":
                options["normalize"] = normalize
            if inputs.sizes(normalize) is not None:
                keywords["size_factors"] = part_of(inputs, "size_factors")
        return Call(self._function, [part_of(inputs, "treatment"), part_of(inputs, "control")], keywords | options)


class ClipperForm(ExperimentForm):
    _heading = "Which features differ between two conditions?"
    _about = "Clipper compares the true split of your replicates with their other splits, so it trusts no p-value."

    def __init__(self) -> None:
        super().__init__("clipper")


class ItebForm(ExperimentForm):
    _heading = "Which effects stand out when everything moves?"
    _about = "ITEB is for a knock-out or knock-down that shifts most genes a little. It lists the strong effects only."

    def __init__(self) -> None:
        super().__init__("iteb")


def _is_counts(value: Any) -> bool:
    return _notebook.is_tables(value) or _notebook.is_r_data(value)
