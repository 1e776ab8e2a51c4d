"""``fp.compare``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Parameter
from fdrplug._core.options import Alpha, Seed, Threads
from fdrplug._core.result import Result
from fdrplug._design.experiment import Experiment
from fdrplug._design.formula import numbers_in
from fdrplug._design.groups import checked_size_factors
from fdrplug._design.hypotheses import model_design
from fdrplug._design.kinds import KindOption, LogBase
from fdrplug._design.levels import as_names, folded
from fdrplug._run.features import FeatureGroups, parts_notes
from fdrplug._run.labels import feature_keys
from fdrplug._run.models import HiddenFactors, LfcThreshold, each_hypothesis
from fdrplug._run.runner import FdrScope
from fdrplug.analyses.experiment import holds_cells, read_experiment
from fdrplug.io.counts.groups import FOR_TWO_GROUPS, design_in_sheet
from fdrplug.io.tables.columns import find_column, fold


@analysis("compare")
def compare(
    data: Any,
    samples: Any = None,
    *,
    design: str | None = None,
    contrast: Sequence[Any] | None = None,
    test: str | Sequence[str] | None = None,
    blocks: str | Sequence[str] = (),
    adjust_for: str | Sequence[str] = (),
    within: str | None = None,
    sample_key: str | None = None,
    feature_key: Any = None,
    totals: Any = None,
    hidden_factors: HiddenFactors = True,
    lfc_threshold: LfcThreshold = 0,
    kind: KindOption = "auto",
    log_base: LogBase = "auto",
    size_factors: Any = None,
    fdr_scope: FdrScope = "comparison",
    alpha: Alpha = 0.05,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Find the features that change, in any design: several groups, batches, covariates, slopes or interactions.

    Each feature is tested in a regression that also allows for what the samples share beyond the design, and its
    p-value is checked against those of shuffled labels.

    Parameters
    ----------
    data
        Whatever `read_experiment` reads, or its result: counts, intensities or logs, with features in rows. NaN is
        missing. An R object brings its samples and its design. Methylation files, one a sample, bring their `totals`.
    samples
        The sample sheet: a file, or a DataFrame with the samples' names in its index or in a column.
    design
        A formula of the sheet's columns with ``+ - : * /``, ``C(column)`` for numbers that are levels,
        ``log(column)`` and ``spline(column, 3)``. A name with spaces goes in backticks. Without it, the model holds
        `blocks`, `adjust_for` and what is tested.
    contrast
        ``(column, treatment, control)``, or a list of them. The treatment may be ``"each"``.
    test
        A term of the design, or a list of them: a slope, a whole factor or an interaction.
    blocks, adjust_for
        Columns to add to the design: as factors, and as they are.
    within
        A column in each of whose levels the analysis runs.
    sample_key
        The column that names the biological unit, such as the donor. Its runs or lanes are merged, and what is
        constant within units is tested between them.
    feature_key
        What joins features into the genes or proteins that are tested and listed: a column of `data`, or a label for
        each row, as a list, a Series or a mapping. Rows without one are left out.
    totals
        The trials, as a table like `data`, which then holds the successes: all reads and the methylated ones. The
        test is then a beta-binomial one, without hidden factors, and its effect is a ``difference`` of proportions.
    hidden_factors
        Whether to estimate, and allow for, what the samples share beyond the design.
    lfc_threshold
        Find the changes that are larger than this, in log2.
    kind, log_base
        What the values are, where the guess is wrong, and the base of logs.
    size_factors
        Each sample's depth, in place of an estimate: values by name or in the order of the data's columns, or a
        column of the sheet.
    fdr_scope
        Whether the FDR holds in each comparison's list, or over all of them together.

    Returns
    -------
    Result
        With the columns of `clipper`, a 95% interval for the fold change and that change without the hidden factors,
        stacked if there are several comparisons.
        A test of several effects has a column for each, an F as its ``stat``, and no direction.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.counts(2000, n_batches=2, seed=1)
    >>> treated = ("condition", "treated", "control")
    >>> result = fp.compare(data.counts, data.samples, design="~ batch + condition", contrast=treated)
    >>> bool(data.truth[result.discoveries].mean() > 0.9)
    True
    """
    options: dict[str, Any] = {
        "hidden_factors": hidden_factors,
        "lfc_threshold": lfc_threshold,
        "alpha": alpha,
        "seed": seed,
    }
    if (
        holds_cells(data)
        and not _are_samples(data)
        and sample_key is not None
        and samples is None
        and size_factors is None
        and totals is None
        and feature_key is None
    ):
        from fdrplug import tl

        model = {"design": design, "contrast": contrast, "test": test, "block_key": blocks, "adjust_for": adjust_for}
        of_cells: dict[str, Any] = {
            "sample_key": sample_key,
            "within": within,
            "fdr_scope": fdr_scope,
            "key_added": None,
        }
        return tl.compare(data, kind=kind, log_base=log_base, **model, **of_cells, **options)
    if holds_cells(data) and isinstance(feature_key, str):
        feature_key = _column_of_genes(data, feature_key)
    if not isinstance(data, Experiment):
        pooled = {"sample_key": sample_key} if holds_cells(data) and not _are_samples(data) else {}
        data = read_experiment(data, samples=samples, totals=totals, **pooled)
    elif totals is not None:
        raise InputError("Give ", Parameter("totals"), " when the Experiment is read.", code="own-totals")
    elif samples is not None:
        raise InputError(
            "An Experiment has its own sample sheet. Leave out ", Parameter("samples"), ".", code="own-sheet"
        )
    if not data.samples.shape[1]:
        raise InputError("Give the sample sheet with ", Parameter("samples"), ".", code="no-sheet")
    known = data._design
    sheet, keys = design_in_sheet(
        data.samples,
        blocks=[*known.blocks * (not known.blocks_from_formula), *as_names(blocks)],
        within=within or known.within,
        sample_key=sample_key or known.sample_key,
    )
    known = replace(known, blocks=keys.blocks, within=keys.within, sample_key=keys.sample_key)
    covariates = [find_column(sheet, name, parameter="adjust_for") for name in as_names(adjust_for)]
    chosen = model_design(sheet, known, design=design, contrast=contrast, test=test, adjust_for=covariates)
    experiment = replace(
        data, samples=sheet, notes=[note for note in data.notes if note.code not in FOR_TWO_GROUPS], _design=chosen
    )
    if size_factors is not None:
        if isinstance(size_factors, str):
            size_factors = numbers_in(sheet, find_column(sheet, size_factors, parameter="size_factors"))
            size_factors = dict(zip(sheet.index, size_factors, strict=True))
        by_column = sheet.index[np.argsort(data._columns or range(len(sheet)))]
        is_unnamed = isinstance(size_factors, pd.Series) and not by_column.isin(size_factors.index.astype(str)).all()
        if is_unnamed and not by_column.equals(sheet.index):
            text = (
                " does not name the samples, which the sheet and the data list in different orders. Give its "
                "column's name."
            )
            raise InputError(Parameter("size_factors"), text, code="size-factors-unnamed")
        depths = pd.Series(checked_size_factors(size_factors, list(by_column)), by_column)[sheet.index].to_numpy()
        experiment = replace(experiment, _depths=depths, size_factor_note=None)
    experiment = experiment._labelled()
    if kind != "auto" or experiment._depths is None:
        experiment = experiment._with_kind(kind)
    groups = None if feature_key is None else _feature_groups(experiment, feature_key)
    if groups is None:
        experiment = replace(experiment, notes=[*experiment.notes, *parts_notes(experiment._annotations)])
    run = each_hypothesis(experiment, options, log_base=log_base, groups=groups)
    return run.finish(known.fdr_scope if fdr_scope == "comparison" else fdr_scope)


