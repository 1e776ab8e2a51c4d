"""Counts and a design, from tables or from an R object."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from fdrplug.io.counts import experiment as from_tables
from fdrplug.io.counts.experiment import Experiment, as_names
from fdrplug.io.counts.groups import Label
from fdrplug.io.tables.source import Source, open_source


def read_experiment(
    counts: Any,
    *,
    treatment: Label | Iterable[Label],
    control: Label | Iterable[Label],
    samples: Any = None,
    condition: Label | None = None,
    blocks: Label | Iterable[Label] = (),
    sample_column: Label | None = None,
    strand: str = "auto",
    intensity: str = "auto",
    allow_confounded: bool = False,
) -> Experiment:
    """Read counts and pick out two groups of samples, as the commands and forms do.

    Parameters
    ----------
    counts
        A file or DataFrame with features in rows, a list of them, or a mapping from sample names to files of one
        sample each. Or a DGEList or DESeqDataSet, live or in an .rds file, which brings its own sample sheet.
    treatment, control
        With a sheet, levels of the condition; without one, the names of samples.
    samples
        The sample sheet: a file or DataFrame with one row per sample. Samples are matched by name.
    condition, blocks, sample_column
        The sheet's columns that hold the levels, the pairs or batches, and the samples' names.
    strand, intensity
        Which of STAR's count columns, and which of MaxQuant's intensities, to use.
    allow_confounded
        Accept blocks of which none holds both conditions, for `check`, which reports them.

    Returns
    -------
    Experiment
        Its ``treatment``, ``control``, ``blocks`` and ``size_factors`` are the arguments of `clipper` and `iteb`, and
        ``annotate(result)`` adds the file's own columns, such as gene names. If ``is_intensity``, pass
        ``normalize="intensity"`` too.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.counts(100)
    >>> fp.read_experiment(data.counts, samples=data.samples, treatment="treated", control="control").control.shape
    (100, 5)
    """
    design: dict[str, Any] = {
        "treatment": as_names(treatment),
        "control": as_names(control),
        "samples": samples,
        "condition": condition,
        "blocks": as_names(blocks or ()),
        "sample_column": sample_column,
        "allow_confounded": allow_confounded,
    }
    only = counts[0] if isinstance(counts, list | tuple) and len(counts) == 1 else counts
    with ExitStack() as stack:
        if isinstance(only, str | os.PathLike) and not os.path.isdir(only):
            counts = only = stack.enter_context(open_source(only))
        if not (only.kind == "rds" if isinstance(only, Source) else hasattr(type(only), "rclass")):
            return from_tables.read_experiment(counts, strand=strand, intensity=intensity, **design)
        from fdrplug.io.rds.experiment import experiment_by_flags, holds_counts
        from fdrplug.r._objects import open_object

        opened = open_object(only, holds_counts, None)
    return experiment_by_flags(opened.object, opened.name, **design)
