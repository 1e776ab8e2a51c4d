"""``fdrplug check``."""

from typing import Any

from fdrplug.analyses.check import Check, check
from fdrplug.cli._command import ExtraOutput, analysis_command
from fdrplug.cli._experiment import experiment_from, experiment_inputs
from fdrplug.io.output.write import write_table

_SAMPLE_TABLE = ExtraOutput(
    "sample_table", "The finding on each sample, as a table.", lambda found, path: write_table(found.samples, path)
)


@analysis_command(check, extras=[_SAMPLE_TABLE], selects=False)
@experiment_inputs(without=["within", "fdr_scope"])
def command(options: dict[str, Any], **inputs: Any) -> Check:
    """Measure the FDR and power of compare, Clipper and their peers on your own replicates, and name suspect samples.

    The inputs are those of 'fdrplug clipper'. Data with a known truth are made from your samples, and analysed by
    compare, by Clipper, by a moderated t with BH and, where R is present, by edgeR and DESeq2.

    \b
    fdrplug check counts.tsv --samples samples.tsv --condition dex --treatment trt --control untrt --report check.html
    """
    return check(experiment_from(**inputs, allow_confounded=True), **options)
