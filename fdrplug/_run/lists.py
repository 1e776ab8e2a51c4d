"""P-values to lists: one for each level of a stacked table or one for all, of the features or of their groups."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.record import Revision, Statement, Summary
from fdrplug._core.result import Result, amend, make_result
from fdrplug._design.design import Design
from fdrplug._design.levels import Codes
from fdrplug._run.pooled import shares
from fdrplug._run.runner import Key, Run
from fdrplug._run.stack import StackedRecord
from fdrplug._stats.fdr.pi0 import estimate_pi0
from fdrplug._stats.fdr.pvalues import count_tested, landmark_warnings, landmarks
from fdrplug.methods import two_stages
from fdrplug.methods.adjust import AdjustRecord, adjust, guarantee_of, scaled_weights, total_tests, untested
from fdrplug.methods.two_stages import Groups, Members, TwoStageRecord

_OF_THE_SOURCE = ("addon_method", "source", "hypothesis", "compared")
_OF_THE_FEATURES = ("spike-at-one", "filtered-table")
_PEEKED_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Family:
    """The tests of one level."""

    pvalues: Floats
    dress: Callable[[Result], Result]
    """Gives a result with a row for each test its names, and any further columns."""
    n_tests: int | None = None
    weights: Floats | None = None
    keys: pd.Series | None = None
    """Each test's group, as `feature_keys` returns it."""


@dataclass(frozen=True, eq=False)
class ListsRecord(StackedRecord):
    """Keeps the rows in their `order`, and the totals of the lists up to date."""

    order: Codes | None = None
    members: Members | None = None

    def table(self) -> pd.DataFrame:
        return super().table() if self.order is None else super().table().iloc[self.order]

    def at(self, table: pd.DataFrame, alpha: float) -> Revision:
        record = replace(self, results={key: part.at(alpha) for key, part in self.parts.items()})
        return Revision(dict(record.table().items()), record.totals(), record)

    def totals(self) -> dict[str, Any]:
        if self.members is None:
            return self.entries()
        return {"n_confirmed": sum(part._summary["n_confirmed"] for part in self.parts.values()), **self.entries()}

    def statements(self, summary: Summary, *, alone: bool) -> list[Statement]:
        return super().statements(summary, alone=alone) if self.members is None else [self.members.statement(summary)]


def adjusted(families: Mapping[Key, Family], fdr_scope: str, **options: Any) -> dict[Key, Result]:
    """Return each level's result. `options` are `adjust`'s ``method``, ``alpha`` and ``pi0``."""
    results: dict[Key, Result] = {}
    is_whole = fdr_scope == "overall" or not any(count_tested(each.pvalues) for each in families.values())
    for batch in [families] if is_whole else [{key: each} for key, each in families.items()]:
        own = list(batch.values())
        if own[0].keys is None:
            parts = [each.dress(part) for each, part in zip(own, _together(own, options, not is_whole), strict=True)]
        else:
            parts = _in_two_stages(own, options, not is_whole)
        results |= zip(batch, parts, strict=True)
    return results


def stack(
    parts: Mapping[Key, Result],
    rows: Sequence[Codes] | None,
    levels: Sequence[str],
    within: str | None,
    fdr_scope: str,
) -> Result:
    """Join what `adjusted` returned. With each level's `rows` in the input, the features keep the input's order."""
    run = Run(Design(within=within, is_stacked=True), parts=dict(parts), levels=tuple(levels), is_pooled=True)
    for key, part in parts.items():
        if not part._summary["n_tested"]:
            run.leave_out(key, "comparison", " / ".join(key), "no p-values")
    whole, members = run.finish(fdr_scope), None
    order = None if rows is None else np.argsort(np.concatenate(rows))
    if seconds := {key: found for key, part in parts.items() if (found := members_of(part))}:
        ends = np.cumsum([0, *(len(part._table) for part in parts.values())])
        groups = np.concatenate(
            [
                np.where(each.groups < 0, -1, each.groups + end)
                for each, end in zip(seconds.values(), ends, strict=False)
            ]
        )
        features = stack({key: each.result for key, each in seconds.items()}, rows, levels, within, fdr_scope)
        members, order = Members(features, groups if order is None else groups[order]), None
    record = ListsRecord(run.parts, tuple(levels), order, members)
    table = whole._table if order is None else whole._table.iloc[order]
    return amend(replace(whole, _table=table), record=record, summary=record.totals())


