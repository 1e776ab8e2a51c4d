"""``fdrplug ihw``."""

from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug.cli._columns import column_option, pvalue_option
from fdrplug.cli._command import analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.results.pvalue_table import Column, read_pvalues
from fdrplug.methods.ihw import ihw


@analysis_command(ihw, extras=LIST_EXPORTS)
@click.argument("path", metavar="TABLE", type=INPUT_FILE)
@pvalue_option
# A second one is refused by name, where a plain option would silently take the last.
@column_option("--covariate", "The one covariate, by name or number.", multiple=True)
def command(path: str, pvalue: Column | None, covariate: tuple[Column, ...], options: dict[str, Any]) -> Result:
    """Weight p-values by one covariate (independent hypothesis weighting).

    The covariate must not be computed from the test: mean expression will do, a fold change will not. The output
    keeps the table's own columns.
    """
    categorical = covariate if options["categorical"] else ()
    inputs = read_pvalues(path, pvalue=pvalue, covariates=covariate, categorical=categorical)
    return inputs.annotate(ihw(inputs.pvalues, inputs.covariates, **options))
