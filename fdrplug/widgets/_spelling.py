"""Parameters as a form's user knows them: by their fields' labels."""

from collections.abc import Mapping

from fdrplug._core.messages import Parameter, Spelling
from fdrplug.widgets._fields import Field


class Labels(Spelling):
    """The spelling of one form. A parameter that it lacks keeps its name in Python."""

    def __init__(self, fields: Mapping[str, Field]) -> None:
        self._fields = fields

    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        if (field := self._fields.get(parameter.name)) is None:
            return super().parameter(parameter, opens=opens)
        if isinstance(parameter.value, bool):
            return f"“{field.label}” {'ticked' if parameter.value else 'unticked'}"
        return f"“{field.label}”" + ("" if parameter.value is None else f" set to {parameter.value!r}")
