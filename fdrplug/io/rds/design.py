"""Which comparison of an R design the user means, and which samples are on its two sides."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug.io.rds.view import RObject

Contrast = tuple[str, str, str]
_INTERCEPTS = ("(intercept)", "intercept", "x.intercept.")
_HOW = (
    " Choose with ",
    Parameter("coef"),
    ", or with ",
    Parameter("contrast"),
    ": a factor, the treatment and the control.",
)


@dataclass(frozen=True)
class Choice:
    """The user's ``coef`` and ``contrast``; at most one is set."""

    coef: str | int | None = None
    contrast: Contrast | None = None

    @classmethod
    def checked(cls, coef: Any, contrast: Any) -> "Choice":
        if coef is not None and contrast is not None:
            raise InputError(
                "Give ", Parameter("coef"), " or ", Parameter("contrast"), ", not both.", code="coef-and-contrast"
            )
        if contrast is not None:
            if isinstance(contrast, str) or not hasattr(contrast, "__len__") or len(contrast) != 3:
                raise InputError(
                    Parameter("contrast"),
                    f" must be (factor, treatment, control), not {contrast!r:.80}.",
                    code="bad-contrast",
                )
            factor, treatment, control = map(str, contrast)
            if treatment == control:
                raise InputError(
                    Parameter("contrast"),
                    f" compares {treatment!r} with itself. Name two different levels.",
                    code="one-group",
                )
            return cls(contrast=(factor, treatment, control))
        if coef is None or isinstance(coef, str):
            return cls(coef)
        if isinstance(coef, bool) or not isinstance(coef, numbers.Real) or not float(coef).is_integer():
            raise InputError(
                Parameter("coef"),
                f" must be one coefficient's name, or its number from 1 as in R, not {coef!r:.80}.",
                code="bad-coef",
            )
        return cls(int(float(coef)))

    @property
    def is_empty(self) -> bool:
        return self.coef is None and self.contrast is None


