"""``fdrplug tdc``."""

from typing import Any

import click

from fdrplug._core.result import Result, amend
from fdrplug.analyses.psms import list_notes, psms
from fdrplug.cli._command import analysis_command
from fdrplug.cli._paths import INPUT_FILE


@analysis_command(psms)
@click.argument("paths", metavar="PSMS...", type=INPUT_FILE, nargs=-1, required=True)
@click.option("--decoys", metavar="FILE", type=INPUT_FILE, multiple=True, help="A file of decoys that are not marked.")
def command(paths: tuple[str, ...], decoys: tuple[str, ...], options: dict[str, Any]) -> Result:
    """Select peptide-spectrum matches, peptides or proteins by target-decoy competition, and bound the false share.

    PSMS are unfiltered results with decoys, from concatenated or separate searches: Percolator's input or output,
    an engine's own table, pepXML, mzIdentML or mzTab. The error rate holds at the --level asked for.
    """
    result = psms(paths, decoys=decoys, **options)
    return amend(result, notes=list_notes(result.summary))
