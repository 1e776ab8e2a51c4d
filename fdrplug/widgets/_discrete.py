"""The forms for small counts and for methylation."""

from typing import Any

from fdrplug.widgets import _notebook
from fdrplug.widgets._calls import Call, chosen, part_of
from fdrplug.widgets._controls import specs_of
from fdrplug.widgets._data import Data
from fdrplug.widgets._fields import Several, field_for
from fdrplug.widgets._form import Form
from fdrplug.widgets._replicates import Groups

_TOTAL = "Optional: for proportions, a column of trials for each column of counts."


class _ExactForm(Form):
    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        return Call("discrete_fdr", [part_of(inputs, "tests")], options)


class DiscreteForm(_ExactForm):
    _heading = "Which small counts differ?"
    _about = "Exact tests, with a procedure that wins back the power that BH loses on small counts."

    def __init__(self) -> None:
        help = "Features in rows and samples in columns, or one file per sample."
        self._design = Groups(Data("counts", "Counts", help, accepts=_notebook.is_tables, many=True))
        self._totals = {
            "treatment_total": Several("Treatment totals", _TOTAL),
            "control_total": Several("Control totals"),
        }
        specs = specs_of("read_discrete")
        usual = {name: field_for(specs[name]) for name in ("test", "alternative")}
        rare = {name: field_for(spec) for name, spec in specs.items() if name not in usual}
        inputs = {**self._design.fields, **self._totals, **usual}
        super().__init__("discrete_fdr", inputs, {"sample_column": self._design.sample_column, **rare})

    def _arrange(self) -> None:
        design = self._design
        design.arrange(may_be_r=False)
        counted = {*design.treatment_samples.value, *design.control_samples.value}
        others = [name for name in design.treatment_samples.names if name not in counted]
        applies = counted and len(design.counts.items) == 1 and not design.has_sheet
        for field in self._totals.values():
            field.offer(others if applies else [])
            field.show(applies and others)

    def _reading(self) -> Call:
        counts = self._design.counts.needed()
        totals = chosen({name: field.value for name, field in self._totals.items()})
        return Call("read_discrete", [counts], self._design.keywords() | totals | self._chosen_options("read_discrete"))


class MethylationForm(_ExactForm):
    _heading = "Which sites differ in methylation?"
    _about = (
        "Without replicates: Fisher's exact test at each site, winning back the power that BH loses at low coverage."
    )

    def __init__(self) -> None:
        help = "One per sample, from Bismark, MethylDackel, methylKit or modkit."
        self._groups = {
            name: Data(name, f"{name.capitalize()} files", help, accepts=lambda value: False, many=True)
            for name in ("treatment", "control")
        }
        tests = {name: field_for(specs_of("read_discrete")[name]) for name in ("min_coverage", "alternative")}
        super().__init__("discrete_fdr", {**self._groups, **tests})

    def _reading(self) -> Call:
        files = {name: field.needed() for name, field in self._groups.items()}
        return Call("read_discrete", [], files | self._chosen_options("read_discrete"))
