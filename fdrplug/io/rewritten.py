"""A tool's irregular lines, mended on their way to the table reader."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from types import SimpleNamespace

from fdrplug.io.tables.source import Source, open_source


def rewritten(source: Source, change: Callable[[bytes], bytes]) -> AbstractContextManager[Source]:
    """Open a temporary copy of a text, in which `change` has been applied to each block of whole lines."""
    blocks = map(change, source.blocks())
    return open_source(SimpleNamespace(read=lambda size: next(blocks, b"")), source.name)
