"""A Parquet table in parts: the files of a folder, hive-style too, and the row groups of a long file."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow

from fdrplug._core.errors import InputError, listing

ROWS_PER_PIECE = 2_000_000

_MISSING_KEY = "__HIVE_DEFAULT_PARTITION__"
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


@dataclass(frozen=True)
class Piece:
    """Row groups of one file, with the values that its folders' names give. `start` counts the table's earlier rows."""

    name: str
    path: Path
    groups: tuple[int, ...]
    keys: dict[str, Any]
    start: int
    size: int

    def read(self, fields: Sequence[Any], most: int | None = None) -> Any:
        """Return an Arrow table of these fields, in their types; with `most`, only some of the first rows."""
        import pyarrow.parquet

        with _readable(self.name), pyarrow.parquet.ParquetFile(self.path) as file:
            stored = [field.name for field in fields if field.name in file.schema_arrow.names]
            if most is None:
                table = file.read_row_groups(self.groups, columns=stored)
            else:
                table = next(file.iter_batches(most, self.groups, stored))
            table.validate(full=True)
            columns = [
                table[field.name].cast(field.type)
                if field.name in stored
                else pyarrow.repeat(pyarrow.scalar(self.keys[field.name], field.type), table.num_rows)
                for field in fields
            ]
        return pyarrow.table(columns, names=[field.name for field in fields])


@dataclass(frozen=True)
class Parts:
    """The pieces in order, and the Arrow fields that they share. An index that pandas stored comes first."""

    name: str
    pieces: list[Piece]
    fields: list[Any]

    @property
    def n_rows(self) -> int:
        return sum(piece.size for piece in self.pieces)

    @property
    def names(self) -> list[str]:
        return ["" if _UNNAMED_INDEX.fullmatch(field.name) else field.name for field in self.fields]


def is_parquet_folder(path: Path) -> bool:
    """Tell by the first few files whether a folder holds a Parquet table."""
    return os.path.isdir(path) and any(_is_parquet(file) for file, _ in zip(_files(path), range(20), strict=False))


def list_parts(path: Path, name: str) -> Parts:
    """Read the footers of a Parquet file, or of every one in a folder."""
    import pyarrow.parquet

    path = path.resolve()
    files = [file for file in _files(path) if _belongs(file)] if path.is_dir() else [path]
    names = [name if file == path else os.path.join(name, file.relative_to(path)) for file in files]
    keys, key_fields = _hive_keys([file.relative_to(path).parts[:-1] for file in files], names)
    pieces: list[Piece] = []
    schemas, start = {}, 0
    for file, shown, values in zip(files, names, keys, strict=True):
        with _readable(shown), pyarrow.parquet.ParquetFile(file) as opened:
            sizes = [opened.metadata.row_group(at).num_rows for at in range(opened.num_row_groups)]
            if any(sizes):
                schemas[shown] = opened.schema_arrow
        for groups in _runs(sizes):
            size, before = sum(sizes[at] for at in groups), sum(sizes[: groups[0]])
            label = f"{shown} (rows counted from its row {before + 1:,})" if before else shown
            pieces.append(Piece(label, file, groups, values, start, size))
            start += size
    if not pieces:
        raise InputError(f"{name} has no rows.", code="empty-file")
    fields = _shared_fields(schemas, name)
    stored = {field.name for field in fields}
    return Parts(name, pieces, fields + [field for field in key_fields if field.name not in stored])


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(
            f"{name} cannot be found. Dask's workers must see it at the same path as you.", code="no-such-file"
        ) from None
    except Exception as error:  # damaged metadata raises nearly anything
        raise InputError(
            f"{name} is not a readable Parquet file ({error}). Write it again.", code="damaged-file"
        ) from None


def _files(folder: Path) -> Iterator[Path]:
    """Yield the files with part.2 before part.10, leaving out those such as _SUCCESS and .crc that tools add."""

    def order(entry: Path) -> tuple[list[Any], str]:
        return [int(run) if at % 2 else run for at, run in enumerate(re.split("([0-9]+)", entry.name))], entry.name

    try:
        entries = sorted(folder.iterdir(), key=order)
    except OSError as error:
        raise InputError(f"Cannot read {str(folder)!r}: {error.strerror}.", code="unreadable-file") from None
    for entry in entries:
        if not entry.name.startswith("." if "=" in entry.name else (".", "_")):
            yield from _files(entry) if entry.is_dir() else [entry]


def _is_parquet(file: Path) -> bool:
    if not file.is_file():
        return False
    with _readable(str(file)), file.open("rb") as opened:
        return opened.read(4) == b"PAR1"


def _belongs(file: Path) -> bool:
    # A damaged part must fail, not vanish: its tests would be missing from the count.
    return file.suffix.casefold() in (".parquet", ".parq", ".pq") or _is_parquet(file)


def _runs(sizes: list[int]) -> Iterator[tuple[int, ...]]:
    run: list[int] = []
    rows = 0
    for group, size in enumerate(sizes):
        if rows and rows + size > ROWS_PER_PIECE:
            yield tuple(run)
            run, rows = [], 0
        run, rows = [*run, group], rows + size
    if rows:
        yield tuple(run)


def _hive_keys(folders: list[tuple[str, ...]], names: list[str]) -> tuple[list[dict[str, Any]], list[Any]]:
    """Read folders named ``chromosome=7``. A key is a number only if all its values are plain whole numbers."""
    keys: list[dict[str, Any]] = []
    for path, name in zip(folders, names, strict=True):
        pairs = [map(unquote, folder.split("=", 1)) for folder in path if "=" in folder]
        keys.append({key: None if value == _MISSING_KEY else value for key, value in pairs})
        if keys[-1].keys() != keys[0].keys():
            raise InputError(
                f"{name} and {names[0]} lie in folders of different keys. Give a folder of one table.",
                code="parts-differ",
            )
    fields = []
    for key in keys[0] if keys else ():
        given = [values for values in keys if values[key] is not None]
        is_whole = all(re.fullmatch("0|-?[1-9][0-9]{0,17}", values[key]) for values in given)
        for values in given if is_whole else ():
            values[key] = int(values[key])
        fields.append(pyarrow.field(key, pyarrow.int64() if is_whole else pyarrow.string()))
    return keys, fields


def _shared_fields(schemas: dict[str, Any], name: str) -> list[Any]:
    def own(schema: Any) -> list[Any]:
        numbering = [field.name for field in schema if pyarrow.types.is_integer(field.type)]
        return [field for field in schema if not (field.name in numbering and _UNNAMED_INDEX.fullmatch(field.name))]

    (first_name, first), *_ = schemas.items()
    for other_name, other in schemas.items():
        if differing := {field.name for field in own(first)} ^ {field.name for field in own(other)}:
            raise InputError(
                f"{first_name} and {other_name} have different columns ({listing(sorted(differing))}). "
                "Give a folder that holds the parts of one table and no other.",
                code="parts-differ",
            )
    try:
        plain = [pyarrow.schema(own(schema)) for schema in schemas.values()]
        shared = pyarrow.unify_schemas(plain, promote_options="permissive")
    except pyarrow.ArrowException as error:
        raise InputError(
            f"The parts of {name} do not fit together ({error}). Write them with one schema.", code="parts-differ"
        ) from None
    index = (first.pandas_metadata or {}).get("index_columns", [])
    return sorted(shared, key=lambda field: field.name not in index)
