"""``fdrplug adafdr``."""

from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug.cli._command import analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.cli._partitioned import or_on_dask
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.results.pvalue_table import read_pvalues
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
    inputs = read_pvalues(path, pvalue=pvalue, covariates=covariate, categorical=categorical)
    return inputs.annotate(adafdr(inputs.pvalues, inputs.covariates, **options))
