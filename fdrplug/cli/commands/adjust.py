"""``fdrplug adjust``."""

from typing import Any

import click

from fdrplug import adjust
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.options import option_spec, option_specs
from fdrplug._core.result import Result
from fdrplug.cli._columns import column_option, pvalue_option
from fdrplug.cli._command import analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.cli._flags import with_flag
from fdrplug.cli._partitioned import or_on_dask
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.results.pvalue_table import Column, read_pvalues
from fdrplug.methods.local_fdr import NamedNull, local_fdr


@analysis_command(adjust, extras=LIST_EXPORTS)
@click.argument("path", metavar="TABLE", type=INPUT_FILE)
@pvalue_option
@column_option("--weights", "Weights that were chosen without seeing the p-values.")
@column_option("--zscore", "Z-scores: estimate local FDRs from these in place of p-values.")
@with_flag(option_spec("null", NamedNull, "empirical"))
@or_on_dask(adjust)
def command(
    path: str, pvalue: Column | None, weights: Column | None, zscore: Column | None, null: Any, options: dict[str, Any]
) -> Result:
    """Adjust the p-values of a table, or estimate local FDRs from its z-scores. Its own columns are kept."""
    if zscore is not None:
        _refuse_pvalue_options({"pvalue": pvalue, "weights": weights, **options})
        inputs = read_pvalues(path, zscore=zscore)
        return inputs.annotate(local_fdr(inputs.zscores, null=null, alpha=options["alpha"]))
    if null != "empirical":
        raise InputError(
            Parameter("null"),
            " is for local FDRs. Give their z-scores with ",
            Parameter("zscore"),
            ".",
            code="null-without-zscores",
        )
    inputs = read_pvalues(path, pvalue=pvalue, weights=weights)
    return inputs.annotate(adjust(inputs.pvalues, weights=inputs.weights, **options))


def _refuse_pvalue_options(given: dict[str, Any]) -> None:
    defaults = {name: spec.default for name, spec in option_specs(adjust).items()}
    for name, value in given.items():
        if name not in ("alpha", "threads") and value != defaults.get(name):
            raise InputError(
                *(Parameter(name), " is for p-values, and cannot be combined with ", Parameter("zscore"), "."),
                code="pvalue-and-zscore",
            )
