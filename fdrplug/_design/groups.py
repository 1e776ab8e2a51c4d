"""Two conditions' replicates, with their blocks and size factors, checked and joined into one object."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats, as_floats, as_matrix, match_rows, row_name

Flags = NDArray[np.bool_]
Codes = NDArray[np.int64]

_LARGEST_VALUE = 1e100  # squares and their sums must not overflow


class ConfoundedError(InputError):
    """No block holds both conditions. `labels` has each sample's block."""

    labels: list[str]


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
    notes: list[str]

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of treatment and control samples."""
        return int(self.is_treatment.sum()), int((~self.is_treatment).sum())

    @property
    def residual_df(self) -> int:
        """The degrees of freedom that blocks and the condition leave to a feature without missing values."""
        return len(self.samples) - int(self.blocks.max()) - 2


def two_groups(treatment: Any, control: Any, *, blocks: Any = None, size_factors: Any = None) -> TwoGroups:
    """Check a comparison's inputs. `blocks` and `size_factors` go by position, or by name if they have names."""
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
    _check_values(values, index, samples)
    _check_distinct(values, samples, is_treatment)
    labels = None if blocks is None else _block_labels(_per_sample(blocks, "blocks", samples), samples)
    codes = np.zeros(len(samples), np.int64) if labels is None else block_codes(labels, is_treatment)
    sizes = None if size_factors is None else _size_factors(_per_sample(size_factors, "size_factors", samples), samples)
    notes = [] if labels is None else _block_notes(labels, codes, is_treatment)
    return TwoGroups(values, index, samples, is_treatment, codes, labels, sizes, notes)


def block_codes(labels: list[str], is_treatment: Flags) -> Codes:
    """Number the blocks. At least one must hold both conditions."""
    codes = pd.factorize(np.array(labels, dtype=object))[0].astype(np.int64)
    if not holds_both(codes, is_treatment).any():
        treated, untreated = (pd.unique(np.array(labels)[side]) for side in (is_treatment, ~is_treatment))
        error = ConfoundedError(
            f"No block holds both conditions (treatment: {listing(treated)}; control: {listing(untreated)}), so the "
            "condition cannot be told from the block. Give paired samples the same label, or leave the blocks out."
        )
        error.labels = labels
        raise error
    return codes


def holds_both(blocks: Codes, is_treatment: Flags) -> Flags:
    """Say of each block whether it has samples of both conditions."""
    treated = np.bincount(blocks, weights=is_treatment)
    return (treated > 0) & (treated < np.bincount(blocks))


def _column_names(data: Any) -> list[Any]:
    if isinstance(data, pd.DataFrame):
        return list(data.columns)
    return [data.name] if isinstance(data, pd.Series) and data.name is not None else []


def _check_values(values: Floats, index: pd.Index | None, samples: list[str]) -> None:
    lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if np.isnan(highest):
        raise InputError("Every value is missing. Check that these are the right columns.")
    if max(-lowest, highest) > _LARGEST_VALUE:
        row, column = np.argwhere(np.abs(values) > _LARGEST_VALUE)[0]
        raise InputError(
            f"Sample {samples[column]!r} holds {values[row, column]:g} in {row_name(index, int(row))}. "
            "If that is the log of 0, give the values before the log, or write NaN for missing."
        )


def _check_distinct(values: Floats, samples: list[str], is_treatment: Flags) -> None:
    """Refuse a sample that is on both sides. The same name on different data (pairs, 'rep1') is fine."""
    treated = {name: column for column, name in enumerate(samples) if is_treatment[column]}
    for column in np.flatnonzero(~is_treatment):
        twin = treated.get(samples[column])
        if twin is None or samples[column].isdigit() or len(values) < 20:
            continue
        if np.array_equal(values[:, twin], values[:, column], equal_nan=True):
            raise InputError(f"Sample {samples[column]!r} is in both treatment and control. Keep it in one of them.")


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
                raise InputError(f"{name} has no entry for {listing(absent)}. It names {listing(by_name)}.{hint}")
            if len(by_name) < len(data):
                raise InputError(f"{name} names a sample twice. Give one entry per sample.")
            return [by_name[sample] for sample in samples]
    if isinstance(data, str | set) or not hasattr(data, "__len__"):
        raise InputError(f"{name} must be a list with one entry per sample, or a mapping from sample name to entry.")
    if len(data) != len(samples):
        raise InputError(
            f"{name} has {len(data):,} entries for {len(samples):,} samples. Give one per column, the treatment's "
            "first, or a mapping from column name to entry."
        )
    return list(data)


def _goes_by_position(data: pd.Series, samples: list[str], absent: list[str]) -> bool:
    """A Series is a plain list if its index is just 0, 1, ... and does not name the samples."""
    return data.index.equals(pd.RangeIndex(len(data))) and (bool(absent) or len(set(samples)) < len(samples))


def _block_labels(entries: list[Any], samples: list[str]) -> list[str]:
    labels = []
    for sample, entry in zip(samples, entries, strict=True):
        parts = list(entry) if isinstance(entry, tuple | list | np.ndarray) else [entry]
        if any(pd.isna(part) or part == "" for part in parts):
            raise InputError(f"Sample {sample!r} has no block. Give every sample one.")
        labels.append(" / ".join(str(part) for part in parts))
    return labels


def _block_notes(labels: list[str], codes: Codes, is_treatment: Flags) -> list[str]:
    one_sided = pd.unique(np.array(labels)[~holds_both(codes, is_treatment)[codes]])
    if not len(one_sided):
        return []
    return [
        f"These blocks hold one condition only, so they tell of the noise but not the effect: {listing(one_sided)}."
    ]


def _size_factors(entries: list[Any], samples: list[str]) -> Floats:
    sizes = as_floats(entries, "size_factors").reshape(-1)
    if sizes.size != len(samples):
        raise InputError(f"size_factors must hold one number per sample, but holds {sizes.size:,}.")
    if (bad := np.flatnonzero(~(np.isfinite(sizes) & (sizes > 0)))).size:
        raise InputError(f"Size factors must be positive, but that of {samples[bad[0]]!r} is {sizes[bad[0]]:g}.")
    return sizes
