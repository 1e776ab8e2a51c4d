"""``fdrplug clipper``."""

from typing import Any

from fdrplug.cli._cells import accepts_cells
from fdrplug.cli._command import Outcome, analysis_command
from fdrplug.cli._experiment import experiment_from, experiment_inputs
from fdrplug.cli._exports import EXPERIMENT_EXPORTS, experiment_outcome
from fdrplug.methods.clipper import clipper


@analysis_command(clipper, extras=EXPERIMENT_EXPORTS)
@accepts_cells("clipper")
@experiment_inputs
def command(options: dict[str, Any], **inputs: Any) -> Outcome:
    """Find the features that differ between two conditions, from replicates and without p-values.

    COUNTS is a table with features in rows and samples in columns, or one file for each sample: featureCounts,
    htseq-count, STAR, Salmon and MaxQuant files work as they are. Samples are matched by name. A DGEList or
    DESeqDataSet in an .rds file brings its own sample sheet, blocks and size factors.

    \b
    fdrplug clipper counts.tsv --samples samples.tsv --condition dex --treatment trt --control untrt
    fdrplug clipper counts.tsv --treatment ko1,ko2,ko3 --control wt1,wt2,wt3
    """
    experiment = experiment_from(**inputs)
    if not options["published"]:  # the paper's procedure normalises only when asked
        options["normalize"] = experiment.normalization(options["normalize"])
        options["size_factors"] = experiment.sizes(options["normalize"])
    result = clipper(experiment.treatment, experiment.control, blocks=experiment.blocks, **options)
    return experiment_outcome(result, experiment)
