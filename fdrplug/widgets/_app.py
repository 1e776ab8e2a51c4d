"""From "what data do I have?" to the form that fits."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as w

from fdrplug._core.errors import InputError, listing
from fdrplug._core.result import Result
from fdrplug.analyses.catalog import ANALYSES
from fdrplug.widgets import _look, _notebook
from fdrplug.widgets._abundance import AbundanceForm
from fdrplug.widgets._addon import AddonForm
from fdrplug.widgets._browser import Window
from fdrplug.widgets._cells import CellsForm
from fdrplug.widgets._check import CheckForm
from fdrplug.widgets._compare import CompareForm, ProportionsForm
from fdrplug.widgets._data import Data, Pick
from fdrplug.widgets._discrete import DiscreteForm, MethylationForm
from fdrplug.widgets._fields import Choice, Several
from fdrplug.widgets._form import Form
from fdrplug.widgets._genomics import HicForm, PeaksForm
from fdrplug.widgets._proteomics import TdcForm
from fdrplug.widgets._pvalues import AdaFdrForm, AdjustForm, IhwForm, LocalFdrForm
from fdrplug.widgets._replicates import GroupsForm

_SAME_KIND = {"results": "table"}
_GROUPS = ("treatment", "control")  # coverage in one form, and contacts in another


class _Way(NamedTuple):
    form: Callable[[], Form]
    data: str
    detail: str


_WAYS = {
    "Measurements of replicates": {
        "compare": _Way(CompareForm, "Counts or intensities, in any design", "RNA-seq, proteomics, screens; pathways"),
        "check": _Way(CheckForm, "Replicates that I want to check first", "The FDR on your own data; suspect samples"),
        "cells": _Way(CellsForm, "Single cells", "AnnData, by sample and cell type"),
        "abundance": _Way(AbundanceForm, "Cells of several types, to compare their shares", "AnnData, or a table"),
        "discrete": _Way(DiscreteForm, "Small counts or proportions", "Exact tests, even without replicates"),
    },
    "The results of another tool": {
        "addon": _Way(AddonForm, "A DESeq2, edgeR or limma result", "A table or an R object; Seurat and scanpy too"),
        "adjust": _Way(AdjustForm, "P-values", "BH, BY, Storey, Holm, Bonferroni"),
        "ihw": _Way(IhwForm, "P-values with one covariate", "Such as mean expression (IHW)"),
        "adafdr": _Way(
            AdaFdrForm, "P-values with several covariates", "Such as distance and allele frequency (AdaFDR)"
        ),
        "local_fdr": _Way(LocalFdrForm, "Z-scores", "Local FDRs"),
        "tdc": _Way(TdcForm, "Peptide search results with decoys", "A list of spectra, peptides or proteins"),
    },
    "Data along the genome": {
        "peaks": _Way(PeaksForm, "ChIP-seq peaks and coverage", "From MACS or HOMER"),
        "proportions": _Way(ProportionsForm, "Methylation with replicates", "Bismark, methylKit, modkit, two tables"),
        "methylation": _Way(MethylationForm, "Methylation without replicates", "Bismark, methylKit, modkit"),
        "hic": _Way(HicForm, "Hi-C maps of two conditions", ".cool, .mcool or text"),
    },
}


def start_page() -> dict[str, dict[str, _Way]]:
    """Put the methods for two groups, from the table of analyses, after `compare`."""
    two_groups = {
        name: _Way(partial(GroupsForm, name), entry.data, entry.purpose.rstrip("."))
        for name, entry in ANALYSES.items()
        if entry.takes == "groups"
    }
    (heading, ways), *others = _WAYS.items()
    return {heading: {"compare": ways["compare"], **two_groups, **ways}, **dict(others)}


class App(w.VBox):
    """Asks what data the user has, and opens the form for it. `form` is the open one, and `result` its result."""

    def __init__(self) -> None:
        self.form: Form | None = None
        sections = start_page()
        self._ways = {name: way for ways in sections.values() for name, way in ways.items()}
        self._forms: dict[str, Form] = {}
        self._given: dict[str, Pick] = {}
        self._carried: dict[Data, Pick] = {}
        rows = [
            _look.label("What data do you have?", "title"),
            _look.label(
                "fdrplug gives a list of discoveries, and says what its false discovery rate rests on.", "about"
            ),
        ]
        for heading, ways in sections.items():
            rows += [_look.label(heading, "step"), *(self._row(name, way) for name, way in ways.items())]
        back = w.Button(description="← Other data")
        back.on_click(lambda button: self._go(""))
        self._window = Window(place="")
        self._window.on_msg(lambda window, message, buffers: self._go(message["place"]))
        self._back, self._style = _look.styled(w.HBox([back]), "form"), _look.style_sheet()
        self._menu = _look.styled(w.VBox([self._window, *rows]), "form")
        super().__init__([self._style, self._menu])

    @property
    def result(self) -> Result | None:
        return None if self.form is None else self.form.result

    def choose(self, name: str) -> Form:
        """Open a form by the name of its function in `fdrplug.widgets`.

        It keeps what was filled in before. Unless it has a result, it takes over the last form's data where it has none
        of its own.
        """
        if name not in self._ways:
            raise InputError(
                f"There is no form {name!r}. The forms are {listing(self._ways, most=99)}.", code="no-such-form"
            )
        if name not in self._forms:
            form = self._forms[name] = self._ways[name].form()
            for field in form._data:
                form._data[field].upload.observe(partial(self._follow_upload, form, field), "unfinished")
        if (last := self.form) is not None and last is not self._forms[name]:
            self._remember(last._data)
            self._carry_over(last, self._forms[name])
        self.form, self._window.place = self._forms[name], name
        self.children = [self._style, self._back, self.form]
        return self.form

    def _go(self, place: str) -> None:
        if place in self._ways:
            self.choose(place)
        else:
            self.children, self._window.place = [self._style, self._menu], ""

    def _follow_upload(self, left: Form, name: str, change: Any) -> None:
        """Pass on an upload that ends while another form is open."""
        if not change.new and self.form is not None and self.form is not left:
            self._remember({name: left._data[name]})
            self._carry_over(left, self.form, keep_choices=True)

    def _remember(self, fields: Mapping[str, Data]) -> None:
        for name, field in fields.items():
            if field.inputs and name not in _GROUPS and field.pick is not self._carried.get(field):
                self._given[_kind(name, field)] = field.pick

    def _carry_over(self, last: Form, form: Form, *, keep_choices: bool = False) -> None:
        if form._window.has_work:
            return
        before = form._state()
        for name, field in form._data.items():
            pick = self._given.get(_SAME_KIND.get(name, name), field.pick)
            if pick is not field.pick and field.pick == self._carried.get(field, Pick()):
                field.take(pick)
                self._carried[field] = pick
        for name, choice in form._inputs.items() if form._state() != before else ():
            if isinstance(choice, Choice | Several) and type(earlier := last.fields.get(name)) is type(choice):
                with suppress(InputError):  # this form does not offer it
                    choice.set((choice.value if keep_choices else None) or earlier.value or choice.value)

    def _row(self, name: str, way: _Way) -> w.HBox:
        button = _look.styled(w.Button(description=way.data), "choice")
        button.on_click(partial(lambda name, button: self.choose(name), name))
        return _look.styled(w.HBox([button, _look.label(way.detail, "about")]), "row")


def _kind(name: str, field: Data) -> str:
    """Name the fields that an input is for. AnnData that was given as counts is for the form for cells."""
    return "adata" if field.holds("hdf5", _notebook.is_cells) else _SAME_KIND.get(name, name)
