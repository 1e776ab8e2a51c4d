"""How the forms look. Whatever takes text here escapes it."""

from html import escape
from importlib import resources

import ipywidgets as w


def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def style_sheet() -> w.HTML:
    return w.HTML(f"<style>{asset('forms.css')}</style>", layout={"display": "none"})


def marked(text: str, kind: str) -> str:
    """Return text as an element of one of the style sheet's classes."""
    role = ' role="alert"' if kind == "error" else ""
    return f'<div class="fp-{kind}"{role}>{escape(text)}</div>' if text else ""


def label(text: str, kind: str) -> w.HTML:
    return w.HTML(marked(text, kind))


def styled(widget: w.DOMWidget, kind: str) -> w.DOMWidget:
    widget.add_class(f"fp-{kind}")
    return widget


def show(widget: w.DOMWidget, visible: object) -> None:
    widget.layout.display = None if visible else "none"


def file_size(size: int) -> str:
    """Write a number of bytes for people."""
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB" if size >= 1e3 else f"{size} bytes"
