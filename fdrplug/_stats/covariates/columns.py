"""The user's covariates as columns of floats, which a chunk of rows yields without knowing the other rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, did_you_mean, listing
from fdrplug._core.inputs import Floats, as_floats, match_rows, row_name
from fdrplug._core.messages import Parameter
from fdrplug._kernels import rows
from fdrplug._stats.fdr.pvalues import as_pvalues

MOST_COVARIATES = 100
_MOST_NUMBERED_CATEGORIES = 50


@dataclass(frozen=True)
class Column:
    """One covariate. For categories, `values` are positions in `labels`, and -1 is missing."""

    name: str
    values: NDArray[Any]
    labels: tuple[str, ...] | None = None
    stand_ins: Floats | None = None

    @classmethod
    def of_categories(cls, name: str, values: Any) -> "Column":
        """Give each label a number that depends on its text alone. The last stand-in, NaN, is for missing."""
        positions, distinct = pd.factorize(values)
        labels = tuple(map(_label, distinct))
        hashes = pd.util.hash_array(np.array(labels, dtype=object))
        # 26 bits of fraction and 9 of exponent: a float that rounding for the rows' hashes leaves alone.
        numbers = np.ldexp((hashes % 2**26 + 2**26).astype(np.float64), (hashes >> 55).astype(np.int32))
        return cls(name, positions.astype(np.min_scalar_type(-len(labels) - 1)), labels, np.append(numbers, np.nan))

    def write(self, start: int, stop: int, out: Floats) -> None:
        """Write the rows' numbers, rounded as the hashes see them."""
        out[:] = self.values[start:stop] if self.stand_ins is None else self.stand_ins[self.values[start:stop]]
        rows.coarsen(out)

    def is_constant(self) -> bool:
        """Whether all rows hold one value, or all are missing."""
        return all(bool((part == part[0]).all() or (part != part).all()) for part in (self.values[:1000], self.values))


def block(columns: list[Column], start: int, stop: int) -> Floats:
    """Return a chunk of rows, with one row of the array per covariate."""
    values = np.empty((len(columns), stop - start))
    for column, out in zip(columns, values, strict=True):
        column.write(start, stop, out)
    return values


def read_tests(pvalues: Any, covariates: Any, categorical: Any = ()) -> tuple[Floats, list[Column], pd.Index | None]:
    """Return checked p-values, the covariates in the same row order, and the rows' labels."""
    if isinstance(covariates, str):
        raise InputError(
            Parameter("covariates"),
            f" must hold the values, not a name: pass table[{covariates!r}].",
            code="covariate-is-a-name",
        )
    if isinstance(covariates, Mapping):
        covariates = _from_mapping(covariates, pvalues)
    (pvalues, covariates), index = match_rows(pvalues=pvalues, covariates=covariates)
    values = as_pvalues(pvalues)[0]
    series = _split(covariates)
    if not 0 < len(series) <= MOST_COVARIATES:
        raise InputError(
            f"Give from 1 to {MOST_COVARIATES} covariates, one per column; there are {len(series):,}.",
            code="covariate-count",
        )
    names = _names(series)
    forced = _positions(categorical, names)
    return values, [_column(names[j], data, j in forced, index) for j, data in enumerate(series)], index


def _from_mapping(covariates: Mapping[Any, Any], pvalues: Any) -> Any:
    names = {f"covariate {name!r}": name for name in covariates}
    (_, *matched), index = match_rows(pvalues=pvalues, **{key: covariates[name] for key, name in names.items()})
    arrays = [data.array if isinstance(data, pd.Series) else data for data in matched]
    try:
        return pd.DataFrame(dict(zip(names.values(), arrays, strict=True)), index=index, copy=False)
    except (TypeError, ValueError):
        raise InputError("Each covariate must hold one number or label per test.", code="covariate-shape") from None


def _split(covariates: Any) -> list[pd.Series]:
    if isinstance(covariates, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return [pd.Series(covariates, copy=False)]
    if isinstance(covariates, np.ma.MaskedArray) or hasattr(covariates, "toarray"):
        covariates = as_floats(covariates, "covariates")
    if not isinstance(covariates, pd.DataFrame):
        try:
            covariates = pd.DataFrame(covariates, copy=False)
        except (TypeError, ValueError):
            raise InputError(
                Parameter("covariates"),
                " must have one row per test and one column per covariate.",
                code="covariate-shape",
            ) from None
    return [covariates.iloc[:, j] for j in range(covariates.shape[1])]


def _names(series: list[pd.Series]) -> list[str]:
    names: list[str] = []
    for j, data in enumerate(series):
        unnamed = data.name is None or (not isinstance(data.name, str) and data.name == j)
        name = ("covariate" if len(series) == 1 else f"covariate_{j + 1}") if unnamed else str(data.name)
        while name in names:
            name = f"{name}_{j + 1}"
        names.append(name)
    return names


def _positions(categorical: Any, names: list[str]) -> set[int]:
    if isinstance(categorical, bool) or categorical is None:
        return set(range(len(names))) if categorical else set()
    positions = set()
    for item in (
        categorical if isinstance(categorical, Iterable) and not isinstance(categorical, str) else [categorical]
    ):
        if str(item) in names:
            positions.add(names.index(str(item)))
        elif isinstance(item, int | np.integer) and not isinstance(item, bool) and 0 <= item < len(names):
            positions.add(int(item))
        else:
            hint = did_you_mean(item, names)
            raise InputError(
                Parameter("categorical"),
                f" names {item!r}, but the covariates are {listing(names)}.{hint}",
                code="unknown-covariate",
            )
    return positions


def _column(name: str, data: pd.Series, categorical: bool, index: pd.Index | None) -> Column:
    if categorical or isinstance(data.dtype, pd.CategoricalDtype) or data.dtype.kind == "b":
        return Column.of_categories(name, data)
    if data.dtype.kind in "cmM":
        raise InputError(
            f"Covariate {name!r} holds {data.dtype} values. Convert it to real numbers or to text.",
            code="covariate-type",
        )
    if data.dtype.kind in "iuf":
        plain = isinstance(data.dtype, np.dtype)
        return Column(name, data.to_numpy() if plain else data.to_numpy(dtype=np.float64, na_value=np.nan))
    try:
        positions, distinct = pd.factorize(data.mask(data.isin([""])))
    except TypeError:
        raise InputError(
            f"Covariate {name!r} must hold one number or label per test.", code="covariate-shape"
        ) from None
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce").to_numpy(dtype=np.float64)
    text = np.isnan(numbers)
    if not text.any() and (
        text.size > _MOST_NUMBERED_CATEGORIES or not any(isinstance(v, str | bool) for v in distinct)
    ):
        return Column(name, np.append(numbers, np.nan)[positions])
    if text.size > _MOST_NUMBERED_CATEGORIES and text.mean() < 0.1:
        row = int(np.argmax(positions == np.argmax(text)))
        raise InputError(
            f"Covariate {name!r} holds numbers, but ",
            row_name(index, row),
            f" holds {data.iloc[row]!r}. Leave missing values empty, or name the covariate in ",
            Parameter("categorical"),
            ".",
            code="text-in-covariate",
        )
    return Column.of_categories(name, data)


def _label(value: Any) -> str:
    """Spell 3 and 3.0 alike: a column of whole numbers turns to floats wherever a value is missing."""
    return str(int(value)) if isinstance(value, float | np.floating) and float(value).is_integer() else str(value)