def members_of(result: Result) -> Members | None:
    """Return the second stage of a result whose rows are groups of features."""
    return result._record.members if isinstance(result._record, TwoStageRecord | ListsRecord) else None


def on_features(result: Result, change: Callable[[Result], Result]) -> Result:
    """Add the input's columns by `change`. Groups get the text that all of a group's features share, such as a name."""
    if (members := members_of(result)) is None:
        return change(result)
    features, rows = change(members.result), np.flatnonzero(members.groups >= 0)
    groups, example = members.groups[rows], np.zeros(len(result._table), np.int64)
    example[groups[::-1]] = rows[::-1]
    taken = {*result._table, *result._table.index.names, "feature_key", "direction"}

    def is_shared(cells: pd.Series, most: int | None) -> bool:
        return cells.array[rows[:most]].equals(cells.array[example[groups[:most]]])

    shared = {
        name: cells.iloc[example]
        for name, cells in features._table.items()
        if name not in taken and cells.dtype.kind == "O" and is_shared(cells, _PEEKED_ROWS) and is_shared(cells, None)
    }
    notes = [note for note in features.notes if note not in members.result.notes]
    warnings = [warning for warning in features.warnings if warning not in members.result.warnings]
    record = replace(cast(TwoStageRecord | ListsRecord, result._record), members=replace(members, result=features))
    return amend(result, leading=shared, record=record, notes=notes, warnings=warnings)


def _joined(families: Sequence[Family]) -> tuple[Floats, Floats | None]:
    weights = None if families[0].weights is None else np.concatenate([np.asarray(each.weights) for each in families])
    return np.concatenate([each.pvalues for each in families]), weights


def _together(families: Sequence[Family], options: Mapping[str, Any], may_be_empty: bool) -> list[Result]:
    """Adjust the tests of these levels as one family, and give each level its rows."""
    pvalues, weights = _joined(families)
    if may_be_empty and not count_tested(pvalues):
        return [untested(pvalues.size, options["method"], options["alpha"], weighted=families[0].weights is not None)]
    sizes = [each.n_tests or count_tested(each.pvalues) for each in families]
    for each, size in zip(families, sizes, strict=True):
        total_tests(count_tested(each.pvalues) or 1, size or 1)  # too few in one level must not be made up by another
    whole = adjust(pvalues, weights=weights, n_tests=sum(sizes) or None, **options)
    return [whole] if len(families) == 1 else shares(whole, [each.pvalues.size for each in families], sizes)


def _in_two_stages(families: Sequence[Family], options: Mapping[str, Any], may_be_empty: bool) -> list[Result]:
    if any((each.n_tests or 0) > count_tested(each.pvalues) for each in families):
        raise InputError(
            Parameter("feature_key"),
            " needs every test, since a group's p-value allows for how many features it has, but the table holds only "
            "some. Give every row.",
            code="needs-every-test",
        )
    method, coded = options["method"], [pd.factorize(each.keys) for each in families]
    joined = [
        two_stages.join(each.pvalues, codes, len(names), each.weights, method)
        for each, (codes, names) in zip(families, coded, strict=True)
    ]
    of_groups = [Family(each.pvalues, amend, weights=each.weights) for each in joined]
    if method == "storey" and isinstance(estimator := options.get("pi0", "auto"), str):
        # Combining blurs the signs of a hidden factor. The features show them, and have no smaller share of true nulls.
        pvalues, weights = _joined(families)
        share = estimate_pi0(pvalues, estimator, None if weights is None else scaled_weights(weights, pvalues, None))
        notes, warnings = (list(filter(None, [each])) for each in (share.note, share.warning))
        firsts = [
            amend(first, notes=notes, warnings=warnings, summary={"pi0_estimator": share.estimator})
            for first in _together(of_groups, {**options, "pi0": share.value}, may_be_empty)
        ]
    else:
        firsts = _together(of_groups, options, may_be_empty)
    every = np.concatenate([each.qvalues for each in firsts])
    return [
        _both_stages(family, codes, pd.Index(np.asarray(names)), groups, first, every, method, len(families) > 1)
        for family, (codes, names), groups, first in zip(families, coded, joined, firsts, strict=True)
    ]


