"""``fdrplug adafdr``."""

from typing import Any

import click

from fdrplug import adafdr
from fdrplug._core.result import Result
from fdrplug.cli._columns import column_option, pvalue_option
from fdrplug.cli._command import analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.cli._partitioned import or_on_dask
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.results.pvalue_table import Column, read_pvalues


@analysis_command(adafdr, extras=LIST_EXPORTS)
@click.argument("path", metavar="TABLE", type=INPUT_FILE)
@pvalue_option
@column_option("--covariate", "A covariate, by name or number. Repeat for more.", multiple=True)
@column_option("--categorical", "A covariate whose numbers are labels of groups.", multiple=True)
@or_on_dask(adafdr)
def command(
    path: str,
    pvalue: Column | None,
    covariate: tuple[Column, ...],
    categorical: tuple[Column, ...],
    options: dict[str, Any],
) -> Result:
    """Find more among p-values with the help of covariates.

    A covariate must not be computed from the test: mean expression will do, a fold change will not. The output keeps
    the table's own columns.
    """
    inputs = read_pvalues(path, pvalue=pvalue, covariates=covariate, categorical=categorical)
    return inputs.annotate(adafdr(inputs.pvalues, inputs.covariates, **options))
