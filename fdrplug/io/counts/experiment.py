"""Counts and a design, from files or DataFrames, as the two groups that a method compares."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError, listing
from fdrplug._core.findings import F, with_summary
from fdrplug._core.inputs import Floats
from fdrplug._core.result import Result
from fdrplug.io.counts.formats import STRANDS
from fdrplug.io.counts.groups import Label, groups_by_name, groups_by_sheet, read_sheet
from fdrplug.io.counts.matrix import Counts, read_counts
from fdrplug.io.layouts.counts import INTENSITIES
from fdrplug.io.tables.columns import numbers, source_of

_LARGEST_LOG = 64


@dataclass(frozen=True)
class Experiment:
    """Two groups of samples, with features in rows. `blocks` has a label per sample, the treatment's first."""

    treatment: pd.DataFrame
    control: pd.DataFrame
    blocks: list[str] | None
    notes: list[str]
    annotations: pd.DataFrame
    """Columns that describe the features, such as ``gene_name``."""
    is_intensity: bool = False
    size_factors: Floats | None = None
    """Those that came with the counts, as in an R object, and a note on where from."""
    size_factor_note: str = ""
    warnings: tuple[str, ...] = ()

    def sizes(self, normalize: str = "auto") -> Floats | None:
        """Return the ``size_factors`` to pass on: a normalisation that the user names comes first."""
        return self.size_factors if normalize == "auto" else None

    def normalization(self, chosen: str = "auto") -> str:
        """Return the ``normalize`` to pass on: MaxQuant's whole numbers are not counts."""
        return "intensity" if self.is_intensity and chosen == "auto" else chosen

    def annotate(self, result: F) -> F:
        """Add the reader's notes, the samples' names and the annotation columns to a result with the same rows."""
        samples = {"treatment": list(self.treatment.columns), "control": list(self.control.columns)}
        is_sized = self.size_factors is not None and result._summary.get("normalization") == "given"
        notes = [*self.notes, *([self.size_factor_note] if is_sized else []), *result._summary["notes"]]
        if "only_in" in self.annotations:  # our note on that column says the same, and more
            notes = [note for note in notes if "seen in one condition only" not in note]
        doubts = list(dict.fromkeys([*self.warnings, *result._summary["warnings"]]))
        result = with_summary(result, {"samples": samples, "notes": list(dict.fromkeys(notes)), "warnings": doubts})
        return cast(F, with_input_columns(result, self.annotations)) if isinstance(result, Result) else result


def read_experiment(
    counts: Any,
    *,
    treatment: Label | Iterable[Label],
    control: Label | Iterable[Label],
    samples: Any = None,
    condition: Label | None = None,
    blocks: Label | Iterable[Label] = (),
    sample_column: Label | None = None,
    strand: str = "auto",
    intensity: str = "auto",
    allow_confounded: bool = False,
) -> Experiment:
    """Read counts, and pick out the treatment and the control.

    `counts` is whatever `read_counts` takes, or its result. With a sheet (`samples`), `treatment` and `control` are
    levels of its column `condition`, and `blocks` are its columns; without one they are the samples' names.
    """
    for option, value, choices in (("strand", strand, STRANDS), ("intensity", intensity, INTENSITIES)):
        if value not in ("auto", *choices):
            raise InputError(f"{option} must be one of {listing(['auto', *choices])}, not {value!r}.")
    first, second, block_columns = (as_names(values) for values in (treatment, control, blocks or ()))
    condition, sample_column = (None if value == "" else value for value in (condition, sample_column))
    if not first or not second:
        raise InputError("Name the treatment and the control.")
    if samples is None and (condition is not None or block_columns or sample_column is not None):
        raise InputError(
            "--condition, --block and --sample-column name columns of a sample sheet. Give it with --samples."
        )
    sheet = None if samples is None else read_sheet(samples, condition)
    if not isinstance(counts, Counts):
        mentioned = ",".join(first + second).split(",") if sheet is None else _unique_cells(sheet)
        counts = read_counts(counts, strand=strand, intensity=intensity, expected=mentioned)
    if sheet is None:
        groups = groups_by_name(counts, first, second)
    else:
        groups = groups_by_sheet(
            counts,
            sheet,
            treatment=first,
            control=second,
            condition=condition,
            blocks=block_columns,
            sample_column=sample_column,
            allow_confounded=allow_confounded,
        )
    treated, untreated = _values(counts, groups.treatment), _values(counts, groups.control)
    is_intensity = counts.is_intensity and bool((treated > _LARGEST_LOG).any(axis=None))  # Perseus saves logs
    annotations, notes = _with_lone_features(counts, treated, untreated)
    notes = [*counts.notes, *groups.notes, *notes]
    return Experiment(treated, untreated, groups.blocks, notes, annotations, is_intensity)


def as_names(values: Any) -> list[str]:
    """Return one name or several as a list of text."""
    values = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return [unicodedata.normalize("NFC", str(value)) for value in values if value is not None and value != ""]


def _unique_cells(sheet: pd.DataFrame) -> list[str]:
    return [cell for label in sheet.columns if sheet[label].is_unique for cell in sheet[label]]


def _values(counts: Counts, positions: dict[str, int]) -> pd.DataFrame:
    index = counts.annotations.index
    values = np.empty((len(index), len(positions)))
    for place, position in enumerate(positions.values()):
        sample = counts.samples[position]
        values[:, place] = column = numbers(sample.table, sample.column).to_numpy()
        if (infinite := np.flatnonzero(np.isinf(column))).size:
            raise InputError(
                f"Column {sample.column!r} of {source_of(sample.table)} is infinite in row {infinite[0] + 1:,} "
                f"({index[infinite[0]]!r}). Write NA for a missing value, such as the log of 0."
            )
    if counts.is_intensity:
        values[values == 0] = np.nan
    return pd.DataFrame(values, index=index, columns=list(positions), copy=False)


def _with_lone_features(
    counts: Counts, treatment: pd.DataFrame, control: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """List, in a column ``only_in``, the features that have values in one condition alone."""
    in_treatment, in_control = (~np.isnan(group.to_numpy()).all(axis=1) for group in (treatment, control))
    codes = np.where(in_treatment == in_control, -1, in_control.astype(np.int8))
    if not counts.is_intensity and (codes < 0).all():
        return counts.annotations, []
    note = (
        f"{np.count_nonzero(codes == 0):,} features were seen only in the treatment and "
        f"{np.count_nonzero(codes == 1):,} only in the control. They cannot be tested; the column only_in lists them."
    )
    return counts.annotations.assign(only_in=pd.Categorical.from_codes(codes, ["treatment", "control"])), [note]
