"""``fdrplug report``."""

import click

from fdrplug.analyses.stored import read_result
from fdrplug.cli._paths import INPUT_FILE, OUTPUT_FILE, check_paths
from fdrplug.io.output.write import format_of
from fdrplug.report import write_report


@click.command(no_args_is_help=True)
@click.argument("table", type=INPUT_FILE)
@click.argument("summary", type=INPUT_FILE, required=False)
@click.option("-o", "--output", type=OUTPUT_FILE, metavar="FILE", required=True, help="The report: .html or .pdf.")
@click.option("--alpha", type=float, help="Another level than the saved one.")
@click.option("--key", default="fdrplug", show_default=True, help="Which result of an .h5ad file.")
def command(table: str, summary: str | None, output: str, alpha: float | None, key: str) -> None:
    """Write the report of a saved result: a TABLE with its SUMMARY, or an annotated .h5ad file."""
    check_paths(click.get_current_context())
    result = read_result(table, summary, key=key)
    result = result if alpha is None else result.at(alpha)
    write_report(result, "/dev/stdout" if output == "-" else output, format_of(output, ["pdf"], "html"))
