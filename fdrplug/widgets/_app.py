"""From "what data do I have?" to the form that fits."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import ipywidgets as w

from fdrplug._core.errors import InputError, listing
from fdrplug._core.result import Result
from fdrplug.analyses.catalog import ANALYSES
from fdrplug.widgets import _look
from fdrplug.widgets._addon import AddonForm
from fdrplug.widgets._cells import CellsForm
from fdrplug.widgets._check import CheckForm
from fdrplug.widgets._compare import CompareForm
from fdrplug.widgets._discrete import DiscreteForm, MethylationForm
from fdrplug.widgets._form import Form
from fdrplug.widgets._genomics import HicForm, PeaksForm
from fdrplug.widgets._proteomics import TdcForm
from fdrplug.widgets._pvalues import AdaFdrForm, AdjustForm, IhwForm, LocalFdrForm
from fdrplug.widgets._replicates import GroupsForm


class _Way(NamedTuple):
    form: Callable[[], Form]
    data: str
    detail: str


_WAYS = {
    "Measurements of replicates": {
        "compare": _Way(CompareForm, "Counts or intensities, in any design", "RNA-seq, proteomics, arrays, screens"),
        "check": _Way(CheckForm, "Replicates that I want to check first", "The FDR on your own data; suspect samples"),
        "cells": _Way(CellsForm, "Single cells", "AnnData, by sample and cell type"),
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
        "tdc": _Way(TdcForm, "Peptide search results with decoys", "Percolator, Tide, Comet, Sage, FragPipe"),
    },
    "Data along the genome": {
        "peaks": _Way(PeaksForm, "ChIP-seq peaks and coverage", "From MACS or HOMER"),
        "methylation": _Way(MethylationForm, "Methylation calls", "From Bismark or methylKit"),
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
        rows = [
            _look.label("What data do you have?", "title"),
            _look.label(
                "fdrplug gives a list of discoveries, and says what its false discovery rate rests on.", "about"
            ),
        ]
        for heading, ways in sections.items():
            rows += [_look.label(heading, "step"), *(self._row(name, way) for name, way in ways.items())]
        self._menu = _look.styled(w.VBox(rows), "form")
        back = w.Button(description="← Other data")
        back.on_click(lambda button: self._display(self._menu))
        self._back, self._style = _look.styled(w.HBox([back]), "form"), _look.style_sheet()
        super().__init__([self._style, self._menu])

    @property
    def result(self) -> Result | None:
        return None if self.form is None else self.form.result

    def choose(self, name: str) -> Form:
        """Open a form by the name of its function in `fdrplug.widgets`. It keeps what was filled in before."""
        if name not in self._ways:
            raise InputError(
                f"There is no form {name!r}. The forms are {listing(self._ways, most=99)}.", code="no-such-form"
            )
        if name not in self._forms:
            self._forms[name] = self._ways[name].form()
        self.form = self._forms[name]
        self._display(self._back, self.form)
        return self.form

    def _display(self, *widgets: w.Widget) -> None:
        self.children = [self._style, *widgets]

    def _row(self, name: str, way: _Way) -> w.HBox:
        button = _look.styled(w.Button(description=way.data), "choice")
        button.on_click(partial(lambda name, button: self.choose(name), name))
        return _look.styled(w.HBox([button, _look.label(way.detail, "about")]), "row")
