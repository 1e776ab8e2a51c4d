"""Parameters as a form's user knows them: by their fields' labels."""

from collections.abc import Mapping

from fdrplug._core.messages import Function, Parameter, Spelling, by_label, synonyms
from fdrplug.widgets._fields import Field

_FORMS = {"tl.clipper": "cells", "tl.addon": "addon", "discrete_fdr": "discrete", "psms": "tdc"}


class Labels(Spelling):
    """The spelling of one form. A parameter that it lacks keeps its name in Python."""

    def __init__(self, fields: Mapping[str, Field]) -> None:
        self._fields = fields

    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        field = next((self._fields[name] for name in synonyms(parameter) if name in self._fields), None)
        return super().parameter(parameter, opens=opens) if field is None else by_label(field.label, parameter)

    def function(self, function: Function) -> str:
        from fdrplug.widgets._app import start_page  # which imports every form

        name = _FORMS.get(function.name, function.name)
        ways = [ways[name] for ways in start_page().values() if name in ways]
        return f"the form “{ways[0].data}”" if ways else super().function(function)
