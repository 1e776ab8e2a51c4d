"""The form for any design, which writes the formula from the sheet's columns."""

import html
from typing import Any

import ipywidgets as w

from fdrplug._core.errors import InputError
from fdrplug._design.formula import variable
from fdrplug.widgets import _notebook
from fdrplug.widgets._calls import Call, Given, chosen
from fdrplug.widgets._fields import Choice, Field, Several
from fdrplug.widgets._replicates import ExperimentForm

_LEVELS, _EACH = "two of its levels", "each level against the control"
_ANY, _TREND, _INTERACTION = (
    "any difference among its levels",
    "a trend with its value",
    "whether its effect depends on…",
)


class CompareForm(ExperimentForm):
    _heading = "Which features change?"
    _about = "For any design: two groups or many, batches, covariates, a dose, a time course or an interaction."

    def __init__(self) -> None:
        questions = (_LEVELS, _EACH, _ANY, _TREND, _INTERACTION)
        self._question = Choice("Test", "What to ask of the condition.", empty=None, names=questions)
        self._other = Choice("Depends on", "Such as the genotype, for a time course in two strains.")
        self._numbers = Several("Adjust for", "Optional: measurements such as age, each with a straight line.")
        self._formula = Field(w.Text(continuous_update=False), "Formula", "Optional, in place of the choices above.")
        self._written = Field(w.HTML(), "Design")
        super().__init__("compare", {"adjust_for": self._numbers})

    def _ordered(self, inputs: dict[str, Field], rare: dict[str, Field]) -> tuple[dict[str, Field], dict[str, Field]]:
        first = {name: inputs[name] for name in ("counts", "samples", "condition")}
        return {**first, "question": self._question, "interaction": self._other, **inputs, "written": self._written}, {
            "design": self._formula,
            **rare,
        }

    def _arrange(self) -> None:
        super()._arrange()
        groups, question = self._groups, self._question.value
        sheet, others = groups.sheet, [name for name in groups.condition.names if name != groups.condition.value]
        self._other.offer(self._blocks.names)
        self._numbers.offer([] if sheet is None else [name for name in others if not variable(sheet, name).function])
        self._question.show(groups.has_sheet)
        self._numbers.show(self._numbers.names)
        self._other.show(groups.has_sheet and question == _INTERACTION)
        groups.treatment.show(groups.has_sheet and question == _LEVELS)
        groups.control.show(groups.has_sheet and question in (_LEVELS, _EACH))
        is_ready = groups.has_sheet and groups.condition.value and (question != _INTERACTION or self._other.value)
        self._written.set(
            html.escape(self._design() + ", with the R object's own terms" * self._has_own_model()) if is_ready else ""
        )
        self._written.show(is_ready)

    def _has_own_model(self) -> bool:
        return not self._formula.value.strip() and bool(self._groups.counts.holds("rds", _notebook.is_r_data))

    def _usual_blocks(self) -> list[str]:
        return []

    def _design(self) -> str:
        if self._formula.value.strip():
            return str(self._formula.value)
        condition, question = self._groups.condition.needed(), self._question.value
        crossed = [self._other.needed()] if question == _INTERACTION else []
        tested = " * ".join(self._term(name, as_factor=question != _TREND) for name in (*crossed, condition))
        factors = [self._term(name, as_factor=True) for name in self._blocks.value if name not in crossed]
        numbers = [self._term(name) for name in self._numbers.value if name not in (*crossed, *self._blocks.value)]
        return "~ " + " + ".join([*factors, *numbers, tested])

    def _term(self, name: str, *, as_factor: bool = False) -> str:
        written = name if name.isidentifier() else f"`{name}`"
        is_numeric = self._groups.sheet is not None and not variable(self._groups.sheet, name).function
        return f"C({written})" if as_factor and is_numeric else written

    def _reading(self) -> Call:
        if not self._groups.has_sheet:
            return super()._reading()
        fields = {"samples": self._groups.samples, "sample_column": self._groups.sample_column, **self._readers}
        return Call(
            "read_experiment",
            [self._groups.counts.needed()],
            chosen({name: each.value for name, each in fields.items()}),
        )

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        groups, question, model = self._groups, self._question.value, dict[str, Any]()
        if groups.has_sheet:
            condition = groups.condition.needed()
            model = {"design": self._design(), **chosen({name: key.value for name, key in self._keys.items()})}
            if self._has_own_model():
                del model["design"]
                model |= chosen({"blocks": self._blocks.value, "adjust_for": self._numbers.value})
            if question == _TREND and variable(inputs.samples, condition).function:
                raise InputError(f"A trend needs numbers, but {condition!r} holds levels.", code="not-a-number")
            if question in (_LEVELS, _EACH):
                treatment = groups.treatment.needed() if question == _LEVELS else "each"
                model["contrast"] = condition, treatment, groups.control.needed()
            else:
                crossed = [self._other.needed()] if question == _INTERACTION else []
                model["test"] = ":".join(self._term(name) for name in (*crossed, condition))
        return Call("compare", [Given(inputs, "inputs")], model | options)
