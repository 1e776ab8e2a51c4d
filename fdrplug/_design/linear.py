"""A Design's terms as a model matrix, and its comparisons as hypotheses. Confounding among terms is found here."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.design import Comparison, ConfoundedError, Design, Labels, described
from fdrplug._design.formula import Term, written
from fdrplug._design.levels import Codes, Flags
from fdrplug._design.model import Hypothesis

_TINY = 1e-8
_MOST_COLUMNS = 5000


@dataclass(frozen=True, eq=False)
class LinearDesign:
    """The model's columns for some samples, of which those that the earlier ones do not span are `kept`."""

    labels: Labels
    data: pd.DataFrame
    """The variables, encoded."""
    names_of: dict[str, list[str]]
    """The columns of `data` that come from each column of the sheet."""
    spec: Any
    full: Floats
    terms: list[Term]
    """Each column's."""
    kept: Flags

    @classmethod
    def of(cls, sheet: pd.DataFrame, design: Design) -> "LinearDesign":
        from formulaic import SimpleFormula, model_matrix
        from formulaic.parser.types import Factor
        from formulaic.parser.types import Term as Product

        labels = Labels.of(sheet, design)
        variables = dict.fromkeys(each for term in design.terms for each in term)
        encoded = {each: each.encoded(sheet, labels.columns[each.column]) for each in variables}
        data = pd.DataFrame(
            {name: values for own in encoded.values() for name, values in own.items()}, range(len(sheet))
        )
        for each in (each for each in variables if each.function != "C" and _may_be_centred(each, design.terms)):
            data[list(encoded[each])] -= data[
                list(encoded[each])
            ].mean()  # dates and the like would swamp the intercept
        products = {
            Product([Factor(name, eval_method="lookup") for name in names]): term
            for term in design.terms
            for names in product(*(encoded[each] for each in term))
        }
        sizes = {name: len(cells.cat.categories) if cells.dtype == "category" else 1 for name, cells in data.items()}
        if sum(np.prod([float(sizes[factor.expr]) for factor in own.factors]) for own in products) > _MOST_COLUMNS:
            raise InputError(
                f"The design has over {_MOST_COLUMNS:,} coefficients. Leave terms out.", code="no-replicates"
            )
        intercept = Product([Factor("1", eval_method="literal")])
        matrix = model_matrix(SimpleFormula([intercept, *products]), data, output="numpy", context={})
        spec, full = matrix.model_spec, np.asarray(matrix, np.float64)
        terms = [products.get(own, ()) for own, columns in spec.term_indices.items() for _ in columns]
        names_of: dict[str, list[str]] = {}
        for each, own in encoded.items():
            names_of.setdefault(each.column, []).extend(own)
        return cls(labels, data, names_of, spec, full, terms, _independent(full))

    @property
    def matrix(self) -> Floats:
        return np.ascontiguousarray(self.full[:, self.kept])

    def notes(self) -> list[Message]:
        """Name the terms that others make needless."""
        if self.kept.all():
            return []
        needless = list(dict.fromkeys(term for term, kept in zip(self.terms, self.kept, strict=True) if not kept))
        culprits = self._culprits(np.eye(len(self.kept))[~self.kept], {each.column for each in needless[0]})
        cause = f"is confounded with {listing(culprits)}" if culprits else "has combinations without samples"
        text = f"In the design, {written(needless)[2:]} {cause}. What is tested does not depend on telling them apart."
        return [Message(text, code="terms-aliased")]

    def hypothesis(self, comparison: Comparison) -> tuple[Hypothesis, str]:
        """Return a comparison as a hypothesis on the kept columns, and say in words what it compares."""
        if comparison.treatment:
            contrasts, effects, groups, text = self._contrast(comparison)
            tested = {comparison.factor}
        else:
            contrasts, effects, groups, text = self._term_test(comparison)
            tested = {each.column for term in comparison.terms for each in term}
        is_estimable = _is_estimable(contrasts, self.full) if comparison.treatment else self._is_testable(comparison)
        if not len(contrasts) or not is_estimable:
            raise self._confounded(comparison, contrasts, tested)
        if self.kept.sum() >= len(self.full):
            raise InputError(
                f"The design {written(self.labels.design.terms)} has as many coefficients as there are samples "
                f"({len(self.full)}), so nothing is left to tell the noise. Add replicates, or leave terms out.",
                code="no-replicates",
            )
        columns = [levels for name, levels in self.labels.columns.items() if name in tested]
        labels = tuple(" ".join(row) for row in zip(*columns, strict=True))
        return Hypothesis(comparison.name, contrasts[:, self.kept], effects, groups, labels), text

    def _contrast(self, comparison: Comparison) -> tuple[Floats, tuple[str, ...], Codes | None, str]:
        """The difference that the model predicts between the levels, averaged over the samples at those levels."""
        levels, (rows, is_treatment) = self.labels.columns[comparison.factor], self.labels.sides(comparison)
        sizes = int(is_treatment.sum()), int((~is_treatment).sum())
        if not all(sizes):
            raise InputError(f"{sizes[0]} against {sizes[1]} samples; each side needs one", code="too-few-samples")
        examples = [
            side[np.unique(levels.codes[side], return_index=True)[1]]
            for side in (rows[is_treatment], rows[~is_treatment])
        ]
        frame, names = (
            self.data.iloc[np.tile(rows, sum(map(len, examples)))].reset_index(drop=True),
            self.names_of[comparison.factor],
        )
        frame[names] = self.data[names].iloc[np.repeat(np.concatenate(examples), len(rows))].reset_index(drop=True)
        predicted = np.asarray(self.spec.get_model_matrix(frame, context={}), np.float64)
        treated, control = np.split(predicted, [len(examples[0]) * len(rows)])
        crossed = [term for term in self.labels.design.terms if comparison.factor in {each.column for each in term}]
        others = list(
            dict.fromkeys(each.column for term in crossed for each in term if each.column != comparison.factor)
        )
        groups = levels.codes.astype(np.int64) if self.data[names[0]].dtype == "category" else None
        text = f"{comparison.factor} {described(comparison, sizes)}"
        if groups is None and len(levels.categories) > 2:  # the other values then shape the effect, too
            text += f", read off a fit through all {len(levels.categories):,} values"
        text += f", averaged over {' and '.join(others)}" * bool(others)
        return (treated.mean(axis=0) - control.mean(axis=0))[None], (comparison.name,), groups, text

    def _term_test(self, comparison: Comparison) -> tuple[Floats, tuple[str, ...], Codes | None, str]:
        own = np.array([term in comparison.terms for term in self.terms])
        is_main = all(len(term) == 1 for term in comparison.terms)
        own &= self.kept | [len(term) == 1 for term in self.terms]  # empty cells leave an interaction fewer effects
        effects = tuple(name.replace("[T.", "[") for name in np.array(self.spec.column_names)[own])
        place = f" in {comparison.within}" * (comparison.within is not None)
        text = (
            f"any effect of {written(comparison.terms)[2:]}{place} ({len(effects)} effects, {len(self.full):,} samples)"
        )
        groups, first = None, comparison.terms[0][0]
        if len(effects) == 1:
            text = f"the effect {effects[0]}{place} ({len(self.full):,} samples)"
        if is_main and len(comparison.terms) == 1 and first.function == "C":
            groups = (levels := self.data[first.label].array).codes.astype(np.int64)
            if len(effects) == 1:
                sides = Comparison(first.column, (levels.categories[1],), (levels.categories[0],), comparison.within)
                text = f"{first.column} {described(sides, np.bincount(groups)[::-1].tolist())}"
        elif is_main and len(effects) == 1:
            text = f"the slope of {first.label}{place}, in log2 per unit ({len(self.full):,} samples)"
        return np.eye(len(own))[own], effects, groups, text

    def _is_testable(self, comparison: Comparison) -> bool:
        """Whether the tested main effects are whole, and no other term lost a column to what is tested."""
        own = np.array([term in comparison.terms for term in self.terms])
        are_whole = self.kept[own & [len(term) == 1 for term in self.terms]].all()
        return bool(are_whole and _independent(self.full[:, ~own]).sum() == self.kept[~own].sum())

    def _culprits(self, contrasts: Floats, tested: set[str]) -> list[str]:
        """Name the other columns of the sheet that take part in a dependency with these contrasts."""
        from scipy.linalg import null_space

        scale = np.maximum(np.linalg.norm(self.full, axis=0), _TINY)
        dependencies = null_space(self.full / scale, _TINY)
        involved = np.abs(dependencies @ (dependencies.T @ (contrasts / scale).T)).max(axis=1, initial=0) > _TINY
        columns = (each.column for term, is_in in zip(self.terms, involved, strict=True) if is_in for each in term)
        return [column for column in dict.fromkeys(columns) if column not in tested]

    def _confounded(self, comparison: Comparison, contrasts: Floats, tested: set[str]) -> InputError:
        if not len(contrasts):
            contrasts = np.eye(len(self.terms))[[term in comparison.terms for term in self.terms]]
        if not (culprits := self._culprits(contrasts, tested)):
            text = (
                f"{comparison.factor!r} cannot be tested: it does not vary, or some of its combinations have no "
                "samples."
            )
            return ConfoundedError(text, code="confounded")
        return ConfoundedError(
            f"{comparison.factor!r} is confounded with {listing(culprits)}: no samples tell their effects apart. Take "
            f"{'that column' if len(culprits) == 1 else 'those columns'} out of the design; or, if it names the "
            "donors, give it as ",
            Parameter("sample_key"),
            ".",
            code="confounded",
        )


