"""A DGEList, DESeqDataSet or SummarizedExperiment as an Experiment."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Function, Message
from fdrplug._design.design import Labels
from fdrplug._design.experiment import Experiment
from fdrplug._design.levels import Flags, as_cells, as_names, folded
from fdrplug.io.counts.experiment import arranged, as_counts, checked, read_experiment
from fdrplug.io.counts.groups import design_in_sheet, other_levels, read_sheet
from fdrplug.io.rds import design as in_r
from fdrplug.io.rds.groups import SUMMARIZED, counts_of, design_variables, groups_of, normalisation_of, sample_table
from fdrplug.io.rds.view import RObject

COUNT_CLASSES = (*SUMMARIZED, "DGEList", "DGEGLM")

_OPERATORS = ("+", "-", ":", "*", "/")
_FUNCTIONS = {"(": "", "factor": "C", "as.factor": "C", "log": "log"}


def holds_counts(found: RObject) -> bool:
    """Whether an object holds counts with their samples."""
    return found.inherits(*COUNT_CLASSES)


def experiment_by_levels(found: RObject, name: str, *, samples: Any = None, **wanted: Any) -> Experiment:
    """Read an R object as `read_experiment` does a table. Without a sheet, the object's own samples serve as one."""
    if not holds_counts(found):
        if not found.is_frame and found.attribute("dim") is None:
            text = f"{name} is of class {found.classes[0]}. Give a DGEList, a DESeqDataSet, or a matrix of counts."
            raise InputError(text, code="not-counts")
        counts = found.matrix()
        counts.attrs["source"] = name
        return read_experiment(counts, samples=samples, **wanted)
    whole, wanted = _experiment(found, name), {key: value for key, value in wanted.items() if as_names(value)}
    typed: dict[str, Any] = {side: as_names(wanted.pop(side, None)) for side in ("treatment", "control")}
    if samples is None and not _are_samples(typed["treatment"], whole, wanted):
        wanted.pop("sample_column", None)
        sheet, design = design_in_sheet(whole.samples, **typed, **{**wanted, "blocks": as_names(wanted.get("blocks"))})
        whole = replace(whole, samples=sheet, notes=other_levels(sheet, design), _design=design)
        if not design.comparisons:
            return _with_own_model(whole, found)
        return whole if design.blocks else _with_own_blocks(whole, design_variables(found))
    sheet = None if samples is None else read_sheet(samples, wanted.get("condition"))
    groups = arranged(as_counts(whole.values, name), sheet, **typed, **wanted)
    chosen = whole._take(np.array(groups.positions))
    chosen = replace(chosen, values=chosen.values.set_axis(groups.samples.index, axis=1), samples=groups.samples)
    chosen = replace(chosen, notes=groups.notes, warnings=groups.warnings, _design=groups.design)
    return chosen if sheet is not None else _with_own_blocks(chosen, design_variables(found).iloc[groups.positions])


def experiment_by_coefficient(
    found: RObject, name: str, choice: in_r.Choice, blocks: Sequence[str] | None
) -> Experiment:
    """Take the groups as R's users name them. Unless `blocks` names columns, the object's design gives them."""
    if not holds_counts(found):
        raise InputError(
            f"{name} is of class {found.classes[0]}, which holds no counts with their groups. "
            "Give a DGEList or a DESeqDataSet; for a finished result, use ",
            Function("addon"),
            ".",
            code="not-counts",
        )
    whole, contrast, doubts = _experiment(found, name), choice.contrast, tuple[Message, ...]()
    if blocks is None or contrast is None or contrast[0] not in whole.samples:
        groups = groups_of(found, choice, name)
        contrast, doubts = groups.contrast or (groups.title, "treatment", "control"), groups.warnings
        if groups.contrast is None:
            sides = np.select([groups.is_treatment, groups.is_control], contrast[1:], "other")
            whole = replace(whole, samples=whole.samples.assign(**{groups.title: sides}))
    levels: dict[str, Any] = {"condition": contrast[0], "treatment": [contrast[1]], "control": [contrast[2]]}
    sheet, design = design_in_sheet(whole.samples, **levels, blocks=blocks or ())
    whole = replace(whole, samples=sheet, notes=other_levels(sheet, design), warnings=doubts, _design=design)
    return checked(whole if blocks is not None else _with_own_blocks(whole, design_variables(found)))


