"""The samples, groups, blocks and size factors of a DESeqDataSet, DGEList, DGEGLM or EList, read without R."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, listing
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.experiment import relative
from fdrplug._design.levels import match_level, place_of
from fdrplug.io.rds.design import Choice, Contrast, Design, contrast_weights, find_name, pick_coefficient, spelled
from fdrplug.io.rds.view import RObject

SUMMARIZED = ("DESeqDataSet", "SummarizedExperiment", "RangedSummarizedExperiment")

_FILTERED = 1.05  # library sizes from before the removal of rare genes differ from the column sums by less
_INTERACTIONS = {":", "*", "/", "^", "%in%"}
_INTERACTION_ERROR = (
    "has an interaction in its design, so its samples do not fall into two plain groups. Use compare, or fit one "
    "factor that combines the conditions."
)


@dataclass(frozen=True)
class Groups:
    """One comparison. Each array has one entry per sample of the object, compared or not."""

    title: str
    is_treatment: NDArray[np.bool_]
    is_control: NDArray[np.bool_]
    others: pd.DataFrame
    """The design's other variables that form blocks."""
    numeric: tuple[str, ...] = ()
    """Those that cannot, such as age."""
    contrast: Contrast | None = None
    design: pd.DataFrame | None = None
    weights: Floats | None = None
    """The comparison as a contrast of the design's columns."""
    moving: NDArray[np.bool_] | None = None
    """The design's columns that follow a sample's label."""
    warnings: tuple[Message, ...] = ()

    @property
    def blocks(self) -> NDArray[Any]:
        """Samples that agree in all of `others` share a label."""
        return np.array([", ".join(map(str, row)) for row in self.others.to_numpy(dtype=object)])

    def block_note(self) -> list[Message]:
        text = f"The design's {listing(self.others.columns)} gave the blocks."
        return [Message(text, code="blocks-from-design")] if self.others.shape[1] else []


def sample_table(found: RObject) -> pd.DataFrame:
    """Return what the object knows of its samples."""
    samples = found.get("colData") or found.get("samples") or found.get("targets")
    return pd.DataFrame() if samples is None else samples.frame()


def groups_of(found: RObject, choice: Choice, name: str) -> Groups:
    """Find the two groups that the user means, and the blocks that the object's design implies."""
    samples, design = sample_table(found), Design.of(found)
    if design is None and found.inherits("DESeqDataSet"):
        return _from_formula(found.need("design").symbols(), samples, choice, name)
    if design is not None and any(":" in column for column in design.matrix.columns):
        raise InputError(f"{name} {_INTERACTION_ERROR}", code="interaction")
    levels = _levels(samples["group"]) if "group" in samples else []
    if choice.is_empty and len(levels) == 2:
        choice = Choice(contrast=("group", levels[1], levels[0]))
    if choice.contrast is not None and (factor := _factor_for(choice.contrast, samples, design)):
        return _from_labels(samples, (factor, *choice.contrast[1:]), design, name)
    if design is None:
        held = f"the groups {listing(levels)}" if len(levels) > 1 else "neither groups nor a design"
        raise InputError(
            f"{name} has {held}. Choose with ",
            Parameter("contrast"),
            f": a factor among its sample columns {listing(samples.columns)}, the treatment and the control.",
            code="no-contrast",
        )
    return _from_design(design, choice, name)


def spelled_contrast(samples: pd.DataFrame, contrast: Contrast) -> Contrast:
    """Return a contrast as the table of samples spells it."""
    factor = spelled(contrast[0], list(samples.columns), "sample column")
    levels, place = _levels(samples[factor]), place_of(samples, factor)
    treatment, control = (match_level(level, levels, place) for level in contrast[1:])
    return factor, treatment, control


def counts_of(found: RObject) -> pd.DataFrame:
    """Return the raw counts, with the names of genes and samples."""
    if not found.inherits(*SUMMARIZED):
        return found.need("counts").matrix()
    assays = _assays(found)
    counts = (assays.get("counts") or next(iter(assays.elements()), None) or assays.need("counts")).matrix()
    genes = found.get("NAMES") or found.get("rowRanges", "partitioning", "NAMES")
    genes = genes or found.get("rowRanges", "ranges", "NAMES")
    counts.index = counts.index if genes is None else pd.Index(genes.raw())
    return counts.set_axis(sample_table(found).index.astype(str), axis=1)


