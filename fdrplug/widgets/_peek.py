"""What the data has to offer: its columns, samples and levels. Each reader takes the inputs of one field."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._design.levels import as_cells
from fdrplug.analyses.experiment import read_experiment
from fdrplug.io.counts.groups import read_sheet
from fdrplug.io.counts.matrix import read_counts
from fdrplug.io.counts.proportions import as_samples, methylation_files
from fdrplug.io.rds.experiment import holds_counts
from fdrplug.io.rds.groups import counts_of, design_variables, sample_table
from fdrplug.io.rds.results import LIMMA_FITS, holds_result
from fdrplug.io.rds.view import RObject
from fdrplug.io.tables.columns import file_columns, fold
from fdrplug.io.tables.numerals import is_missing
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import read_chunks, read_table
from fdrplug.r._objects import open_object
from fdrplug.widgets._fields import Choice

_ROWS_KEPT = 1000
_CONDITIONS = ("condition", "treatment", "group", "genotype", "stim", "dex")
_CONTROLS = re.compile(r"control|ctrl|ctl|untreated|untrt|wt|wildtype|mock|vehicle|dmso|normal|healthy")


def first_rows(values: list[Any]) -> pd.DataFrame:
    table = values[0] if isinstance(values[0], pd.DataFrame) else read_table(values[0])
    return table.head(_ROWS_KEPT).copy()


def header(values: list[Any]) -> list[str]:
    """Return the columns of the first input without reading it all."""
    if isinstance(values[0], pd.DataFrame):
        return columns(values[0])
    with closing(read_chunks(values[0], rows=1)) as chunks:
        return columns(next(chunks, None))


def columns(table: pd.DataFrame | None) -> list[str]:
    if table is None:
        return []
    return list(dict.fromkeys(str(label) for label in file_columns(table) if label is not None))


def labels(table: pd.DataFrame | None) -> list[str]:
    """Return the columns that could name something, since they hold no fractions."""
    numbers = [] if table is None else table.select_dtypes(float).items()
    measured = {str(name) for name, cells in numbers if (cells.dropna() % 1).any()}
    return [name for name in columns(table) if name not in measured]


def repeating(table: pd.DataFrame | None) -> list[str]:
    """Return those of the `labels` that several rows share."""
    if table is None:
        return []
    named = {str(table.index.name): table.index.to_series(), **{str(name): cells for name, cells in table.items()}}
    return [name for name in labels(table) if name in named and named[name].dropna().duplicated().any()]


class Counted(NamedTuple):
    """The samples of tables or files."""

    names: Sequence[str] = ()
    keys: Sequence[str] = ()
    """The columns that could join the features into groups."""
    are_calls: bool = False
    """Whether they are methylation calls."""


@cache
def counted(intensity: str) -> Callable[[list[Any]], Counted]:
    """Return the reader of the samples. They depend on MaxQuant's kind of intensity, but not on STAR's strand."""

    def read(values: list[Any]) -> Counted:
        with ExitStack() as stack:
            if methylation_files(values, stack)[1]:
                sources = [stack.enter_context(open_source(value)) for value in values]
                return Counted(as_samples([None] * len(sources), sources).names, are_calls=True)
        counts = read_counts(values, strand="unstranded", intensity=intensity)
        return Counted([str(name) for name in counts.names], _feature_keys(counts.annotations))

    return read


def r_feature_keys(values: list[Any]) -> list[str]:
    with suppress(InputError):  # the run says so, if a sample sheet does not mend it
        return _feature_keys(read_experiment(values[0]).annotations)
    return []


def _feature_keys(features: pd.DataFrame) -> list[str]:
    named = {features.index.name: features.index.to_series(), **dict(features.items())}
    return [str(name) for name, cells in named.items() if name is not None and 1 < cells.nunique() < cells.count()]


def sheet(values: list[Any]) -> pd.DataFrame:
    return read_sheet(values[0], "sample")


class RCounts(NamedTuple):
    """The samples of an R object, and its own sheet if it has one."""

    names: Sequence[str] = ()
    sheet: pd.DataFrame | None = None
    design: Sequence[str] = ()
    """The sheet's columns that its design holds."""
    derived: Sequence[str] = ()
    """Those that only its design matrix has."""


def r_counts(values: list[Any]) -> RCounts:
    found = open_object(values[0], holds_counts, None).object
    if not holds_counts(found):
        return RCounts([str(name) for name in found.matrix().columns])
    sheet, variables = _sheet_of(found), design_variables(found).reset_index(drop=True)
    variables = variables.loc[:, variables.nunique() > 1].rename(columns=lambda name: str(name).replace("`", "'"))
    design, coded = (
        [name for name in variables if name in sheet],
        variables.drop(columns=sheet.columns, errors="ignore"),
    )
    for name in groupings(sheet):  # a matrix codes a factor in one column for each level but the first
        own = coded.columns[(coded.groupby(sheet[name], observed=True).nunique() <= 1).all()]
        if len(own) >= sheet[name].nunique() - 1:
            design, coded = [*design, name], coded.drop(columns=own)
    sheet = sheet.assign(**{name: as_cells(cells) for name, cells in coded.items()})
    return RCounts([str(name) for name in counts_of(found).columns], sheet, [*design, *coded], [*coded])


def r_fit(values: list[Any], object_name: str | None) -> tuple[list[str], pd.DataFrame | None]:
    """Return the coefficients of an R fit, or the sheet of an object that is tested by two levels."""
    found = open_object(values[0], holds_result, object_name).object
    if found.inherits(*LIMMA_FITS, "DGEGLM"):
        return [str(name) for name in found.need("coefficients").matrix().columns], None
    return [], _sheet_of(found) if found.inherits("DESeqDataSet", "DGEList", "EList") else None


def _sheet_of(found: RObject) -> pd.DataFrame:
    samples = sample_table(found)
    labels = [label for label in samples if label not in ("lib.size", "norm.factors", "sizeFactor")]
    return read_sheet(samples[labels].reset_index(drop=True))


def groupings(table: pd.DataFrame | None) -> list[str]:
    """Return the columns that put rows into groups: neither all alike nor all different."""
    return [] if table is None else [str(name) for name, cells in table.items() if 1 < cells.nunique() < len(cells)]


def levels(table: pd.DataFrame | None, column: str | None) -> list[str]:
    if table is None or column is None:
        return []
    return sorted({str(cell) for cell in table[column].dropna().unique() if not is_missing(str(cell))} - {""})


def known(names: Iterable[str], usual: Iterable[str]) -> str | None:
    """Return the name that matches the first of the usual ones, in any case or punctuation."""
    folded = {fold(name): name for name in reversed(list(names))}
    return next((folded[fold(name)] for name in usual if fold(name) in folded), None)


def offer_levels(table: pd.DataFrame | None, condition: Choice, treatment: Choice, control: Choice) -> None:
    """Offer a sheet's columns and one column's levels. They are preselected only where the names leave no doubt."""
    names = [] if table is None else [str(label) for label in table.columns]
    condition.offer(names, known(names, _CONDITIONS))
    found = levels(table, condition.value)
    controls = [level for level in found if _CONTROLS.fullmatch(fold(level))]
    is_plain = len(found) == 2 and len(controls) == 1
    treatment.offer(found, found[1 - found.index(controls[0])] if is_plain else None)
    control.offer(found, controls[0] if is_plain else None)
