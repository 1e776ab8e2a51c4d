"""The fields from which a formula is written, and what is asked of it."""

import html
from collections.abc import Iterable
from typing import Any

import ipywidgets as w
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._design.formula import variable
from fdrplug.widgets._fields import Choice, Field, Several, Text

_LEVELS, _EACH = "two of its levels", "each level against the control"
_ANY, _TREND, _INTERACTION = (
    "any difference among its levels",
    "a trend with its value",
    "whether its effect depends on…",
)


class Model:
    """A question about a condition. The form offers the sheet's columns to the four fields that it hands in."""

    def __init__(self, condition: Choice, treatment: Choice, control: Choice, blocks: Several) -> None:
        self._condition, self._treatment, self._control, self._blocks = condition, treatment, control, blocks
        questions = (_LEVELS, _EACH, _ANY, _TREND, _INTERACTION)
        self._question = Choice("Test", "What to ask of the condition.", empty=None, names=questions)
        self._other = Choice("Depends on", "Such as the genotype, for a time course in two strains.")
        self.numbers = Several("Adjust for", "Optional: measurements such as age, each with a straight line.")
        self.formula = Text("Formula", "Optional, in place of the choices above.")
        self.written = Field(w.HTML(), "Design")
        self.fields: dict[str, Field] = {
            "condition": condition,
            "question": self._question,
            "interaction": self._other,
            "treatment": treatment,
            "control": control,
            "blocks": blocks,
            "adjust_for": self.numbers,
        }
        self._sheet: pd.DataFrame | None = None

    @property
    def is_stacked(self) -> bool:
        return self._question.value == _EACH

    def arrange(self, sheet: pd.DataFrame | None, ticked: Iterable[str] = ()) -> None:
        """Show the fields that the question needs. Of the measurements, those in `ticked` begin so."""
        self._sheet, has_sheet, question = sheet, sheet is not None, self._question.value
        others = [name for name in self._condition.names if name != self._condition.value]
        self._other.offer(self._blocks.names)
        self.numbers.offer([name for name in others if self._is_numeric(name)], ticked)
        self.numbers.show(self.numbers.names)
        self._question.show(has_sheet)
        self._other.show(has_sheet and question == _INTERACTION)
        self._treatment.show(has_sheet and question == _LEVELS)
        self._control.show(has_sheet and question in (_LEVELS, _EACH))

    def write(self, remark: str = "") -> None:
        """Show the formula, once the choices make one."""
        is_ready = self._condition.value and (self._question.value != _INTERACTION or self._other.value)
        self.written.set(html.escape(self.design() + remark) if is_ready else "")
        self.written.show(is_ready)

    def design(self) -> str:
        if self.formula.value:
            return str(self.formula.value)
        tested = self._tested()
        crossed = " * ".join(self._term(name, as_factor=self._question.value != _TREND) for name in tested)
        factors = [self._term(name, as_factor=True) for name in self._blocks.value if name not in tested]
        numbers = [self._term(name) for name in self.numbers.value if name not in (*tested, *self._blocks.value)]
        return "~ " + " + ".join([*factors, *numbers, crossed])

    def asked(self) -> dict[str, Any]:
        """Return the ``contrast`` or the ``test``."""
        condition, question = self._condition.needed(), self._question.value
        if question == _TREND and not self._is_numeric(condition):
            raise InputError(f"A trend needs numbers, but {condition!r} holds levels.", code="not-a-number")
        if question in (_LEVELS, _EACH):
            treatment = self._treatment.needed() if question == _LEVELS else "each"
            return {"contrast": (condition, treatment, self._control.needed())}
        return {"test": ":".join(map(self._term, self._tested()))}

    def subject(self) -> list[str]:
        """Say what is asked, for a file's name."""
        condition, against = self._condition.value, ["vs", self._control.value]
        return {
            _LEVELS: [self._treatment.value, *against],
            _EACH: [condition, *against],
            _ANY: [condition],
            _TREND: [condition, "trend"],
            _INTERACTION: [condition, "by", self._other.value],
        }[self._question.value]

    def _tested(self) -> list[str]:
        condition = self._condition.needed()
        return [self._other.needed(), condition] if self._question.value == _INTERACTION else [condition]

    def _is_numeric(self, name: str) -> bool:
        return self._sheet is not None and not variable(self._sheet, name).function

    def _term(self, name: str, *, as_factor: bool = False) -> str:
        written = name if name.isidentifier() else f"`{name}`"
        return f"C({written})" if as_factor and self._is_numeric(name) else written
