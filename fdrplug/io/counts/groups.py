"""Which samples form each group and block: from a sample sheet, or from lists of names."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug.io.counts.matrix import Counts, Sample
from fdrplug.io.counts.sample_names import Matching, match_samples, short_name
from fdrplug.io.tables.columns import column, file_columns, find_column, source_of
from fdrplug.io.tables.numerals import is_missing
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import has_header, read_table

Label = str | int


@dataclass(frozen=True)
class Groups:
    """The position among the counts of each sample compared, by the user's name for it."""

    treatment: dict[str, int]
    control: dict[str, int]
    blocks: list[str] | None
    notes: list[str]


def read_sheet(source: Any, condition: Label | None = None) -> pd.DataFrame:
    """Return a sample sheet, from a file or a DataFrame, with every cell as text and no index."""
    if not isinstance(source, pd.DataFrame):
        with open_source(source) as opened:
            sheet = read_table(opened, index=False, text=True)
            # A column called 'treatment' that holds the level 'treatment' hides the header.
            if (
                not has_header(sheet)
                and _folded(str(condition)) in map(_folded, sheet.iloc[0])
                and not str(condition).isdigit()
            ):
                sheet = read_table(opened, index=False, text=True, header=True)
        return sheet
    if source.columns.has_duplicates:
        raise InputError("The sample sheet has several columns of one name. Rename them.")
    cells = {str(label): column(source, label) for label in file_columns(source) if label is not None}
    if (
        source.attrs.get("index_position") is None
        and source.index.names == [None]
        and not isinstance(source.index, pd.RangeIndex)
    ):
        cells["(row names)"] = source.index.to_series()
    sheet = pd.DataFrame({label: [_as_text(cell) for cell in values] for label, values in cells.items()})
    sheet.attrs["source"] = source.attrs.get("source", "the sample sheet")
    return sheet


def _as_text(cell: Any) -> str:
    return "" if pd.isna(cell) else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def groups_by_name(counts: Counts, treatment: Sequence[str], control: Sequence[str]) -> Groups:
    """Find the samples that the user lists. A value is split at commas unless it is a sample's whole name."""
    first, second = (_split(values, counts) for values in (treatment, control))
    if repeated := [name for name, count in Counter(first + second).items() if count > 1]:
        place = "in both groups" if repeated[0] in first and repeated[0] in second else "twice"
        raise InputError(f"The sample {repeated[0]!r} is listed {place}. List each sample once.")
    if not first or not second:
        raise InputError("Name at least one sample for the treatment and one for the control.")
    matching = _match(first + second, counts)
    advice = " If these are conditions, give the sample sheet with --samples." * (len(first + second) == 2)
    _require(first + second, matching, counts, "", advice)
    notes = _match_notes(first + second, matching, counts) + _unused_notes(matching, counts, "not listed")
    treated, untreated = ({name: matching.found[name] for name in group} for group in (first, second))
    return Groups(treated, untreated, None, notes)


def _split(values: Sequence[str], counts: Counts) -> list[str]:
    whole = {
        form(name) for sample in counts.samples for name in (sample.name, *sample.aliases) for form in (str, short_name)
    }
    parts = [part.strip() for value in values for part in ([value] if value.strip() in whole else value.split(","))]
    return [part for part in parts if part]


def groups_by_sheet(
    counts: Counts,
    sheet: pd.DataFrame,
    *,
    treatment: Sequence[str],
    control: Sequence[str],
    condition: Label | None,
    blocks: Sequence[Label],
    sample_column: Label | None,
    allow_confounded: bool = False,
) -> Groups:
    """Find the samples that a sheet puts at the two levels of a condition."""
    condition = _condition_column(sheet, condition, [*treatment, *control])
    levels, notes = _levels(sheet, condition, treatment, control)
    label, matching = _sample_column(sheet, counts, sample_column, condition)
    rows = [sheet[sheet[condition].isin(group)] for group in levels]
    compared = pd.concat(rows)
    if (compared[label] == "").any():
        row = compared.index[compared[label] == ""][0] + 1
        raise InputError(f"Row {row} of {source_of(sheet)} has no sample name in column {label!r}. Fill it in.")
    if len(repeated := sheet[label][sheet[label].duplicated() & sheet[label].isin(compared[label])].unique()):
        raise InputError(
            f"{source_of(sheet)} lists the sample {listing(repeated)} more than once. Keep one row for each."
        )
    names = compared[label].tolist()
    _require(names, matching, counts, f" of {source_of(sheet)} (column {label!r})", " Correct it, or remove its row.")
    notes += _match_notes(names, matching, counts) + _unused_notes(matching, counts, "not in the sample sheet")
    if len(others := sheet[condition].drop(compared.index)):
        notes.append(f"Left out {_samples(len(others))} whose {condition} is {listing(others.unique())}.")
    first, second = ({name: matching.found[name] for name in group[label]} for group in rows)
    return Groups(first, second, _block_labels(sheet, rows, blocks, label, allow_confounded), notes)


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split())


