"""``fdrplug peaks``."""

from functools import partial
from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug.analyses.peaks import peaks
from fdrplug.cli._command import analysis_command
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.genomics.peak_files import PEAK_FORMATS, write_peaks

_track = partial(click.option, metavar="TRACK", type=INPUT_FILE, multiple=True, required=True)


@analysis_command(peaks, formats={format: partial(write_peaks, format=format) for format in PEAK_FORMATS})
@click.argument("candidates", metavar="PEAKS", type=INPUT_FILE)
@_track("--treatment", help="The ChIP's coverage, as bedGraph or bigWig. Repeat it for each replicate.")
@_track("--control", help="The control's coverage. Repeat it for each replicate.")
def command(candidates: str, treatment: tuple[str, ...], control: tuple[str, ...], options: dict[str, Any]) -> Result:
    """Select ChIP-seq peaks from a peak caller's candidates.

    PEAKS is a narrowPeak, broadPeak, BED or HOMER file, called at a loose threshold. The table lists every candidate;
    an output named .bed, .narrowPeak or .broadPeak lists only the discoveries, for a genome browser.
    """
    return peaks(candidates, treatment, control, **options)
