"""Successes and their totals as an Experiment: from two tables, or from each sample's methylation calls.

A genome has tens of millions of sites, so whole numbers are neither copied nor made floats.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import row_name
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.experiment import Experiment
from fdrplug.io.counts.experiment import arranged
from fdrplug.io.counts.groups import Groups, read_sheet
from fdrplug.io.counts.matrix import Counts, Sample, _distinct, read_counts
from fdrplug.io.counts.sample_names import short_name
from fdrplug.io.genomics.methylation import holds_methylation, read_methylation
from fdrplug.io.tables.columns import fold, numbers
from fdrplug.io.tables.source import Source, open_source

Column = NDArray[Any]

_MOST_READS = 10**12
_POSITIONS = ("pos", "position", "base")  # the reader of counts knows the other headings of a site's place
_FROM_FRACTIONS = Message(
    "The values lie between 0 and 1, so they were taken as fractions of the totals.",
    code="fractions-of-totals",
    methods="Fractions were multiplied by their totals, and rounded.",
)


def methylation_files(inputs: Any, stack: ExitStack) -> tuple[Any, bool]:
    """Tell whether these are several files of methylation calls. Return them too, since a pipe opens only once."""
    items = list(inputs.items()) if isinstance(inputs, Mapping) else inputs
    if not isinstance(items, list | tuple) or len(items) < 2:
        return inputs, False
    name, first = items[0] if isinstance(items[0], tuple) else (None, items[0])
    if not isinstance(first, str | os.PathLike | Source) or (not isinstance(first, Source) and os.path.isdir(first)):
        return inputs, False
    source = stack.enter_context(open_source(first, None if name is None else f"the file of sample {name!r}"))
    items = [source if name is None else (name, source), *items[1:]]
    return items, source.kind == "text" and holds_methylation(source)


def read_files(files: Sequence[Any], *, samples: Any = None, **wanted: Any) -> Experiment:
    """Join the methylation files that the sheet lists. A pair of a name and a file names that file's sample."""
    with ExitStack() as stack:
        named = [item if isinstance(item, tuple) else (None, item) for item in files]
        sources = [
            stack.enter_context(open_source(file, None if name is None else f"the file of sample {name!r}"))
            for name, file in named
        ]
        groups = arranged(as_samples([name for name, _ in named], sources), _sheet(samples, wanted), **wanted)
        data = read_methylation([sources[position] for position in groups.positions])
    joined = Message(f"Joined {len(data.coverage)} files by position: {len(data.sites):,} sites.", code="sites-joined")
    return _experiment(data.methylated, data.coverage, data.sites, groups, [joined, *data.notes])


def as_samples(names: Sequence[str | None], sources: Sequence[Source]) -> Counts:
    """Offer files to a sheet, or to lists of names, as files of counts are."""
    samples = []
    for name, source in zip(names, sources, strict=True):
        (table := pd.DataFrame()).attrs["source"] = source.name
        samples.append(Sample(str(name or short_name(source.name)).strip(), (source.name,) * (not name), table, None))
    return Counts(_distinct(samples), pd.DataFrame(), [])


def read_matrices(successes: Any, totals: Any, *, samples: Any = None, **wanted: Any) -> Experiment:
    """Read two tables of features by samples. Each is matched to the sheet by its own headings."""
    sheet = _sheet(samples, wanted)
    expected = [] if sheet is None else [cell for name in sheet if sheet[name].is_unique for cell in sheet[name]]
    if isinstance(totals, np.ndarray):
        if not isinstance(successes, pd.DataFrame) or successes.shape != totals.shape:
            text = " as an array must have the shape of a DataFrame of successes. Give a table with names."
            raise InputError(Parameter("totals"), text, code="totals-unmatched")
        totals = pd.DataFrame(totals, successes.index, successes.columns, copy=False)
    first, second = _table(successes, expected), _table(totals, expected)
    groups = arranged(first, sheet, **wanted)
    try:
        others = arranged(second, sheet, **wanted)
    except InputError as error:
        raise InputError(Parameter("totals"), ": ", error.message, code=error.code) from None
    names, places = list(groups.samples.index), dict(zip(others.samples.index, others.positions, strict=True))
    if absent := [name for name in names if name not in places]:
        text = f" has no column for {listing(absent)}. Head the two tables' columns alike."
        raise InputError(Parameter("totals"), text, code="totals-unmatched")
    rows, index = _rows_among(first.annotations, second.annotations), first.annotations.index
    hits = [_column(first.samples[position]) for position in groups.positions]
    trials = [_column(second.samples[places[name]])[rows] for name in names]
    notes = list(dict.fromkeys([*first.notes, *second.notes]))
    if _are_fractions(hits):
        hits, notes = [np.rint(own * total) for own, total in zip(hits, trials, strict=True)], [*notes, _FROM_FRACTIONS]
    for place, name in enumerate(names):
        hits[place], trials[place] = _checked(hits[place], trials[place], name, index)
    if all(map(np.array_equal, hits, trials)):
        text = " equals the successes everywhere. Give the table of all reads, methylated or not."
        raise InputError(Parameter("totals"), text, code="totals-are-successes")
    return _experiment(hits, trials, first.annotations, groups, notes)