def normalisation_of(found: RObject, counts: pd.DataFrame) -> tuple[Floats | None, Floats | None, Message | None]:
    """Return the object's size factors and its offsets for each gene, each None if it has none, and a note."""
    samples, sizes, offsets, origin = sample_table(found), None, None, ""
    if found.inherits(*SUMMARIZED):
        if (by_gene := _assays(found).get("normalizationFactors")) is not None:
            (sizes, offsets), origin = relative(by_gene.matrix().to_numpy()), "normalizationFactors, gene by gene"
        elif "sizeFactor" in samples:
            sizes, origin = samples["sizeFactor"].to_numpy(np.float64), "own"
        elif (lengths := _lengths(found)) is not None:
            offsets, origin = np.multiply(*relative(lengths.matrix().to_numpy())), "transcript lengths"
    elif found.inherits("DGEList") and (offset := found.get("offset")) is not None:
        logs = offset.matrix().to_numpy()
        logs = np.broadcast_to(logs.T if logs.shape == (counts.shape[1], 1) else logs, counts.shape)
        (sizes, offsets), origin = relative(np.exp(logs - logs.mean())), "offsets, gene by gene"
    elif "lib.size" in samples:
        stated, factors = samples["lib.size"].to_numpy(np.float64), samples.get("norm.factors", 1)
        shares = counts.sum().to_numpy() / np.where(stated > 0, stated, np.nan)
        if np.any(factors != 1) or shares.max() > _FILTERED * shares.min():
            sizes, origin = relative(np.asarray(stated * factors)[None])[0], "lib.size times norm.factors"
    if offsets is not None and np.allclose(offsets, 1):
        offsets = None
    text = f"The size factors {'are' if sizes is not None else 'allow for'} the {found.classes[0]}'s {origin}."
    return sizes, offsets, Message(text, code="own-size-factors", methods=text) if origin else None


def design_variables(found: RObject) -> pd.DataFrame:
    """Return what the object's design is made of: the columns that its formula names, or those of its matrix."""
    if (design := Design.of(found)) is not None:
        return design.matrix
    samples = sample_table(found)
    symbols = found.need("design").symbols() if found.inherits("DESeqDataSet") else []
    return samples[[symbol for symbol in dict.fromkeys(symbols) if symbol in samples]]


def _lengths(found: RObject) -> RObject | None:
    """Counts that tximport made from abundances allow for the lengths already."""
    are_raw = found.scalar("metadata", "countsFromAbundance") in (None, "no") and not found.inherits("DESeqDataSet")
    return _assays(found).get("avgTxLength") or (_assays(found).get("length") if are_raw else None)


def _assays(found: RObject) -> RObject:
    return found.need("assays", "data", "listData")


def _levels(column: pd.Series) -> list[str]:
    return [_as_r_writes(level) for level in pd.Categorical(column).remove_unused_categories().categories]


