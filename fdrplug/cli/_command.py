"""What every analysis command shares: its function's options as flags and the output flags."""

import inspect
import shlex
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import click

from fdrplug._core.errors import MAY_BE_CUT, GuaranteeWarning
from fdrplug._core.findings import Findings, with_summary
from fdrplug._core.messages import spelt
from fdrplug._core.options import option_spec, option_specs
from fdrplug._core.threads import using_threads
from fdrplug.cli._flags import flag_for
from fdrplug.cli._outputs import RowWriter, Writer, table_writer, write_outputs
from fdrplug.cli._paths import OUTPUT_FILE, check_paths
from fdrplug.cli._spelling import Flags
from fdrplug.io.output.write import TABLE_FORMATS
from fdrplug.io.tables.settings import Encoding, Sheet, reading

_READING = [option_spec("sheet", Sheet, None), option_spec("encoding", Encoding, None)]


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
            settings = {spec.name: values.pop(spec.name) for spec in _READING}
            requests = {str(flag.name): values.pop(str(flag.name)) for flag in output_flags}
            # A name that asks for a format we lack is refused before the run, not after it.
            table_writer(requests["output"], requests["output_format"], own_formats)
            table_writer(requests.get("discoveries"), None, own_formats)
            with warnings.catch_warnings(), using_threads(options.get("threads")), reading(**settings):
                warnings.simplefilter("ignore", GuaranteeWarning)  # printed with the summary
                returned = body(options=options, **values)
                outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
                worded = spelt(outcome.result._summary, Flags(context.command))
                typed = shlex.join(["fdrplug", *(context.obj or [])])
                result = with_summary(outcome.result, {**worded, "command": typed})
                files = [(requests[extra.name], outcome.extras.get(extra.name, extra.write)) for extra in extras]
                files += outcome.files.items()
                write_outputs(result, requests, {**own_formats, **outcome.formats}, files, outcome.every_row)
            unsaid = [each for each in result._summary["warnings"] if each.code != MAY_BE_CUT]  # said on reading
            click.echo(repr(with_summary(result, {"warnings": unsaid})), err=True)

        output_flags = _output_flags(list(dict.fromkeys([*TABLE_FORMATS, *own_formats])), extras)
        output_flags = [flag for flag in output_flags if selects or flag.name != "discoveries"]
        own = reversed(getattr(body, "__click_params__", []))
        parameters = [*own, *map(flag_for, [*specs, *_READING]), *output_flags]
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
