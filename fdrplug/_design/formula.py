"""Formulas. Nothing in one is ever run: each factor is a column, or a fixed function of one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.levels import as_labels, folded, place_of

_LONGEST, _MOST_TERMS = 5000, 100_000
_USUAL_SPLINE_DF = 3
_NAME = r"`[^`]+`|[\w.]+"
_CALL = re.compile(rf"(?P<function>C|log|spline)\(\s*(?P<name>{_NAME})\s*(?:,\s*(?:df\s*=\s*)?(?P<df>[1-9]\d?)\s*)?\)")
_PIECE = re.compile(rf"(?<![\w.]){_CALL.pattern}|(?P<column>{_NAME})")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
_GRAMMAR = (
    "It takes columns of the sample sheet, joined by + - : * and /, and C(column), log(column) and "
    "spline(column, 3). A name with spaces goes in backticks."
)


@dataclass(frozen=True)
class Variable:
    """A column as a factor (``C``), as a number (no function), or through ``log`` or ``spline``."""

    column: str
    function: str = ""
    df: int | None = None

    @property
    def label(self) -> str:
        name = "`1`" if self.column == "1" else self.column  # which is the intercept's
        return f"{self.function}({name})" if self.function in ("log", "spline") else name

    def encoded(self, sheet: pd.DataFrame, levels: pd.Categorical) -> dict[str, Any]:
        """Return the variable's one or more columns of the model's data, by their names."""
        if self.function == "C":
            return {self.label: levels}
        values = numbers_in(sheet, self.column)
        if self.function == "log" and values.min() <= 0:
            text = f"{place_of(sheet, self.column)} holds {values.min():g}, which has no log. Use C() or spline()."
            raise InputError(text, code="no-log")
        if self.function != "spline" or (df := self.df or min(_USUAL_SPLINE_DF, len(set(values)) - 1)) < 2:
            return {self.label: np.log(values) if self.function == "log" else values}
        if df >= len(set(values)):
            text = f"A spline with {df} degrees of freedom needs over {df} different values of {self.column!r}."
            raise InputError(text, code="spline-too-flexible")
        from formulaic.transforms.cubic_spline import natural_cubic_spline

        basis = natural_cubic_spline(values, df=df, constraints="center")
        return {f"{self.label}{number}": np.asarray(column) for number, column in enumerate(basis.values(), 1)}


Term = tuple[Variable, ...]


def parse(formula: Any, sheet: pd.DataFrame, parameter: str = "design") -> list[Term]:
    """Return a formula's terms, simplest first. The intercept is always in the model, so it is not among them."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    def refusal(problem: str) -> InputError:
        return InputError(Parameter(parameter), f" {problem}. {_GRAMMAR}", code="bad-formula")

    if not isinstance(formula, str) or len(formula) > _LONGEST:
        raise refusal(f"must be a formula of at most {_LONGEST:,} characters")
    variables: dict[Variable, str] = {}

    def stand_in(piece: re.Match[str]) -> str:
        if (name := piece["name"] or piece["column"]) in ("0", "1") and not piece["function"]:
            return name
        if formula.strip().removeprefix("~")[piece.end() :].lstrip().startswith("(") or (
            piece["df"] and piece["function"] != "spline"
        ):
            raise refusal(f"cannot use {piece[0] + '(...)' * (not piece['df'])!r:.80}")
        return variables.setdefault(
            variable(sheet, name.strip("`"), piece["function"] or "", piece["df"]), f"v{len(variables)}"
        )

    plain = _PIECE.sub(stand_in, formula.strip().removeprefix("~"))  # formulaic sees no word of the user's
    if stray := re.search(r"[^\w\s()+\-:*/]|\*\s*\*", plain):
        raise refusal(f"cannot hold {stray[0]!r} there")
    groups = plain.count("(")
    if (1 + plain.count("v") / max(groups, 1)) ** groups * 2.0 ** min(plain.count("*"), 99) > _MOST_TERMS:
        raise refusal("has too many interactions")
    try:
        terms = [[factor.expr for factor in term.factors] for term in Formula(plain or "1")]
    except (FormulaicError, SyntaxError, RecursionError):
        raise refusal(f"cannot be read: {formula!r:.200}") from None
    by_name = {name: each for each, name in variables.items()}
    if any(name not in by_name for term in terms if term != ["1"] for name in term):
        raise refusal(f"cannot be read: {formula!r:.200}")
    if len({each.label for each in variables}) < len(variables):
        raise refusal("uses one column both as a factor and as a number")
    return [tuple(by_name[name] for name in term) for term in terms if term != ["1"]]


