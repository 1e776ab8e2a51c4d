"""Two conditions' replicates, with their blocks and size factors, checked and joined into one object."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats, as_floats, as_matrix, match_rows, row_name
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.design import block_codes, block_notes, two_sides
from fdrplug._design.kinds import Kind, settle_kind, to_log2
from fdrplug._design.levels import Codes, Flags

_LARGEST_VALUE = 1e100  # squares and their sums must not overflow


@dataclass(frozen=True)
class TwoGroups:
    """A comparison. Per-sample fields follow the columns of `values`: the treatment's, then the control's."""

    values: Floats
    """Features by samples, NaN for missing. A C-ordered copy, so its owner may overwrite it."""
    index: pd.Index | None
    samples: list[str]
    is_treatment: Flags
    blocks: Codes
    """Each sample's block as 0, 1, ...; all 0 without blocks."""
    block_labels: list[str] | None
    size_factors: Floats | None
    notes: list[Message]
    kind: Kind

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of treatment and control samples."""
        return int(self.is_treatment.sum()), int((~self.is_treatment).sum())

    @property
    def residual_df(self) -> int:
        """The degrees of freedom that blocks and the condition leave to a feature without missing values."""
        return len(self.samples) - int(self.blocks.max()) - 2

    def summary(self) -> dict[str, Any]:
        """Return the entries that say what was compared."""
        treated = self.sizes[0]
        return {
            "compared": two_sides(self.sizes, len(set(self.block_labels or ()))),
            "treatment_samples": self.samples[:treated],
            "control_samples": self.samples[treated:],
            "blocks": self.block_labels,
        }


def two_groups(
    treatment: Any,
    control: Any,
    *,
    blocks: Any = None,
    size_factors: Any = None,
    kind: str = "auto",
    log_base: str | float = "auto",
    normalize: str = "auto",
) -> TwoGroups:
    """Check a comparison's inputs. `blocks` and `size_factors` go by position, or by name if they have names."""
    if control is None:
        raise InputError(
            "Give the control's values after the treatment's, or give one Experiment from fp.read_experiment.",
            code="no-control",
        )
    (treatment, control), index = match_rows(treatment=treatment, control=control)
    parts = [as_matrix(treatment, "treatment")[0], as_matrix(control, "control")[0]]
    names = [_column_names(treatment), _column_names(control)]
    samples = [
        str(given[column]) if given else f"{condition}_{column + 1}"
        for condition, part, given in zip(("treatment", "control"), parts, names, strict=True)
        for column in range(part.shape[1])
    ]
    is_treatment = np.arange(len(samples)) < parts[0].shape[1]
    values = np.hstack(parts)
    del parts
    check_values(values, index, samples)
    _check_distinct(values, samples, is_treatment)
    labels = None if blocks is None else block_labels(blocks, samples)
    codes = np.zeros(len(samples), np.int64) if labels is None else block_codes(labels, is_treatment)
    sizes = None if size_factors is None else checked_size_factors(size_factors, samples)
    settled = settle_kind(values, kind, normalize, is_sized=sizes is not None)
    notes = [*to_log2(values, settled, log_base), *([] if labels is None else block_notes(labels, codes, is_treatment))]
    return TwoGroups(values, index, samples, is_treatment, codes, labels, sizes, notes, settled)


def _column_names(data: Any) -> list[Any]:
    if isinstance(data, pd.DataFrame):
        return list(data.columns)
    return [data.name] if isinstance(data, pd.Series) and data.name is not None else []


def check_values(values: Floats, index: pd.Index | None, samples: list[str]) -> None:
    lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if np.isnan(highest):
        raise InputError("Every value is missing. Check that these are the right columns.", code="all-missing")
    if max(-lowest, highest) > _LARGEST_VALUE:
        row, column = np.argwhere(np.abs(values) > _LARGEST_VALUE)[0]
        raise InputError(
            f"Sample {samples[column]!r} holds {values[row, column]:g} in {row_name(index, int(row))}. "
            "If that is the log of 0, give the values before the log, or write NaN for missing.",
            code="infinite-value",
        )


