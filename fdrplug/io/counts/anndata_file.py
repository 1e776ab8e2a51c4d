"""AnnData on disk (.h5ad, .zarr): opened without reading its matrices, and copied with additions."""

import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError, listing, require
from fdrplug.io.tables.source import Source, open_source

_SIGNATURES = (b"\x89HDF\r\n", b"MuData (format")
_SPARE_BYTES = 1 << 16

Change = Callable[[Callable[[Any], None]], None]
"""Applies an edit to the root of the file that is being written."""


@dataclass(frozen=True)
class AnnDataFile:
    """An open file, with AnnData's attributes. Matrices are HDF5 or Zarr arrays, or groups if they are sparse."""

    name: str
    path: Path
    root: Any
    obs: pd.DataFrame
    var: pd.DataFrame
    uns: dict[str, Any]
    X: Any
    layers: Mapping[str, Any]
    raw: "AnnDataFile | None" = None

    @property
    def format(self) -> str:
        return "zarr" if self.path.is_dir() else "h5ad"

    def columns(self) -> str:
        """Name the cells' columns, for a message."""
        return f"The columns of {self.name} are: {listing(self.obs.columns, most=20) or 'none'}."


def is_anndata(source: Any) -> bool:
    """Whether a path or a Source is a Zarr store or an HDF5 file, packed or not. A pipe is left unread."""
    if isinstance(source, Source):
        return source.kind == "hdf5"
    path = Path(os.path.expanduser(source))
    if path.is_dir():
        return (path / ".zgroup").exists() or (path / "zarr.json").exists()
    if not path.is_file() or str(path).startswith("/dev/"):
        return False
    with path.open("rb") as file:
        if file.read(16).startswith(_SIGNATURES):
            return True
    with open_source(path, os.fspath(source)) as opened:
        return opened.kind == "hdf5"


@contextmanager
def open_anndata(source: Any) -> Iterator[AnnDataFile]:
    """Open a path, an upload's bytes or a Source. Only ``obs``, ``var`` and ``uns`` are read."""
    require("anndata", extra="anndata")
    with ExitStack() as stack:
        name, path = _on_disk(source, stack)
        try:
            root = _open_zarr(path, "r") if path.is_dir() else stack.enter_context(_h5py().File(path, "r"))
            if "mod" in root:
                first = next(iter(root["mod"]), "")
                raise InputError(
                    f"{name} is MuData, with the modalities {listing(root['mod'])}. Give one, saved as AnnData: in "
                    f"Python, mudata.read(path)[{first!r}].write_h5ad('cells.h5ad').",
                    code="several-modalities",
                )
            if "obs" not in root or "var" not in root:
                hint = " Read 10x's file with scanpy.read_10x_h5, and write it as .h5ad." * ("matrix" in root)
                raise InputError(f"{name} is not an AnnData file: it has no 'obs' and 'var'.{hint}", code="not-anndata")
            opened = _read(name, path, root)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # h5py, Zarr and anndata each have errors of their own
            is_newer = type(error).__name__ == "IORegistryError"
            advice = (
                "Update anndata: a newer one wrote it." if is_newer else "Copy it again, or close what is writing it."
            )
            raise InputError(f"{name} cannot be read ({error}). {advice}", code="unreadable") from None
        try:
            yield opened
        except OSError as error:
            if "read data" not in str(error):  # HDF5 finds damage in the matrix only when it gets there
                raise
            raise InputError(f"{name} is damaged ({error}). Copy or download it again.", code="damaged") from None


@contextmanager
def read_backed(file: AnnDataFile) -> Iterator[Any]:
    """Yield an open file as an AnnData object, with X left on disk where anndata can do that."""
    anndata = require("anndata", extra="anndata")
    adata = anndata.read_zarr(file.path) if file.format == "zarr" else anndata.read_h5ad(file.path, backed="r")
    try:
        yield adata
    finally:
        if adata.isbacked:
            adata.file.close()


def write_annotated(file: AnnDataFile, path: Path, format: str, additions: Mapping[str, Any]) -> None:
    """Copy a file in either format, with entries or columns added or replaced, such as ``uns/fdrplug``.

    The rest keeps its encodings, and the additions use none of the newer ones, so what opens the file opens the copy.
    """
    anndata = require("anndata", extra="anndata")
    lists = [value["names"].dtype.names for key, value in additions.items() if key.startswith("uns/")]
    if format == "zarr" and (awkward := [name for names in lists for name in names if ":" in name]):
        text = f"Zarr cannot store the groups {listing(awkward)}, whose names have a colon. Write an .h5ad."
        raise InputError(text, code="colon-in-zarr")
    with (
        warnings.catch_warnings(action="ignore"),  # Zarr's remarks on data types that AnnData has always used
        pd.option_context("future.infer_string", False),  # or pandas 3 makes all text nullable
        anndata.settings.override(allow_write_nullable_strings=True),
    ):
        change = partial(_change_zarr if format == "zarr" else _change_hdf5, path)
        if format == file.format:
            _copy(file.path, path)
        else:
            _convert(file.root, "/", change)
        for place, value in additions.items():
            parent, name = place.split("/", 1)
            _add(file, parent, name, _plain(value), change)
        if format == "zarr":
            require("zarr", extra="anndata").consolidate_metadata(path)


