"""The input flags of the commands that compare two groups of replicates."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from fdrplug.analyses.experiment import read_experiment
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.counts.experiment import Experiment
from fdrplug.io.counts.formats import STRANDS
from fdrplug.io.layouts.counts import INTENSITIES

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
    allow_confounded: bool = False,
) -> Experiment:
    """Read the experiment that the flags describe."""
    return read_experiment(
        [*counts, *named],
        treatment=treatment,
        control=control,
        samples=samples,
        condition=condition,
        blocks=blocks,
        sample_column=sample_column,
        strand=strand,
        intensity=intensity,
        allow_confounded=allow_confounded,
    )
