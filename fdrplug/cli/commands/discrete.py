"""``fdrplug discrete``."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from fdrplug._core.options import option_specs
from fdrplug._core.result import Result
from fdrplug.cli._cells import accepts_cells
from fdrplug.cli._command import analysis_command
from fdrplug.cli._exports import EFFECT_EXPORTS
from fdrplug.cli._flags import flag_for, with_named_samples
from fdrplug.cli._paths import INPUT_FILE, protect
from fdrplug.io.counts.discrete import read_discrete
from fdrplug.methods.discrete import discrete_fdr

_GROUP = "The {}'s columns, samples or methylation files (repeat the flag, or use commas); with a sheet, its level."
_TOTAL = "For Fisher's test: the {}'s trials, as one column for each column of counts, or one number for all."


def _test_options(body: Callable[..., Result]) -> Callable[..., Result]:
    flags = [flag_for(spec) for spec in option_specs(read_discrete).values()]
    vars(body)["__click_params__"] = flags[::-1]
    return body


@analysis_command(discrete_fdr, extras=EFFECT_EXPORTS)
@accepts_cells("discrete_fdr")
@click.argument("counts", nargs=-1, type=INPUT_FILE)
@click.option("--treatment", multiple=True, required=True, metavar="COLUMN|FILE", help=_GROUP.format("treatment"))
@click.option("--control", multiple=True, required=True, metavar="COLUMN|FILE", help=_GROUP.format("control"))
@click.option("--treatment-total", multiple=True, metavar="COLUMN|NUMBER", help=_TOTAL.format("treatment"))
@click.option("--control-total", multiple=True, metavar="COLUMN|NUMBER", help=_TOTAL.format("control"))
@with_named_samples("file")
@click.option("--samples", type=INPUT_FILE, metavar="SHEET", help="The sample sheet: one row for each sample.")
@click.option("--condition", metavar="COLUMN", help="The sheet's column that holds the two levels.")
@click.option("--sample-column", metavar="COLUMN", help="The sheet's column that names the samples.")
@_test_options
def command(counts: Sequence[str], named: Sequence[tuple[str, str]], options: dict[str, Any], **inputs: Any) -> Result:
    """Test small counts or methylation calls exactly, with the power that BH loses on them.

    \b
    fdrplug discrete counts.tsv --treatment mutant --control wild
    fdrplug discrete sites.tsv --treatment a --treatment-total a_depth --control b --control-total b_depth
    fdrplug discrete --treatment tumour.cov.gz --control normal.cov.gz
    """
    if not counts and not named:
        values = (*inputs["treatment"], *inputs["control"])  # files here, although they are not typed as paths
        protect(click.get_current_context(), [file for value in values for file in (value, *value.split(",")) if file])
    data = read_discrete([*counts, *named], **inputs)
    return data.annotate(discrete_fdr(data.tests, **options))
