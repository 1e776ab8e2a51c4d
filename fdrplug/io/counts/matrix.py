"""Features by samples, from a matrix or from one file per sample, as the counting tools write them."""

import os
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug.io.counts.formats import STRANDS, SUMMARY_ROWS, CountTable, count_table
from fdrplug.io.counts.sample_names import match_samples, short_name
from fdrplug.io.tables.columns import fold, source_of
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import decimal_names, has_header, lacks_row_names, read_table, starts_with_identifiers

_FILES_IN_FOLDERS = ("quant.sf", "quant.sf.gz", "abundance.tsv")


@dataclass(frozen=True)
class Sample:
    """One column of values, which is checked for text only if it is used."""

    name: str
    aliases: tuple[str, ...]
    """What else a sheet may call it, such as its file."""
    table: pd.DataFrame
    column: Any


@dataclass(frozen=True)
class Counts:
    """The samples of all inputs. Their tables and `annotations` share one index."""

    samples: list[Sample]
    annotations: pd.DataFrame
    notes: list[str]
    is_intensity: bool = False

    @property
    def names(self) -> list[str]:
        """The samples' names."""
        return [sample.name for sample in self.samples]


def read_counts(
    inputs: Any, *, strand: str = "auto", intensity: str = "auto", expected: Collection[str] = ()
) -> Counts:
    """Read a table or a DataFrame, a list of them, or a mapping from sample names to files of one sample each.

    In a list, a pair of name and file names that file's sample. `expected` holds names that the user has mentioned,
    which tell a header of numbers from a row of counts.
    """
    if isinstance(inputs, Mapping):
        inputs = list(inputs.items())
    inputs = inputs if isinstance(inputs, list | tuple) else [inputs]
    if not inputs:
        raise InputError("No counts were given. Give a table, or one file for each sample.")
    given, sources = zip(*(item if isinstance(item, tuple) else (None, item) for item in inputs), strict=True)
    tables: list[CountTable] = []
    for name, source in zip(given, sources, strict=True):
        table = count_table(_load(source, name, expected), strand=strand, intensity=intensity)
        tables.append(_aligned(table, tables[0]) if tables else table)
    _check_alike(tables)
    samples = _samples(tables, given)
    annotations = max((table.annotations for table in tables), key=lambda columns: columns.shape[1])
    notes = [note for table in tables for note in table.notes]
    if (index := annotations.index).has_duplicates:
        repeated = index[index.duplicated()].unique()
        notes.append(f"Some feature names repeat ({listing(repeated, most=3)}); each row is tested on its own.")
    return Counts(samples, annotations, list(dict.fromkeys(notes)), tables[0].is_intensity)


def _load(source: Any, sample: str | None, expected: Collection[str]) -> pd.DataFrame:
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        source = next((path for name in _FILES_IN_FOLDERS if (path := Path(source, name)).is_file()), source)
    with open_source(source, None if sample is None else f"the file of sample {sample!r}") as opened:
        table = read_table(opened)
        header = has_header(table) or _starts_with_sample_names(table, expected)
        may_be_names = lacks_row_names(table) and not _starts_with_sample(table, expected)
        if header != has_header(table) or (may_be_names and starts_with_identifiers(table)):
            table = read_table(opened, header=header, index=True)
        elif may_be_names and expected and decimal_names(opened, table):
            label, table = table.columns[0], read_table(opened, index=True)
            table.attrs["notes"].append(f"The first column, {label!r}, is no listed sample, so it names the features.")
    return table


def _starts_with_sample_names(table: pd.DataFrame, expected: Collection[str]) -> bool:
    first_row = [str(cell).removesuffix(".0") for cell in table.iloc[:1].to_numpy(dtype=object)[0]]
    return len(set(first_row) & set(expected)) > 1 and table.shape[1] > 2 and not table.index.isin(SUMMARY_ROWS).any()


def _starts_with_sample(table: pd.DataFrame, expected: Collection[str]) -> bool:
    return 0 in match_samples(expected, [(label,) for label in table.columns]).found.values()


def _aligned(table: CountTable, first: CountTable) -> CountTable:
    """Put a further file's rows in the order of the first file's."""
    index, wanted = table.values.index, first.values.index
    name, leader = source_of(table.values), source_of(first.values)
    if not index.equals(wanted):
        for owner, other, labels, others in ((leader, name, wanted, index), (name, leader, index, wanted)):
            if labels.has_duplicates:
                raise InputError(
                    f"The rows of {name} cannot be matched to those of {leader}, because {owner} repeats "
                    f"{listing(labels[labels.duplicated()].unique(), most=3)}. Make the feature names unique."
                )
            if len(absent := labels[~labels.isin(others)]):
                raise InputError(
                    f"{other} lacks {len(absent):,} of the features in {owner} ({listing(absent, most=3)}). "
                    "Count every sample against the same annotation, and check that no file is cut short."
                )
        table = replace(table, values=table.values.reindex(wanted), annotations=table.annotations.reindex(wanted))
    table.values.index = table.annotations.index = wanted  # one copy of the names serves all files
    return table


def _check_alike(tables: list[CountTable]) -> None:
    strands = {table.strand: source_of(table.values) for table in tables if table.strand}
    if len(strands) > 1:
        found = ", ".join(f"{name} looks {strand}" for strand, name in strands.items())
        raise InputError(
            f"The samples differ in strandedness: {found}. Choose one of {listing(STRANDS)} with --strand."
        )
    if len({table.is_intensity for table in tables}) > 1:
        raise InputError("A MaxQuant table cannot be combined with tables of another kind. Give it alone.")


def _samples(tables: list[CountTable], given: tuple[str | None, ...]) -> list[Sample]:
    headings = Counter(column for table in tables for column in table.values.columns)
    samples = []
    for table, name in zip(tables, given, strict=True):
        values, file = table.values, source_of(table.values)
        if values.shape[1] > 1:
            if name is not None:
                raise InputError(
                    f"{file} has {values.shape[1]} columns of numbers ({listing(values.columns, most=4)}). "
                    "Give one file for each sample, or give this one as a matrix, without a sample name."
                )
            samples += [Sample(column, (), values, column) for column in values.columns]
            continue
        heading = values.columns[0]
        if name is not None:
            samples.append(Sample(str(name).strip(), (), values, heading))
        elif table.heading_names_sample and headings[heading] == 1 and fold(heading) not in ("count", "counts"):
            samples.append(Sample(heading, (file,), values, heading))
        else:
            samples.append(Sample(short_name(file), (file,), values, heading))
    return _distinct(samples)


def _distinct(samples: list[Sample]) -> list[Sample]:
    """Name files of the same name after their folders, and refuse what still repeats."""
    for rename in (lambda file: Path(file).absolute().parent.name, str):
        counts = Counter(sample.name for sample in samples)
        samples = [
            replace(sample, name=rename(sample.aliases[0])) if counts[sample.name] > 1 and sample.aliases else sample
            for sample in samples
        ]
    seen: dict[str, Sample] = {}
    for sample in samples:
        if (other := seen.setdefault(sample.name, sample)) is not sample:
            raise InputError(
                f"The sample {sample.name!r} is given twice, in {source_of(other.table)} and in "
                f"{source_of(sample.table)}. Give each sample once, under a name of its own."
            )
    return samples