def variable(sheet: pd.DataFrame, name: str, function: str = "", df: str | None = None) -> Variable:
    """Look a column up. One that does not hold numbers is a factor."""
    alike = [name] if name in sheet else [label for label in sheet.columns if folded(label) == folded(name)]
    if len(alike) != 1:
        hint = did_you_mean(name, sheet.columns) or f" Its columns are {listing(sheet.columns, most=20) or 'none'}."
        source = sheet.attrs.get("source", "The sample sheet")
        raise InputError(f"{source} has no column {name!r}.{hint}", code="no-such-column")
    cells = sheet[column := alike[0]]
    if not function and cells.dtype.kind not in "iuf":
        levels = as_labels(cells).categories
        is_number = [bool(_NUMBER.fullmatch(level)) for level in levels]
        if isinstance(cells.dtype, pd.CategoricalDtype) or sum(is_number) <= max(3, len(levels) / 2) * (
            not all(is_number)
        ):
            function = "C"
    return Variable(column, function, int(df) if df else None)


def numbers_in(sheet: pd.DataFrame, column: str) -> Floats:
    """Return a column as numbers, with decimal points or commas."""
    levels = as_labels(sheet[column])
    if (numbers := _numbers(levels.categories)) is None:
        odd = next((level for level in levels.categories if not _NUMBER.fullmatch(level)), None)
        odd = odd or next(level for level in levels.categories if "," in level)
        raise InputError(
            f"{place_of(sheet, column)} is used as a number, but holds {odd!r}. Write numbers without units or marks "
            "between thousands, and NA where there is none; or, if these are levels, put the column in C().",
            code="not-a-number",
        )
    return np.append(numbers, np.nan)[levels.codes]


def written(terms: Iterable[Term], sheet: pd.DataFrame | None = None) -> str:
    """Write terms as a formula. With the `sheet`, numbers that are levels keep their C(), or would read as a slope."""

    def label(each: Variable) -> str:
        is_marked = each.function == "C" and sheet is not None and not variable(sheet, each.column).function
        return f"C({each.label})" if is_marked else each.label

    return "~ " + (" + ".join(":".join(map(label, term)) for term in terms) or "1")


def factor_notes(terms: Iterable[Term], sheet: pd.DataFrame) -> list[Message]:
    """Point out the numeric columns whose values look like labels."""
    notes = []
    for column in dict.fromkeys(each.column for term in terms for each in term if not each.function):
        values, counts = np.unique(numbers_in(sheet, column), return_counts=True)
        if len(values) > 2 and counts.min() > 1:
            text = (
                f"{column!r} was taken as a number, with one straight line through its {len(values):,} values. If "
                f"these are labels, such as batches, or the response is not linear, write C({column})."
            )
            notes.append(Message(text, code="numeric-like-factor"))
    return notes


def _numbers(levels: pd.Index) -> Floats | None:
    commas = [level for level in levels if "," in level]
    may_be_thousands = commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", level) for level in commas)
    if may_be_thousands or not all(_NUMBER.fullmatch(level) for level in levels):
        return None
    numbers = np.array([float(level.replace(",", ".")) for level in levels])
    return numbers if np.isfinite(numbers).all() else None
