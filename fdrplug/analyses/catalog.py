"""The table of analyses, from which ``fp``, the commands, the forms and Galaxy's options are made.

One for two groups of samples needs nothing but its row: its function takes ``(treatment, control, *, blocks, ...)``.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Analysis:
    home: str
    """The module that has the function."""
    purpose: str
    takes: Literal["groups", "tests", "own"] = "own"
    """With "groups" it also takes an Experiment, and with "tests" also tables on Dask."""
    command: str | None = None
    """The command's name if it is not the function's; empty if it has none."""
    on_cells: bool = False
    """Whether ``fp.tl`` has a function of the same name."""
    publishes_raw: bool = False
    """Whether, as published, it normalises only when asked."""
    question: str = ""
    data: str = ""
    """For "groups": the heading of its form, and the start page's words for the data that it suits."""


ANALYSES = {
    "compare": Analysis(
        "fdrplug.analyses.compare", "Features that change, in any design, from replicates.", on_cells=True
    ),
    "clipper": Analysis(
        "fdrplug.methods.clipper",
        "Features that differ between two conditions, without a model or p-values.",
        "groups",
        on_cells=True,
        publishes_raw=True,
        question="Which features differ between two conditions?",
        data="Counts or intensities of two conditions",
    ),
    "iteb": Analysis(
        "fdrplug.methods.iteb",
        "The strong effects of a perturbation that moves everything.",
        "groups",
        on_cells=True,
        question="Which effects stand out when everything moves?",
        data="A perturbation that moves everything a little",
    ),
    "gene_sets": Analysis("fdrplug.analyses.gene_sets", "Pathways that moved more than other genes.", command=""),
    "abundance": Analysis("fdrplug.analyses.abundance", "Cell types that become more or less abundant.", on_cells=True),
    "check": Analysis("fdrplug.analyses.check", "Measure the FDR on your own replicates; find suspect samples."),
    "addon": Analysis("fdrplug.analyses.addon", "More from a finished DESeq2, edgeR or limma result."),
    "adjust": Analysis(
        "fdrplug.analyses.adjust", "Adjust p-values: BH, BY, Storey, Holm, Bonferroni, local FDR.", "tests"
    ),
    "second_stage": Analysis("fdrplug.analyses.adjust", "The features that carry each selected gene.", command=""),
    "local_fdr": Analysis("fdrplug.methods.local_fdr", "Local FDRs of z-scores.", command=""),
    "adafdr": Analysis("fdrplug.methods.adafdr", "P-values with one or more covariates.", "tests"),
    "ihw": Analysis("fdrplug.methods.ihw", "P-values with one covariate, by hypothesis weighting."),
    "discrete_fdr": Analysis(
        "fdrplug.methods.discrete",
        "Exact tests and weighted FDR for small counts and methylation.",
        command="discrete",
        on_cells=True,
    ),
    "psms": Analysis("fdrplug.analyses.psms", "Target-decoy competition on peptide search results.", command="tdc"),
    "peaks": Analysis("fdrplug.analyses.peaks", "ChIP-seq peaks, from treatment and control coverage."),
    "hic": Analysis("fdrplug.analyses.hic", "Chromatin contacts that differ between two conditions."),
}


def command_names() -> dict[str, str]:
    """Return each command's function, by their names."""
    return {entry.command or name: name for name, entry in ANALYSES.items() if entry.command != ""}
