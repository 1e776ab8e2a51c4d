"""Lists, arrays, Series and DataFrames to checked float arrays. The arrays may be the caller's: never write to them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, did_you_mean, listing

Floats = NDArray[np.float64]


def labels_of(data: Any) -> pd.Index | None:
    """Return the row labels of a Series or DataFrame, and None for anything else."""
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def row_name(index: pd.Index | None, position: int) -> str:
    """Name a row for a message."""
    if index is None or (isinstance(index, pd.RangeIndex) and index[position] == position):
        return f"row {position + 1} (position {position})"
    label = index[position]
    return f"row {position + 1} ({label.item() if isinstance(label, np.generic) else label!r})"


def as_floats(data: Any, name: str) -> Floats:
    """Return `data` as a C-contiguous float64 array of the same shape, with NaN for every kind of missing value."""
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    if hasattr(data, "toarray"):
        raise InputError(
            f"{name} is a sparse matrix. Use fp.tl for AnnData, or pass {name}.toarray().", code="wrong-type"
        )
    try:
        raw = np.asarray(data)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Fill the gaps with NaN.", code="wrong-shape") from None
    if raw.ndim == 0 or raw.dtype.kind in "cmM":
        raise InputError(
            f"{name} must be a list, array, Series or DataFrame of real numbers, not {data!r:.60}.", code="wrong-type"
        )
    if raw.dtype.kind not in "biuf":
        raw = np.where(pd.isna(raw), np.nan, raw.astype(object))
    try:
        return _quietened(np.ascontiguousarray(raw, dtype=np.float64))
    except (TypeError, ValueError):
        raise _text_error(data, raw, name) from None


def as_vector(data: Any, name: str) -> tuple[Floats, pd.Index | None]:
    """Return one number per feature, and the features' labels if there are any."""
    values = as_floats(data, name)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values.reshape(-1)
    if values.ndim != 1:
        raise InputError(
            f"{name} must hold one number per feature, but has shape {values.shape}. Pass one column.",
            code="wrong-shape",
        )
    if values.size == 0:
        raise InputError(f"{name} is empty.", code="empty-input")
    return values, labels_of(data)


def as_matrix(data: Any, name: str) -> tuple[Floats, pd.Index | None]:
    """Return features by replicates, and the features' labels if there are any. A vector is one replicate."""
    values = as_floats(data, name)
    if values.ndim > 2:
        raise InputError(
            f"{name} must have features in rows and replicates in columns, but has shape {values.shape}.",
            code="wrong-shape",
        )
    if values.size == 0:
        raise InputError(f"{name} is empty.", code="empty-input")
    return values.reshape(len(values), -1), labels_of(data)


def match_rows(**inputs: Any) -> tuple[list[Any], pd.Index | None]:
    """Put inputs in the row order of the first labelled one, matching by label. Unlabelled ones go by position."""
    labelled = [(name, index) for name, data in inputs.items() if (index := labels_of(data)) is not None]
    leader, index = labelled[0] if labelled else ("", None)
    matched = {
        name: data if index is None or labels_of(data) is None else _reordered(data, name, index, leader)
        for name, data in inputs.items()
    }
    lengths = {name: _length(data, name) for name, data in matched.items()}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise InputError(f"The inputs need one row per feature each, but {sizes}.", code="wrong-length")
    return list(matched.values()), index


def as_row_mask(subset: Any, index: pd.Index) -> NDArray[np.bool_]:
    """Turn feature names, or one boolean per row, into a mask over `index`."""
    if isinstance(subset, pd.DataFrame):
        subset = subset.index
    if isinstance(subset, pd.Series) and pd.api.types.is_bool_dtype(subset):
        subset = _reordered(subset, "subset", index, "the result").fillna(False).to_numpy(dtype=bool)
    if not isinstance(subset, np.ndarray | pd.Index):
        subset = pd.Index([subset] if isinstance(subset, str) else list(subset))
    if subset.dtype == bool:
        if subset.shape != index.shape:
            raise InputError(
                f"subset has {subset.size:,} True or False values for {len(index):,} features.", code="wrong-length"
            )
        return np.asarray(subset)
    names = pd.Index(subset)
    if len(unknown := names[~names.isin(index)]):
        hint = did_you_mean(unknown[0], index[:100_000])
        raise InputError(
            f"subset names features that the result lacks: {listing(unknown)}.{hint}", code="no-such-feature"
        )
    return np.asarray(index.isin(names))


def _quietened(values: Floats) -> Floats:
    """R's NA is a signalling NaN, which np.fmax and its kin do not skip."""
    with np.errstate(invalid="ignore"):
        if not values.size or not np.isnan(values.min()):
            return values
        missing = np.isnan(values)
    all_quiet = (values.view(np.uint64)[missing] & np.uint64(1 << 51)).all()
    return values if all_quiet else np.where(missing, np.nan, values)


def _length(data: Any, name: str) -> int:
    try:
        return int(data.shape[0]) if hasattr(data, "shape") else len(data)
    except (TypeError, IndexError):
        raise InputError(f"{name} must hold one row per feature, not {data!r:.60}.", code="wrong-type") from None


def _reordered(data: Any, name: str, index: pd.Index, leader: str) -> Any:
    if data.index.equals(index):
        return data
    for owner, labels in ((leader, index), (name, data.index)):
        if labels.has_duplicates:
            raise InputError(
                f"{leader} and {name} list their features differently and cannot be matched by name, because "
                f"{owner} repeats {listing(labels[labels.duplicated()].unique())}. Make the names unique.",
                code="features-repeated",
            )
    for owner, other, absent in (
        (leader, name, index[~index.isin(data.index)]),
        (name, leader, data.index[~data.index.isin(index)]),
    ):
        if len(absent):
            raise InputError(
                f"{owner} has features that {other} lacks: {listing(absent)}. Give both the same ones.",
                code="features-missing",
            )
    return data.reindex(index)


def _text_error(data: Any, raw: NDArray[Any], name: str) -> InputError:
    for place, cell in np.ndenumerate(raw):
        try:
            float(cell)
        except (TypeError, ValueError):
            column = f", column {data.columns[place[1]]!r}" if isinstance(data, pd.DataFrame) else ""
            where = row_name(labels_of(data), place[0]) + column
            return InputError(
                f"{name} must hold numbers, but {where} holds {cell!r}. Names belong in the index.", code="not-numbers"
            )
    return InputError(f"{name} must hold numbers.", code="not-numbers")