def _feature_groups(experiment: Experiment, key: Any) -> FeatureGroups:
    index, described = experiment.values.index, experiment._annotations
    if isinstance(key, str | int):
        key = _named_column(described, key)
    return FeatureGroups.of(feature_keys(key, index), described)


def _named_column(features: pd.DataFrame, key: str | int) -> pd.Series:
    """A number is refused, since the samples' columns are gone and would not be counted."""
    names = {features.index.name: features.index.to_series(), **dict(features.items())}
    found = [name for name in names if name == key] or [name for name in names if folded(str(name)) == folded(str(key))]
    found = found or [name for name in names if name is not None and fold(name) == fold(key)]
    if len(found) != 1:
        known = [name for name in names if name is not None]
        choice = f"Name one of {listing(known, most=12)}." if known else "Add it to the table, beside the samples."
        text = f" is {key!r}, but no one column of that name describes the features. {choice}"
        raise InputError(Parameter("feature_key"), text, code="no-such-column")
    return names[found[0]]


def _column_of_genes(adata: Any, key: str) -> pd.Series:
    from fdrplug.tl._data import opened

    with opened(adata) as data:
        return _named_column(data.adata.var, key)


def _are_samples(adata: Any) -> bool:
    from fdrplug.tl._data import opened
    from fdrplug.tl._experiment import may_be_samples

    with opened(adata) as data:
        return may_be_samples(data)
