"""A function's options as flags."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

from fdrplug._core.options import OptionSpec
from fdrplug.cli._paths import INPUT_FILE

_METAVARS = {int: "INTEGER", float: "NUMBER", str: "TEXT"}


def flag_name(option: str) -> str:
    """Return the flag of an option: ``--n-tests`` for ``n_tests``."""
    return "--" + option.replace("_", "-")


def flag_for(spec: OptionSpec) -> click.Option:
    """Build the flag of one option."""
    flag, help_text = flag_name(spec.name), f"{spec.option.label}. {spec.option.help}".strip()
    if spec.required:
        return click.Option([flag, spec.name], type=_OptionType(spec), required=True, help=help_text)
    if spec.kind is bool:
        names = flag if spec.default is False else f"{flag}/--no-{flag[2:]}"
        return click.Option([names, spec.name], is_flag=True, default=spec.default, help=help_text)
    return click.Option(
        [flag, spec.name], type=_OptionType(spec), default=spec.default, show_default=True, help=help_text
    )


def with_named_samples(content: str) -> Callable[[Any], Any]:
    help = f"One sample's {content} under a name of your choice, in place of COUNTS. Repeat it for each sample."
    return click.option("--sample", "named", type=(str, INPUT_FILE), multiple=True, metavar="NAME FILE", help=help)


def with_flag(spec: OptionSpec) -> Callable[[Any], Any]:
    """Add an option's flag to a command's body, as ``click.option`` would."""

    def decorate(body: Any) -> Any:
        body.__dict__.setdefault("__click_params__", []).append(flag_for(spec))
        return body

    return decorate


class _OptionType(click.ParamType):
    def __init__(self, spec: OptionSpec) -> None:
        self.spec = spec
        self.name = spec.name

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        forms = [*self.spec.choices, *([_METAVARS[self.spec.kind]] if self.spec.kind else [])]
        return f"[{'|'.join(forms)}]" if len(forms) > 1 else forms[0]

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str) and self.spec.kind in (int, float):
            with suppress(ValueError):
                # "0,05" can only be a decimal; "1,000" could be either, and is refused.
                value = (
                    int(value)
                    if value.removeprefix("-").isdecimal()
                    else float(value.replace("0,", "0.", value.startswith("0,")))
                )
        return self.spec.check(value)