def _may_be_centred(variable: Any, terms: Sequence[Term]) -> bool:
    """Centring leaves the model as it is if each term without the variable is a term too."""
    present = {frozenset(), *map(frozenset, terms)}
    return all(frozenset(term) - {variable} in present for term in terms if variable in term)


def _independent(matrix: Floats) -> Flags:
    """Mark the columns that the earlier ones do not span."""
    basis, kept = np.empty((min(matrix.shape), len(matrix))), np.zeros(matrix.shape[1], bool)
    for place, column in enumerate(matrix.T):
        known, rest = basis[: kept.sum()], column
        for _ in range(2):
            rest = rest - (known @ rest) @ known
        if (length := np.linalg.norm(rest)) > _TINY * np.linalg.norm(column) and len(known) < len(basis):
            basis[len(known)], kept[place] = rest / length, True
    return kept


def _is_estimable(contrasts: Floats, matrix: Floats) -> bool:
    scale = np.maximum(np.linalg.norm(matrix, axis=0), _TINY)
    scaled, wanted = matrix / scale, contrasts / scale
    left = np.linalg.norm(wanted - wanted @ np.linalg.pinv(scaled, _TINY) @ scaled, axis=1)
    return bool((left < 1e-6 * np.linalg.norm(wanted, axis=1)).all())