def _sheet(samples: Any, wanted: dict[str, Any]) -> pd.DataFrame | None:
    return None if samples is None else read_sheet(samples, wanted.get("condition"))


def _table(source: Any, expected: list[str]) -> Counts:
    is_plain = isinstance(source, pd.DataFrame) and source.size and source.columns.is_unique
    if is_plain and all(kind.kind in "iuf" for kind in source.dtypes) and set(map(str, source)) <= set(expected):
        samples = [Sample(str(label), (), source, label) for label in source.columns]
        return Counts(samples, pd.DataFrame(index=source.index), [])
    counts = read_counts(source, expected=expected)
    if not (places := [each for each in counts.samples if fold(each.name) in _POSITIONS and each.name not in expected]):
        return counts
    sites = counts.annotations.assign(**{each.name: each.table[each.column].array for each in places})
    return replace(
        counts, samples=[each for each in counts.samples if not any(each is own for own in places)], annotations=sites
    )


def _rows_among(ours: pd.DataFrame, theirs: pd.DataFrame) -> slice | NDArray[np.intp]:
    """Return where each feature is in the totals. If names repeat, as chromosomes do, the order must be the same."""
    described = [name for name in ours if name in theirs and ours[name].dtype.kind in "iu"]
    if ours.index.equals(theirs.index) and all(np.array_equal(ours[name], theirs[name]) for name in described):
        return slice(None)
    if ours.index.equals(theirs.index) or ours.index.has_duplicates or theirs.index.has_duplicates:
        text = " does not list the same sites in the same order as the successes. Sort both tables alike."
        raise InputError(Parameter("totals"), text, code="totals-unmatched")
    if ((rows := theirs.index.get_indexer(ours.index)) < 0).any():
        text = f" lacks {(rows < 0).sum():,} of the sites ({listing(ours.index[rows < 0], most=3)}). Give it them all."
        raise InputError(Parameter("totals"), text, code="totals-unmatched")
    return rows


def _column(sample: Sample) -> Column:
    cells = sample.table[sample.column]
    is_plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf"
    return np.asarray(cells if is_plain else numbers(sample.table, sample.column))


def _are_fractions(columns: list[Column]) -> bool:
    is_small = all(np.fmax.reduce(column) <= 1 for column in columns)
    return is_small and any(((column > 0) & (column < 1)).any() for column in columns)


def _checked(hits: Column, trials: Column, sample: str, index: pd.Index) -> tuple[Column, Column]:
    """Return a sample's whole numbers, with no reads where either is missing."""
    has_gaps = "f" in (hits.dtype.kind, trials.dtype.kind) and (gaps := np.isnan(hits) | np.isnan(trials)).any()
    if has_gaps:
        hits, trials = np.where(gaps, 0, hits), np.where(gaps, 0, trials)
    for what, column in (("successes", hits), ("totals", trials)):
        is_wrong = (column < 0) | (column > _MOST_READS)
        if (is_wrong := is_wrong | (column != np.floor(column)) if column.dtype.kind == "f" else is_wrong).any():
            row = int(is_wrong.argmax())
            raise InputError(
                f"The {what} must be whole numbers from 0 to {_MOST_READS:,}, but sample {sample!r} has "
                f"{column[row]:.12g} in {row_name(index, row)}. Give the reads, not percentages or normalised values.",
                code="not-counts",
            )
    if (is_over := hits > trials).any():
        row = int(is_over.argmax())
        raise InputError(
            f"Sample {sample!r} has {hits[row]:,.0f} successes among {trials[row]:,.0f} in {row_name(index, row)}. ",
            Parameter("totals"),
            " takes all reads, methylated or not, and the data the methylated ones, not percentages.",
            code="over-total",
        )
    small = np.min_scalar_type(int(trials.max())) if has_gaps else None
    return (hits.astype(small), trials.astype(small)) if has_gaps else (hits, trials)


def _experiment(
    successes: Sequence[Column], totals: Sequence[Column], sites: pd.DataFrame, groups: Groups, notes: list[Message]
) -> Experiment:
    names = groups.samples.index
    hits, trials = (
        pd.DataFrame(dict(zip(names, each, strict=True)), sites.index, copy=False) for each in (successes, totals)
    )
    return Experiment(
        hits,
        groups.samples,
        sites,
        [*notes, *groups.notes],
        groups.warnings,
        "proportions",
        _design=groups.design,
        _columns=tuple(groups.positions),
        totals=trials,
    )
