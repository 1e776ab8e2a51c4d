"""``fdrplug ihw``."""

from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug.cli._command import analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.results.pvalue_table import read_pvalues
from fdrplug.methods.ihw import ihw


@analysis_command(ihw, extras=LIST_EXPORTS)
@click.argument("path", metavar="TABLE", type=INPUT_FILE)
@click.option("--pvalue", metavar="COLUMN", help="The p-values, by name or number.  [default: found by name]")
# A second one is refused by name, where a plain option would silently take the last.
@click.option("--covariate", metavar="COLUMN", multiple=True, help="The one covariate, by name or number.")
def command(path: str, pvalue: str | None, covariate: tuple[str, ...], options: dict[str, Any]) -> Result:
    """Weight p-values by one covariate (independent hypothesis weighting).

    The covariate must not be computed from the test: mean expression will do, a fold change will not. The output
    keeps the table's own columns.
    """
    categorical = covariate if options["categorical"] else ()
    inputs = read_pvalues(path, pvalue=pvalue, covariates=covariate, categorical=categorical)
    return inputs.annotate(ihw(inputs.pvalues, inputs.covariates, **options))