def _samples(count: int) -> str:
    return f"{count:,} sample{'s' * (count != 1)}"


def _condition_column(sheet: pd.DataFrame, wanted: Label | None, levels: list[str]) -> str:
    if wanted is None:
        fitting = [label for label in sheet.columns if set(map(_folded, levels)) <= set(map(_folded, sheet[label]))]
        if len(fitting) == 1:
            return str(fitting[0])
    return str(find_column(sheet, wanted, known=["condition"], what="condition", flag="--condition"))


def _levels(
    sheet: pd.DataFrame, condition: str, treatment: Sequence[str], control: Sequence[str]
) -> tuple[list[list[str]], list[str]]:
    """Return each group's levels as the sheet spells them."""
    sizes, notes = Counter(sheet[condition]), []
    place = f"Column {condition!r} of {source_of(sheet)}"

    def spelled(level: str) -> str:
        if level in sizes:
            return level
        if len(alike := [other for other in sizes if _folded(other) == _folded(level)]) != 1:
            raise InputError(f"{place} has no level {level!r}.{did_you_mean(level, sizes)} It holds {listing(sizes)}.")
        notes.append(f"Took {level!r} for the level {alike[0]!r}.")
        return str(alike[0])

    def each(value: str) -> list[str]:
        parts = [part.strip() for part in value.split(",")]
        return parts if value not in sizes and all(part in sizes for part in parts) else [value.strip()]

    first, second = ([spelled(level) for value in group for level in each(value)] for group in (treatment, control))
    if shared := set(first) & set(second):
        raise InputError(f"The treatment and the control are both {listing(shared)}. Choose two of {listing(sizes)}.")
    for level in first + second:
        for other in sizes.keys() - {*first, *second}:
            # Genotypes such as AA and Aa really differ by case alone.
            if _folded(other) == _folded(level) and (len(level) > 2 or min(sizes[other], sizes[level]) == 1):
                raise InputError(
                    f"{place} holds both {level!r} and {other!r}. Spell each level one way, or name them distinctly."
                )
    return [first, second], notes


def _match(names: Sequence[str], counts: Counts) -> Matching:
    return match_samples(names, [(sample.name, *sample.aliases) for sample in counts.samples])


def _sample_column(sheet: pd.DataFrame, counts: Counts, wanted: Label | None, condition: str) -> tuple[str, Matching]:
    if wanted is not None:
        label = find_column(sheet, wanted, flag="--sample-column")
        return label, _match(sheet[label].tolist(), counts)
    matchings = {label: _match(sheet[label].tolist(), counts) for label in sheet.columns}
    merits = {
        label: (len(matching.found), -len(matching.by_prefix), matching.exact, label != condition)
        for label, matching in matchings.items()
    }
    best, *tied = [label for label, merit in merits.items() if merit == max(merits.values())]
    if not matchings[best].found:
        for label, matching in matchings.items():
            _refuse_transposed(sheet[label].tolist(), counts)
            if label != condition and sheet[label].is_unique and len(matching.rivals) == len(sheet):
                return label, matching  # each name fits several samples, as the caller will say
        near = next(
            (f" The sheet has {cell!r}.{hint}" for cell in sheet.iloc[0] if (hint := did_you_mean(cell, counts.names))),
            "",
        )
        raise InputError(
            f"No column of {source_of(sheet)} names the samples, which are {listing(counts.names)}.{near} "
            "Add their names to the sheet, or choose its column with --sample-column."
        )
    for label in tied:
        if list(map(matchings[label].found.get, sheet[label])) != list(map(matchings[best].found.get, sheet[best])):
            raise InputError(
                f"Columns {best!r} and {label!r} of {source_of(sheet)} both name the samples, but disagree. "
                "Choose one with --sample-column."
            )
    return best, matchings[best]