def _both_stages(
    family: Family,
    codes: Codes,
    names: pd.Index,
    groups: Groups,
    first: Result,
    every: Floats,
    method: str,
    pooled: bool,
) -> Result:
    """`first` has the q-values of this level's groups, and `every` those of all groups in their family."""
    alpha, key = first._summary["alpha"], getattr(family.keys, "name", None)
    scope = "Over all comparisons together, not within each: " * pooled
    before, after = two_stages.sentences(method, str(key or "a key"))
    steps = [before, *first._record.methods(first._summary, alone=True), after]
    of_group, is_familywise = np.r_[first.qvalues, np.nan][codes], first._record.own.is_familywise
    columns = {
        "pvalue": family.pvalues.copy(),
        "feature_key": pd.Categorical.from_codes(codes, names),
        "group_qvalue": of_group,
        "qvalue": two_stages.second_qvalues(groups.inside, of_group, every, method),
    }
    # Combined p-values are not uniform, so the signs of a faulty table are read from the features'.
    warnings = [each for each in first.warnings if each.code not in _OF_THE_FEATURES]
    warnings += landmark_warnings(*landmarks(family.pvalues), truncated=False)
    lacking = int(np.count_nonzero((codes < 0) & ~np.isnan(family.pvalues)))
    text = f"{lacking:,} of the {count_tested(family.pvalues):,} tests have no group in "
    unkeyed = [Message(text, Parameter("feature_key"), ", and were left out.", code="rows-without-group")] * (
        lacking > 0
    )
    is_most = 2 * lacking > count_tested(family.pvalues)
    second = make_result(
        f"Second stage of {first._summary['method']}",
        columns,
        index=None,
        alpha=alpha,
        guarantee=_scoped(scope, two_stages.second_guarantee(method)),
        record=AdjustRecord(False, sentences=steps, is_familywise=is_familywise),
        warnings=[*warnings, *unkeyed * is_most],
        notes=[*first.notes, *unkeyed * (not is_most)],
    )
    members = Members(second := family.dress(second), codes)
    confirmed, features = members.confirmed(alpha, len(names)), second._table.index.get_level_values(-1)
    leading = {
        "n_features": groups.sizes,
        "n_confirmed": confirmed,
        "best_feature": np.where(groups.best < 0, None, features[groups.best].astype(str)),
    }
    return amend(
        first,
        leading=leading,
        index=names.rename("feature" if key in (None, "group", "comparison", "within") else key),
        guarantee=_scoped(scope, guarantee_of(method, "the groups of features")),
        record=TwoStageRecord(first._record.own.baseline() is None, members, is_familywise=is_familywise),
        summary={
            **{name: second._summary[name] for name in _OF_THE_SOURCE if name in second._summary},
            "method": f"{first._summary['method']} on groups of features",
            "feature_key": key,
            "n_confirmed": confirmed.sum(),
            "warnings": second.warnings,
            "notes": [note for note in second.notes if note.code != "tool-comparison"],
        },
    )


def _scoped(scope: str, guarantee: str) -> str:
    return f"{scope}{guarantee[0].lower()}{guarantee[1:]}" if scope else guarantee
