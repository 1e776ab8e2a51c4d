"""``fdrplug hic``."""

from functools import partial
from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug.analyses.hic import hic
from fdrplug.cli._command import analysis_command
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.genomics.contacts import write_bedpe

_map = partial(click.option, metavar="MAP", type=INPUT_FILE, multiple=True, required=True)


@analysis_command(hic, formats={"bedpe": write_bedpe})
@_map("--treatment", help="A contact map of the treatment. Repeat it for each replicate.")
@_map("--control", help="A contact map of the control. Repeat it for each replicate.")
@click.option("--block", metavar="LABEL", multiple=True, help="A map's pair or batch: one each, the treatment's first.")
def command(
    treatment: tuple[str, ...], control: tuple[str, ...], block: tuple[str, ...], options: dict[str, Any]
) -> Result:
    """Find the pairs of regions whose Hi-C contacts differ between two conditions.

    A MAP is a .cool or .mcool file, or text with a chromosome, two positions and a raw count on each line. The table
    lists every tested pair; an output named .bedpe lists only the discoveries, for a genome browser.
    """
    return hic(treatment, control, blocks=list(block) or None, **options)
