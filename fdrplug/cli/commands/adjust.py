"""``fdrplug adjust``."""

from functools import wraps
from typing import Any

import click

from fdrplug import adjust
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.options import option_spec, option_specs
from fdrplug._core.result import Result
from fdrplug.cli._columns import column_option, pvalue_option
from fdrplug.cli._command import Outcome, analysis_command
from fdrplug.cli._exports import LIST_EXPORTS
from fdrplug.cli._flags import with_flag
from fdrplug.cli._grouping import SECOND_STAGE, with_grouping
from fdrplug.cli._partitioned import Body, or_on_dask
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.results.pvalue_table import Column, read_pvalues
from fdrplug.methods.local_fdr import NamedNull, local_fdr


def _in_memory_if_grouped(body: Body) -> Body:
    """Let only a single list of the rows themselves go to Dask."""
    anywhere = or_on_dask(adjust)(body)

    @wraps(anywhere)
    def run(scheduler: str | None, **values: Any) -> Result | Outcome:
        if values["feature_key"] is None and values["within"] is None:
            return anywhere(scheduler=scheduler, **values)
        if scheduler is not None:
            raise InputError(
                "--feature-key and --within do not run on Dask. Leave out --scheduler.", code="not-on-dask"
            )
        return body(**values)

    return run


@analysis_command(adjust, extras=[SECOND_STAGE, *LIST_EXPORTS])
@click.argument("path", metavar="TABLE", type=INPUT_FILE)
@pvalue_option
@column_option("--weights", "Weights that were chosen without seeing the p-values.")
@column_option("--zscore", "Z-scores: estimate local FDRs from these in place of p-values.")
@with_flag(option_spec("null", NamedNull, "empirical"))
@with_grouping
@_in_memory_if_grouped
def command(
    path: str,
    pvalue: Column | None,
    weights: Column | None,
    zscore: Column | None,
    null: Any,
    options: dict[str, Any],
    **grouping: Any,
) -> Result:
    """Adjust the p-values of a table, or estimate local FDRs from its z-scores. Its own columns are kept."""
    if zscore is not None:
        _refuse_pvalue_options({"pvalue": pvalue, "weights": weights, **grouping, **options})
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
    inputs = read_pvalues(path, pvalue=pvalue, weights=weights, **grouping)
    columns = {name: getattr(inputs, name) for name in ("weights", *grouping)}
    return inputs.annotate(adjust(inputs.pvalues, **columns, **options))


def _refuse_pvalue_options(given: dict[str, Any]) -> None:
    defaults = {name: spec.default for name, spec in option_specs(adjust).items()}
    for name, value in given.items():
        if name not in ("alpha", "threads") and value != defaults.get(name):
            raise InputError(
                *(Parameter(name), " is for p-values, and cannot be combined with ", Parameter("zscore"), "."),
                code="pvalue-and-zscore",
            )
