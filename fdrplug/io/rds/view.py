"""A read-only view of an R object, the same whether it lives in a file or in a running R."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError

ATOMIC = ("logical", "integer", "double", "character")
INTEGER_NA = np.iinfo(np.int32).min

_S4_FRAMES = {"DFrame", "DataFrame", "DESeqResults"}


class RObject(ABC):
    """Only the parts that are asked for are converted. S4 slots are attributes, and R's NULL is None."""

    @property
    @abstractmethod
    def kind(self) -> str:
        """R's ``typeof``."""

    @abstractmethod
    def attribute(self, name: str) -> "RObject | None":
        """Return an attribute or slot."""

    @abstractmethod
    def elements(self) -> "list[RObject | None]":
        """Return the elements of a list."""

    @abstractmethod
    def raw(self) -> NDArray[Any]:
        """Return an atomic vector: floats; int32 with INTEGER_NA for integers and logicals; str objects with None."""

    @abstractmethod
    def symbols(self) -> list[str]:
        """Return the names in a formula, operators included."""

    @property
    def classes(self) -> list[str]:
        return self._labels("class") or ["matrix" if self.attribute("dim") else self.kind]

    @cached_property
    def names(self) -> list[str]:
        return self._labels("names")

    def inherits(self, *classes: str) -> bool:
        return not set(classes).isdisjoint(self.classes)

    def get(self, *path: str) -> "RObject | None":
        """Follow list elements and slots by name."""
        found: RObject | None = self
        for name in path:
            if found is None:
                break
            is_element = found.kind == "list" and name in found.names
            found = found.elements()[found.names.index(name)] if is_element else found.attribute(name)
        return found

    def need(self, *path: str) -> "RObject":
        """Like `get`, for a part that an object of this class always has."""
        if (found := self.get(*path)) is None:
            raise InputError(
                f"This {self.classes[0]} lacks its part {'$'.join(path)!r}. Save it again, unchanged.",
                code="r-object-incomplete",
            )
        return found

    def scalar(self, *path: str) -> Any:
        """Return the first value of a part, or None."""
        found = self.get(*path)
        return next(iter(found.raw().tolist()), None) if found is not None and found.kind in ATOMIC else None

    def floats(self) -> NDArray[np.float64]:
        values = self.raw()
        # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
        return np.where(np.isnan(values) if self.kind == "double" else values == INTEGER_NA, np.nan, values)

    def column(self) -> Any:
        """Return a vector as a pandas column, with NA as pandas' missing value for its type."""
        if self.kind == "double":
            return self.floats()
        values = self.raw()
        if self.kind == "character":
            return values
        missing = values == INTEGER_NA
        if levels := self._labels("levels"):
            return pd.Categorical.from_codes(np.where(missing, 0, values) - 1, pd.Index(levels))
        if self.kind == "logical":
            return pd.arrays.BooleanArray(values != 0, missing) if missing.any() else values != 0
        return pd.arrays.IntegerArray(values.astype(np.int64), missing) if missing.any() else values.astype(np.int64)

    def matrix(self) -> pd.DataFrame:
        """Return a numeric matrix; a vector is one column. Rows and columns without names are numbered from 1."""
        if self.is_frame:
            return self.frame()
        if self.kind not in ATOMIC[:3]:
            raise InputError(
                f"A {self.classes[0]} cannot be read as a matrix. In R, apply as.matrix() to it first.",
                code="not-a-matrix",
            )
        values, shape, names = self.floats(), self.attribute("dim"), self.attribute("dimnames")
        values = values.reshape(shape.raw() if shape else (-1, 1), order="F")
        rows, columns = names.elements() if names else (self.attribute("names"), None)
        return pd.DataFrame(values, _index(rows, len(values)), _index(columns, values.shape[-1]).astype(str))

    @property
    def is_frame(self) -> bool:
        return self.inherits("data.frame", *_S4_FRAMES)

    def frame(self) -> pd.DataFrame:
        """Return a data.frame or a Bioconductor DataFrame. Columns that are not plain vectors are left out."""
        if self.kind == "S4":
            data, index = self.need("listData"), _index(self.attribute("rownames"), int(self.scalar("nrows")))
        else:
            data, index = self, _index(self.attribute("row.names"), 0)
        plain = [
            (name, part.column())
            for name, part in zip(data.names, data.elements(), strict=False)
            if part is not None and part.kind in ATOMIC and part.raw().size == len(index)
        ]
        frame = pd.DataFrame({position: values for position, (_, values) in enumerate(plain)}, index=index)
        return frame.set_axis([name for name, _ in plain], axis=1)

    def _labels(self, name: str) -> list[str]:
        found = self.attribute(name)
        return [] if found is None else ["NA" if label is None else str(label) for label in found.raw()]


def _index(names: RObject | None, size: int) -> pd.Index:
    if names is None:
        return pd.RangeIndex(1, size + 1)
    values = names.raw()
    if names.kind != "integer":
        return pd.Index(values)
    if values.size == 2 and values[0] == INTEGER_NA:  # R's short form of 1, 2, ..., n
        return pd.RangeIndex(1, abs(int(values[1])) + 1)
    is_counting = np.array_equal(values, np.arange(1, values.size + 1))
    return pd.RangeIndex(1, values.size + 1) if is_counting else pd.Index(values.astype(np.int64))