@dataclass(frozen=True)
class Design:
    """A model matrix, with the term that each column belongs to if R recorded it."""

    matrix: pd.DataFrame
    terms: NDArray[Any] | None
    samples: pd.DataFrame | None = None

    @classmethod
    def of(cls, fit: RObject) -> "Design | None":
        design = fit.get("design")
        if design is None or design.attribute("dim") is None:
            return None
        terms, samples = design.attribute("assign"), fit.get("samples") or fit.get("targets")
        table = samples.frame() if samples is not None and samples.is_frame else None
        return cls(design.matrix(), None if terms is None else terms.raw(), table)

    def is_reference(self, used: NDArray[np.bool_], level: str) -> bool:
        """Whether `level` can only be the reference: no other is left, or it names just the reference's samples."""
        term = self.term_of(used)
        if term.sum() == 1:
            return True
        is_reference = (self.matrix.loc[:, term] == 0).all(axis=1).to_numpy()
        word = re.compile(rf"(?<![a-z]){re.escape(level)}(?![a-z])", re.IGNORECASE)
        labels = [self.matrix.index]
        if self.samples is not None:
            labels += [self.samples.index, *(cells for _, cells in self.samples.items())]
        return any(np.array_equal([bool(word.search(str(cell))) for cell in cells], is_reference) for cells in labels)

    def term_of(self, columns: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return columns if self.terms is None else np.isin(self.terms, self.terms[columns])


def pick_coefficient(names: Sequence[str], coef: str | int | None, name: str) -> int:
    """Return the position of the coefficient that was asked for, or of the only candidate."""
    if coef is None:
        candidates = [position for position, label in enumerate(names) if label.casefold() not in _INTERCEPTS]
        if len(names) == 1 or len(candidates) == 1:
            return candidates[0] if candidates else 0
        shown = listing([names[position] for position in candidates], most=30)
        raise InputError(
            f"{name} has several coefficients that could be tested: {shown}.", *_HOW, code="several-coefficients"
        )
    if isinstance(coef, str) and (position := find_name(coef, names)) is not None:
        return position
    if str(coef).isdecimal() and 1 <= int(coef) <= len(names):
        return int(coef) - 1
    raise InputError(
        f"{name} has no coefficient {coef!r}. Numbered from 1, they are {listing(names, most=30)}."
        f"{did_you_mean(coef, names)}",
        code="unknown-coefficient",
    )


def find_name(wanted: str, names: Sequence[str]) -> int | None:
    """Find a name as typed, or else in the only letter case in which it occurs."""
    if wanted in names:
        return list(names).index(wanted)
    near = [position for position, name in enumerate(names) if name.casefold() == wanted.casefold()]
    return near[0] if len(near) == 1 else None


def spelled(wanted: str, names: Sequence[str], what: str) -> str:
    """Return a name as the object spells it."""
    if (position := find_name(wanted, names)) is None:
        raise InputError(
            f"There is no {what} {wanted!r}, only {listing(names, most=20)}.{did_you_mean(wanted, names)}",
            code="unknown-name",
        )
    return names[position]


def check_levels(fit: RObject, choice: Choice) -> None:
    """Catch a misspelt reference level, if the fit kept its samples' groups."""
    group = fit.get("samples", "group", "levels") or fit.get("targets", "group", "levels")
    if group is not None and choice.contrast is not None:
        levels = [str(level) for level in group.raw()]
        if any(find_name(level, levels) is not None for level in choice.contrast[1:]):
            for level in choice.contrast[1:]:
                spelled(level, levels, f"{choice.contrast[0]} level")


def contrast_weights(
    names: Sequence[str], choice: Choice, name: str, design: Design | None = None
) -> tuple[Floats, str, list[Message]]:
    """Return the weight of each coefficient in the comparison, its name, and warnings."""
    weights = np.zeros(len(names))
    if choice.contrast is None:
        weights[position := pick_coefficient(names, choice.coef, name)] = 1
        return weights, names[position], []
    factor, treatment, control = choice.contrast
    title, squeezed = f"{factor} {treatment} vs {control}", [label.replace(" ", "") for label in names]
    for sign, (first, second) in ((1, (treatment, control)), (-1, (control, treatment))):
        for label in (f"{first}-{second}", f"{factor}{first}-{factor}{second}"):  # as makeContrasts names them
            if (column := find_name(label.replace(" ", ""), squeezed)) is not None:
                weights[column] = sign
                return weights, title, []
    absent = []
    for sign, level in ((1, treatment), (-1, control)):
        columns = [column for label in (factor + level, level) if (column := find_name(label, names)) is not None]
        if columns:
            weights[columns[0]] = sign
        else:
            absent.append(level)
    if len(absent) == 2 or (absent and not _has_reference_level(names, weights != 0, design)):
        held = listing(names, most=30)
        raise InputError(
            f"{name} has no coefficient for level {listing(absent)} of {factor!r}, only {held}.",
            *_HOW,
            code="unknown-level",
        )
    if not absent or (design and _fits(design, names) and design.is_reference(weights != 0, absent[0])):
        return weights, title, []
    coefficient = names[int(np.flatnonzero(weights)[0])]
    doubt = Message(
        f"{absent[0]!r} has no coefficient, so it was taken to be the reference level of {factor!r}, whose name the "
        f"fit does not record. If it is misspelt, this is not the comparison that you meant: the fit has "
        f"{listing(names, most=30)}. To test against the reference without naming it, give ",
        Parameter("coef", coefficient),
        ".",
        code="reference-assumed",
    )
    return weights, title, [doubt]


def _fits(design: Design, names: Sequence[str]) -> bool:
    """After contrasts.fit(), the coefficients are no longer the design's."""
    return list(design.matrix.columns) == list(names) and design.terms is not None


def _has_reference_level(names: Sequence[str], used: NDArray[np.bool_], design: Design | None) -> bool:
    if design is None or not _fits(design, names):
        return any(label.casefold() in _INTERCEPTS for label in names)
    return bool((design.matrix.loc[:, design.term_of(used)] == 0).all(axis=1).any())
