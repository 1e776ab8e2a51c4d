""".rds and .RData files, read and written without R. Nothing in a file is run."""

import re
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError, did_you_mean, listing, require
from fdrplug._core.messages import Parameter
from fdrplug.io.output.staging import PathLike, whole_file
from fdrplug.io.rds.view import INTEGER_NA, RObject
from fdrplug.io.tables.source import Source

REAL_NA = np.array([0x7FF00000000007A2], np.uint64).view(np.float64)[0]

_KINDS = {"LGL": "logical", "INT": "integer", "REAL": "double", "STR": "character", "VEC": "list", "LANG": "language"}
_NULL_SLOT = "\x01NULL\x01"
_ASCII_START = re.compile(rb"(RDA[23]\n)?A\n[23]\n\d{6}\n\d{6}\n")  # the format, then two versions of R
_LATIN1 = 1 << 2


class UnreadableRFileError(InputError):
    """The file is damaged, or holds something that only R can read."""


class StoredObject(RObject):
    """An object as rdata's parser gives it."""

    def __init__(self, node: Any) -> None:
        self._node = node

    @property
    def kind(self) -> str:
        return str(_KINDS.get(self._node.info.type.name, self._node.info.type.name))

    def attribute(self, name: str) -> RObject | None:
        return self._attributes.get(name)

    def elements(self) -> list[RObject | None]:
        return self._elements

    def raw(self) -> NDArray[Any]:
        if self.kind == "character":
            return np.array([_text(node) for node in self._node.value], dtype=object)
        if self.kind == "double":
            return np.asarray(self._node.value)
        return np.ma.filled(self._node.value.astype(np.int32), INTEGER_NA)

    def symbols(self) -> list[str]:
        return list(_symbols(self._node))

    @cached_property
    def _attributes(self) -> dict[str, RObject | None]:
        return dict(_pairs(self._node.attributes))

    @cached_property
    def _elements(self) -> list[RObject | None]:
        return [_stored(node) for node in self._node.value]


def parse_r_file(data: bytes, name: str) -> dict[str, RObject]:
    """Return the objects of a decompressed file by name. The one object of an .rds file is named ``""``."""
    parser = require("rdata", extra="rds").parser
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the file's ending, which says nothing in Galaxy
            root = parser.parse_data(data).object
    except Exception as error:  # the parser signals a damaged file by whatever fails first
        raise UnreadableRFileError(
            f"{name} cannot be read without R: it is cut short, or holds more than plain data "
            f"({type(error).__name__}). In R, save the result alone with saveRDS(), or export it with write.csv().",
            code="r-file-unreadable",
        ) from None
    found = dict(_pairs(root)) if is_workspace(data) else {"": _stored(root)}
    return {key: value for key, value in found.items() if value is not None}


def is_r_file(source: Source) -> bool:
    """Whether an input is an .rds or .RData file. Galaxy's edgeR and limma tools save theirs as text."""
    return source.kind == "rds" or bool(_ASCII_START.match(source.head))


def is_workspace(data: bytes) -> bool:
    """Tell what ``save()`` writes from what ``saveRDS()`` does."""
    return data.startswith(b"RD")


def pick_object(objects: Mapping[str, RObject], usable: list[str], wanted: str | None, name: str) -> str:
    """Return the name of the object to use: the one `wanted`, or the only `usable` one."""
    if list(objects) == [""]:
        if wanted is not None:
            raise InputError(
                f"{name} holds one object without a name. Leave out ",
                Parameter("object_name"),
                ".",
                code="no-such-object",
            )
        return ""
    if wanted is not None:
        if wanted not in objects:
            raise InputError(
                f"{name} has no object {wanted!r}, only {listing(objects)}.{did_you_mean(wanted, objects)}",
                code="no-such-object",
            )
        return wanted
    candidates = usable or list(objects)
    if len(candidates) == 1:
        return candidates[0]
    described = listing([f"{key} ({objects[key].classes[0]})" for key in candidates], most=20) or "nothing"
    if not usable:
        raise InputError(
            f"{name} holds {described}. None of them is of a class that can be used.", code="unsupported-class"
        )
    raise InputError(
        f"{name} holds {described}. Name one with ",
        Parameter("object_name"),
        ", or save it alone with saveRDS().",
        code="several-objects",
    )


def r_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Recast a table in R's types: float64, Int32, boolean, text and factors.

    Names of features become row names if R allows them as such, and columns otherwise.
    """
    index = table.index
    if index.nlevels == 1 and index.is_unique and not index.hasnans:
        index = pd.Index(index.astype(str), dtype=object)
    else:
        names = [str(name or "feature") for name in index.names]
        table = table.rename_axis([f"input_{name}" if name in table.columns else name for name in names]).reset_index()
        index = pd.RangeIndex(1, len(table) + 1)
    columns = {position: _r_column(table.iloc[:, position]) for position in range(table.shape[1])}
    return pd.DataFrame(columns, index=index).set_axis([str(name) for name in table.columns], axis=1)


def write_rds_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table as a data.frame that ``readRDS`` opens."""
    rdata = require("rdata", extra="rds")
    usual = rdata.conversion.to_r.DEFAULT_CLASS_MAP

    def factor(values: pd.Categorical, converter: Any) -> Any:
        built = usual[pd.Categorical](values, converter)
        built.value = np.ma.masked_equal(built.value.astype(np.int32), 0)  # rdata writes a missing level as 0
        return built

    with whole_file(path) as temporary:
        rdata.write_rds(temporary, r_columns(table), constructor_dict={**usual, pd.Categorical: factor})


def _r_column(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return pd.Categorical.from_codes(column.cat.codes, pd.Index(column.cat.categories.astype(str), dtype=object))
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "boolean":
        return pd.array(column, dtype="boolean")
    if kind == "integer" and not (column.dropna().abs() > -(INTEGER_NA + 1)).any():
        return pd.array(column, dtype="Int32")
    if kind in ("integer", "floating", "mixed-integer-float"):
        return np.where(column.isna(), REAL_NA, column.to_numpy(dtype=np.float64, na_value=np.nan))
    text = [None if missing else str(cell) for cell, missing in zip(column, column.isna(), strict=True)]
    return pd.array(text, dtype=pd.StringDtype("python"))


def _target(node: Any) -> Any:
    return node if node is None or node.referenced_object is None else node.referenced_object


def _stored(node: Any) -> RObject | None:
    node = _target(node)
    kind = node.info.type.name
    return None if kind.startswith("NIL") or (kind == "SYM" and _text(node.value) == _NULL_SLOT) else StoredObject(node)


def _pairs(node: Any) -> Iterator[tuple[str, RObject | None]]:
    while node is not None and node.info.type.name == "LIST":
        yield str(_text(_target(node.tag).value)), _stored(node.value[0])
        node = node.value[1]


def _symbols(node: Any) -> Iterator[str]:
    node = _target(node)
    if node.info.type.name == "SYM":
        yield str(_text(node.value))
    elif node.info.type.name in ("LANG", "LIST"):
        for part in node.value:
            yield from _symbols(part)


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    try:
        return str(node.value.decode("latin-1" if node.info.gp & _LATIN1 else "utf-8"))
    except UnicodeDecodeError:  # the native encoding of R before 4.2 on Windows
        return str(node.value.decode("cp1252", errors="replace"))
