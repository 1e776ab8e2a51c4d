"""Parameters as a form's user knows them: by their fields' labels."""

from collections.abc import Iterable, Mapping

from fdrplug._core.messages import Function, Message, Parameter, Spelling, by_label, synonyms
from fdrplug.widgets._fields import Field

_FORMS = {"tl.clipper": "cells", "tl.addon": "addon", "gene_sets": "compare", "discrete_fdr": "discrete", "psms": "tdc"}
_STAND_INS = {"contrast": ("treatment", "group"), "test": ("question", "term"), "use_raw": ("layer",)}
"""The fields from which a form makes a parameter that has none of its own."""


class Labels(Spelling):
    """The spelling of one form. A parameter that it lacks keeps its name in Python."""

    def __init__(self, fields: Mapping[str, Field]) -> None:
        self._fields = fields

    def field_for(self, parameter: Parameter) -> Field | None:
        names = [*synonyms(parameter), *_STAND_INS.get(parameter.name, ())]
        return next((self._fields[name] for name in names if name in self._fields), None)

    def asked_for(self, messages: Iterable[Message]) -> list[Field]:
        return [field for each in messages for name in each.parameters if (field := self.field_for(Parameter(name)))]

    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        field = self.field_for(parameter)
        return super().parameter(parameter, opens=opens) if field is None else by_label(field.label, parameter)

    def function(self, function: Function) -> str:
        from fdrplug.widgets._app import start_page  # which imports every form

        name = _FORMS.get(function.name, function.name)
        ways = [ways[name] for ways in start_page().values() if name in ways]
        return f"the form “{ways[0].data}”" if ways else super().function(function)
