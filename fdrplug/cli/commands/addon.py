"""``fdrplug addon``."""

from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug.analyses.addon import addon
from fdrplug.cli._cells import accepts_ranked_genes
from fdrplug.cli._command import ExtraOutput, analysis_command
from fdrplug.cli._exports import EFFECT_EXPORTS
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.r import write_rds, write_tool_table

_TOOL_TABLE = ExtraOutput(
    "tool_table", "The input in its own layout, with the q-values as its adjusted p-values.", write_tool_table
)


@analysis_command(addon, formats={"rds": write_rds}, extras=[_TOOL_TABLE, *EFFECT_EXPORTS])
@accepts_ranked_genes
@click.argument("path", metavar="RESULTS", type=INPUT_FILE)
@click.option("--coef", metavar="NAME", help="The coefficient of a fit to test, by name or by number from 1.")
@click.option("--contrast", nargs=3, metavar="FACTOR TREATMENT CONTROL", help="Or the two levels to compare.")
def command(path: str, coef: str | None, contrast: tuple[str, str, str] | None, options: dict[str, Any]) -> Result:
    """Add FDR control to a DESeq2, edgeR, limma, muscat, Seurat or scanpy result.

    RESULTS is the tool's whole table, or an .rds or .RData file. The summary compares with the tool's own list.
    """
    return addon(path, coef=coef, contrast=contrast, **options)
