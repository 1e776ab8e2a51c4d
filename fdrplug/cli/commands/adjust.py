"""``fdrplug adjust``."""

from typing import Any

import click

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.result import Result
from fdrplug.cli._command import INPUT_FILE, analysis_command
from fdrplug.io.table import read_table
from fdrplug.methods.adjust import adjust


@analysis_command(adjust)
@click.argument("path", metavar="TABLE", type=INPUT_FILE)
@click.option("--pvalue", metavar="COLUMN", help="The p-values, by name or number.  [default: found by name]")
def command(path: str, pvalue: str | None, options: dict[str, Any]) -> Result:
    """Adjust the p-values of a table. The output keeps the table's own columns."""
    table = read_table(path)
    return with_input_columns(adjust(table[pvalue], **options), table, used=[str(pvalue)])
