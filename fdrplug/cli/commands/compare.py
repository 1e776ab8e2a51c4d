"""``fdrplug compare``."""

from typing import Any

import click

from fdrplug._core.result import Result
from fdrplug.analyses.compare import compare
from fdrplug.cli._cells import accepts_cells, two_groups_of
from fdrplug.cli._columns import column_option, contrast_option, test_option
from fdrplug.cli._command import analysis_command
from fdrplug.cli._experiment import experiment_from, experiment_inputs
from fdrplug.cli._exports import EXPERIMENT_EXPORTS
from fdrplug.cli._gene_sets import with_gene_sets
from fdrplug.cli._paths import INPUT_FILE
from fdrplug.io.counts.anndata_file import AnnDataFile

_MODEL = ("design", "contrast", "test", "adjust_for")


def _for_cells(inputs: dict[str, Any], file: AnnDataFile) -> dict[str, Any]:
    """Return the arguments of ``fp.tl.compare`` that say what to test."""
    contrasts = list(inputs["contrast"])
    if inputs["treatment"] or inputs["control"]:
        groups = two_groups_of(inputs, file)
        contrasts.append((groups["groupby"], groups["group"], groups["reference"]))
    return {**{name: inputs[name] for name in _MODEL}, "contrast": contrasts}


@analysis_command(compare, extras=EXPERIMENT_EXPORTS)
@with_gene_sets
@accepts_cells("compare", _for_cells, also=_MODEL)
@experiment_inputs(needs_groups=False, without=["fdr_scope"])
@click.option("--design", metavar="FORMULA", help='The model, such as "~ batch + age + condition".')
@contrast_option
@test_option
@column_option("--adjust-for", "A column to add to the design, such as age. May be repeated.", multiple=True)
@click.option(
    "--feature-key",
    metavar="NAME",
    help="The column of COUNTS that joins guides into genes, or peptides into proteins.",
)
@column_option("--size-factors", "The sheet's column of size factors.  [default: the object's own, or estimated]")
@click.option(
    "--totals", type=INPUT_FILE, metavar="FILE", help="A table of all reads, where COUNTS holds the methylated ones."
)
def command(options: dict[str, Any], **inputs: Any) -> Result:
    """Find the features that change, in any design: several groups, batches, covariates, slopes or interactions.

    COUNTS is a table with features in rows and samples in columns, or one file for each sample, or an R object, which
    brings its own samples and design. A formula takes the sheet's columns with + - : * /, C(column) for numbers that
    are levels, log(column) and spline(column, 3). For methylation, give each sample's file from Bismark, methylKit or
    modkit, or two tables.

    \b
    fdrplug compare counts.tsv --samples samples.tsv --design "~ batch + age + condition" --contrast condition KO WT
    fdrplug compare counts.tsv --samples samples.tsv --design "~ strain * C(minute)" --test strain:minute
    fdrplug compare counts.tsv --samples samples.tsv --condition condition --treatment KO --control WT --block batch
    fdrplug compare guides.tsv --samples samples.tsv --contrast day 18 0 --feature-key gene
    fdrplug compare *.cov.gz --samples samples.tsv --design "~ patient + tissue" --contrast tissue tumour normal
    fdrplug compare methylated.tsv --totals total.tsv --samples samples.tsv --contrast tissue tumour normal
    """
    model = {name: inputs.pop(name) for name in (*_MODEL, "size_factors", "feature_key")}
    return compare(experiment_from(**inputs), **model, **options)
