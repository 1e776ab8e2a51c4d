"""``fdrplug iteb``."""

from typing import Any

from fdrplug.cli._cells import accepts_cells
from fdrplug.cli._command import Outcome, analysis_command
from fdrplug.cli._experiment import experiment_from, experiment_inputs
from fdrplug.cli._exports import EXPERIMENT_EXPORTS, experiment_outcome
from fdrplug.methods.iteb import iteb


@analysis_command(iteb, extras=EXPERIMENT_EXPORTS)
@accepts_cells("iteb")
@experiment_inputs
def command(options: dict[str, Any], **inputs: Any) -> Outcome:
    """Find the strong effects of a perturbation that moves most features a little.

    The inputs are those of `fdrplug clipper`: COUNTS is a table with features in rows and samples in columns, or one
    file for each sample. For a finished DESeq2 or limma table, use `fdrplug addon --method iteb`.

    \b
    fdrplug iteb counts.tsv --samples samples.tsv --condition genotype --treatment ko --control wt
    fdrplug iteb counts.tsv --treatment ko1,ko2,ko3 --control wt1,wt2,wt3 --alternative less
    """
    experiment = experiment_from(**inputs)
    options["normalize"] = experiment.normalization(options["normalize"])
    options["size_factors"] = experiment.sizes(options["normalize"])
    result = iteb(experiment.treatment, experiment.control, blocks=experiment.blocks, **options)
    return experiment_outcome(result, experiment)
