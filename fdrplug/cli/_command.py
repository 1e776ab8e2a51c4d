"""What every analysis command shares: its function's options as flags and the output flags."""

import inspect
import shlex
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import click

from fdrplug._core.errors import MAY_BE_CUT, GuaranteeWarning, InputError
from fdrplug._core.findings import F, Findings, with_summary
from fdrplug._core.messages import Parameter, spelt
from fdrplug._core.options import option_spec, option_specs
from fdrplug._core.threads import using_threads
from fdrplug.cli._flags import flag_for
from fdrplug.cli._outputs import RowWriter, Writer, table_writer, write_outputs
from fdrplug.cli._paths import INPUT_FILE, OUTPUT_FILE, check_paths
from fdrplug.cli._spelling import Flags
from fdrplug.io.annotation import annotate, read_annotation
from fdrplug.io.output.write import TABLE_FORMATS
from fdrplug.io.tables.settings import Encoding, Sheet, reading

_READING = [option_spec("sheet", Sheet, None), option_spec("encoding", Encoding, None)]
_ANNOTATION = click.Option(
    ["--annotation"],
    type=INPUT_FILE,
    metavar="FILE",
    help="Add gene symbols and the like from a table, a GTF or a GFF, matched by the features' ids.",
)
_ROWS_ARE_NOT_GENES = ("abundance", "check", "hic", "peaks")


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
        def run(**values: Any) -> Outcome:
            context = click.get_current_context()
            check_paths(context)
            options = {spec.name: values.pop(spec.name) for spec in specs}
            settings = {spec.name: values.pop(spec.name) for spec in _READING}
            requests = {str(flag.name): values.pop(str(flag.name)) for flag in output_flags}
            # A name that asks for a format we lack is refused before the run, not after it.
            table_writer(requests["output"], requests["output_format"], own_formats)
            table_writer(requests.get("discoveries"), None, own_formats)
            if (annotation := values.pop("annotation", None)) is not None:
                with reading(settings["encoding"]):  # the sheet that was named is the data's
                    context.meta[__name__] = read_annotation(annotation)
            with warnings.catch_warnings(), using_threads(options.get("threads")), reading(**settings):
                warnings.simplefilter("ignore", GuaranteeWarning)  # printed with the summary
                returned = body(options=options, **values)
                outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
                if annotation is not None and outcome.every_row is not None:
                    raise InputError(
                        Parameter("annotation"), " does not work on Dask. Leave it out.", code="option-conflict"
                    )
                outcome = replace(outcome, result=with_annotation(outcome.result))
                worded = spelt(outcome.result._summary, Flags(context.command))
                typed = shlex.join(["fdrplug", *(context.obj or [])])
                result = with_summary(outcome.result, {**worded, "command": typed})
                files = [(requests[extra.name], outcome.extras.get(extra.name, extra.write)) for extra in extras]
                files += outcome.files.items()
                write_outputs(result, requests, {**own_formats, **outcome.formats}, files, outcome.every_row)
            unsaid = [each for each in result._summary["warnings"] if each.code != MAY_BE_CUT]  # said on reading
            click.echo(repr(with_summary(result, {"warnings": unsaid})), err=True)
            return Outcome(result, extras={each.name: outcome.extras.get(each.name, each.write) for each in extras})

        output_flags = _output_flags(list(dict.fromkeys([*TABLE_FORMATS, *own_formats])), extras)
        output_flags = [flag for flag in output_flags if selects or flag.name != "discoveries"]
        own = reversed(getattr(body, "__click_params__", []))
        annotation_flag = [_ANNOTATION] * (function.__name__ not in _ROWS_ARE_NOT_GENES)
        parameters = [*own, *map(flag_for, [*specs, *_READING]), *annotation_flag, *output_flags]
        return click.Command(None, callback=run, params=parameters, help=inspect.getdoc(body), no_args_is_help=True)

    return decorate


def with_annotation(result: F) -> F:
    """Join the running command's --annotation, once. A body calls this if it needs the symbols itself."""
    annotation = click.get_current_context().meta.pop(__name__, None)
    return result if annotation is None else annotate(result, annotation)  # type: ignore[arg-type, return-value]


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
