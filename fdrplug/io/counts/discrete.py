"""From a table of counts, or from methylation files, to exact tests."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import reduce
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message, Parameter, Part
from fdrplug._core.options import Option
from fdrplug._core.result import Result, amend
from fdrplug._design.design import Comparison, described
from fdrplug._stats.samples.checks import check_rates
from fdrplug.io.counts.experiment import read_experiment
from fdrplug.io.counts.groups import groups_by_name, groups_by_sheet, read_sheet
from fdrplug.io.counts.proportions import as_samples
from fdrplug.io.genomics.methylation import holds_methylation, read_methylation
from fdrplug.io.layouts.read import columns_note
from fdrplug.io.tables.columns import file_columns, find_column, is_asked_for, numbers, source_of
from fdrplug.io.tables.settings import takes_settings, tries_sheets
from fdrplug.io.tables.source import Source, open_source
from fdrplug.io.tables.table import has_header, read_features, read_table
from fdrplug.methods.discrete import DiscreteTests, binomial_test, fisher_test, negative_binomial_test
from fdrplug.methods.discrete.counts import POOLED_RATES
from fdrplug.methods.discrete.exact import Alternative, Ratio, Scaling

Test = Annotated[
    Literal["auto", "binomial", "fisher", "negative-binomial"],
    Option("Test", "'auto' is Fisher's with totals, the negative binomial with replicates, and else the binomial."),
]
Dispersion = Annotated[
    float | None,
    Option("Dispersion", "For the negative binomial test; estimated unless set.", at_least=0, advanced=True),
]
MinCoverage = Annotated[
    int,
    Option(
        "Least coverage", "For methylation files: a sample with fewer reads at a site is left out there.", at_least=1
    ),
]

_SITES_TO_CHECK = 5000
_UNNAMED = Comparison("condition", ("treatment",), ("control",))


@dataclass(frozen=True)
class DiscreteInput:
    """Tests, with what their files add to the result."""

    tests: DiscreteTests
    annotations: pd.DataFrame
    samples: dict[str, list[str]]
    notes: list[Message]
    warnings: list[Message] = field(default_factory=list)
    columns: dict[str, Any] = field(default_factory=dict)
    comparison: Comparison = _UNNAMED

    def annotate(self, result: Result) -> Result:
        """Add the files' own columns, the samples' names, and the reader's notes and warnings."""
        summary = {"samples": self.samples, "columns": self.columns, "notes": [*self.notes, *result.notes]}
        compared = {"compared": described(self.comparison, [len(names) for names in self.samples.values()])}
        return with_input_columns(amend(result, summary=summary | compared, warnings=self.warnings), self.annotations)


@dataclass(frozen=True)
class _Columns:
    """Counts as features by samples, and any totals: tables like them, or one number."""

    counts: tuple[pd.DataFrame, pd.DataFrame]
    totals: tuple[Any, Any] | None
    annotations: pd.DataFrame
    notes: list[Message]
    labels: dict[str, list[Any]] = field(default_factory=dict)
    warnings: list[Message] = field(default_factory=list)


