"""The form for a finished DESeq2, edgeR, limma or scanpy result."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen
from fdrplug.widgets._data import Data
from fdrplug.widgets._fields import Choice, Text, Words
from fdrplug.widgets._form import Form
from fdrplug.widgets._inputs import on_disk
from fdrplug.widgets._pvalues import Grouping


class AddonForm(Form):
    _heading = "Can I get more from my DESeq2, edgeR or limma result?"
    _about = "Adds FDR control to a finished analysis, and compares the list with the tool's own."

    def __init__(self) -> None:
        help = "The tool's whole table, unfiltered, or its R object (.rds or .RData). Also muscat, Seurat, scanpy."
        self._results = Data("results", "Result", help, accepts=_is_result)
        self._coef = Choice("Coefficient", "What to test in the fit.", empty="automatic")
        self._condition = Choice("Condition", "What to compare.", empty="automatic")
        self._treatment = Choice("Treatment", "A positive fold change means higher here.")
        self._control = Choice("Control")
        self._covariate = Choice("Covariate", "A column in place of the expression level.", empty="automatic")
        contrast = {"condition": self._condition, "treatment": self._treatment, "control": self._control}
        self._contrast = Words("Contrast", "Optional: a factor, the treatment and the control, with commas between.")
        self._grouping = Grouping()
        self._of_cells = {
            "key": Text("Ranked genes", "Their key in .uns, unless it is rank_genes_groups."),
            "group": Words("Groups", "Optional: only these, with commas between."),
            "covariates": Words("Covariates", "Columns of .var in place of the expression level."),
        }
        inputs = {"results": self._results, "coef": self._coef, **contrast, **self._grouping.fields}
        super().__init__("addon", inputs, {"contrast": self._contrast, "covariate": self._covariate, **self._of_cells})

    def _arrange(self) -> None:
        is_r, is_cells = (
            self._results.holds("rds", _notebook.is_r_data),
            self._results.holds("hdf5", _notebook.is_cells),
        )
        self._use("tl.addon" if is_cells else "addon")
        fit = self._results.peek(_fit(self.fields["object_name"].value)) if is_r else None
        coefficients, sheet = fit or ([], None)
        self._coef.offer([name for name in coefficients if name != "(Intercept)"])
        self._coef.show(coefficients)
        _peek.offer_levels(sheet, self._condition, self._treatment, self._control)
        self._condition.show(sheet is not None)
        for field in (self._treatment, self._control):
            field.show(self._condition.value)
        self._contrast.show(is_r)
        table = None if is_r or is_cells else self._results.peek(_peek.first_rows)
        self._covariate.offer(_peek.columns(table))
        self._covariate.show(self._covariate.names)
        self._grouping.arrange(table)
        for each in self._of_cells.values():
            each.show(is_cells)

    def _second(self) -> Call | None:
        return self._grouping.second_stage()

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        if self._function == "tl.addon":
            keywords = chosen({name: field.value for name, field in self._of_cells.items()})
            return Call("tl.addon", [on_disk(self._results.needed())], {**keywords, **options, "key_added": None})
        contrast = tuple(self._contrast.value) if self._results.holds("rds", _notebook.is_r_data) else ()
        if self._condition.value and not contrast:
            contrast = self._condition.value, self._treatment.needed(), self._control.needed()
        keywords = chosen({"coef": self._coef.value, "contrast": contrast or None}) | self._grouping.keywords()
        return Call("addon", [self._results.needed()], keywords | options)


def _is_result(value: Any) -> bool:
    return _notebook.is_table(value) or _notebook.is_r_data(value) or _notebook.is_cells(value)


@cache
def _fit(object_name: str | None) -> Callable[[list[Any]], tuple[list[str], pd.DataFrame | None]]:
    def read(values: list[Any]) -> tuple[list[str], pd.DataFrame | None]:
        with suppress(InputError):  # a workspace of several objects opens only once one is named; the run says so
            return _peek.r_fit(values, object_name)
        return [], None

    return read
