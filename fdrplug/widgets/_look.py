"""How the forms look. Whatever takes text here escapes it."""

from html import escape
from importlib import resources

import ipywidgets as w


def style_sheet() -> w.HTML:
    rules = resources.files(__package__).joinpath("forms.css").read_text(encoding="utf-8")
    return w.HTML(f"<style>{rules}</style>", layout={"display": "none"})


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
