"""The form for any design, which writes the formula from the sheet's columns."""

import html
from typing import Any

import ipywidgets as w

from fdrplug._core.errors import InputError
from fdrplug._design.formula import variable
from fdrplug.widgets._calls import Call, chosen, part_of
from fdrplug.widgets._downloads import subject
from fdrplug.widgets._fields import Choice, Field, Several, Text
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
        self._formula = Text("Formula", "Optional, in place of the choices above.")
        self._depths = Choice("Size factors", "The sheet's column of each sample's depth.", empty="estimated")
        self._written = Field(w.HTML(), "Design")
        super().__init__("compare", {"adjust_for": self._numbers})

    def _ordered(self, inputs: dict[str, Field], rare: dict[str, Field]) -> tuple[dict[str, Field], dict[str, Field]]:
        first = {name: inputs[name] for name in ("counts", "samples", "condition")}
        return {**first, "question": self._question, "interaction": self._other, **inputs, "written": self._written}, {
            "design": self._formula,
            "size_factors": self._depths,
            **rare,
        }

    def _arrange(self) -> None:
        super()._arrange()
        groups, question = self._groups, self._question.value
        sheet, others = groups.sheet, [name for name in groups.condition.names if name != groups.condition.value]
        self._other.offer(self._blocks.names)
        numbers = [] if sheet is None else [name for name in others if not variable(sheet, name).function]
        self._numbers.offer(numbers, [name for name in groups.own_terms() if name not in groups.own_blocks()])
        self._depths.offer(numbers)
        self._depths.show(numbers)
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
        """Whether an R object's design is kept, with any interactions. It is while all its columns are ticked."""
        groups, ticked = self._groups, {*self._blocks.value, *self._numbers.value}
        return not self._formula.value and groups.in_r.sheet is not None and ticked.issuperset(groups.own_terms())

    def _subject(self) -> list[str]:
        groups, question = self._groups, self._question.value
        if not groups.has_sheet or question == _LEVELS:
            return super()._subject()
        condition = groups.condition.value
        asked = {_EACH: ["vs", groups.control.value], _TREND: ["trend"], _INTERACTION: ["by", self._other.value]}
        return [*subject({"counts": groups.counts}), condition, *asked.get(question, [])]

    def _design(self) -> str:
        if self._formula.value:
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
            columns = {**self._keys, "size_factors": self._depths}
            model = {"design": self._design(), **chosen({name: key.value for name, key in columns.items()})}
            if self._has_own_model():
                del model["design"]
                added = {"blocks": self._blocks.value, "adjust_for": self._numbers.value}
                own = groups.own_terms()
                model |= chosen({key: [name for name in names if name not in own] for key, names in added.items()})
            if question == _TREND and variable(inputs.samples, condition).function:
                raise InputError(f"A trend needs numbers, but {condition!r} holds levels.", code="not-a-number")
            if question in (_LEVELS, _EACH):
                treatment = groups.treatment.needed() if question == _LEVELS else "each"
                model["contrast"] = condition, treatment, groups.control.needed()
            else:
                crossed = [self._other.needed()] if question == _INTERACTION else []
                model["test"] = ":".join(self._term(name) for name in (*crossed, condition))
        return Call("compare", [part_of(inputs)], model | options)
