"""``fdrplug adafdr``."""

from typing import Any

import click

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.result import Result, amend
from fdrplug.cli._command import INPUT_FILE, analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.cli._partitioned import or_on_dask
from fdrplug.io.columns import pvalue_column
from fdrplug.io.covariates import covariate_table
from fdrplug.io.table import read_table
from fdrplug.methods.adafdr import adafdr


@analysis_command(adafdr, extras=LIST_EXPORTS)
@click.argument("path", metavar="TABLE", type=INPUT_FILE)
@click.option("--pvalue", metavar="COLUMN", help="The p-values, by name or number.  [default: found by name]")
@click.option("--covariate", metavar="COLUMN", multiple=True, help="A covariate, by name or number. Repeat for more.")
@click.option("--categorical", metavar="COLUMN", multiple=True, help="A covariate whose numbers are labels of groups.")
@or_on_dask(adafdr)
def command(
    path: str, pvalue: str | None, covariate: tuple[str, ...], categorical: tuple[str, ...], options: dict[str, Any]
) -> Result:
    """Find more among p-values with the help of covariates.

    A covariate must not be computed from the test: mean expression will do, a fold change will not. The output keeps
    the table's own columns.
    """
    table = read_table(path)
    pvalues = pvalue_column(table, pvalue)
    result = adafdr(pvalues, covariate_table(table, covariate, categorical, pvalue=pvalues.name), **options)
    return amend(with_input_columns(result, table, used=[str(pvalues.name)]), notes=table.attrs.get("notes", ()))
