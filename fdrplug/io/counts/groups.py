"""Which of the counts' samples a sample sheet, or a list of names, means."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fdrplug._core.errors import MAY_BE_CUT, InputError, did_you_mean, listing
from fdrplug._core.messages import Message, Parameter, Part
from fdrplug._design.design import EACH, REST, Design, Labels, choose_design
from fdrplug._design.levels import as_cells, as_names, as_text, columns_holding, folded
from fdrplug.io.counts.matrix import Counts, Sample
from fdrplug.io.counts.sample_names import Matching, match_samples, short_name
from fdrplug.io.tables.columns import column, file_columns, find_column, known_column, source_of
from fdrplug.io.tables.numerals import is_missing
from fdrplug.io.tables.source import open_source
from fdrplug.io.tables.table import has_header, read_table

Label = str | int

FOR_TWO_GROUPS = ("blocks-from-design", "covariates-unused", "other-levels")
"""The codes of the notes that do not hold for a model of all the samples."""
_CONDITIONS = ("condition", "group")


@dataclass(frozen=True)
class Groups:
    """A sheet indexed by the user's names for the samples, with each row's position among the counts."""

    samples: pd.DataFrame
    positions: list[int]
    design: Design
    notes: list[Message]
    warnings: tuple[Message, ...] = ()

    @property
    def treatment(self) -> dict[str, int]:
        return self._side(True)

    @property
    def control(self) -> dict[str, int]:
        return self._side(False)

    def _side(self, side: bool) -> dict[str, int]:
        rows, is_treatment = Labels.of(self.samples, self.design).sides(self.design.comparisons[0])
        return {self.samples.index[row]: self.positions[row] for row in rows[is_treatment == side]}


def read_sheet(source: Any, condition: Label | None = None) -> pd.DataFrame:
    """Return a sample sheet, from a file or a DataFrame, with its cells as text and no index."""
    source = source.to_frame(source.name or "condition") if isinstance(source, pd.Series) else source
    if not isinstance(source, pd.DataFrame):
        with open_source(source) as opened:
            sheet = read_table(opened, index=False, text=True)
            # A column called 'treatment' that holds the level 'treatment' hides the header.
            if (
                not has_header(sheet)
                and folded(str(condition)) in map(folded, sheet.iloc[0])
                and not str(condition).isdigit()
            ):
                sheet = read_table(opened, index=False, text=True, header=True)
        return sheet
    if source.columns.has_duplicates:
        raise InputError("The sample sheet has several columns of one name. Rename them.", code="repeated-column")
    cells = {str(label): column(source, label) for label in file_columns(source) if label is not None}
    if (
        source.attrs.get("index_position") is None
        and source.index.names == [None]
        and not (isinstance(source.index, pd.RangeIndex) and source.index.start == 0)
    ):
        cells["(row names)"] = source.index.to_series()
    sheet = pd.DataFrame({label: as_cells(values) for label, values in cells.items()})
    sheet.attrs["source"] = source.attrs.get("source", "the sample sheet")
    return sheet


def groups_by_name(counts: Counts, treatment: Sequence[str], control: Sequence[str]) -> Groups:
    """Find the samples that the user lists. A value is split at commas unless it is a sample's whole name."""
    first, second = (_split(values, counts) for values in (treatment, control))
    names = first + second
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        place = "in both groups" if repeated[0] in first and repeated[0] in second else "twice"
        raise InputError(f"The sample {repeated[0]!r} is listed {place}. List each sample once.", code="sample-twice")
    if not first or not second:
        raise InputError("Name at least one sample for the treatment and one for the control.", code="no-groups")
    matching = _match(names, counts)
    advice: list[Part] = [" If these are conditions, give the sample sheet with ", Parameter("samples"), "."]
    _require(names, matching, counts, "", advice * (len(names) == 2))
    notes = _match_notes(names, matching, counts) + _unused(matching, counts, "not listed")
    sheet = pd.DataFrame({"condition": ["treatment"] * len(first) + ["control"] * len(second)}, index=names)
    design = choose_design(sheet, "condition", "treatment", "control", pooled=True)
    return Groups(sheet, [matching.found[name] for name in names], design, notes)


def _split(values: Sequence[str], counts: Counts) -> list[str]:
    whole = {
        form(name) for sample in counts.samples for name in (sample.name, *sample.aliases) for form in (str, short_name)
    }
    parts = [part.strip() for value in values for part in ([value] if value.strip() in whole else value.split(","))]
    return [part for part in parts if part]


