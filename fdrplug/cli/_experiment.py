"""The input flags of the commands that compare two groups of replicates."""

import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from fdrplug.cli._command import INPUT_FILE
from fdrplug.io.count_formats import STRANDS
from fdrplug.io.experiment import Experiment, read_experiment
from fdrplug.io.maxquant import INTENSITIES
from fdrplug.io.source import open_source

Body = TypeVar("Body", bound=Callable[..., Any])

_GROUP_HELP = (
    "With a sheet, the {}'s level of the condition. Without, its samples, separated by commas or by repeating the flag."
)

EXPERIMENT_INPUTS = (
    click.argument("counts", nargs=-1, type=INPUT_FILE),
    click.option(
        "--sample",
        "named",
        type=(str, INPUT_FILE),
        multiple=True,
        metavar="NAME FILE",
        help="One sample's counts under a name of your choice, in place of COUNTS. Repeat it for each sample.",
    ),
    click.option("--samples", type=INPUT_FILE, metavar="SHEET", help="The sample sheet: one row for each sample."),
    click.option("--condition", metavar="COLUMN", help="The sheet's column that holds the two levels."),
    click.option(
        "--treatment", multiple=True, required=True, metavar="LEVEL|SAMPLES", help=_GROUP_HELP.format("treatment")
    ),
    click.option(
        "--control", multiple=True, required=True, metavar="LEVEL|SAMPLES", help=_GROUP_HELP.format("control")
    ),
    click.option(
        "--block",
        "blocks",
        multiple=True,
        metavar="COLUMN",
        help="The sheet's column of pairs or batches. May be repeated.",
    ),
    click.option(
        "--sample-column",
        metavar="COLUMN",
        help="The sheet's column that names the samples.  [default: the one that matches]",
    ),
    click.option(
        "--strand",
        type=click.Choice(["auto", *STRANDS], case_sensitive=False),
        default="auto",
        show_default=True,
        help="Which of STAR's three count columns to use.",
    ),
    click.option(
        "--intensity",
        type=click.Choice(["auto", *INTENSITIES], case_sensitive=False),
        default="auto",
        show_default=True,
        help="Which of MaxQuant's intensities to use; auto takes the first of these that the table has.",
    ),
)


def experiment_inputs(body: Body) -> Body:
    """Add the input flags to a command's body, which passes their values on to `experiment_from`."""
    for add in reversed(EXPERIMENT_INPUTS):
        body = add(body)
    return body


def experiment_from(
    *,
    counts: Sequence[str],
    named: Sequence[tuple[str, str]],
    samples: str | None,
    condition: str | None,
    treatment: Sequence[str],
    control: Sequence[str],
    blocks: Sequence[str],
    sample_column: str | None,
    strand: str,
    intensity: str,
) -> Experiment:
    """Read the experiment that the flags describe."""
    design: dict[str, Any] = {
        "treatment": treatment,
        "control": control,
        "samples": samples,
        "condition": condition,
        "blocks": blocks,
        "sample_column": sample_column,
    }
    if named or len(counts) != 1 or os.path.isdir(counts[0]):
        return read_experiment([*counts, *named], strand=strand, intensity=intensity, **design)
    with open_source(counts[0]) as source:
        if source.kind != "rds":
            return read_experiment([source], strand=strand, intensity=intensity, **design)
        from fdrplug.io.r_experiment import experiment_by_flags, holds_counts
        from fdrplug.r._objects import open_object

        opened = open_object(source, holds_counts, None)
    return experiment_by_flags(opened.object, opened.name, **design)
