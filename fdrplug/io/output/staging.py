"""Outputs are written whole or not at all: to temporary names first, then moved into place together."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fdrplug._core.errors import InputError

PathLike = str | os.PathLike[str]

PARTS_MARK = "_fdrplug"
"""An empty file that marks a folder of Parquet parts as our output, which a later run may replace."""


def check_writable(path: PathLike) -> None:
    """Refuse an output that could not be written, before any work is done for it."""
    target = Path(path)
    if os.path.islink(os.path.realpath(target)):
        raise InputError(f"Cannot write {str(path)!r}: it is a link that leads back to itself.", code="cannot-write")
    is_new_folder = str(path).endswith("/") and not target.suffix
    if (target.is_dir() or is_new_folder) and not (_is_zarr_store(target) or _is_our_parts(target)):
        raise InputError(f"The output {str(path)!r} is a folder. Give a file name.", code="output-is-folder")
    if not target.resolve().parent.is_dir() and not target.exists():
        raise InputError(
            f"Cannot write {str(path)!r}: the folder {str(target.parent)!r} does not exist.", code="cannot-write"
        )
    if not os.access(target if target.exists() else target.resolve().parent, os.W_OK):
        raise InputError(f"Cannot write {str(path)!r}: permission denied.", code="cannot-write")


@contextmanager
def whole_files() -> Iterator[Callable[[PathLike], Path]]:
    """Yield a function that gives the temporary name for an output. All are moved into place if the block succeeds."""
    staged: list[tuple[Path, Path]] = []

    def stage(path: PathLike) -> Path:
        check_writable(path)
        target = Path(path)
        folder = target.resolve().parent if _can_be_replaced(target) else Path(tempfile.gettempdir())
        # The name keeps its ending, from which some writers take the format.
        staged.append((folder / f".fdrplug-{secrets.token_hex(6)}-{target.name[-100:]}", target))
        return staged[-1][0]

    try:
        yield stage
        for temporary, _ in staged:
            _flush(temporary)
        # Copies can still fail, so they go before the renames.
        for temporary, target in sorted(staged, key=lambda pair: _can_be_replaced(pair[1])):
            _move(temporary, target)
    finally:
        for temporary, _ in staged:
            if temporary.is_dir():
                shutil.rmtree(temporary, ignore_errors=True)
            else:
                temporary.unlink(missing_ok=True)


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` if the block succeeds."""
    with whole_files() as stage:
        yield stage(path)


def _is_zarr_store(folder: Path) -> bool:
    return (folder / ".zgroup").exists() or (folder / "zarr.json").exists()


def _is_our_parts(folder: Path) -> bool:
    return (folder / PARTS_MARK).exists() and set(os.listdir(folder)) <= {
        PARTS_MARK,
        *(part.name for part in folder.glob("part-*.parquet")),
    }


def _can_be_replaced(target: Path) -> bool:
    # A pipe or a device, /dev/stdout included, is written to and never replaced.
    special = target.exists() and not (target.is_file() or target.is_dir())
    descriptor = str(target).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))
    return not special and not descriptor and os.access(target.resolve().parent, os.W_OK)


def _flush(temporary: Path) -> None:
    # Network file systems report a full disk only now.
    if temporary.is_file():
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())


def _move(temporary: Path, target: Path) -> None:
    if temporary.is_dir() and not _can_be_replaced(target):
        raise InputError(
            f"The output {str(target)!r} cannot become a folder. Choose another name.", code="cannot-write"
        )
    if not _can_be_replaced(target):
        is_standard = str(target) == "/dev/stdout"
        try:
            with temporary.open("rb") as source, target.open("ab" if is_standard else "wb") as sink:
                shutil.copyfileobj(source, sink)
        except BrokenPipeError:  # a reader such as head has seen enough, and the other outputs are still wanted
            if not is_standard:
                raise OSError(f"The pipe {str(target)!r} was closed before all was written") from None
        return
    target = target.resolve()
    if target.is_dir() or (target.exists() and _is_our_parts(temporary)):
        _replace_store(temporary, target)
        return
    if target.exists():
        shutil.copymode(target, temporary)
    os.replace(temporary, target)


def _replace_store(temporary: Path, store: Path) -> None:
    if not temporary.is_dir() and _is_zarr_store(store):
        raise InputError(
            f"The output {str(store)!r} is a Zarr store, which a file may not replace.", code="output-is-folder"
        )
    old = store.rename(temporary.with_name(f"{temporary.name}.old"))
    try:
        temporary.rename(store)
    except BaseException:
        old.rename(store)
        raise
    if old.is_dir():
        shutil.rmtree(old)
    else:
        old.unlink()