@takes_settings
@tries_sheets
def read_discrete(
    inputs: Any = (),
    *,
    treatment: Any,
    control: Any,
    treatment_total: Any = (),
    control_total: Any = (),
    samples: Any = None,
    condition: str | None = None,
    sample_column: str | None = None,
    test: Test = "auto",
    alternative: Alternative = "two-sided",
    ratio: Ratio = 1.0,
    dispersion: Dispersion = None,
    normalize: Scaling = "auto",
    min_coverage: MinCoverage = 1,
) -> DiscreteInput:
    """Read counts or methylation calls and test them, as ``fdrplug discrete`` and its forms do.

    Parameters
    ----------
    inputs
        A file or DataFrame, or a list of them, in which a pair of a name and a file names that file's sample.
    treatment, control
        Their columns or samples; with a sheet (`samples`), two levels of its column `condition`. Without `inputs`,
        the methylation files themselves.
    treatment_total, control_total
        For Fisher's test, a column of trials for each column of counts.

    Returns
    -------
    DiscreteInput
        Its ``tests`` go to `discrete_fdr`, and ``annotate(result)`` adds the files' own columns.
    """
    inputs, treatment, control, treatment_total, control_total = (
        value if isinstance(value, list | tuple) else [value]
        for value in (inputs, treatment, control, treatment_total, control_total)
    )
    if bool(treatment_total) != bool(control_total):
        both = (Parameter("treatment_total"), " and ", Parameter("control_total"))
        raise InputError("Give both ", *both, ", or neither.", code="option-conflict")
    with ExitStack() as stack:
        named = [item if isinstance(item, tuple) else (None, item) for item in inputs]
        named = [
            (name, item if isinstance(item, pd.DataFrame) else stack.enter_context(open_source(item, name)))
            for name, item in named
        ]
        has_files = all(isinstance(item, Source) for _, item in named)
        if not named or (has_files and len(named) > 1 and holds_methylation(named[0][1])):
            wrong = test not in ("auto", "fisher")
            _refuse("methylation files", test=wrong, treatment_total=bool(treatment_total))
            _refuse("Fisher's test", ratio=ratio != 1, dispersion=dispersion is not None, normalize=normalize != "auto")
            if named:
                groups, notes = _methylation_groups(named, treatment, control, samples, condition, sample_column)
            else:
                groups, notes = [_opened(files, stack) for files in (treatment, control)], []
            return _from_methylation(groups, notes, alternative, min_coverage)
        _refuse("a table of counts", min_coverage=min_coverage != 1)
        if treatment_total and (len(named) > 1 or samples is not None):
            raise InputError(
                "With totals, give one table and no sample sheet, and name its columns.", code="option-conflict"
            )
        comparison = _UNNAMED
        if treatment_total or (len(named) == 1 and samples is None and _are_numbers([*treatment, *control])):
            data = _by_columns(named[0][1], (treatment, control), (treatment_total, control_total))
        else:
            found = read_experiment(
                [source if name is None else (name, source) for name, source in named],
                treatment=treatment,
                control=control,
                samples=samples,
                condition=condition,
                sample_column=sample_column,
            )
            notes, doubts = [*found.notes, *found._design.notes], [*found.warnings, *found._design.warnings]
            data = _Columns((found.treatment, found.control), None, found.annotations, notes, warnings=doubts)
            comparison = found._design.comparisons[0]
    with _naming(named[0][1].name if len(named) == 1 and has_files else None):
        tests, notes = _run(data, test, alternative, ratio, dispersion, normalize)
    names = {"treatment": list(data.counts[0].columns), "control": list(data.counts[1].columns)}
    columns = names | data.labels
    source = named[0][1].name if len(named) == 1 and has_files else "the counts"
    notes.append(columns_note(source, None, columns))
    return DiscreteInput(tests, data.annotations, names, data.notes + notes, data.warnings, columns, comparison)


def _run(
    data: _Columns, test: str, alternative: Alternative, ratio: float, dispersion: float | None, normalize: Scaling
) -> tuple[DiscreteTests, list[Message]]:
    x, y = data.counts
    if test == "auto":
        replicated = x.shape[1] + y.shape[1] > 2 or dispersion is not None
        test = "fisher" if data.totals else "negative-binomial" if replicated else "binomial"
    _refuse(
        Parameter("test", test),
        treatment_total=bool(data.totals) and test != "fisher",
        ratio=ratio != 1 and test != "binomial",
        dispersion=dispersion is not None and test != "negative-binomial",
        normalize=normalize != "auto" and test != "negative-binomial",
    )
    if test == "binomial":
        return binomial_test(x, y, alternative=alternative, ratio=ratio), []
    if test == "negative-binomial":
        return negative_binomial_test(x, y, dispersion=dispersion, alternative=alternative, normalize=normalize), []
    if data.totals:
        return fisher_test(x, data.totals[0], y, data.totals[1], alternative=alternative), []
    counted = (x.sum(axis=1) + y.sum(axis=1)).to_numpy()[:, None] != 0
    x_total, y_total = (counted * side.clip(lower=0).sum().round().to_numpy() for side in (x, y))
    note = Message("Each count was set against its column's sum.", code="column-totals")
    return fisher_test(x, x_total, y, y_total, alternative=alternative), [note]


def _refuse(subject: Part, **given: bool) -> None:
    for option in (option for option, is_given in given.items() if is_given):
        parts = (Parameter(option), ", as given, does not apply to ", subject, ". Leave it out.")
        raise InputError(*parts, code="option-conflict")


