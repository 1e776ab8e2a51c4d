"""AnnData on disk (.h5ad, .zarr): opened without reading its matrices, and copied with additions."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fdrplug._core.errors import InputError, listing, require
from fdrplug.io.tables.source import Source, open_source

_HDF5 = b"\x89HDF\r\n"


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
        if file.read(len(_HDF5)) == _HDF5:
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
            root = _open_root(path, "r", stack, as_zarr=path.is_dir())
            if "obs" not in root or "var" not in root:
                hint = " Read 10x's file with scanpy.read_10x_h5, and write it as .h5ad." * ("matrix" in root)
                raise InputError(f"{name} is not an AnnData file: it has no 'obs' and 'var'.{hint}")
            opened = _read(name, path, root)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # h5py, Zarr and anndata each have errors of their own
            raise InputError(f"{name} cannot be read ({error}). Copy it again, or close what is writing it.") from None
        try:
            yield opened
        except OSError as error:
            if "read data" not in str(error):  # HDF5 finds damage in the matrix only when it gets there
                raise
            raise InputError(f"{name} is damaged ({error}). Copy or download it again.") from None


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
    """Copy a file in either format, with elements added or replaced, such as ``uns/fdrplug``."""
    from anndata.io import write_elem

    lists = [value["names"].dtype.names for key, value in additions.items() if key.startswith("uns/")]
    if format == "zarr" and (awkward := [name for names in lists for name in names if ":" in name]):
        raise InputError(f"Zarr cannot store the groups {listing(awkward)}, whose names have a colon. Write an .h5ad.")
    if format == file.format:
        _copy(file.path, path)
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Zarr's remarks on data types that AnnData has always used
        root = _open_root(path, "r+" if format == file.format else "w", stack, as_zarr=format == "zarr")
        if format != file.format:
            _convert(file.root, root)
        if "uns" not in root:
            write_elem(root, "uns", {})
        for key, value in additions.items():
            parent, _, leaf = key.rpartition("/")
            write_elem(root[parent] if parent else root, leaf, value)
        if format == "zarr":
            require("zarr", extra="anndata").consolidate_metadata(path)


def _on_disk(source: Any, stack: ExitStack) -> tuple[str, Path]:
    if isinstance(source, str | os.PathLike) and (path := Path(os.path.expanduser(source))).exists():
        if path.is_dir() and not is_anndata(path):
            raise InputError(
                f"The folder {os.fspath(source)!r} is not a Zarr store. Give an .h5ad file or a .zarr folder."
            )
        if path.is_dir() or (path.is_file() and require("h5py", extra="anndata").is_hdf5(path)):
            return os.fspath(source), path.resolve()  # read in pieces, so the limit on tables does not apply
    opened = stack.enter_context(open_source(source))
    if opened.kind != "hdf5":
        raise InputError(f"{opened.name} is not an AnnData file. Give an .h5ad file or a .zarr folder.")
    if opened.path is not None and require("h5py", extra="anndata").is_hdf5(opened.path):
        return opened.name, opened.path.resolve()
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fdrplug-")), "cells.h5ad")
    with copy.open("wb") as file:
        file.writelines(opened.blocks())
    return opened.name, copy


def _open_root(path: Path, mode: str, stack: ExitStack, *, as_zarr: bool) -> Any:
    if not as_zarr:
        return stack.enter_context(require("h5py", extra="anndata").File(path, mode))
    zarr = require("zarr", extra="anndata")
    if zarr.__version__.startswith("2."):
        return zarr.open_group(str(path), mode=mode)
    return zarr.open_group(path, mode=mode, use_consolidated=False, zarr_format=2 if mode == "w" else None)


def _read(name: str, path: Path, root: Any) -> AnnDataFile:
    from anndata.io import read_elem

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # remarks on old encodings, which are read all the same
        obs, var, uns = read_elem(root["obs"]), read_elem(root["var"]), read_elem(root["uns"]) if "uns" in root else {}
        if not isinstance(obs, pd.DataFrame):
            raise InputError(f"{name} has the layout of AnnData before 0.7. Read it with anndata, and write it again.")
        raw = None
        if "raw" in root and hasattr(root["raw"], "keys") and "X" in root["raw"]:
            raw = AnnDataFile(name, path, root["raw"], obs, read_elem(root["raw/var"]), uns, root["raw/X"], {})
    layers = {key: root["layers"][key] for key in root["layers"]} if "layers" in root else {}
    has_x = "X" in root and root["X"].attrs.get("encoding-type") != "null"
    return AnnDataFile(name, path, root, obs, var, uns, root["X"] if has_x else None, layers, raw)


def _copy(source: Path, target: Path) -> None:
    """Copy the content but not the permissions, which may forbid writing."""
    if not source.is_dir():
        shutil.copyfile(source, target)
        return
    target.mkdir()
    for entry in source.iterdir():
        _copy(entry, target / entry.name)


def _convert(source: Any, target: Any) -> None:
    """Copy a group element by element, so that one matrix at a time is in memory."""
    from anndata.io import read_elem, write_elem

    target.attrs.update(
        {key: str(source.attrs[key]) for key in ("encoding-type", "encoding-version") if key in source.attrs}
    )
    for key in source:
        if key in ("layers", "raw") and hasattr(source[key], "keys"):
            _convert(source[key], target.create_group(key))
        else:
            write_elem(target, key, read_elem(source[key]))
