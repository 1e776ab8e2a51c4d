"""The input flags of the commands that take replicates, and the command of any method for two groups."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

import fdrplug
from fdrplug._core.options import option_specs
from fdrplug._core.result import Result
from fdrplug._design.experiment import Experiment
from fdrplug.analyses.catalog import ANALYSES
from fdrplug.analyses.experiment import read_experiment
from fdrplug.cli._cells import accepts_cells
from fdrplug.cli._columns import column_option
from fdrplug.cli._command import analysis_command
from fdrplug.cli._exports import EXPERIMENT_EXPORTS
from fdrplug.cli._flags import with_flag, with_named_samples
from fdrplug.cli._paths import INPUT_FILE

Body = TypeVar("Body", bound=Callable[..., Any])

INPUTS_HELP = """COUNTS is a table with features in rows and samples in columns, or one file for each sample.
Samples are matched by name. An R object in an .rds file brings its own sample sheet, design and size factors."""

_GROUP = "With a sheet, the {}'s level of the condition. Without, its samples, with commas or by repeating the flag."
_EXAMPLES = """\b
fdrplug {0} counts.tsv --samples samples.tsv --condition dex --treatment trt --control untrt
fdrplug {0} counts.tsv --treatment ko1,ko2,ko3 --control wt1,wt2,wt3"""


def experiment_inputs(*, needs_groups: bool = True, without: Sequence[str] = ()) -> Callable[[Body], Body]:
    """Add the input flags to a command's body, which passes their values on to `experiment_from`."""
    groups: dict[str, Any] = {"multiple": True, "required": needs_groups, "metavar": "LEVEL|SAMPLES"}
    flags = {
        "counts": click.argument("counts", nargs=-1, type=INPUT_FILE),
        "named": with_named_samples("counts"),
        "samples": click.option(
            "--samples", type=INPUT_FILE, metavar="SHEET", help="The sample sheet: a row a sample."
        ),
        "condition": column_option("--condition", "The sheet's column that holds the levels to compare."),
        "treatment": click.option("--treatment", help=_GROUP.format("treatment"), **groups),
        "control": click.option("--control", help=_GROUP.format("control"), **groups),
        "blocks": column_option("--block", "A column of pairs or batches. May be repeated.", "blocks", multiple=True),
        "sample_column": column_option(
            "--sample-column", "The column of sample names.  [default: the one that matches]"
        ),
        "sample_key": column_option("--sample-key", "The column of biological units, whose runs or cells are merged."),
        "within": column_option("--within", "Run in each level of this column, such as each tissue or cell type."),
        "tx2gene": click.option("--tx2gene", type=INPUT_FILE, metavar="FILE", help="Sum transcripts to these genes."),
        **{name: with_flag(spec) for name, spec in option_specs(read_experiment).items()},
    }

    def decorate(body: Body) -> Body:
        for name in reversed(flags.keys()):
            body = body if name in without else flags[name](body)
        return body

    return decorate


def experiment_from(*, counts: Sequence[str], named: Sequence[tuple[str, str]], **inputs: Any) -> Experiment:
    """Read the experiment that the flags describe."""
    return read_experiment([*counts, *named], **inputs)


def groups_command(name: str) -> click.Command:
    """Make the command of a method for two groups of samples, from its row in the table of analyses."""
    function = getattr(fdrplug, name)

    def body(options: dict[str, Any], **inputs: Any) -> Result:
        result: Result = function(experiment_from(**inputs), **options)
        return result

    purpose = str(inspect.getdoc(function)).partition("\n")[0].replace(" [1]_", "")
    body.__doc__ = f"{purpose}\n\n{INPUTS_HELP}\n\n{_EXAMPLES.format(name)}"
    run = experiment_inputs()(body)
    return analysis_command(function, extras=EXPERIMENT_EXPORTS)(
        accepts_cells(name)(run) if ANALYSES[name].on_cells else run
    )