def groups_by_sheet(counts: Counts, sheet: pd.DataFrame, *, sample_column: Label | None, **wanted: Any) -> Groups:
    """Match a sheet's rows to the counts. The rows that the design in `wanted` uses must all be there."""
    doubts = [note for note in sheet.attrs.get("notes", ()) if note.code == MAY_BE_CUT]
    sheet, design = design_in_sheet(sheet, **wanted)
    label, matching = _sample_column(sheet, counts, sample_column, design.condition if design.comparisons else None)
    names = sheet[label].astype(object)
    needed = names[Labels.of(sheet, design).wanted()]
    if design.comparisons:  # a row without a condition need not be a sample
        needed = needed[(sheet[design.condition] != "")[needed.index]]
    if (needed == "").any():
        raise InputError(
            f"Row {needed.index[needed == ''][0] + 1} of {source_of(sheet)} has no sample name in column {label!r}. "
            "Fill it in.",
            code="sample-unnamed",
        )
    if len(repeated := names[names.duplicated() & names.isin(needed)].unique()):
        text, fix = (
            f"{source_of(sheet)} lists the sample {listing(repeated)} more than once",
            ". Keep one row for each.",
        )
        if design.comparisons and len(levels := sheet[design.condition][names == repeated[0]].unique()) > 1:
            fix = f", as {listing(levels)}. A sample cannot be in both groups: give each once."
        raise InputError(text + fix, code="sample-twice")
    place = f" of {source_of(sheet)} (column {label!r})"
    _require(needed.tolist(), matching, counts, place, [" Correct it, or remove its row."])
    names = names[names.isin(matching.found.keys()) & ~names.duplicated()]
    samples = sheet.loc[names.index].set_axis(pd.Index(names.to_numpy(), dtype=object))
    notes, unused = (
        _match_notes(needed.tolist(), matching, counts),
        _unused(matching, counts, "not in the sample sheet"),
    )
    return Groups(
        samples,
        [matching.found[name] for name in names],
        design,
        [*doubts, *notes, *other_levels(sheet, design)],
        tuple(unused),
    )


def design_in_sheet(
    sheet: pd.DataFrame,
    *,
    treatment: Any = (),
    control: Any = (),
    condition: Label | None = None,
    blocks: Sequence[Label] = (),
    within: Label | None = None,
    sample_key: Label | None = None,
) -> tuple[pd.DataFrame, Design]:
    """Look columns up by name or number, and the levels in them. Return the sheet with its missing blocks as NaN."""
    keys = {"within": within, "sample_key": sample_key}
    found = {key: None if name is None else find_column(sheet, name, parameter=key) for key, name in keys.items()}
    block_columns = list(dict.fromkeys(find_column(sheet, name, parameter="blocks") for name in blocks))
    for name in block_columns:
        blank = [cell for cell in sheet[name].unique() if is_missing(as_text(cell)) and as_text(cell).lower() != "none"]
        sheet = sheet.assign(**{name: sheet[name].mask(sheet[name].isin(blank))})
    if not treatment and not control:
        return sheet, Design(blocks=tuple(block_columns), within=found["within"], sample_key=found["sample_key"])
    factor = _condition_column(sheet, condition, [*treatment, *control])
    design = choose_design(sheet, factor, treatment, control, pooled=True, blocks=block_columns, **found)
    return sheet, design


def other_levels(sheet: pd.DataFrame, design: Design) -> list[Message]:
    """Say which samples are at levels that no comparison takes."""
    if not design.comparisons or not len(others := sheet[design.condition][~Labels.of(sheet, design).wanted()]):
        return []
    text = f"Left out {_samples(len(others))} whose {design.condition} is {listing(others.unique())}."
    return [Message(text, code=FOR_TWO_GROUPS[2])]


def _samples(count: int) -> str:
    return f"{count:,} sample{'s' * (count != 1)}"


def _condition_column(sheet: pd.DataFrame, wanted: Label | None, typed: list[str]) -> str:
    if wanted is None:
        readings = typed, [level for level in as_names(",".join(typed).split(",")) if level not in (EACH, REST)]
        fitting: list[Any] = []
        for levels in filter(None, readings):
            fitting = [
                label
                for label in sheet.columns
                if set(map(folded, levels)) <= {folded(as_text(cell)) for cell in sheet[label].unique()}
            ]
            if len(fitting) > 1 and all(sheet[label].tolist() == sheet[fitting[0]].tolist() for label in fitting):
                del fitting[1:]  # edgeR's 'group' repeats the user's own column
            if len(fitting) == 1:
                return str(fitting[0])
        if not fitting and (label := _likeliest_column(sheet, readings[1])) is not None:
            return str(label)  # whose levels the caller will list
    return str(find_column(sheet, wanted, known=_CONDITIONS, what="condition", parameter="condition"))


