"""The report of a Result, as one self-contained HTML or PDF file."""

from fdrplug._core.result import Result
from fdrplug.io.staging import PathLike, whole_file
from fdrplug.report import _html, _pdf
from fdrplug.report._content import gather

__all__ = ["to_html", "to_pdf", "write_report"]


def to_html(result: Result, path: PathLike | None = None) -> str:
    """Return the report as HTML, and write it to `path` if one is given."""
    page = _html.render(gather(result))
    _save(page.encode("utf-8"), path)
    return page


def to_pdf(result: Result, path: PathLike | None = None) -> bytes:
    """Return the report as PDF, and write it to `path` if one is given."""
    document = _pdf.render(gather(result))
    _save(document, path)
    return document


def write_report(result: Result, path: PathLike, format: str) -> None:
    """Write the report as ``"html"`` or ``"pdf"``."""
    {"html": to_html, "pdf": to_pdf}[format](result, path)


def _save(content: bytes, path: PathLike | None) -> None:
    if path is not None:
        with whole_file(path) as temporary:
            temporary.write_bytes(content)
