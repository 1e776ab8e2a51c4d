"""Which cells are compared with which, and what had to be left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._design.groups import Codes, Flags
from fdrplug.tl._data import Data

MOST_COMPARISONS = 20_000
_MOST_NAMED = 6


@dataclass(frozen=True)
class Comparison:
    """A group against its reference, among the cells of one level of ``within``."""

    within: str | None
    group: str
    reference: str

    @property
    def key(self) -> tuple[str, ...]:
        return (self.group,) if self.within is None else (self.within, self.group)

    def __str__(self) -> str:
        return f"{self.group} vs {self.reference}" + ("" if self.within is None else f" in {self.within}")


@dataclass(frozen=True)
class Design:
    """Each cell's labels, and the comparisons that are asked for."""

    groupby: str
    groups: pd.Categorical
    reference: str | None
    """None is all the other groups."""
    within_key: str | None
    within: pd.Categorical
    blocks: pd.Categorical | None
    samples: pd.Categorical | None
    labelled: Flags
    comparisons: list[Comparison]
    is_single: bool
    """Whether the call asks for one comparison, whose table is indexed by gene alone."""

    def sides(self, comparison: Comparison, rows: Codes) -> tuple[Codes, Flags]:
        """Return the positions in `rows` of the cells that take part, and which of them are the group's."""
        groups, code = self.groups.codes[rows], self.groups.categories.get_loc
        in_group = groups == code(comparison.group)
        used = np.ones(len(rows), bool) if self.reference is None else in_group | (groups == code(self.reference))
        if comparison.within is not None:
            used &= self.within.codes[rows] == self.within.categories.get_loc(comparison.within)
        return np.flatnonzero(used), in_group[used]


@dataclass
class LeftOut:
    """The samples, blocks and comparisons that were dropped, for the summary and in words."""

    entries: list[dict[str, Any]] = field(default_factory=list)

    def add(self, comparison: Comparison, what: str, name: str, reason: str) -> None:
        """Record that a ``sample``, ``block`` or ``comparison`` was dropped."""
        labels = {"within": comparison.within, "group": comparison.group}
        action = "not tested" if what == "comparison" else "left out"
        self.entries.append({**labels, "what": what, "name": name, "reason": reason, "action": action})

    def notes(self) -> list[str]:
        """Word the entries, a few of each kind."""
        openings = {
            "sample": "Samples left out for too few cells",
            "block": "Pairs or blocks left out, since only one side remains",
            "comparison": "Comparisons not tested",
        }
        notes = []
        for what, opening in openings.items():
            texts = list(dict.fromkeys(_worded(entry) for entry in self.entries if entry["what"] == what))
            more = f"; and {len(texts) - _MOST_NAMED:,} more, in the summary's 'left_out'" * (len(texts) > _MOST_NAMED)
            notes += [f"{opening}: {'; '.join(texts[:_MOST_NAMED])}{more}."] * bool(texts)
        return notes


def _worded(entry: dict[str, Any]) -> str:
    place = "" if entry["within"] is None or entry["what"] == "comparison" else f" in {entry['within']}"
    return f"{entry['name']}{place} ({entry['reason']})"


def read_design(
    data: Data,
    groupby: str,
    *,
    sample_key: str | None,
    group: Any,
    reference: Any,
    block_key: str | Sequence[str] | None,
    within: str | None,
) -> Design:
    """Look the columns and levels up."""
    groups = data.labels(groupby, "Condition")
    block_keys = [block_key] if isinstance(block_key, str) else list(block_key or ())
    roles: dict[str, Sequence[str | None]] = {"within": [within], "a block": block_keys, "the sample": [sample_key]}
    for role, keys in roles.items():
        if groupby in keys:
            raise InputError(f"The column {groupby!r} holds the groups to compare, so it cannot also be {role}.")
    if len(groups.categories) < 2:
        raise InputError(f"The column {groupby!r} needs two groups, but holds {listing(groups.categories) or 'none'}.")
    is_rest = reference == "rest" if isinstance(reference, str) else reference is None
    against_all = is_rest and (reference is None or not _rest_is_a_group(groups, group))
    baseline = None if against_all else _level(groups, reference, groupby)
    is_several = group is None or pd.api.types.is_list_like(group)
    if group is None:
        wanted = [name for name in groups.categories if name != baseline]
    else:
        wanted = list(dict.fromkeys(_level(groups, name, groupby) for name in (group if is_several else [group])))
    if baseline in wanted or not wanted:
        raise InputError(
            f"Name a group to compare that is not the reference. {groupby!r} holds {listing(groups.categories)}."
        )

    everywhere = pd.Categorical.from_codes(np.zeros(len(groups), np.int8), [""])
    strata = everywhere if within is None else data.labels(within, "Within")
    blocks = combined([data.labels(key, "Block") for key in block_keys]) if block_keys else None
    samples = None if sample_key is None else data.labels(sample_key, "Sample key")
    labelled = np.logical_and.reduce(
        [each.codes >= 0 for each in (groups, strata, blocks, samples) if each is not None]
    )
    if not labelled.any():
        raise InputError("No cell has a value in every one of the columns that were named. Fill them in.")
    if len(wanted) * len(strata.categories) > MOST_COMPARISONS:
        raise InputError(
            f"That is {len(wanted) * len(strata.categories):,} comparisons, over the limit of {MOST_COMPARISONS:,}. "
            "Name columns of categories, not of measurements, or name fewer groups."
        )
    places = [None] if within is None else strata.categories
    comparisons = [Comparison(place, name, baseline or "rest") for place in places for name in wanted]
    is_single = within is None and not is_several
    return Design(groupby, groups, baseline, within, strata, blocks, samples, labelled, comparisons, is_single)


def combined(columns: Sequence[pd.Categorical]) -> pd.Categorical:
    """Return one label for each combination that occurs; none for a cell that lacks any."""
    if len(columns) == 1:
        return columns[0]
    codes, examples = distinct_rows(columns, np.logical_and.reduce([column.codes >= 0 for column in columns]))
    names = pd.Index([", ".join(column[row] for column in columns) for row in examples], dtype=object)
    return pd.Categorical.from_codes(
        codes, names if names.is_unique else [f"{name} #{i}" for i, name in enumerate(names)]
    )


def distinct_rows(columns: Sequence[pd.Categorical], used: Flags) -> tuple[np.ndarray, Codes]:
    """Number the combinations among the used cells, in order; -1 elsewhere. Return a cell of each too."""
    rows = np.flatnonzero(used)
    numbers = np.zeros(len(rows), np.int64)
    for column in columns:
        numbers = pd.factorize(numbers * len(column.categories) + column.codes[rows], sort=True)[0]
    codes, examples = np.full(len(used), -1, np.int32), np.empty(numbers.max(initial=-1) + 1, np.int64)
    codes[rows], examples[numbers] = numbers, rows
    return codes, examples


def _rest_is_a_group(groups: pd.Categorical, group: Any) -> bool:
    """A condition called "rest", as opposed to "stim", is a level like any other."""
    return "rest" in groups.categories and not (isinstance(group, str) and group == "rest")


def _level(labels: pd.Categorical, wanted: Any, column: str) -> str:
    name = str(int(wanted) if isinstance(wanted, float) and wanted.is_integer() else wanted)
    if name in labels.categories:
        return name
    alike = [level for level in labels.categories if level.strip().casefold() == name.strip().casefold()]
    if len(alike) != 1:
        raise InputError(
            f"The column {column!r} has no group {name!r}, only {listing(labels.categories, most=20)}."
            f"{did_you_mean(name, labels.categories)}"
        )
    return str(alike[0])
