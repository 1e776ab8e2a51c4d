"""What every analysis command shares: its function's options as flags, the output flags, and safe writing."""

import inspect
import io
import os
import shlex
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from fdrplug._core.errors import GuaranteeWarning, InputError
from fdrplug._core.findings import Findings, with_summary
from fdrplug._core.messages import spelt
from fdrplug._core.options import option_specs
from fdrplug._core.result import Result
from fdrplug._core.threads import using_threads
from fdrplug.cli._flags import flag_for
from fdrplug.cli._paths import OUTPUT_FILE, check_paths
from fdrplug.cli._spelling import Flags
from fdrplug.io.output.staging import whole_file, whole_files
from fdrplug.io.output.write import TABLE_FORMATS, format_of, write_summary, write_table, write_text

Writer = Callable[[Any, Path], None]
RowWriter = Callable[[Any, Path | None, str], None]


@dataclass(frozen=True)
class ExtraOutput:
    """A further file that a flag asks for."""

    name: str
    help: str
    write: Writer


@dataclass(frozen=True)
class Outcome:
    """A result with writers that need more than it holds: for `files` by path, `formats` of -o, `extras` by name.

    `every_row` writes -o for a result that does not hold all its rows. It takes the path, or None, and the format.
    """

    result: Findings
    files: Mapping[str, Writer] = field(default_factory=dict)
    formats: Mapping[str, Writer] = field(default_factory=dict)
    extras: Mapping[str, Writer] = field(default_factory=dict)
    every_row: RowWriter | None = None


def analysis_command(
    function: Callable[..., Findings],
    *,
    skip: Iterable[str] = (),
    formats: Mapping[str, Writer | None] | None = None,
    extras: Sequence[ExtraOutput] = (),
    selects: bool = True,
) -> Callable[[Callable[..., Findings | Outcome]], click.Command]:
    """Make a command of a body that takes its own click parameters and ``options``, the function's options by name.

    `formats` adds formats of -o, chosen by the file's ending or --output-format; None leaves the writer to the
    body's Outcome. The body's docstring is the help. A command that `selects` no features has no --discoveries.
    """
    specs = [spec for name, spec in option_specs(function).items() if name not in skip]
    own_formats = dict(formats or {})

    def decorate(body: Callable[..., Findings | Outcome]) -> click.Command:
        def run(**values: Any) -> None:
            context = click.get_current_context()
            check_paths(context)
            options = {spec.name: values.pop(spec.name) for spec in specs}
            requests = {str(flag.name): values.pop(str(flag.name)) for flag in output_flags}
            # A name that asks for a format we lack is refused before the run, not after it.
            _table_writer(requests["output"], requests["output_format"], own_formats)
            _table_writer(requests.get("discoveries"), None, own_formats)
            with warnings.catch_warnings(), using_threads(options.get("threads")):
                warnings.simplefilter("ignore", GuaranteeWarning)  # printed with the summary
                returned = body(options=options, **values)
                outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
                worded = spelt(outcome.result._summary, Flags(context.command))
                typed = shlex.join(["fdrplug", *(context.obj or [])])
                result = with_summary(outcome.result, {**worded, "command": typed})
                files = [(requests[extra.name], outcome.extras.get(extra.name, extra.write)) for extra in extras]
                files += outcome.files.items()
                _write(result, requests, {**own_formats, **outcome.formats}, files, outcome.every_row)
            click.echo(repr(result), err=True)

        output_flags = _output_flags(list(dict.fromkeys([*TABLE_FORMATS, *own_formats])), extras)
        output_flags = [flag for flag in output_flags if selects or flag.name != "discoveries"]
        own = reversed(getattr(body, "__click_params__", []))
        parameters = [*own, *map(flag_for, specs), *output_flags]
        return click.Command(None, callback=run, params=parameters, help=inspect.getdoc(body), no_args_is_help=True)

    return decorate


def _output_flags(formats: Sequence[str], extras: Sequence[ExtraOutput]) -> list[click.Option]:
    file = partial(click.Option, type=OUTPUT_FILE, metavar="FILE")
    return [
        file(["-o", "--output"], help="The result table.  [default: standard output]"),
        click.Option(
            ["--output-format"],
            type=click.Choice(formats, case_sensitive=False),
            help="The table's format.  [default: by the file's ending, else tsv]",
        ),
        file(["--discoveries"], help="The discoveries alone, in the format of the file's ending."),
        file(["--summary"], help="What ran, what it found and what it guarantees, as JSON."),
        file(["--report"], help="A report with plots and a methods paragraph."),
        click.Option(
            ["--report-format"],
            type=click.Choice(["html", "pdf"], case_sensitive=False),
            help="The report's format.  [default: by the file's ending, else html]",
        ),
        *(file([f"--{extra.name.replace('_', '-')}", extra.name], help=extra.help) for extra in extras),
    ]


def _write(
    result: Findings,
    requests: Mapping[str, Any],
    own_formats: Mapping[str, Writer | None],
    files: Sequence[tuple[str | None, Writer]],
    every_row: RowWriter | None,
) -> None:
    output = None if requests["output"] == "-" else requests["output"]
    format, write_main = _table_writer(output, requests["output_format"], own_formats)
    write_list = _table_writer(requests.get("discoveries"), None, own_formats)[1]
    report_format = requests["report_format"] or format_of(requests["report"], ["pdf"], "html")
    every: list[tuple[str | None, Writer]] = [
        (output, write_main if every_row is None else lambda result, path: every_row(result, path, format)),
        (requests.get("discoveries"), lambda result, path: write_list(_discoveries_alone(result), path)),
        (requests["summary"], lambda result, path: write_summary(result.summary, path)),
        (requests["report"], partial(_write_report, format=report_format)),
        *files,
    ]
    with whole_files() as stage:
        for path, write in every:
            if path is not None:
                write(result, stage("/dev/stdout" if path == "-" else path))
        try:
            if output is None and every_row is not None:
                every_row(result, None, format)
            elif output is None:
                _to_standard_output(result, format, write_main)
        except BrokenPipeError:  # a reader such as head has seen enough; the other outputs are still wanted
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


_FOREIGN_FORMATS = ("bed", "bedpe", "narrowPeak", "rds", "h5ad", "xls")


def _table_writer(path: str | None, chosen: str | None, own_formats: Mapping[str, Writer | None]) -> tuple[str, Writer]:
    format = chosen or format_of(path, [*own_formats, *TABLE_FORMATS, *_FOREIGN_FORMATS])
    if format not in own_formats and format not in TABLE_FORMATS:
        known = ", ".join(f".{name}" for name in [*TABLE_FORMATS, *own_formats])
        raise InputError(f"This command cannot write a .{format} file. Name the output with one of {known}.")
    return format, own_formats.get(format) or (lambda result, path: write_table(result._table, path, format))


def _discoveries_alone(result: Result) -> Result:
    return replace(result, _table=result._table[result.discoveries])


def _to_standard_output(result: Findings, format: str, write: Writer) -> None:
    if format != "tsv":
        with whole_file("/dev/stdout") as temporary:
            write(result, temporary)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_text(result._table, sys.stdout)
    sys.stdout.flush()


def _write_report(result: Findings, path: Path, format: str) -> None:
    from fdrplug.report import write_report

    write_report(result, path, format)
