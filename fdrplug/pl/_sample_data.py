"""A result's samples and features, under the names that the user knows them by."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.annotate import feature_labels
from fdrplug._core.display import top_rows
from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.plot_data import SampleValues, suspect_names
from fdrplug._core.result import Result, named_sides
from fdrplug._design.design import Comparison
from fdrplug._design.experiment import Experiment
from fdrplug._design.levels import as_labels
from fdrplug.pl._canvas import lacks, numbers_of, parts_of

LONGEST_NAME = 16

_LOGGED = {"counts": "log₂(normalised count + 1)", "intensity": "log₂ normalised intensity"}
_AS_GIVEN = {"counts": "Count", "intensity": "Intensity", "log": "Log value", "proportions": "Proportion"}


def samples_of(result: Result) -> SampleValues | None:
    """Return the samples of one comparison, or of several if they are the same in all."""
    parts = parts_of(result)
    given, others = parts[0]._record.own.sample_values(), (part._record.own.sample_values() for part in parts[1:])
    if not given or not all(other and other.source is given.source for other in others):
        return None
    summary, experiment = parts[0]._summary, parts[0]._experiment
    units = _AS_GIVEN if summary.get("normalization") == "none" else _AS_GIVEN | _LOGGED
    has_totals = experiment is not None and experiment.totals is not None
    given = replace(
        given,
        unit=given.unit or units.get("proportions" if has_totals else summary.get("data_kind", ""), "Value"),
        levels=list(as_labels(given.groups).categories),
        suspects=sorted(suspect_names(each for part in parts for each in part.warnings) & set(given.names)),
    )
    if experiment is None or list(map(str, experiment.samples.index)) != list(given.names):
        return given
    comparisons = [each for part in parts if (each := comparison_of(part))]
    return _with_sheet(given, experiment, comparisons) if comparisons else replace(given, sheet=experiment.samples)


def needs_values(result: Result) -> tuple[SampleValues, Floats]:
    """Return the samples and their values, or say that they are lacking."""
    if (given := samples_of(result)) is None or (values := given.values()) is None:
        raise lacks(result, "the samples' values (kept up to 10 million of them)")
    return given, values


def shown_names(given: SampleValues) -> list[str]:
    """Name the samples on a plot. Long names, such as the paths of raw files, lose the words that all of them share."""
    if max(map(len, given.names)) <= LONGEST_NAME:
        return list(given.names)
    words = [re.split(r"([\W_]+)", name) for name in given.names]  # with the separators between them
    start, end = _n_shared(words), _n_shared([own[::-1] for own in words])
    names = ["".join(own[start : len(own) - end]) for own in words]
    return names if all(names) else list(given.names)


def _n_shared(words: list[list[str]]) -> int:
    alike = [len(set(each)) == 1 for each in zip(*words, strict=False)]
    return [*alike, False].index(False)


def comparison_of(part: Result) -> Comparison | None:
    """Return what one result compares, if it came from an Experiment."""
    experiment: Experiment | None = part._experiment
    return None if experiment is None else experiment._comparison(part._summary.get("comparison"))


def sides_of(result: Result) -> tuple[str, str] | None:
    """Return the treatment's and the control's names. The first is empty if the comparisons share only the control."""
    treatments, controls = map(set, zip(*map(named_sides, parts_of(result)), strict=True))
    if len(controls) > 1 or "" in controls:
        return None
    return treatments.pop() if len(treatments) == 1 else "", controls.pop()


def comparison_names(keys: Iterable[tuple[object, ...]]) -> list[str]:
    """Name comparisons by the labels in which they differ."""
    levels = list(zip(*keys, strict=True))
    differing = [level for level in levels if len(set(level)) > 1] or levels
    return [", ".join(map(str, labels)) for labels in zip(*differing, strict=True)]


def levels_in(given: SampleValues, column: str | None) -> pd.Categorical:
    """Return each sample's level in a column of the sheet; by default, its group."""
    if column is None or column == given.factor:
        return pd.Categorical(given.groups, given.levels)
    names = [] if given.sheet is None else list(given.sheet.columns)
    if given.sheet is None or column not in names:
        hint = f" It has {listing(names, most=12)}." if names else " Analyse an Experiment, to keep a sample sheet."
        text = f"The sample sheet has no column {column!r}.{did_you_mean(column, names) or hint}"
        raise InputError(text, code="no-such-column")
    levels = as_labels(given.sheet[column])
    return levels.add_categories("missing ").fillna("missing ") if levels.isna().any() else levels


