"""The report and the forms' explorer as HTML. Jinja escapes every value; the page's policy forbids the network."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fdrplug.report._content import Content
from fdrplug.report._explorer import Explorer
from fdrplug.report._overview import MOST_LISTED, Count
from fdrplug.report._packing import packed

# Each is read from the Python package that ships it, which is not imported.
_LIBRARIES = {
    "datatables": ("itables", "html/dt_bundle.js"),
    "datatables-style": ("itables", "html/dt_bundle.css"),
    "plotly": ("plotly", "package_data/plotly.min.js"),
}


def render(content: Content, explorer: Explorer | None) -> str:
    script = _scripted(vars(explorer)) if explorer else {"script": "", "digest": sha256().digest(), "blocks": {}}
    return _filled("report.html", report=content, counts=content.counts, **script)


def counts_table(counts: Sequence[Count]) -> str:
    return _filled("counts.html", counts=counts) if counts else ""


@cache
def frame() -> str:
    """Return the explorer without a result. It takes its blocks from the form around it."""
    return _filled("page.html", **_scripted({}))


def _scripted(blocks: dict[str, str]) -> dict[str, Any]:
    script = _own_file("explorer.js")
    return {"script": script, "digest": sha256(script.encode()).digest(), "blocks": blocks | _libraries()}


def _filled(template: str, **values: Any) -> str:
    return str(_environment().get_template(template).render(most=MOST_LISTED, **values))


@cache
def _environment() -> Any:
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    options: dict[str, Any] = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    environment = Environment(loader=FunctionLoader(_own_file), autoescape=True, **options)
    environment.filters["base64"] = lambda data: b64encode(data).decode("ascii")
    return environment


def _own_file(name: str) -> str:
    return files("fdrplug.report").joinpath(name).read_text(encoding="utf-8")


@cache
def _libraries() -> dict[str, str]:
    return {name: packed((_home(package) / file).read_bytes()) for name, (package, file) in _LIBRARIES.items()}


def _home(package: str) -> Path:
    if (spec := find_spec(package)) is None or spec.origin is None:
        raise ModuleNotFoundError(f"An HTML report needs the package {package}. Install it.", name=package)
    return Path(spec.origin).parent