def _refuse_transposed(names: Sequence[str], counts: Counts) -> None:
    if (
        len(set(names)) > 2
        and not all(name.isdigit() for name in names)
        and pd.Index(names).isin(counts.annotations.index).all()
    ):
        raise InputError(
            f"The samples, such as {names[0]!r}, are rows of {source_of(counts.samples[0].table)}. "
            "Transpose it, so that features are in rows and samples in columns."
        )


def _require(names: Sequence[str], matching: Matching, counts: Counts, place: str, advice: str) -> None:
    if not (absent := [name for name in names if name not in matching.found]):
        return
    _refuse_transposed(names, counts)
    name, taken = absent[0], set(matching.found.values())
    if rivals := matching.rivals.get(name):
        alike = [other for other, places in matching.rivals.items() if other != name and set(places) & set(rivals)]
        also = f", which {listing(alike)} could also mean" if alike else ""
        raise InputError(
            f"The sample {name!r}{place} could be {listing(counts.names[at] for at in rivals)}{also}. "
            f"Write the name in full, and give each sample once.{advice * (not place)}"
        )
    if name in counts.annotations.columns:
        cells = counts.annotations[name].dropna()
        held = f"it holds {str(cells.iloc[0])[:60]!r}" if len(cells) else "it is empty"
        raise InputError(f"Column {name!r} does not hold a sample's counts: {held}. Correct it, or leave it out.")
    free = [sample for at, sample in enumerate(counts.names) if at not in taken]
    hint = did_you_mean(name, free) or did_you_mean(name, map(short_name, free))
    more = f" Nor is {listing(absent[1:], most=4)}." if absent[1:] else ""
    raise InputError(
        f"The sample {name!r}{place} is not among the counts.{hint}{more} "
        f"The counts have {listing(counts.names)}.{advice}"
    )


def _match_notes(names: Sequence[str], matching: Matching, counts: Counts) -> list[str]:
    guessed, samples = set(matching.by_prefix), counts.names
    pairs = [f"{name} = {_as_matched(name, counts.samples[matching.found[name]])}" for name in names if name in guessed]
    notes = [f"Matched samples by the start of their names: {', '.join(pairs)}."] if pairs else []
    if inexact := [name for name in names if name not in guessed and name != samples[matching.found[name]]]:
        example = f"{inexact[0]} = {samples[matching.found[inexact[0]]]}"
        notes.append(f"Matched {_samples(len(inexact))} apart from folders, endings or punctuation, as in {example}.")
    return notes


def _as_matched(name: str, sample: Sample) -> str:
    """Return a sample's name, or its file's if that is what fitted."""
    fits = not sample.aliases or match_samples([name], [(sample.name,)]).found
    return sample.name if fits else short_name(sample.aliases[0])


def _unused_notes(matching: Matching, counts: Counts, reason: str) -> list[str]:
    taken = set(matching.found.values())
    unused = [name for at, name in enumerate(counts.names) if at not in taken]
    return [f"Left out {_samples(len(unused))} {reason}: {listing(unused)}."] if unused else []


def _block_labels(
    sheet: pd.DataFrame, rows: list[pd.DataFrame], wanted: Sequence[Label], sample: str, allow_confounded: bool
) -> list[str] | None:
    if not wanted:
        return None
    labels = list(dict.fromkeys(find_column(sheet, name, flag="--block") for name in wanted))
    compared = pd.concat(rows)
    for label in labels:
        if len(empty := compared[sample][[is_missing(cell) and _folded(cell) != "none" for cell in compared[label]]]):
            raise InputError(
                f"Column {label!r} of {source_of(sheet)} gives no block for {listing(empty)}. "
                "Fill it in, or remove the row."
            )
        spellings: dict[str, str] = {}
        for cell in compared[label]:
            if (other := spellings.setdefault(_folded(cell), cell)) != cell and len(cell) > 1:
                raise InputError(
                    f"Column {label!r} of {source_of(sheet)} holds both {other!r} and {cell!r}. "
                    "Spell each block one way."
                )
    first, second = ([" / ".join(cells) for cells in group[labels].to_numpy()] for group in rows)
    if not (allow_confounded or set(first) & set(second)):
        raise InputError(
            f"No block of {listing(labels)} holds both conditions: the treatment is in "
            f"{listing(dict.fromkeys(first), most=4)} and the control in {listing(dict.fromkeys(second), most=4)}, "
            "so the condition's effect cannot be told from the blocks'. Choose another --block, or leave it out."
        )
    return first + second
