"""The flags that write a result for the next tool."""

from fdrplug.cli._command import ExtraOutput
from fdrplug.io.output import exports

_NORMALIZED = ExtraOutput("normalized_counts", "The samples divided by their size factors.", exports.write_normalized)

LIST_EXPORTS = (ExtraOutput("goseq", "Each tested feature with True or False, for goseq.", exports.write_goseq),)
EFFECT_EXPORTS = (
    *LIST_EXPORTS,
    ExtraOutput("ranking", "The features by their signed statistic, for fgsea.", exports.write_ranking),
    ExtraOutput("deseq2_table", "The seven headerless columns of Galaxy's DESeq2 tool.", exports.write_deseq2_table),
)
EXPERIMENT_EXPORTS = (*EFFECT_EXPORTS, _NORMALIZED)
