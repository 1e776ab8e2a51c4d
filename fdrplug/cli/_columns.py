"""Flags that pick a column of a table."""

import re
from collections.abc import Callable
from typing import Any

import click


def column_option(flag: str, help: str, *name: str, multiple: bool = False) -> Callable[[Any], Any]:
    """Declare a flag that takes a column's name or number."""
    return click.option(
        flag, *name, metavar="COLUMN", help=help, multiple=multiple, callback=lambda _, __, value: _picked(value)
    )


def _picked(value: Any) -> Any:
    """``column_5`` is the fifth column, as the first release's Galaxy tools meant it, whichever has that heading."""
    if isinstance(value, tuple):
        return tuple(map(_picked, value))
    number = re.fullmatch("column_([0-9]{1,9})", value or "")
    return int(number[1]) if number else value


pvalue_option = column_option("--pvalue", "The p-values or their -log10, by name or number.  [default: found by name]")
contrast_option = click.option(
    "--contrast",
    type=(str, str, str),
    multiple=True,
    metavar="COLUMN TREATMENT CONTROL",
    help="Two levels to compare; TREATMENT may be 'each'. May be repeated.",
)
test_option = click.option(
    "--test", multiple=True, metavar="TERM", help="A slope, a whole factor or an interaction. May be repeated."
)
