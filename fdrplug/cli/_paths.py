"""The commands' file arguments, and the checks that no output can destroy an input."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import click

from fdrplug._core.errors import InputError
from fdrplug.cli._spelling import GALAXY_TOOL
from fdrplug.io.output.staging import check_writable
from fdrplug.io.tables.source import absent_file_error

_FALSE_PACKING = re.compile(r"\.(bz2|xz|zip|zst|(xlsx|parquet|rds|h5ad|html|pdf)\.gz)$", re.IGNORECASE)
_SIDES = ("treatment", "control")


class _InputPath(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value != "-" and not os.path.exists(value):
            raise click.UsageError(str(absent_file_error(Path(value), value)))
        return super().convert(value, param, ctx)


INPUT_FILE = _InputPath(exists=True, allow_dash=True)
"""The type of every input path, so that no output can overwrite it."""
OUTPUT_FILE = click.Path()
"""The type of every output path, so that it is checked before the run."""


def check_paths(context: click.Context) -> None:
    """Refuse, before any work is done, the outputs that cannot or must not be written."""
    inputs = list(_paths(context, INPUT_FILE))
    if inputs.count("-") > 1:
        raise InputError(
            "Only one input can come from standard input (-). Give the others as files.", code="standard-input-twice"
        )
    _refuse_repeats(context)
    outputs = [path for path in _paths(context, OUTPUT_FILE) if path != "-"]
    for position, output in enumerate(outputs):
        check_writable(output)
        if ending := _FALSE_PACKING.search(output):
            raise InputError(
                f"Cannot write a {ending[0]} file. Only text is compressed, and only as .gz.",
                code="unknown-output-format",
            )
        if any(_same_file(output, path) for path in outputs[:position]):
            raise InputError(f"Two outputs are both named {output!r}. Give each its own file.", code="repeated-output")
    protect(context, inputs)


def _refuse_repeats(context: click.Context) -> None:
    """Refuse a file that stands for two samples. One control track may serve several replicates.

    A track in both groups only shortens the list, and the shell allows it. In Galaxy it is a stray click.
    """
    seen: dict[tuple[int, int], str] = {}
    given, files = context.params, {flag.name for flag in context.command.params if flag.type is INPUT_FILE}
    sides = [side for side in _SIDES if side in files and GALAXY_TOOL in os.environ]
    tracks = [(side, path) for side in sides for path in _flattened(given[side])]
    for name, path in [*given.get("named", ()), *tracks]:
        if not os.path.isfile(path):
            continue
        status = os.stat(path)
        if status.st_ino and (other := seen.setdefault((status.st_dev, status.st_ino), name)) != name:
            in_both = tracks or all({name, other} & set(given.get(side) or ()) for side in _SIDES)
            roles = "in both groups" if in_both else f"given as two samples, {other!r} and {name!r}"
            raise InputError(
                f"The file {os.path.basename(path)!r} is {roles}. Give each sample once, in one group.",
                code="repeated-file",
            )


def protect(context: click.Context, inputs: Iterable[str]) -> None:
    """Refuse an output that would replace one of these inputs, a file in one, or a folder that holds one."""
    outputs = [path for path in _paths(context, OUTPUT_FILE) if path != "-" and os.path.exists(path)]
    for path in inputs:
        for output in outputs:
            if _is_standard_input(output) if path == "-" else _overlap(output, path):
                raise InputError(
                    f"The output {output!r} is also an input and would be overwritten. Choose another name.",
                    code="output-is-input",
                )


def _paths(context: click.Context, kind: click.Path) -> Iterator[str]:
    for parameter in context.command.params:
        types = parameter.type.types if isinstance(parameter.type, click.Tuple) else [parameter.type]
        values = _flattened(context.params.get(str(parameter.name)))
        yield from (path for path, of in zip(values, cycle(types)) if of is kind and path is not None)


def _flattened(value: Any) -> list[Any]:
    return [leaf for item in value for leaf in _flattened(item)] if isinstance(value, tuple) else [value]


def _same_file(first: str, second: str) -> bool:
    if not (os.path.exists(first) and os.path.exists(second)):
        return os.path.realpath(first) == os.path.realpath(second)
    return (os.path.isfile(first) or os.path.isdir(first)) and os.path.samefile(first, second)


def _overlap(first: str, second: str) -> bool:
    one, other = (Path(os.path.realpath(path)) for path in (first, second))
    return _same_file(first, second) or (os.path.exists(second) and (one in other.parents or other in one.parents))


def _is_standard_input(path: str) -> bool:
    with suppress(OSError, ValueError):  # standard input may be closed, or no file at all
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(sys.stdin.fileno()))
    return False
