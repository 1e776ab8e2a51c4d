"""Any input as a stream that can be read again: opened, unpacked and decoded by its content, never by its name."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import os
import re
import shutil
import sys
import tempfile
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any

from fdrplug._core.errors import MAY_BE_CUT, CutTableWarning, InputError, did_you_mean, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug.io.tables.parquet_parts import is_parquet_folder
from fdrplug.io.tables.settings import chosen_encoding

LARGEST_INPUT = 20 * 2**30
"""Bytes, after unpacking."""
LONGEST_LINE = 64 * 2**20
LARGEST_EXPANSION = 500
"""How many times its packed size an input may take, once past `ALWAYS_UNPACKED` bytes. Real tables stay under 100."""
ALWAYS_UNPACKED = 16 * 2**20

_HEAD = 2**18
_BLOCK = 2**22
_ENOUGH_TO_PROJECT = 2**26
_ROWS_OF_A_PROGRAM = 50  # programs end every line; people, who type short tables, often do not
_ENCODINGS = ["utf_8", "cp1252", "latin_1"]
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_KINDS = {
    b"PAR1\x15": "parquet",
    b"\x89HDF\r\n": "hdf5",
    b"X\n\x00\x00\x00": "rds",
    b"MuData (format": "hdf5",
    b"RDX2\n": "rds",
    b"RDX3\n": "rds",
    b"\x26\xfc\x8f\x88": "bigwig",
    b"\xd0\xcf\x11\xe0": "xls",
    b"%%MatrixMarket": "mtx",
    b"<!DOCTYPE html": "html",
    b"<!doctype html": "html",
    b"<html": "html",
    b"version https://git-lfs": "lfs",
    b"%PDF-": "binary",
    b"\x28\xb5\x2f\xfd": "binary",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ZIP_DAMAGE = (*_DAMAGE, RuntimeError, ValueError, OverflowError)


@dataclass(frozen=True)
class Source:
    """An opened input. `kind` is text, xlsx, tar, binary or one of `_KINDS`."""

    name: str
    kind: str
    head: bytes
    """The first unpacked bytes; UTF-8 if they are text."""
    path: Path | None
    """The file as given, which may be packed, or a Parquet folder; None for a pipe or an upload."""
    size: int
    """Bytes as given."""
    _reopen: Callable[[], IO[bytes]]
    _layers: tuple[Callable[[IO[bytes]], Any], ...] = ()
    _encoding: str | None = None
    doubts: list[Message] = field(default_factory=list)

    def blocks(self, size: int = _BLOCK, advance: Callable[[int], None] | None = None) -> Iterator[bytes]:
        """Yield the content in pieces, text as whole lines. `advance` gets the progress, in bytes as given."""
        pieces = self._unpacked(size, advance)
        return self._lines(pieces) if self.kind == "text" else pieces

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """Yield the unpacked bytes as a file that can seek, which binary formats need."""
        with tempfile.TemporaryFile() if self._layers else self._reopen() as file:
            if self._layers:
                file.writelines(self._unpacked(_BLOCK))
                file.seek(0)
            yield file

    def _unpacked(self, size: int, advance: Callable[[int], None] | None = None) -> Iterator[bytes]:
        total = position = 0
        try:
            with ExitStack() as stack:
                stream = packed = stack.enter_context(self._reopen())
                for layer in self._layers:
                    stream = stack.enter_context(layer(stream))
                while piece := stream.read(size):
                    total += len(piece)
                    if advance:
                        advance(packed.tell() - position)
                    position = packed.tell()
                    check_size(self.name, total, packed=position)
                    if total > _ENOUGH_TO_PROJECT:  # with a margin, since the rest may pack less well
                        check_size(self.name, 4 * total * self.size // (5 * position))
                    yield piece
        except _DAMAGE as error:
            raise InputError(
                f"{self.name} is damaged or cut short ({error}). Copy or download it again.", code="damaged-file"
            ) from None

    def may_be_cut(self, sign: str) -> None:
        """Warn, once, of a sign that the table's end is missing."""
        if not self.doubts:
            text = f"{self.name} may be cut short: {sign}. Check its last row, and that no rows are missing."
            self.doubts.append(Message(text, code=MAY_BE_CUT))
            warnings.warn(CutTableWarning(self.doubts[0]), stacklevel=2)

    def _lines(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        if self._encoding:
            pieces = self._recoded(pieces, self._encoding)
        lines, rest, total = b"", bytearray(), 0
        for number, piece in enumerate(pieces):
            piece = piece if number else piece.removeprefix(codecs.BOM_UTF8)
            # A last carriage return may be half of a Windows line end.
            end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
            if end:
                if lines:  # held back, so that a last row without a line end is judged among the others
                    yield lines
                lines, rest = _tidy(b"".join([rest, memoryview(piece)[:end]])), bytearray()
                total += lines.count(b"\n", 0, 2**20) if total < _ROWS_OF_A_PROGRAM else 0
            rest += piece[end:]
            if len(rest) > LONGEST_LINE:
                raise InputError(
                    f"{self.name} has a line of over {LONGEST_LINE >> 20} MB, so it is not a table.", code="not-a-table"
                )
        last = rest.strip(b"\0 \t")
        if total >= _ROWS_OF_A_PROGRAM and last and last[0] not in b"#!`" and last[-1] not in b'">\r':
            self.may_be_cut("its last row has no line end")
        if lines := lines + (_tidy(bytes(rest) + b"\n") if rest else b""):
            yield lines

    def _recoded(self, pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
        try:
            yield from (text.encode() for text in codecs.iterdecode(pieces, encoding))
        except UnicodeError:
            raise InputError(
                f"{self.name} is cut short, or is not {encoding} text. Give its own as ",
                Parameter("encoding"),
                ".",
                code="wrong-encoding",
            ) from None


def check_size(name: str, size: int, *, packed: int | None = None) -> None:
    """Refuse an input that is too large, or that unpacks to far more than a real table would."""
    if size > LARGEST_INPUT:
        raise InputError(
            f"{name} holds more than the limit of {LARGEST_INPUT >> 30} GB. Keep only the columns needed.",
            code="too-large",
        )
    if packed is not None and size > max(ALWAYS_UNPACKED, LARGEST_EXPANSION * packed):
        raise InputError(
            f"{name} unpacks to over {LARGEST_EXPANSION} times its size, which is the limit. "
            "If it is a real table, unpack it first.",
            code="too-large",
        )


@contextmanager
def open_source(source: Any, name: str | None = None) -> Iterator[Source]:
    """Open a path, ``"-"`` for standard input, a pipe, bytes, a file or a Parquet folder. A Source passes through."""
    if isinstance(source, Source):
        yield source
        return
    if isinstance(source, str | os.PathLike) and source not in ("", "-"):
        folder, name = Path(os.path.expanduser(source)), name or os.fspath(source)
        if is_parquet_folder(folder):
            yield Source(name, "parquet", b"", folder, 0, partial(_open_path, folder, name))
            return
    with ExitStack() as stack:
        yield _identify(_as_given(source, name, stack))


def _as_given(source: Any, name: str | None, stack: ExitStack) -> Source:
    if isinstance(source, io.BytesIO | io.StringIO):
        content = source.getvalue()
        name, source = name or getattr(source, "name", None), content.encode() if isinstance(content, str) else content
    if isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
        return Source(name or "the table", "binary", b"", None, len(data), lambda: io.BytesIO(data))
    if isinstance(source, str) and source == "-":
        name, source = name or "standard input", getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        name = name or os.fspath(source)
        path = Path(os.path.expanduser(source))
        source = stack.enter_context(_open_path(path, name))
        if path.is_file() and not str(path).startswith("/dev/"):
            return Source(name, "binary", b"", path, path.stat().st_size, lambda: path.open("rb"))
    if not hasattr(source, "read"):
        raise InputError(
            f"A table must be a file name, bytes or an open file, not {type(source).__name__}.", code="not-a-file"
        )
    name = name or str(getattr(source, "name", "the table"))
    folder = tempfile.mkdtemp(prefix="fdrplug-")
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    copy = Path(folder, "input")
    with copy.open("wb") as file:
        try:
            while piece := source.read(_BLOCK):
                file.write(piece.encode() if isinstance(piece, str) else piece)
                check_size(name, file.tell())
        except UnicodeError:
            raise InputError(
                f"{name} was opened as text in the wrong encoding. Pass its file name.", code="wrong-encoding"
            ) from None
    return Source(name, "binary", b"", None, copy.stat().st_size, lambda: copy.open("rb"))


def absent_file_error(path: Path, name: str) -> InputError:
    """Say that a file does not exist, and which one beside it has the nearest name."""
    is_listed = os.path.isdir(path.parent) and os.access(path.parent, os.R_OK | os.X_OK)
    near = did_you_mean(path.name, os.listdir(path.parent)) if is_listed else ""
    return InputError(f"The file {name!r} does not exist.{near}", code="no-such-file")


def _open_path(path: Path, name: str) -> IO[bytes]:
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise absent_file_error(path, name) from None
    except IsADirectoryError:
        raise InputError(f"{name} is a folder. Give a file in it.", code="not-a-file") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {name[:200]!r}: {getattr(error, 'strerror', error)}.", code="unreadable-file"
        ) from None


def _identify(source: Source) -> Source:
    check_size(source.name, source.size)
    for _ in range(4):
        head = next(source._unpacked(_HEAD), b"")
        layer = next((layer for magic, layer in _PACKINGS.items() if head.startswith(magic)), None)
        if head.startswith(b"PK\x03\x04"):
            if (member := _zip_member(source)) is None:
                return replace(source, kind="xlsx", head=head)
            layer = _unzipper(member, source.name)
        if layer is None:
            break
        source = replace(source, _layers=(*source._layers, layer))
    else:
        raise InputError(f"{source.name} is an archive within archives. Unpack it first.", code="archive")
    kind = next((kind for magic, kind in _KINDS.items() if head.startswith(magic)), None)
    kind = "tar" if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257] else kind
    encoding = chosen_encoding.get()
    if not (kind or encoding) and b"\0" in head[:256].strip(b"\0"):
        encoding = next(iter(_encodings(head, ["utf_8", *_WIDE_ENCODINGS])), None)
        encoding = (
            encoding if encoding in _WIDE_ENCODINGS and "\n" in head.decode(encoding).replace("\r", "\n") else None
        )
    sample = head[:4096].decode(encoding or "latin_1", "replace")
    if kind or len(re.findall("[\0-\x08\x0e-\x19\x1c-\x1f]", sample)) > 2 + len(sample) / 50:
        return replace(source, kind=kind or "binary", head=head)
    source = replace(source, kind="text", _encoding=encoding)
    return replace(source, head=next(source.blocks(_HEAD), b""))


