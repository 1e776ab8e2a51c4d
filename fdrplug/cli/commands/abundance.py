"""``fdrplug abundance``."""

from typing import Any

import click

from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.analyses.abundance import abundance
from fdrplug.cli._columns import column_option, contrast_option, test_option
from fdrplug.cli._command import analysis_command
from fdrplug.cli._paths import INPUT_FILE


@analysis_command(abundance)
@click.argument("data", metavar="CELLS", type=INPUT_FILE)
@column_option("--cell-type", "The cells' column of types or clusters.")
@column_option("--sample-key", "The column of biological units, such as donors.")
@click.option("--samples", type=INPUT_FILE, metavar="SHEET", help="The sample sheet, if CELLS is a table of counts.")
@click.option("--design", metavar="FORMULA", help='The model, such as "~ donor + condition".')
@contrast_option
@test_option
@click.option("--condition", metavar="COLUMN", help="In place of --contrast: the column of the levels to compare.")
@click.option("--treatment", multiple=True, metavar="LEVEL", help="The treatment's level. May be repeated.")
@click.option("--control", metavar="LEVEL", help="The control's level.")
@column_option("--block", "A column of pairs or batches. May be repeated.", "blocks", multiple=True)
@column_option("--adjust-for", "A column to add to the design, such as age. May be repeated.", multiple=True)
@column_option("--within", "Run in each level of this column, such as each tissue.")
@click.option(
    "--reference",
    multiple=True,
    metavar="TYPE",
    help="A type that is known not to change. May be repeated.  [default: most types are taken to be unchanged]",
)
def command(options: dict[str, Any], **inputs: Any) -> Result:
    """Find the cell types that become more or less abundant, with samples as replicates.

    CELLS is an .h5ad file, a .zarr store or a table with a row for each cell; or, with --samples, the numbers of cells
    with types in rows and samples in columns. Each type is tested against the unchanged types, so one type's growth
    does not make the others discoveries.

    \b
    fdrplug abundance cells.h5ad --cell-type cell_type --sample-key donor --block donor --contrast condition stim ctrl
    fdrplug abundance counts.tsv --samples samples.tsv --design "~ sex + age" --test age
    """
    if any(groups := tuple(inputs.pop(name) for name in ("condition", "treatment", "control"))):
        if not all(groups):
            raise InputError("Give --condition, --treatment and --control together.", code="no-groups")
        inputs["contrast"] = [*inputs["contrast"], groups]
    return abundance(**inputs, **options)