@contextmanager
def _naming(file: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not file or error.code == "option-conflict":
            raise
        raise InputError(f"{file}: ", error.message, code=error.code) from None


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(part.strip().isdecimal() and len(part) < 4 for value in values for part in str(value).split(","))


def _by_columns(source: Any, groups: Sequence[Sequence[str]], totals: Sequence[Sequence[str]]) -> _Columns:
    values = [str(value) for group in (*groups, *totals) for value in group]
    asked = [*values, *(part.strip() for value in values for part in value.split(","))]
    table = source
    if not isinstance(source, pd.DataFrame):
        table = read_features(source, is_used=lambda table: is_asked_for(table, table.columns[0], asked))
    wanted = {part for group in groups for value in group for part in str(value).split(",")}
    if not has_header(table) and table.index[0] == "" and wanted <= set(map(str, table.iloc[0])):
        table = read_table(source, header=True)  # the samples' names are numbers
    labels = file_columns(table)
    used: dict[str, list[Any]] = {}

    def split(values: Sequence[str]) -> list[str]:
        return [
            part.strip() for value in map(str, values) for part in ([value] if value in labels else value.split(","))
        ]

    def pick(names: list[str], parameter: str) -> pd.DataFrame:
        used[parameter] = [find_column(table, name, parameter=parameter) for name in names]
        return pd.concat([numbers(table, label) for label in used[parameter]], axis=1)

    def total(names: list[str], counts: pd.DataFrame, parameter: str) -> Any:
        if len(names) == 1 and names[0].isdecimal() and names[0] not in labels:
            if int(names[0]) > len(labels):
                return counts * 0 + float(names[0])
            if not _are_numbers(groups[0]):
                fix = f"Write c{names[0]} for the column, or add a column of totals to {source_of(table)}."
                cause = f" {names[0]} could be a column's number or the total itself. {fix}"
                raise InputError(Parameter(parameter), cause, code="ambiguous-total")
        if len(names) != counts.shape[1]:
            cause = f" names {len(names)} columns for {counts.shape[1]} of counts. Give one for each."
            raise InputError(Parameter(parameter), cause, code="unmatched-totals")
        return pick(names, parameter)

    x, y = pick(split(groups[0]), "treatment"), pick(split(groups[1]), "control")
    if repeated := [label for label in [*x, *y] if [*x, *y].count(label) > 1]:
        raise InputError(f"Column {repeated[0]!r} is named twice among the counts.", code="repeated-sample")
    trials = None
    if totals[0]:
        trials = total(split(totals[0]), x, "treatment_total"), total(split(totals[1]), y, "control_total")
    return _Columns((x, y), trials, table, list(table.attrs.get("notes", [])), used)


def _opened(files: Sequence[Any], stack: ExitStack) -> list[Source]:
    sources = []
    for value in files:
        for file in value.split(",") if isinstance(value, str) and not os.path.exists(value) else [value]:
            if isinstance(file, str) and file != "-" and not os.path.exists(file):
                raise InputError(
                    f"There is no file {file!r}. If this is a column or a sample, give its table first.",
                    code="missing-file",
                )
            sources.append(stack.enter_context(open_source(file)))
    return sources


def _methylation_groups(
    named: list[tuple[str | None, Source]],
    treatment: Sequence[str],
    control: Sequence[str],
    sheet: Any,
    condition: str | None,
    sample_column: str | None,
) -> tuple[list[list[Source]], list[Message]]:
    """Match files to the groups as files of counts are matched."""
    counts = as_samples([name for name, _ in named], [file for _, file in named])
    if sheet is None:
        groups = groups_by_name(counts, treatment, control)
    else:
        groups = groups_by_sheet(
            counts,
            read_sheet(sheet, condition),
            treatment=treatment,
            control=control,
            condition=condition,
            blocks=(),
            sample_column=sample_column,
        )
    return [[named[at][1] for at in group.values()] for group in (groups.treatment, groups.control)], groups.notes


def _from_methylation(
    groups: list[list[Source]], notes: list[Message], alternative: Alternative, min_coverage: int
) -> DiscreteInput:
    treatment, control = groups
    data, is_treatment = (
        read_methylation(treatment + control, min_coverage=min_coverage),
        np.repeat([True, False], list(map(len, groups))),
    )
    reads = {
        f"{side}_{name}": reduce(np.add, columns[samples], np.zeros(len(data.sites), np.int64)).astype(
            np.int64, copy=False
        )
        for side, samples in (("treatment", slice(len(treatment))), ("control", slice(len(treatment), None)))
        for name, columns in (("methylated", data.methylated), ("coverage", data.coverage))
    }
    if not (shared := np.flatnonzero((reads["treatment_coverage"] > 0) & (reads["control_coverage"] > 0))).size:
        raise InputError(
            "No site has reads in both conditions. Check that the files use one genome and one way of counting "
            "positions, and that ",
            Parameter("min_coverage"),
            " is not too high.",
            code="no-shared-sites",
        )
    joined = Message(
        f"Joined {len(is_treatment)} files by position: {len(data.sites):,} sites have reads, and the {shared.size:,} "
        "that have them in both conditions are tested.",
        code="sites-joined",
    )
    table = data.sites.assign(**reads).set_axis(data.sites.index.astype(object))
    tests = fisher_test(*(table[name] for name in reads), alternative=alternative)
    names = {"treatment": [source.name for source in treatment], "control": [source.name for source in control]}
    warnings: list[Message] = []
    if len(files := names["treatment"] + names["control"]) > 2:
        rows = shared[:: 1 + shared.size // _SITES_TO_CHECK]
        methylated, coverage = (
            np.stack([each[rows] for each in columns], axis=1).astype(np.int64)
            for columns in (data.methylated, data.coverage)
        )
        warnings += [POOLED_RATES, *check_rates(methylated, coverage, is_treatment, files)]
    return DiscreteInput(tests, table, names, [*notes, joined, *data.notes], warnings, data.columns)
