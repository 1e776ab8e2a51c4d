"""The report of a Result, as one self-contained HTML or PDF file."""

from fdrplug._core.findings import Findings
from fdrplug._core.result import Result
from fdrplug.io.output.staging import PathLike, whole_file
from fdrplug.report import _html
from fdrplug.report._content import Content, gather
from fdrplug.report._explorer import explorer_of

__all__ = ["to_html", "to_pdf", "write_report"]


def to_html(result: Result | Content, path: PathLike | None = None) -> str:
    """Return the report as HTML, and write it to `path` if one is given."""
    if isinstance(result, Content):
        page = _html.render(result, None)
    else:
        content = gather(result, as_vectors=True)
        figure_bytes = sum(len(each.png) * 4 // 3 + len(each.svg) for each in content.pictures)
        page = _html.render(content, explorer_of(result, figure_bytes))
    _save(page.encode("utf-8", errors="replace"), path)
    return page


def to_pdf(result: Result | Content, path: PathLike | None = None) -> bytes:
    """Return the report as PDF, and write it to `path` if one is given."""
    from fdrplug.report import _pdf

    document = _pdf.render(result if isinstance(result, Content) else gather(result))
    _save(document, path)
    return document


def write_report(result: Findings, path: PathLike, format: str) -> None:
    """Write the report as ``"html"`` or ``"pdf"``."""
    {"html": result.to_html, "pdf": result.to_pdf}[format](path)


def _save(content: bytes, path: PathLike | None) -> None:
    if path is not None:
        with whole_file(path) as temporary:
            temporary.write_bytes(content)