def _as_r_writes(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _factor_for(contrast: Contrast, samples: pd.DataFrame, design: Design | None) -> str | None:
    """Return the sample column that holds the contrast's levels. edgeR calls it 'group' whatever the user does."""
    if find_name(contrast[0], list(samples.columns)) is not None:
        return contrast[0]
    if "group" in samples and all(find_name(level, _levels(samples["group"])) is not None for level in contrast[1:]):
        return "group"
    return contrast[0] if design is None else None


def sides_of(samples: pd.DataFrame, contrast: Contrast) -> Groups:
    """Return the samples with each of two levels of a sample column."""
    factor, treatment, control = contrast = spelled_contrast(samples, contrast)
    labels, title = np.array([_as_r_writes(value) for value in samples[factor]]), f"{factor} {treatment} vs {control}"
    return Groups(title, labels == treatment, labels == control, samples[[]], contrast=contrast)


def _from_formula(symbols: list[str], samples: pd.DataFrame, choice: Choice, name: str) -> Groups:
    if _INTERACTIONS.intersection(symbols):
        raise InputError(f"{name} {_INTERACTION_ERROR}", code="interaction")
    variables = [symbol for symbol in dict.fromkeys(symbols) if symbol in samples]
    numeric = [label for label in variables if samples[label].dtype.kind in "iuf" and samples[label].nunique() > 2]
    if not variables and choice.contrast is None:
        raise InputError(f"The design of {name} has no variable. Give ", Parameter("contrast"), ".", code="no-contrast")
    groups = sides_of(samples, choice.contrast or _contrast_for(choice.coef, samples[variables], numeric, name))
    others = [label for label in variables if groups.contrast and label != groups.contrast[0]]
    blocking = [label for label in others if label not in numeric]
    return replace(groups, others=samples[blocking], numeric=tuple(label for label in others if label in numeric))


def _contrast_for(coef: str | int | None, variables: pd.DataFrame, numeric: list[str], name: str) -> Contrast:
    """Read a coefficient as DESeq2's resultsNames() writes it."""
    meanings: dict[str, Contrast | None] = {"Intercept": None}
    for label in variables.columns:
        reference, *levels = _levels(variables[label])
        for level in [] if label in numeric else levels:
            written = label if variables[label].dtype.kind in "iuf" else f"{label}_{level}_vs_{reference}"
            meanings[re.sub(r"[^\w.]", ".", written)] = (label, level, reference)
        if label in numeric:
            meanings[label] = None
    picked = list(meanings)[pick_coefficient(list(meanings), coef, name)]
    if (contrast := meanings[picked]) is None:
        raise _not_two_groups(picked)
    return contrast


def _from_labels(samples: pd.DataFrame, contrast: Contrast, design: Design | None, name: str) -> Groups:
    groups = sides_of(samples, contrast)
    if design is None:
        design = Design(pd.get_dummies(samples[spelled_contrast(samples, contrast)[0]].astype(str), dtype=float), None)
    treated, controls = design.matrix[groups.is_treatment], design.matrix[groups.is_control]
    is_constant = ((treated.nunique() == 1) & (controls.nunique() == 1)).to_numpy()
    weights = np.where(is_constant, (treated.iloc[0] - controls.iloc[0]).to_numpy(), 0.0)
    if design.terms is not None and len(set(design.terms[weights != 0])) > 1:
        raise InputError(
            f"In the design of {name}, {listing(design.matrix.columns[weights != 0])} are confounded.",
            code="confounded",
        )
    return _with_design(groups, design, weights, is_constant)


def _from_design(design: Design, choice: Choice, name: str) -> Groups:
    matrix = design.matrix
    weights, title, doubts = contrast_weights(list(matrix.columns), choice, name, design)
    term = design.term_of(weights != 0)
    is_reference = (matrix.loc[:, term] == 0).all(axis=1).to_numpy()
    treated, controls = (
        (matrix.loc[:, side] == 1).any(axis=1).to_numpy() if side.any() else is_reference
        for side in (weights > 0, weights < 0)
    )
    if not matrix.loc[:, term].isin([0, 1]).all(axis=None) or not treated.any() or not controls.any():
        raise _not_two_groups(title)
    return _with_design(Groups(title, treated, controls, matrix[[]], warnings=tuple(doubts)), design, weights, term)


def _with_design(groups: Groups, design: Design, weights: Floats, moving: NDArray[np.bool_]) -> Groups:
    others = design.matrix.loc[:, ~moving]
    compared = others[groups.is_treatment | groups.is_control]
    is_level = (compared.isin([-1, 0, 1]).all() | (compared.nunique() <= 2)).to_numpy()
    blocking = others.loc[:, is_level & (compared.nunique() > 1).to_numpy()]
    numeric = tuple(others.columns[~is_level])
    return replace(groups, others=blocking, numeric=numeric, design=design.matrix, weights=weights, moving=moving)


def _not_two_groups(coefficient: str) -> InputError:
    return InputError(
        f"The coefficient {coefficient!r} does not compare two groups of samples. Give ",
        Parameter("contrast"),
        ": a factor, the treatment and the control.",
        code="not-two-groups",
    )
