"""The report as HTML. Jinja escapes every value, and the page's policy forbids scripts and the network."""

from base64 import b64encode
from importlib.resources import files

from fdrplug.report._content import Content


def render(content: Content) -> str:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda data: b64encode(data).decode("ascii")
    template = files("fdrplug.report").joinpath("report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(report=content)
