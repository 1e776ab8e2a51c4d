"""Parameters as a command's user knows them: by their flags."""

import shlex

import click

from fdrplug._core.messages import Function, Parameter, Spelling

_SYNONYMS = {
    "groupby": "condition",
    "group": "treatment",
    "reference": "control",
    "block_key": "blocks",
    "covariates": "covariate",
    "pvalues": "pvalue",
}
_COMMAND_OF = {"psms": "tdc", "discrete_fdr": "discrete", "local_fdr": "adjust"}


class Flags(Spelling):
    """The spelling of one command. A parameter that it lacks keeps its name in Python."""

    def __init__(self, command: click.Command) -> None:
        self._flags = {flag.name: flag for flag in command.params}

    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        flag = self._flags.get(parameter.name) or self._flags.get(_SYNONYMS.get(parameter.name, ""))
        if flag is None:
            return super().parameter(parameter, opens=opens)
        if isinstance(flag, click.Argument):
            return flag.human_readable_name
        if parameter.value is False:
            return flag.secondary_opts[0] if flag.secondary_opts else f"no {flag.opts[-1]}"
        if parameter.value is None or parameter.value is True:
            return flag.opts[-1]
        return f"{flag.opts[-1]} {shlex.quote(str(parameter.value))}"

    def function(self, function: Function) -> str:
        name = function.name.rpartition(".")[2]
        return f"fdrplug {_COMMAND_OF.get(name, name)}"
