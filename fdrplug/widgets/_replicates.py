"""The forms that take a table of counts with its samples."""

from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._design.formula import variable
from fdrplug.analyses.catalog import ANALYSES
from fdrplug.io.counts.formats import STRANDS
from fdrplug.io.layouts.counts import INTENSITIES
from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen, part_of
from fdrplug.widgets._controls import specs_of
from fdrplug.widgets._data import Data
from fdrplug.widgets._fields import Choice, Field, Several, field_for
from fdrplug.widgets._form import Form


class Groups:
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
        self.in_r, self.counted = _peek.RCounts(), _peek.Counted()

    @property
    def has_sheet(self) -> bool:
        return self.sheet is not None

    def arrange(self, *, may_be_r: bool, intensity: str | None = None) -> None:
        sheet = self.samples.peek(_peek.sheet)
        is_r = may_be_r and self.counts.holds("rds", _notebook.is_r_data)
        self.in_r = (self.counts.peek(_peek.r_counts) if is_r else None) or _peek.RCounts()
        self.counted = (None if is_r else self.counts.peek(_peek.counted(intensity or "auto"))) or _peek.Counted()
        names = self.in_r.names or self.counted.names
        self.sheet = sheet = sheet if self.samples.inputs else self.in_r.sheet
        _peek.offer_levels(sheet, self.condition, self.treatment, self.control)
        self.sample_column.offer([] if sheet is None else sheet.columns)
        for field in (self.condition, self.treatment, self.control, self.sample_column):
            field.show(self.has_sheet)
        for several in (self.treatment_samples, self.control_samples):
            several.offer([] if self.has_sheet else names)
            several.show(names and not self.has_sheet)

    def own_terms(self) -> list[str]:
        """Return what an R object's design holds beside the condition, under any of its names."""
        sheet, condition = self.in_r.sheet, self.condition.value
        if sheet is None or condition not in sheet:
            return [name for name in self.in_r.design if name != condition]
        within = sheet.groupby(condition, observed=True)
        return [name for name in self.in_r.design if (within[name].nunique() > 1).any()]

    def own_blocks(self) -> list[str]:
        """Return those of `own_terms` that are levels, and not measurements such as age."""
        sheet: Any = self.in_r.sheet
        return [name for name in self.own_terms() if variable(sheet, name).function or sheet[name].nunique() <= 2]

    def keywords(self) -> dict[str, Any]:
        self.counts.needed()  # first, since the fields below stay hidden until it is there
        sheet = self.samples.value
        if not self.has_sheet:
            return {"treatment": self.treatment_samples.needed(), "control": self.control_samples.needed()}
        levels = {name: self.fields[name].needed() for name in ("condition", "treatment", "control")}
        return chosen({"samples": sheet, **levels, "sample_column": self.sample_column.value})


class ExperimentForm(Form):
    """The inputs that every analysis of replicates shares."""

    _counts = (
        "Counts or intensities",
        "Features in rows and samples in columns, or one file per sample, or an R object with counts.",
    )

    def __init__(self, function: str, *, stacks: bool = True) -> None:
        self._groups = Groups(Data("counts", *self._counts, accepts=_is_counts, many=True))
        self._blocks = Several("Pairs or batches", "Optional. Samples are then compared only within these.")
        self._keys = {
            "sample_key": Choice("Biological unit", "Such as the mouse. Its runs are merged.", empty="each sample"),
            **({"within": Choice("Separately within", "Such as the tissue.", empty="all together")} if stacks else {}),
        }
        self._readers: dict[str, Field] = {
            "tx2gene": Data("tx2gene", "Transcripts to genes", "Optional: a table or a GTF, to sum transcripts."),
            "strand": Choice("Strand", "Which of STAR's count columns to use.", empty="automatic", names=STRANDS),
            "intensity": Choice("Intensity", "Which of MaxQuant's to use.", empty="automatic", names=INTENSITIES),
        }
        rare: dict[str, Field] = {"sample_column": self._groups.sample_column, **self._readers}
        inputs = {**self._groups.fields, "blocks": self._blocks, **self._keys}
        super().__init__(function, *self._ordered(inputs, rare))

    def _ordered(self, inputs: dict[str, Field], rare: dict[str, Field]) -> tuple[dict[str, Field], dict[str, Field]]:
        """Let a form put fields of its own among these."""
        return inputs, rare

    def _arrange(self) -> None:
        groups = self._groups
        if not groups.counts.error and groups.counts.holds("hdf5", _notebook.is_cells):
            groups.counts.refuse(
                InputError(
                    "This looks like AnnData. Use the form “Single cells”: fp.widgets.cells().", code="wrong-form"
                )
            )
        groups.arrange(may_be_r=True, intensity=self._readers["intensity"].value)
        others = [name for name in _peek.groupings(groups.sheet) if name != groups.condition.value]
        self._blocks.offer(others, groups.own_blocks())
        for key in self._keys.values():
            key.offer(others)
        for field in (self._blocks, *self._keys.values()):
            field.show(others)

    def _reading(self) -> Call:
        groups, blocks = self._groups, self._blocks.value
        keywords = {**groups.keywords(), "blocks": blocks}
        if "samples" not in keywords and groups.own_terms() and (not blocks or {*blocks} & {*groups.in_r.derived}):
            # An R object's design gives the blocks, unless some of its columns are named or it is given a sheet.
            keywords["samples"] = Call("read_experiment", [groups.counts.needed()], attribute="samples")
        readers = {name: field.value for name, field in (self._keys | self._readers).items()}
        return Call("read_experiment", [groups.counts.needed()], chosen({**keywords, **readers}))

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        return Call(self._function, [part_of(inputs)], options)


class GroupsForm(ExperimentForm):
    """The form of a method for two groups of samples, from its row in the table of analyses."""

    def __init__(self, name: str) -> None:
        self._heading, self._about = ANALYSES[name].question, ANALYSES[name].purpose
        self._adds = ("annotation", "sets") if name == "clipper" else ("annotation",)
        self._scope = field_for(specs_of("read_experiment")["fdr_scope"])
        super().__init__(name)

    def _ordered(self, inputs: dict[str, Field], rare: dict[str, Field]) -> tuple[dict[str, Field], dict[str, Field]]:
        return inputs | {"fdr_scope": self._scope}, rare

    def _arrange(self) -> None:
        super()._arrange()
        self._scope.show(self._keys["within"].value)

    def _reading(self) -> Call:
        reading = super()._reading()
        return reading.with_keywords({"fdr_scope": self._scope.value}) if self._keys["within"].value else reading


def _is_counts(value: Any) -> bool:
    return _notebook.is_tables(value) or _notebook.is_r_data(value)