def _check_distinct(values: Floats, samples: list[str], is_treatment: Flags) -> None:
    """Refuse a sample that is on both sides. The same name on different data (pairs, 'rep1') is fine."""
    treated = {name: column for column, name in enumerate(samples) if is_treatment[column]}
    for column in np.flatnonzero(~is_treatment):
        twin = treated.get(samples[column])
        if twin is None or samples[column].isdigit() or len(values) < 20:
            continue
        if np.array_equal(values[:, twin], values[:, column], equal_nan=True):
            raise InputError(
                f"Sample {samples[column]!r} is in both treatment and control. Keep it in one of them.",
                code="sample-on-both-sides",
            )


def _per_sample(data: Any, name: str, samples: list[str]) -> list[Any]:
    if isinstance(data, pd.DataFrame):
        columns = [data.iloc[:, column] for column in range(data.shape[1])]
        data = columns[0] if len(columns) == 1 else pd.Series(list(zip(*columns, strict=True)), index=data.index)
    if isinstance(data, Mapping | pd.Series):
        by_name = {str(key): value for key, value in data.items()}
        absent = [sample for sample in samples if sample not in by_name]
        if not (isinstance(data, pd.Series) and _goes_by_position(data, samples, absent)):
            if absent:
                hint = did_you_mean(absent[0], by_name.keys() - set(samples))
                raise InputError(
                    Parameter(name),
                    f" has no entry for {listing(absent)}. It names {listing(by_name)}.{hint}",
                    code="sample-not-named",
                )
            if len(by_name) < len(data):
                raise InputError(
                    Parameter(name), " names a sample twice. Give one entry per sample.", code="repeated-sample"
                )
            return [by_name[sample] for sample in samples]
    if isinstance(data, str | set) or not hasattr(data, "__len__"):
        raise InputError(
            Parameter(name),
            " must be a list with one entry per sample, or a mapping from sample name to entry.",
            code="wrong-type",
        )
    if len(data) != len(samples):
        raise InputError(
            Parameter(name),
            f" has {len(data):,} entries for {len(samples):,} samples. Give one per column, the treatment's "
            "first, or a mapping from column name to entry.",
            code="wrong-length",
        )
    return list(data)


def _goes_by_position(data: pd.Series, samples: list[str], absent: list[str]) -> bool:
    """A Series is a plain list if its index is just 0, 1, ... and does not name the samples."""
    return data.index.equals(pd.RangeIndex(len(data))) and (bool(absent) or len(set(samples)) < len(samples))


def block_labels(blocks: Any, samples: list[str]) -> list[str]:
    """Return each sample's block as text."""
    labels = []
    for sample, entry in zip(samples, _per_sample(blocks, "blocks", samples), strict=True):
        parts = list(entry) if isinstance(entry, tuple | list | np.ndarray) else [entry]
        if any(pd.isna(part) or part == "" for part in parts):
            raise InputError(f"Sample {sample!r} has no block. Give every sample one.", code="no-block")
        labels.append(" / ".join(str(part) for part in parts))
    return labels


def checked_size_factors(size_factors: Any, samples: list[str]) -> Floats:
    """Return one positive number for each sample."""
    sizes = as_floats(_per_sample(size_factors, "size_factors", samples), "size_factors").reshape(-1)
    if sizes.size != len(samples):
        raise InputError(
            Parameter("size_factors"),
            f" must hold one number per sample, but holds {sizes.size:,}.",
            code="wrong-length",
        )
    if (bad := np.flatnonzero(~(np.isfinite(sizes) & (sizes > 0)))).size:
        raise InputError(
            f"Size factors must be positive, but that of {samples[bad[0]]!r} is {sizes[bad[0]]:g}.",
            code="bad-size-factor",
        )
    return sizes
