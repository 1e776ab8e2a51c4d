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
from fdrplug.io.counts.groups import FOR_TWO_GROUPS, design_in_sheet, other_levels, read_sheet
from fdrplug.io.rds import design as in_r
from fdrplug.io.rds.groups import SUMMARIZED, counts_of, design_variables, groups_of, normalisation_of, sample_table
from fdrplug.io.rds.view import RObject

COUNT_CLASSES = (*SUMMARIZED, "DGEList", "DGEGLM")

_NAMED = "named group"
_OPERATORS = ("+", "-", ":", "*", "/")
_FUNCTIONS = {"(": "", "factor": "C", "as.factor": "C", "scale": "", "log": "log"}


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
        return _with_own_design(replace(whole, samples=sheet, notes=other_levels(sheet, design), _design=design), found)
    sheet = None if samples is None else read_sheet(samples, wanted.get("condition"))
    groups = arranged(as_counts(whole.values, name), sheet, **typed, **wanted)
    chosen, table, design = whole._take(np.array(groups.positions)), groups.samples, groups.design
    if sheet is None:
        table = table.set_axis([_NAMED], axis=1)
        design = replace(design, comparisons=(replace(design.comparisons[0], factor=_NAMED),))
    own = {label: cells.array for label, cells in chosen.samples.items() if label not in table}
    chosen = replace(chosen, values=chosen.values.set_axis(table.index, axis=1), samples=table.assign(**own))
    chosen = replace(chosen, notes=groups.notes, warnings=groups.warnings, _design=design)
    return _with_own_design(chosen, found, groups.positions, gives_blocks=sheet is None)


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
    return checked(_with_own_design(whole, found, gives_blocks=blocks is None))


def _experiment(found: RObject, name: str) -> Experiment:
    counts, table = counts_of(found), sample_table(found)
    sizes, offsets, origin = normalisation_of(found, counts)
    genes = found.get("genes")
    annotations = genes.frame() if genes is not None and genes.is_frame else pd.DataFrame(index=counts.index)
    samples = pd.DataFrame({str(label): as_cells(cells) for label, cells in table.items()}, index=counts.columns)
    samples.attrs["source"] = name
    kind = None if found.inherits(*SUMMARIZED[1:]) and offsets is None else "counts"
    own: dict[str, Any] = {"kind": kind, "offsets": offsets, "size_factor_note": origin, "_depths": sizes}
    return Experiment(counts, samples, annotations.set_axis(counts.index), **own)


def _are_samples(treatment: list[str], whole: Experiment, columns: dict[str, Any]) -> bool:
    """Whether the treatment is given by its samples' names, and not as a level."""
    typed = {folded(part) for value in treatment for part in (value, *value.split(","))}
    levels = {folded(cell) for _, cells in whole.samples.items() if not cells.is_unique for cell in cells}
    return not columns.get("condition") and not typed & levels and bool(typed & set(map(folded, whole.samples.index)))


def _with_own_design(
    experiment: Experiment, found: RObject, rows: list[int] | slice = slice(None), *, gives_blocks: bool = True
) -> Experiment:
    """Keep the object's design as a formula for `compare`. For two groups, its other factors become the blocks."""
    sheet, design, is_matrix = experiment.samples, experiment._design, in_r.Design.of(found) is not None
    variables = design_variables(found).iloc[rows].set_axis(sheet.index)
    variables = variables.loc[:, variables.nunique() > 1].rename(columns=lambda name: str(name).replace("`", "'"))
    sheet = sheet.assign(**{name: as_cells(cells) for name, cells in variables.items() if name not in sheet})
    if found.inherits("DESeqDataSet") and not is_matrix:
        formula = _formula(iter(found.need("design").symbols()[1:]), sheet)
    else:
        has_groups = found.inherits("DGEList", "DGEGLM") and "group" in sheet and sheet["group"].nunique() > 1
        formula = " + ".join(f"`{name}`" for name in dict.fromkeys([*variables, *["group"] * has_groups]))
    design, notes = replace(design, formula=f"~ {formula}" if formula else None), list(experiment.notes)
    if gives_blocks and design.comparisons and not design.blocks:
        labels = Labels.of(sheet, design)
        others = variables.loc[labels.wanted(), _beside(variables, labels.columns[design.condition], labels.wanted())]
        numeric = [name for name, cells in others.items() if cells.dtype.kind in "iuf" and not _is_coding(cells)]
        design = replace(design, blocks=tuple(others.columns.drop(numeric)), blocks_from_formula=True)
        remarks = {
            FOR_TWO_GROUPS[0]: design.blocks and f"The design's {listing(design.blocks)} gave the blocks.",
            FOR_TWO_GROUPS[1]: numeric and f"The design's numeric {listing(numeric)} was not adjusted for.",
        }
        notes += [Message(text, code=code) for code, text in remarks.items() if text]
    return replace(experiment, samples=sheet, notes=notes, _design=design)


def _beside(variables: pd.DataFrame, condition: pd.Categorical, used: Flags) -> Flags:
    """Mark the variables that are more than the condition under another name."""
    return np.array(
        [(cells[used].groupby(condition.codes[used]).nunique() > 1).any() for _, cells in variables.items()], bool
    )


def _is_coding(numbers: pd.Series) -> bool:
    return bool(numbers.isin([-1, 0, 1]).all() or numbers.nunique() <= 2)


def _formula(symbols: Iterator[str], sheet: pd.DataFrame) -> str:
    """Rebuild a formula from its names, which R lists operator first and without the numbers 0 and 1."""
    if (symbol := next(symbols, "")) in _OPERATORS:
        sides = [side for side in (_formula(symbols, sheet), _formula(symbols, sheet)) if side]
        return (symbol if symbol == ":" else f" {symbol} ").join(sides)
    if symbol in sheet or not symbol:
        return symbol if symbol.isidentifier() or not symbol else f"`{symbol}`"
    return f"{_FUNCTIONS.get(symbol, symbol)}({_formula(symbols, sheet)})"