def _experiment(found: RObject, name: str) -> Experiment:
    counts, table = counts_of(found), sample_table(found)
    sizes, offsets, origin = normalisation_of(found, counts)
    genes = found.get("genes")
    annotations = genes.frame() if genes is not None and genes.is_frame else pd.DataFrame(index=counts.index)
    samples = pd.DataFrame({str(label): as_cells(cells) for label, cells in table.items()}, index=counts.columns)
    samples.attrs["source"] = name
    kind = None if found.inherits(*SUMMARIZED[1:]) else "counts"
    own: dict[str, Any] = {"kind": kind, "offsets": offsets, "size_factor_note": origin, "_depths": sizes}
    return Experiment(counts, samples, annotations.set_axis(counts.index), **own)


def _are_samples(treatment: list[str], whole: Experiment, columns: dict[str, Any]) -> bool:
    """Whether the treatment is given by its samples' names, and not as a level."""
    typed = {folded(part) for value in treatment for part in (value, *value.split(","))}
    levels = {folded(cell) for _, cells in whole.samples.items() if not cells.is_unique for cell in cells}
    return not columns.get("condition") and not typed & levels and bool(typed & set(map(folded, whole.samples.index)))


def _with_own_blocks(experiment: Experiment, variables: pd.DataFrame) -> Experiment:
    """Make blocks of the factors in the object's design that vary within the compared groups."""
    design, variables = experiment._design, variables.set_axis(experiment.samples.index)
    labels = Labels.of(experiment.samples, design)
    others = variables.loc[labels.wanted(), _beside(variables, labels.columns[design.condition], labels.wanted())]
    numeric = [name for name, cells in others.items() if cells.dtype.kind in "iuf" and not _is_coding(cells)]
    blocks = {
        f"{name} " * (name == design.condition) or name: as_cells(variables[name])
        for name in others.drop(columns=numeric)
    }
    remarks = {
        "blocks-from-design": blocks and f"The design's {listing(blocks)} gave the blocks.",
        "covariates-unused": numeric and f"The design's numeric {listing(numeric)} was not adjusted for.",
    }
    return replace(
        experiment,
        samples=experiment.samples.assign(**blocks),
        notes=[*experiment.notes, *(Message(text, code=code) for code, text in remarks.items() if text)],
        _design=replace(design, blocks=tuple(blocks)),
    )


def _beside(variables: pd.DataFrame, condition: pd.Categorical, used: Flags) -> Flags:
    """Mark the variables that are more than the condition under another name."""
    return np.array(
        [(cells[used].groupby(condition.codes[used]).nunique() > 1).any() for _, cells in variables.items()], bool
    )


def _is_coding(numbers: pd.Series) -> bool:
    return bool(numbers.isin([-1, 0, 1]).all() or numbers.nunique() <= 2)


def _with_own_model(experiment: Experiment, found: RObject) -> Experiment:
    """Write the object's design as a formula of the sheet's columns."""
    sheet, formula = experiment.samples, None
    if (matrix := in_r.Design.of(found)) is None and found.inherits("DESeqDataSet"):
        formula = _formula(iter(found.need("design").symbols()[1:]), sheet)
    elif "group" in sheet and sheet["group"].nunique() > 1:
        variables = pd.DataFrame(index=sheet.index) if matrix is None else matrix.matrix
        beside = _beside(variables, pd.Categorical(sheet["group"]), np.ones(len(sheet), bool))
        others = {
            (f"design {name}" if name in sheet else str(name)).replace("`", "'"): as_cells(cells)
            for name, cells in variables.loc[:, beside].items()
        }
        sheet, formula = sheet.assign(**others), " + ".join(f"`{name}`" for name in [*others, "group"])
    return replace(experiment, samples=sheet, _design=replace(experiment._design, formula=formula and f"~ {formula}"))


def _formula(symbols: Iterator[str], sheet: pd.DataFrame) -> str:
    """Rebuild a formula from its names, which R lists operator first and without the numbers 0 and 1."""
    if (symbol := next(symbols, "")) in _OPERATORS:
        sides = [side for side in (_formula(symbols, sheet), _formula(symbols, sheet)) if side]
        return (symbol if symbol == ":" else f" {symbol} ").join(sides)
    if symbol in sheet or not symbol:
        return symbol if symbol.isidentifier() or not symbol else f"`{symbol}`"
    return f"{_FUNCTIONS.get(symbol, symbol)}({_formula(symbols, sheet)})"
