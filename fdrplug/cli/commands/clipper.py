"""``fdrplug clipper``."""

from typing import Any

from fdrplug._core.result import Result
from fdrplug.cli._command import analysis_command
from fdrplug.cli._experiment import experiment_from, experiment_inputs
from fdrplug.methods.clipper import clipper


@analysis_command(clipper)
@experiment_inputs
def command(options: dict[str, Any], **inputs: Any) -> Result:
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
    return experiment.annotate(clipper(experiment.treatment, experiment.control, blocks=experiment.blocks, **options))