def best_rows(result: Result, count: int) -> NDArray[np.intp]:
    """Return the rows of the best discoveries. Several comparisons give theirs in turn, and each feature once."""
    if len(result.comparisons) < 2:
        return top_rows(result._table, result._record, min(count, result.n_discoveries))
    rows = top_rows(result._table, result._record, result.n_discoveries if count else 0)
    labels = result._table.index[rows].to_frame(index=False).iloc[:, :-1]
    rows = rows[np.argsort(labels.groupby(list(labels), observed=True).cumcount().to_numpy(), kind="stable")]
    return rows[~result._table.index[rows].get_level_values(-1).duplicated()][:count]


def rows_named(table: pd.DataFrame, names: Iterable[object]) -> NDArray[np.intp]:
    """Find features by id or symbol. Of several rows with one name, take that with the lowest q-value."""
    ids, symbols = pd.Series(table.index.get_level_values(-1).astype(str)), pd.Series(feature_labels(table))
    qvalues, rows = np.nan_to_num(table["qvalue"].to_numpy(), nan=np.inf), []
    for name in map(str, names):
        if not len(found := ids.index[ids == name]) and not len(found := ids.index[symbols == name]):
            members = (ids + ";" + symbols).str.casefold().str.split(";").explode()
            found = members.index[members == name.casefold()]
        if not len(found):
            text = f"No feature has the id or the symbol {name!r}.{did_you_mean(name, symbols.unique())}"
            raise InputError(text, code="no-such-feature")
        rows.append(found[np.argmin(qvalues[found])])
    return np.array(rows, np.intp)


def chosen_rows(result: Result, wanted: int | str | Iterable[object]) -> NDArray[np.intp]:
    """Return the rows of so many of the best discoveries, or of the features with these names."""
    if isinstance(wanted, int | np.integer):
        return best_rows(result, max(int(wanted), 0))
    return rows_named(result._table, [wanted] if isinstance(wanted, str) else wanted)


def _with_sheet(given: SampleValues, experiment: Experiment, comparisons: list[Comparison]) -> SampleValues:
    design, columns, first = experiment._design, experiment._labels.columns, comparisons[0]
    asked = {each.column for own in comparisons for term in own.terms for each in term}
    tested = [name for name in columns if name in asked or name in {own.factor for own in comparisons}]
    if design.terms:
        order = np.lexsort([columns[name].codes for name in reversed(tested)])
        groups = [" ".join(row) for row in zip(*(columns[name] for name in tested), strict=True)]
        levels = list(dict.fromkeys(groups[row] for row in order))
        if numbers_of(levels) is None:
            levels.sort(key=lambda level: level not in (first.control or ()))
    else:
        levels = [first.reference, first.group]
        groups = [levels[place < experiment._n_treated] for place in range(len(given.names))]
    factors = [each.column for term in design.terms for each in term if each.function == "C"]
    others = (name for name in (*design.blocks, *factors) if name not in tested and len(columns[name].categories) > 1)
    if (block := next(others, None)) is not None:
        given = replace(given, blocks=list(columns[block]), block_name=block)
    about = {"factor": ", ".join(tested), "tested": tested, "sheet": experiment.samples}
    return replace(given, groups=groups, levels=levels, **about)
