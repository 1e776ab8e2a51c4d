"""The form for a finished DESeq2, edgeR, limma or scanpy result."""

from contextlib import suppress
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug.widgets import _notebook, _peek
from fdrplug.widgets._calls import Call, chosen
from fdrplug.widgets._data import Data, on_disk
from fdrplug.widgets._fields import Choice
from fdrplug.widgets._form import Form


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
        inputs = {"results": self._results, "coef": self._coef, **contrast}
        super().__init__("addon", inputs, {"covariate": self._covariate})

    def _arrange(self) -> None:
        is_r, is_cells = (
            self._results.holds("rds", _notebook.is_r_data),
            self._results.holds("hdf5", _notebook.is_cells),
        )
        self._use("tl.addon" if is_cells else "addon")
        coefficients, sheet = (self._results.peek(_fit) if is_r else None) or ([], None)
        self._coef.offer([name for name in coefficients if name != "(Intercept)"])
        self._coef.show(coefficients)
        _peek.offer_levels(sheet, self._condition, self._treatment, self._control)
        self._condition.show(sheet is not None)
        for field in (self._treatment, self._control):
            field.show(self._condition.value)
        self._covariate.offer([] if is_r or is_cells else _peek.columns(self._results.peek(_peek.first_rows)))
        self._covariate.show(self._covariate.names)

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        if self._function == "tl.addon":
            return Call("tl.addon", [on_disk(self._results.needed())], {**options, "key_added": None})
        factor = self._condition.value
        contrast = None if factor is None else (factor, self._treatment.needed(), self._control.needed())
        keywords = chosen({"coef": self._coef.value, "contrast": contrast})
        return Call("addon", [self._results.needed()], keywords | options)


def _is_result(value: Any) -> bool:
    return _notebook.is_table(value) or _notebook.is_r_data(value) or _notebook.is_cells(value)


def _fit(values: list[Any]) -> tuple[list[str], pd.DataFrame | None]:
    with suppress(InputError):  # a workspace of several objects opens only once one is named; the run says so
        return _peek.r_fit(values)
    return [], None
