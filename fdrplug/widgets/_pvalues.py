"""The forms that start from a table of p-values or z-scores."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.options import option_spec
from fdrplug.io.results.pvalue_columns import layout_of, pvalue_label
from fdrplug.methods.local_fdr import NamedNull
from fdrplug.widgets import _peek
from fdrplug.widgets._calls import Call, chosen, part_of
from fdrplug.widgets._data import Data
from fdrplug.widgets._fields import Choice, Field, Several, field_for
from fdrplug.widgets._form import Form

_TABLE = "Text or Excel, with one row per test. Give every test, significant or not."
_COVARIATE = "Known without the test: mean expression will do, a fold change will not."
_EXPRESSION = ("baseMean", "logCPM", "AveExpr")


class Grouping:
    """The columns that join a table's tests into genes, or split them into lists."""

    def __init__(self) -> None:
        self._key = Choice("Report by", "The column that joins transcripts or variants into genes.", empty="each row")
        self._within = Several("Separately within", "Optional: what tells stacked cell types or comparisons apart.")
        self.fields: dict[str, Field] = {"feature_key": self._key, "within": self._within}

    def arrange(self, table: pd.DataFrame | None) -> None:
        labels, repeating = _peek.labels(table), _peek.repeating(table)
        self._key.offer(labels if len(labels) > 1 else repeating)  # a gene's rows may lie past the first ones
        self._within.offer(repeating)
        for field in (self._key, self._within):
            field.show(field.names)

    def second_stage(self) -> Call | None:
        return Call("second_stage", []) if self._key.value else None

    def keywords(self) -> dict[str, Any]:
        return chosen({name: field.value for name, field in self.fields.items()})


class _PvalueForm(Form):
    def __init__(self, function: str, inputs: Mapping[str, Field], rare: Mapping[str, Field] | None = None) -> None:
        self._table = Data("table", "Table", _TABLE)
        self._pvalue = Choice("P-values", "The raw ones, not those that are already adjusted.")
        super().__init__(function, {"table": self._table, "pvalue": self._pvalue, **inputs}, rare)

    def _other_columns(self) -> list[str]:
        """Offer the p-values' column, and return the rest."""
        table = self._table.peek(_peek.first_rows)
        names = _peek.columns(table)
        usual = names[0] if len(names) == 1 else None
        with suppress(InputError):  # the user then chooses
            usual = usual if table is None else str(pvalue_label(table, layout_of(table), None))
        self._pvalue.offer(names, usual)
        row_names = [] if table is None else table.index.names
        return [name for name in names if name != self._pvalue.value and name not in row_names]

    def _read(self, columns: Mapping[str, Any]) -> Call:
        return Call("read_pvalues", [self._table.needed()], chosen({"pvalue": self._pvalue.needed(), **columns}))


class AdjustForm(_PvalueForm):
    _heading = "Which p-values are discoveries?"
    _about = "Benjamini-Hochberg, Benjamini-Yekutieli, Storey's q-values, Holm or Bonferroni."

    def __init__(self) -> None:
        self._weights = Choice("Weights", "They must be chosen without seeing the p-values.", empty="none")
        self._grouping = Grouping()
        super().__init__("adjust", self._grouping.fields, {"weights": self._weights})

    def _arrange(self) -> None:
        self._weights.offer(self._other_columns())
        self._grouping.arrange(self._table.peek(_peek.first_rows))
        self.fields["fdr_scope"].show(self.fields["within"].value)

    def _second(self) -> Call | None:
        return self._grouping.second_stage()

    def _reading(self) -> Call:
        return self._read({"weights": self._weights.value, **self._grouping.keywords()})

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        names = [name for name in ("weights", *self._grouping.fields) if getattr(inputs, name) is not None]
        return Call("adjust", [part_of(inputs, "pvalues")], {name: part_of(inputs, name) for name in names} | options)


class AdaFdrForm(_PvalueForm):
    _heading = "Can covariates find more among my p-values?"
    _about = "AdaFDR learns where along the covariates the true effects lie, and is more lenient there."

    def __init__(self) -> None:
        self._covariates = Several("Covariates", _COVARIATE)
        self._categorical = Several("Numbered groups", "Covariates whose numbers are only labels.")
        super().__init__("adafdr", {"covariates": self._covariates}, {"categorical": self._categorical})

    def _arrange(self) -> None:
        names = self._other_columns()
        self._covariates.offer(names, filter(None, [_peek.known(names, _EXPRESSION)]))
        self._categorical.offer(self._covariates.value)
        for field in (self._covariates, self._categorical):
            field.show(field.names)

    def _reading(self) -> Call:
        self._table.needed()
        return self._read({"covariates": self._covariates.needed(), "categorical": self._categorical.value})

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        return Call("adafdr", [part_of(inputs, "pvalues"), part_of(inputs, "covariates")], options)


class IhwForm(_PvalueForm):
    _heading = "Can one covariate find more among my p-values?"
    _about = "Independent hypothesis weighting (IHW) gives more weight to the tests where true effects are common."

    def __init__(self) -> None:
        self._covariate = Choice("Covariate", _COVARIATE)
        super().__init__("ihw", {"covariate": self._covariate})

    def _arrange(self) -> None:
        names = self._other_columns()
        self._covariate.offer(names, _peek.known(names, _EXPRESSION))

    def _reading(self) -> Call:
        self._table.needed()
        role = "categorical" if self.fields["categorical"].value else "covariates"
        return self._read({role: self._covariate.needed()})

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        return Call("ihw", [part_of(inputs, "pvalues"), part_of(inputs, "covariates")], options)


class LocalFdrForm(Form):
    _heading = "How likely is each z-score to be null?"
    _about = "The local FDR, with a null distribution that can be fitted to the scores themselves."

    def __init__(self) -> None:
        self._table = Data("table", "Table", _TABLE)
        self._zscore = Choice("Z-scores", "One signed score per test.")
        self._null = field_for(option_spec("null", NamedNull, "empirical"))
        super().__init__("local_fdr", {"table": self._table, "zscore": self._zscore, "null": self._null})

    def _arrange(self) -> None:
        names = _peek.columns(self._table.peek(_peek.first_rows))
        self._zscore.offer(names, _peek.known(names, ("zscore", "zscores", "z")))

    def _reading(self) -> Call:
        return Call("read_pvalues", [self._table.needed()], {"zscore": self._zscore.needed()})

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        return Call("local_fdr", [part_of(inputs, "zscores")], {"null": self._null.value, **options})
