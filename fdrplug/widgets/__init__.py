"""Forms for Jupyter and Voila. Each function returns an ipywidgets widget, and may be given its data at once.

Data is a path, or a DataFrame, AnnData or R object. See `Form` for the result, and for driving a form from code.
"""

from typing import Any

from fdrplug._core.errors import require

require("ipywidgets", extra="widgets")
require("anywidget", extra="widgets")

from fdrplug.widgets import (  # noqa: E402
    _abundance,
    _addon,
    _cells,
    _check,
    _compare,
    _discrete,
    _genomics,
    _proteomics,
    _pvalues,
    _replicates,
)
from fdrplug.widgets._app import App  # noqa: E402
from fdrplug.widgets._form import Form  # noqa: E402

__all__ = [
    "App",
    "Form",
    "abundance",
    "adafdr",
    "addon",
    "adjust",
    "app",
    "cells",
    "check",
    "clipper",
    "compare",
    "discrete",
    "hic",
    "ihw",
    "iteb",
    "local_fdr",
    "methylation",
    "peaks",
    "proportions",
    "tdc",
]


def app() -> App:
    """Ask what data the user has, and lead to the form for it."""
    return App()


def compare(counts: Any = None, samples: Any = None) -> Form:
    """Return the form for replicates in any design."""
    return _compare.CompareForm().fill(counts=counts, samples=samples)


def proportions(counts: Any = None, samples: Any = None, totals: Any = None) -> Form:
    """Return the form for methylation with replicates: each sample's file, or a table of reads with its `totals`."""
    return _compare.ProportionsForm().fill(counts=counts, samples=samples, totals=totals)


def clipper(counts: Any = None, samples: Any = None) -> Form:
    """Return the form for replicates of two conditions."""
    return _replicates.GroupsForm("clipper").fill(counts=counts, samples=samples)


def iteb(counts: Any = None, samples: Any = None) -> Form:
    """Return the form for a perturbation that moves every feature a little."""
    return _replicates.GroupsForm("iteb").fill(counts=counts, samples=samples)


def check(counts: Any = None, samples: Any = None) -> Form:
    """Return the form that measures the FDR on the user's own replicates. Its result is an `fdrplug.Check`."""
    return _check.CheckForm().fill(counts=counts, samples=samples)


def cells(adata: Any = None) -> Form:
    """Return the form for single cells. It leaves `adata` as it is."""
    return _cells.CellsForm().fill(adata=adata)


def abundance(adata: Any = None, samples: Any = None) -> Form:
    """Return the form for cell types' shares: from AnnData, a table of cells, or their counts with `samples`."""
    return _abundance.AbundanceForm().fill(adata=adata, samples=samples)


def discrete(counts: Any = None, samples: Any = None) -> Form:
    """Return the form for small counts and proportions."""
    return _discrete.DiscreteForm().fill(counts=counts, samples=samples)


def methylation(treatment: Any = None, control: Any = None) -> Form:
    """Return the form for Bismark's or methylKit's files, without replicates."""
    return _discrete.MethylationForm().fill(treatment=treatment, control=control)


def addon(results: Any = None) -> Form:
    """Return the form for a DESeq2, edgeR, limma, Seurat or scanpy result."""
    return _addon.AddonForm().fill(results=results)


def adjust(table: Any = None) -> Form:
    """Return the form for p-values."""
    return _pvalues.AdjustForm().fill(table=table)


def ihw(table: Any = None) -> Form:
    """Return the form for p-values with one covariate."""
    return _pvalues.IhwForm().fill(table=table)


def adafdr(table: Any = None) -> Form:
    """Return the form for p-values with any number of covariates."""
    return _pvalues.AdaFdrForm().fill(table=table)


def local_fdr(table: Any = None) -> Form:
    """Return the form for z-scores."""
    return _pvalues.LocalFdrForm().fill(table=table)


def tdc(searches: Any = None) -> Form:
    """Return the form for peptide search results with decoys."""
    return _proteomics.TdcForm().fill(searches=searches)


def peaks(candidates: Any = None, treatment: Any = None, control: Any = None) -> Form:
    """Return the form for ChIP-seq peaks."""
    return _genomics.PeaksForm().fill(candidates=candidates, treatment=treatment, control=control)


def hic(treatment: Any = None, control: Any = None) -> Form:
    """Return the form for Hi-C maps."""
    return _genomics.HicForm().fill(treatment=treatment, control=control)
