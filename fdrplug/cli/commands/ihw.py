"""``fdrplug ihw``."""

from typing import Any

import click

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.result import Result, amend
from fdrplug.cli._command import INPUT_FILE, analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.io.columns import pvalue_column
from fdrplug.io.covariates import covariate_table
from fdrplug.io.table import read_table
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
    table = read_table(path)
    pvalues = pvalue_column(table, pvalue)
    covariates = covariate_table(table, covariate, covariate if options["categorical"] else (), pvalue=pvalues.name)
    result = ihw(pvalues, covariates, **options)
    return amend(with_input_columns(result, table, used=[str(pvalues.name)]), notes=table.attrs.get("notes", ()))