def _on_disk(source: Any, stack: ExitStack) -> tuple[str, Path]:
    if isinstance(source, str | os.PathLike) and (path := Path(os.path.expanduser(source))).exists():
        if path.is_dir() and not is_anndata(path):
            raise InputError(
                f"The folder {os.fspath(source)!r} is not a Zarr store. Give an .h5ad file or a .zarr folder.",
                code="not-anndata",
            )
        if path.is_dir() or (path.is_file() and _h5py().is_hdf5(path)):
            return os.fspath(source), path.resolve()  # read in pieces, so the limit on tables does not apply
    opened = stack.enter_context(open_source(source))
    if opened.kind != "hdf5":
        raise InputError(
            f"{opened.name} is not an AnnData file. Give an .h5ad file or a .zarr folder.", code="not-anndata"
        )
    if opened.path is not None and _h5py().is_hdf5(opened.path):
        return opened.name, opened.path.resolve()
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fdrplug-")), "cells.h5ad")
    with copy.open("wb") as file:
        file.writelines(opened.blocks())
    return opened.name, copy


def _h5py() -> Any:
    return require("h5py", extra="anndata")


def _open_zarr(path: Path, mode: str) -> Any:
    zarr = require("zarr", extra="anndata")
    if zarr.__version__.startswith("2."):
        return zarr.open_group(str(path), mode=mode)
    return zarr.open_group(path, mode=mode, use_consolidated=False, zarr_format=2 if mode == "w" else None)


def _read(name: str, path: Path, root: Any) -> AnnDataFile:
    from anndata.experimental import read_dispatched
    from anndata.io import read_elem

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # remarks on old encodings, which are read all the same
        obs, var, uns = read_elem(root["obs"]), read_elem(root["var"]), read_elem(root["uns"]) if "uns" in root else {}
        if not isinstance(obs, pd.DataFrame):
            text = f"{name} has the layout of AnnData before 0.7. Read it with anndata, and write it again."
            raise InputError(text, code="old-anndata")
        raw = None
        if "raw" in root and hasattr(root["raw"], "keys") and "X" in root["raw"]:
            raw = AnnDataFile(name, path, root["raw"], obs, read_elem(root["raw/var"]), uns, root["raw/X"], {})
        layers = read_dispatched(root["layers"], _matrices_unread) if "layers" in root else {}
    has_x = "X" in root and root["X"].attrs.get("encoding-type") != "null"
    return AnnDataFile(name, path, root, obs, var, uns, root["X"] if has_x else None, layers, raw)


def _matrices_unread(read: Callable[[Any], Any], name: str, element: Any, **_: Any) -> Any:
    """Let anndata name the layers, since its newest encoding numbers them."""
    return read(element) if name == "/layers" else element


def _copy(source: Path, target: Path) -> None:
    """Copy the content but not the permissions, which may forbid writing."""
    if not source.is_dir():
        shutil.copyfile(source, target)
        return
    target.mkdir()
    for entry in source.iterdir():
        _copy(entry, target / entry.name)


def _convert(source: Any, place: str, change: Change) -> None:
    """Copy a group element by element, so that one matrix at a time is in memory."""
    from anndata.io import read_elem

    encoding = {key: str(source.attrs[key]) for key in ("encoding-type", "encoding-version") if key in source.attrs}
    change(lambda root: (root.require_group(place) if place != "/" else root).attrs.update(encoding))
    for key in source:
        if key in ("layers", "raw") and hasattr(source[key], "keys") and _is_by_name(source[key]):
            _convert(source[key], key, change)
        else:
            change(partial(_write, place, key, read_elem(source[key])))


def _add(file: AnnDataFile, parent: str, name: str, value: Any, change: Change) -> None:
    """Add a column to ``obs``, or an entry to ``uns``."""
    if parent not in file.root or not _is_by_name(file.root[parent]):
        change(partial(_write, "/", parent, file.obs if parent == "obs" else {**file.uns, name: value}))
        return
    change(partial(_write, parent, name, value))
    if parent == "obs":
        change(lambda root: root.require_group("obs").attrs.update({"column-order": list(file.obs.columns)}))


def _is_by_name(group: Any) -> bool:
    """Whether each column or entry is one child of its own name, unlike in the oldest and the newest encodings."""
    version = "0.2.0" if group.attrs.get("encoding-type") == "dataframe" else "0.1.0"
    return bool(group.attrs.get("encoding-version", version) == version)


def _plain(value: Any) -> Any:
    """Drop the entries that are None, which anndata before 0.12 cannot read."""
    return {key: _plain(item) for key, item in value.items() if item is not None} if isinstance(value, dict) else value


def _write(parent: str, name: str, value: Any, root: Any) -> None:
    from anndata.io import write_elem

    write_elem(root if parent == "/" else root.require_group(parent), name, value)


def _change_zarr(path: Path, edit: Callable[[Any], None]) -> None:
    edit(_open_zarr(path, "r+" if path.exists() else "w"))


def _change_hdf5(path: Path, edit: Callable[[Any], None]) -> None:
    """HDF5 crashes after a failed write. So try the edit in memory, and first take the room that it needs on disk."""
    h5py = _h5py()
    with path.open("ab") as file, io.BytesIO() as trial:
        if not file.tell():
            h5py.File(empty := io.BytesIO(), "w").close()
            file.write(empty.getvalue())
        with h5py.File(trial, "w") as root:
            edit(root)
        file.write(bytes(trial.seek(0, os.SEEK_END) + _SPARE_BYTES))
    with h5py.File(path, "r+") as root:  # it writes over the zeros, and cuts off those that are left
        edit(root)
