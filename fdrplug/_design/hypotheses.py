"""From what a user asks of `compare` to a Design: the model's terms, and the contrasts and terms to test."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.design import EACH, Comparison, Design, check_column, choose_design
from fdrplug._design.formula import Term, Variable, parse, variable, written
from fdrplug._design.levels import as_labels, as_names


def model_design(
    sheet: pd.DataFrame, known: Design, *, design: str | None, contrast: Any, test: Any, adjust_for: Sequence[str] = ()
) -> Design:
    """Complete what is `known` from the reading. Without a formula, the model holds the blocks and what is tested."""
    formula, contrasts, tests = design if design is not None else known.formula, _contrasts(contrast), as_names(test)
    terms = [] if formula is None else parse(formula, sheet)
    if not contrasts and not tests and known.comparisons:
        levels = [level for each in known.comparisons for level in each.treatment]
        contrasts = [(known.condition, levels, known.comparisons[0].control)]
    elif not contrasts and not tests:
        contrasts = _as_in_r(terms if design is None else [], sheet, written(terms))
    keys: dict[str, Any] = {"blocks": known.blocks, "within": known.within, "sample_key": known.sample_key}
    chosen = [
        choose_design(
            sheet, variable(sheet, str(factor)).column, _one_or_list(treatment), control, pooled=False, **keys
        )
        for factor, treatment, control in contrasts
    ]
    tested = [parse(f"`{text}`" if text in sheet else text, sheet, "test") for text in tests]
    asked: list[Term] = [(Variable(one.condition, "C"),) for one in chosen]
    asked += [
        part for test in tested for term in test for size in range(len(term)) for part in combinations(term, size + 1)
    ]
    if design is None:
        terms = _joined([term for term in terms if not _repeats_a_factor(term, asked, sheet)], asked)
    added = [*(variable(sheet, name, "C") for name in known.blocks), *(variable(sheet, name) for name in adjust_for)]
    terms = [*(term for term in _joined(terms, [(each,) for each in added]) if term not in terms), *terms]
    labels = {*known.blocks, known.sample_key}  # numbered donors are levels
    terms = [tuple(Variable(each.column, "C") if each.column in labels else each for each in term) for term in terms]
    comparisons = [each for one in chosen for each in one.comparisons]
    comparisons += [
        Comparison(text, (), None, terms=_with_interactions(test, terms))
        for text, test in zip(tests, tested, strict=True)
    ]
    for one in chosen:
        _require(one.condition in {each.column for term in terms for each in term}, one.condition, terms)
    factors = {each.column for term in terms for each in term if each.function == "C"} - {
        one.condition for one in chosen
    }
    units = None if known.sample_key is None else as_labels(sheet[known.sample_key])
    warnings = [warning for name in sorted(factors) for warning in check_column(sheet, name, units)]
    return replace(
        known,
        comparisons=tuple(dict.fromkeys(comparisons)),
        blocks=(),
        terms=tuple(terms),
        is_stacked=known.within is not None or len(comparisons) > 1 or any(one.is_stacked for one in chosen),
        notes=tuple(note for one in chosen for note in one.notes),
        warnings=(*warnings, *(warning for one in chosen for warning in one.warnings)),
    )


def _joined(terms: list[Term], more: list[Term]) -> list[Term]:
    """Add the terms whose columns no term has yet, with each column in the form that it already has."""
    terms = list(terms)
    for term in more:
        forms = {each.column: each for known in terms for each in known}
        if {each.column for each in term} not in [{each.column for each in known} for known in terms]:
            terms.append(tuple(forms.get(each.column, each) for each in term))
    return terms


def _repeats_a_factor(term: Term, asked: list[Term], sheet: pd.DataFrame) -> bool:
    """Whether a term of an R object's design is a tested factor under another name, as edgeR's 'group' is."""
    columns, tested = [each.column for each in term], {each.column: each.function for own in asked for each in own}
    return tested.keys().isdisjoint(columns) and any(
        (sheet[columns].groupby(sheet[name], observed=True).nunique() <= 1).all(axis=None)
        for name, function in tested.items()
        if function == "C"
    )


def _contrasts(contrast: Any) -> list[tuple[Any, Any, Any]]:
    if contrast is None:
        return []
    items = list(contrast) if pd.api.types.is_list_like(contrast) else [contrast]
    contrasts = items if all(map(pd.api.types.is_list_like, items)) else [items]
    if any(len(each) != 3 for each in contrasts):
        text = f" must be a column, the treatment's level and the control's, or a list of such, not {contrast!r:.80}."
        raise InputError(Parameter("contrast"), text, code="bad-contrast")
    return [tuple(each) for each in contrasts]


def _one_or_list(levels: Any) -> Any:
    return levels[0] if isinstance(levels, list | tuple) and len(levels) == 1 else levels


def _as_in_r(terms: list[Term], sheet: pd.DataFrame, formula: str) -> list[tuple[Any, Any, Any]]:
    """An R object's last factor has a reference level, with which the others are compared."""
    if terms and len(terms[-1]) == 1 and isinstance(sheet[factor := terms[-1][0].column].dtype, pd.CategoricalDtype):
        reference, *others = as_labels(sheet[factor]).categories
        return [(factor, others[0] if len(others) == 1 else EACH, reference)]
    raise InputError(
        f"Say what to test{f' in {formula}' * (formula != '~ 1')}: two levels of a column with ",
        Parameter("contrast"),
        ", or a slope or a whole term with ",
        Parameter("test"),
        ".",
        code="nothing-to-test",
    )


def _with_interactions(test: list[Term], terms: list[Term]) -> tuple[Term, ...]:
    """A term has no meaning apart from the interactions that hold it, so they are tested with it."""
    _require(bool(test), "1", terms)
    columns = [{each.column for each in term} for term in terms]
    wanted = [{each.column for each in term} for term in test]
    for term, own in zip(test, wanted, strict=True):
        _require(own in columns, written([term])[2:], terms)
    return tuple(term for term, own in zip(terms, columns, strict=True) if any(each <= own for each in wanted))


def _require(is_there: bool, name: str, terms: list[Term]) -> None:
    if not is_there:
        text = f"{name!r} is not in the design, {written(terms)}. Add it to "
        raise InputError(Message(text, Parameter("design"), ".", code="not-in-design"))
