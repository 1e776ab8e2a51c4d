"""Parameters as a command's user knows them: by their flags."""

import json
import os
import shlex
from pathlib import Path

import click

from fdrplug._core.messages import Function, Parameter, Spelling, by_label, synonyms
from fdrplug.analyses.catalog import ANALYSES

GALAXY_TOOL = "FDRPLUG_GALAXY_TOOL"
"""The variable in which a Galaxy job names its tool. The AnnData tool runs other tools' commands."""

_COMMANDS = {"local_fdr": "adjust", "iteb_from_estimates": "addon"}


class Flags(Spelling):
    """The spelling of one command. A parameter that it lacks keeps its name in Python.

    Galaxy's users never see the flags. Its tools name a file of their fields' labels in FDRPLUG_FIELD_LABELS.
    """

    def __init__(self, command: click.Command) -> None:
        self._flags = {flag.name: flag for flag in command.params}
        file = os.environ.get("FDRPLUG_FIELD_LABELS")
        self._tools = json.loads(Path(file).read_text(encoding="utf-8")) if file else {}
        self._labels = self._tools.get(os.environ.get(GALAXY_TOOL, command.name), {})

    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        flag = next((self._flags[name] for name in synonyms(parameter) if name in self._flags), None)
        if flag is None:
            return super().parameter(parameter, opens=opens)
        if isinstance(flag, click.Argument):
            return flag.human_readable_name
        if label := self._labels.get(flag.opts[-1]):
            return by_label(label, parameter)
        if parameter.value is False:
            return flag.secondary_opts[0] if flag.secondary_opts else f"no {flag.opts[-1]}"
        if parameter.value is None or parameter.value is True:
            return flag.opts[-1]
        return f"{flag.opts[-1]} {shlex.quote(str(parameter.value))}"

    def function(self, function: Function) -> str:
        name = function.name.rpartition(".")[2]
        command = (ANALYSES[name].command if name in ANALYSES else None) or _COMMANDS.get(name, name)
        is_on_cells = function.name.startswith("tl.") and name in ANALYSES and ANALYSES[name].on_cells
        tool = self._tools.get("anndata" if is_on_cells else command)
        return f"“{tool['name']}”" if tool else f"fdrplug {command}"
