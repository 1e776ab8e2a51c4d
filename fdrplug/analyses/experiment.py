"""Every way in, to one Experiment."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Option, checked_options
from fdrplug._design.experiment import Experiment
from fdrplug._run.runner import FdrScope
from fdrplug.io.counts import experiment as from_tables
from fdrplug.io.counts.anndata_file import is_anndata
from fdrplug.io.counts.groups import Label
from fdrplug.io.counts.proportions import methylation_files, read_files, read_matrices
from fdrplug.io.rds.file import is_r_file
from fdrplug.io.tables.settings import takes_settings, tries_sheets
from fdrplug.io.tables.source import Source, open_source

Strand = Annotated[
    Literal["auto", "unstranded", "forward", "reverse"],
    Option("Strand", "Which of STAR's three count columns to use.", advanced=True),
]
Intensity = Annotated[
    Literal["auto", "lfq", "reporter", "raw", "ibaq"],
    Option("Intensity", "Which of MaxQuant's intensities to use; 'auto' takes the first that it has.", advanced=True),
]


@takes_settings
@tries_sheets
def read_experiment(
    counts: Any,
    *,
    treatment: Label | Iterable[Label] | None = None,
    control: Label | Iterable[Label] | None = None,
    samples: Any = None,
    condition: Label | None = None,
    blocks: Label | Iterable[Label] = (),
    sample_column: Label | None = None,
    sample_key: Label | None = None,
    within: Label | None = None,
    totals: Any = None,
    tx2gene: Any = None,
    strand: Strand = "auto",
    intensity: Intensity = "auto",
    fdr_scope: FdrScope = "comparison",
    allow_confounded: bool = False,
) -> Experiment:
    """Read counts with their samples, as the commands and forms do, for `compare`, `clipper`, `iteb` or `check`.

    Parameters
    ----------
    counts
        A file or DataFrame with features in rows, a list of them, or a mapping from sample names to files of one
        sample each. Or what brings its own sample sheet: AnnData, a DGEList, a DESeqDataSet or a
        SummarizedExperiment, live or in a file.
    treatment, control
        With a sheet, levels of the condition, or ``"each"`` and ``"rest"``; without one, the names of samples.
        `compare` needs neither.
    samples
        The sample sheet: a file or DataFrame with one row per sample. Samples are matched by name.
    condition, blocks, sample_column
        The sheet's columns that hold the levels, the pairs or batches, and the samples' names.
    sample_key
        The column that names the biological unit, such as the mouse. Its runs, lanes or cells are merged.
    within, fdr_scope
        A column in each of whose levels the analysis runs, and whether the FDR holds in each list or over all.
    totals
        For `compare`: the trials, as a table like `counts`, which then holds the successes. Methylation files, one a
        sample, bring their own.
    tx2gene
        A table of transcripts and their genes, by which Salmon's, kallisto's or RSEM's transcripts are summed.
    strand, intensity
        Which of STAR's count columns, and which of MaxQuant's intensities, to use.
    sheet, encoding
        The sheet of a workbook and the encoding of text, where they cannot be told.
    allow_confounded
        Accept blocks of which none holds both conditions, for `check`, which reports them.

    Returns
    -------
    Experiment
        Give it to an analysis whole, which then uses all that the source says: blocks, size factors, a factor for
        each gene, the kind of data and columns such as gene names. It has ``values`` and ``samples``, and with two
        groups also ``treatment``, ``control``, ``blocks`` and ``size_factors``.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.counts(100)
    >>> fp.read_experiment(data.counts, samples=data.samples, treatment="treated", control="control").control.shape
    (100, 5)
    """
    reader = checked_options(read_experiment, {"strand": strand, "intensity": intensity, "fdr_scope": fdr_scope})
    scope, reader["tx2gene"] = reader.pop("fdr_scope"), tx2gene
    wanted: dict[str, Any] = {"treatment": treatment, "control": control, "condition": condition, "blocks": blocks}
    wanted |= {"samples": samples, "sample_column": sample_column, "sample_key": sample_key, "within": within}
    experiment = from_tables.checked(_read(counts, totals, reader, wanted), allow_confounded=allow_confounded)
    return replace(experiment, _design=replace(experiment._design, fdr_scope=scope))


def holds_cells(data: Any) -> bool:
    """Whether this is AnnData, in memory or in a file."""
    return hasattr(type(data), "obs") or (isinstance(data, str | os.PathLike | Source) and is_anndata(data))


def _read(counts: Any, totals: Any, reader: dict[str, Any], wanted: dict[str, Any]) -> Experiment:
    only = counts[0] if isinstance(counts, list | tuple) and len(counts) == 1 else counts
    if isinstance(only, np.ndarray):
        text = (
            "An array does not name its samples. Give a DataFrame with features in rows, and the samples' names as "
            "columns."
        )
        raise InputError(text, code="samples-unnamed")
    if isinstance(only, pd.DataFrame) and only.index.nlevels > 1:
        counts = only.reset_index(level=list(range(1, only.index.nlevels)))
    if totals is not None:
        if holds_cells(only) or hasattr(type(only), "rclass") or reader["tx2gene"] is not None:
            text = " goes with a plain table of successes, not with AnnData, an R object or transcripts."
            raise InputError(Parameter("totals"), text, code="option-conflict")
        return read_matrices(counts, totals, **wanted)
    if holds_cells(only):
        from fdrplug.tl._experiment import experiment_by_levels as from_cells

        return from_cells(only, **wanted)
    with ExitStack() as stack:
        counts, are_calls = methylation_files(counts, stack)
        if are_calls:
            return read_files(counts, **wanted)
        if isinstance(only, str | os.PathLike) and not os.path.isdir(only):
            counts = only = stack.enter_context(open_source(only))
        if not (is_r_file(only) if isinstance(only, Source) else hasattr(type(only), "rclass")):
            return from_tables.read_experiment(counts, reader=reader, **wanted)
        from fdrplug.io.rds.experiment import experiment_by_levels, holds_counts
        from fdrplug.r._objects import open_object

        opened = open_object(only, holds_counts, None)
    return experiment_by_levels(opened.object, opened.name, **wanted)
