"""The flags that write a result for the next tool."""

from functools import partial
from pathlib import Path

from fdrplug._core.errors import InputError
from fdrplug._core.result import Result
from fdrplug.cli._command import ExtraOutput, Outcome
from fdrplug.io.counts.experiment import Experiment
from fdrplug.io.output import exports


def _refuse_normalized(result: Result, path: Path) -> None:
    raise InputError("--normalized-counts needs a table of counts as the input. Leave it out.")


_NORMALIZED = ExtraOutput("normalized_counts", "The samples divided by their size factors.", _refuse_normalized)

LIST_EXPORTS = (ExtraOutput("goseq", "Each tested feature with True or False, for goseq.", exports.write_goseq),)
EFFECT_EXPORTS = (
    *LIST_EXPORTS,
    ExtraOutput("ranking", "The features by their signed statistic, for fgsea.", exports.write_ranking),
    ExtraOutput("deseq2_table", "The seven headerless columns of Galaxy's DESeq2 tool.", exports.write_deseq2_table),
)
EXPERIMENT_EXPORTS = (*EFFECT_EXPORTS, _NORMALIZED)


def experiment_outcome(result: Result, experiment: Experiment) -> Outcome:
    """Annotate a result, and keep the counts for the exports that need them."""
    writers = {"normalized_counts": exports.write_normalized, "deseq2_table": exports.write_deseq2_table}
    extras = {name: partial(write, experiment=experiment) for name, write in writers.items()}
    return Outcome(experiment.annotate(result), extras=extras)