def _zip_member(source: Source) -> str | None:
    """Return the one file in a zip archive, or None for an Excel workbook."""
    with source.seekable() as file:
        try:
            members = zipfile.ZipFile(file).infolist()
        except _ZIP_DAMAGE as error:
            raise InputError(
                f"{source.name} is damaged or cut short ({error}). Copy or download it again.", code="damaged-file"
            ) from None
    check_size(source.name, sum(member.file_size for member in members), packed=source.size)
    names = [member.filename for member in members]
    if "xl/workbook.xml" in names:
        return None
    names = [name for name in names if name.rpartition("/")[2][:1] not in ("", ".")]
    if len(names) != 1:
        raise InputError(
            f"{source.name} is an archive of {len(names)} files ({listing(names, most=4)}). "
            "Unpack it, or save the table as .xlsx or tab-separated text.",
            code="archive",
        )
    return names[0]


def _unzipper(member: str, name: str) -> Callable[[IO[bytes]], IO[bytes]]:
    def unzip(file: IO[bytes]) -> IO[bytes]:
        try:
            return zipfile.ZipFile(file).open(member)
        except _ZIP_DAMAGE as error:
            raise InputError(f"Cannot unpack {name} ({error}). Unpack it first.", code="archive") from None

    return unzip


def _encodings(text: bytes, allowed: list[str], **sampling: Any) -> list[str]:
    """Return those of the allowed encodings in which `text` can be read, the likeliest first."""
    from charset_normalizer import from_bytes

    # No threshold, since any table looks like a mess beside prose.
    matches = from_bytes(text, cp_isolation=allowed, threshold=math.inf, preemptive_behaviour=False, **sampling)
    return [name for match in matches for name in match.could_be_from_charset]


def _tidy(lines: bytes) -> bytes:
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in lines:
        lines = lines.replace(b"\0", b"")
    if lines.isascii():
        return lines
    # Word by word, since a table that was pasted together may mix encodings. macOS writes accents as letters apart.
    words = re.sub(rb"[\x80-\xff]+", lambda found: _as_utf8(found[0]), lines)
    return unicodedata.normalize("NFC", words.decode()).encode()


@lru_cache(2**16)
def _as_utf8(letters: bytes) -> bytes:
    # Our order decides: left to choose, the library takes about one short UTF-8 table in twelve for cp1252.
    possible = _encodings(letters, _ENCODINGS, steps=1, chunk_size=1)
    return letters.decode(min(possible, key=_ENCODINGS.index, default="latin_1")).encode()
