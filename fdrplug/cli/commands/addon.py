"""``fdrplug addon``."""

from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug._run.lists import members_of
from fdrplug.analyses.addon import addon
from fdrplug.analyses.adjust import second_stage
from fdrplug.cli._cells import accepts_ranked_genes
from fdrplug.cli._command import ExtraOutput, analysis_command
from fdrplug.cli._exports import EFFECT_EXPORTS
from fdrplug.cli._grouping import SECOND_STAGE, with_grouping
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.r import write_rds, write_tool_table

_TOOL_TABLE = ExtraOutput(
    "tool_table",
    "The input in its own layout, with the q-values as its adjusted p-values.",
    lambda result, path: write_tool_table(second_stage(result) if members_of(result) else result, path),
)


@analysis_command(addon, formats={"rds": write_rds}, extras=[_TOOL_TABLE, SECOND_STAGE, *EFFECT_EXPORTS])
@accepts_ranked_genes
@click.argument("path", metavar="RESULTS", type=INPUT_FILE)
@click.option("--coef", metavar="NAME", help="The coefficient of a fit to test, by name or by number from 1.")
@click.option("--contrast", nargs=3, metavar="FACTOR TREATMENT CONTROL", help="Or the two levels to compare.")
@with_grouping
def command(path: str, options: dict[str, Any], **inputs: Any) -> Result:
    """Add FDR control to a DESeq2, edgeR, limma, muscat, Seurat or scanpy result.

    RESULTS is the tool's whole table, or an .rds or .RData file. The summary compares with the tool's own list.
    """
    return addon(path, **inputs, **options)