def _likeliest_column(sheet: pd.DataFrame, levels: list[str]) -> Any:
    """Return the column that holds some of these levels. If none does, or goes by a usual name, say what each holds."""
    holders = Counter(label for level in levels for label in columns_holding(sheet, level))
    usual = known_column(sheet, _CONDITIONS)
    if holders:
        return usual if usual in holders else holders.most_common(1)[0][0]
    factors = {label: cells.unique() for label, cells in sheet.items() if 1 < cells.nunique() < len(cells)}
    if usual is None and levels and factors:
        held = "; ".join(f"{label!r} holds {listing(own, most=6)}" for label, own in list(factors.items())[:6])
        raise InputError(
            f"No column of {source_of(sheet)} has the level {levels[0]!r}. Column {held}. Choose two levels of one.",
            code="unknown-level",
        )
    return usual


def _match(names: Sequence[str], counts: Counts) -> Matching:
    return match_samples(map(as_text, names), [(sample.name, *sample.aliases) for sample in counts.samples])


def _sample_column(
    sheet: pd.DataFrame, counts: Counts, wanted: Label | None, condition: str | None
) -> tuple[str, Matching]:
    if wanted is not None:
        label = find_column(sheet, wanted, parameter="sample_column")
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
            "Add their names to the sheet, or choose its column with ",
            Parameter("sample_column"),
            ".",
            code="samples-unmatched",
        )
    for label in tied:
        if list(map(matchings[label].found.get, sheet[label])) != list(map(matchings[best].found.get, sheet[best])):
            raise InputError(
                f"Columns {best!r} and {label!r} of {source_of(sheet)} both name the samples, but disagree. "
                "Choose one with ",
                Parameter("sample_column"),
                ".",
                code="sample-column-ambiguous",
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
            "Transpose it, so that features are in rows and samples in columns.",
            code="transposed",
        )


def _require(names: Sequence[str], matching: Matching, counts: Counts, place: str, advice: list[Part]) -> None:
    if not (absent := [name for name in names if name not in matching.found]):
        return
    _refuse_transposed(names, counts)
    name, taken = absent[0], set(matching.found.values())
    if rivals := matching.rivals.get(name):
        alike = [other for other, places in matching.rivals.items() if other != name and set(places) & set(rivals)]
        also = f", which {listing(alike)} could also mean" if alike else ""
        raise InputError(
            f"The sample {name!r}{place} could be {listing(counts.names[at] for at in rivals)}{also}. "
            f"Write the name in full, and give each sample once.",
            *advice * (not place),
            code="sample-ambiguous",
        )
    if name in counts.annotations.columns:
        cells = counts.annotations[name].dropna()
        held = f"it holds {str(cells.iloc[0])[:60]!r}" if len(cells) else "it is empty"
        raise InputError(
            f"Column {name!r} does not hold a sample's counts: {held}. Correct it, or leave it out.",
            code="not-a-sample",
        )
    free = [sample for at, sample in enumerate(counts.names) if at not in taken]
    hint = did_you_mean(name, free) or did_you_mean(name, map(short_name, free))
    more = f" Nor is {listing(absent[1:], most=4)}." if absent[1:] else ""
    raise InputError(
        f"The sample {name!r}{place} is not among the counts.{hint}{more} The counts have {listing(counts.names)}.",
        *advice,
        code="unknown-sample",
    )


def _match_notes(names: Sequence[str], matching: Matching, counts: Counts) -> list[Message]:
    guessed, samples = set(matching.by_prefix), counts.names
    pairs = [f"{name} = {_as_matched(name, counts.samples[matching.found[name]])}" for name in names if name in guessed]
    notes = [f"Matched samples by the start of their names: {', '.join(pairs)}."] if pairs else []
    if inexact := [name for name in names if name not in guessed and name != samples[matching.found[name]]]:
        example = f"{inexact[0]} = {samples[matching.found[inexact[0]]]}"
        notes.append(f"Matched {_samples(len(inexact))} apart from folders, endings or punctuation, as in {example}.")
    return [Message(note, code="samples-matched-loosely") for note in notes]


def _as_matched(name: str, sample: Sample) -> str:
    """Return a sample's name, or its file's if that is what fitted."""
    fits = not sample.aliases or match_samples([name], [(sample.name,)]).found
    return sample.name if fits else short_name(sample.aliases[0])


def _unused(matching: Matching, counts: Counts, reason: str) -> list[Message]:
    taken = set(matching.found.values())
    unused = [name for at, name in enumerate(counts.names) if at not in taken]
    return (
        [Message(f"Left out {_samples(len(unused))} {reason}: {listing(unused, most=20)}.", code="samples-unused")]
        if unused
        else []
    )
