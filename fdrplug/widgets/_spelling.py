"""Parameters as a form's user knows them: by their fields' labels."""

from collections.abc import Mapping

from fdrplug._core.messages import Parameter, Spelling, by_label, synonyms
from fdrplug.widgets._fields import Field


class Labels(Spelling):
    """The spelling of one form. A parameter that it lacks keeps its name in Python."""

    def __init__(self, fields: Mapping[str, Field]) -> None:
        self._fields = fields

    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        field = next((self._fields[name] for name in synonyms(parameter) if name in self._fields), None)
        return super().parameter(parameter, opens=opens) if field is None else by_label(field.label, parameter)
