"""Build the manual as a site: ``python -m scripts.manual FOLDER``, then open FOLDER/html/index.html.

The pages are those of docs/, and the reference is made from what the package exports.
"""

import inspect
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from sphinx.cmd.build import build_main

import fdrplug
from fdrplug._core.options import option_specs

ROOT = Path(__file__).resolve().parents[1]

_SETTINGS = {
    "project": "fdrplug",
    "release": fdrplug.__version__,
    "html_title": f"fdrplug {fdrplug.__version__}",
    "extensions": ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "html_theme": "furo",  # which loads no font or script from elsewhere
    "html_show_copyright": False,
    "html_copy_source": False,
    "myst_heading_anchors": 4,
    "smartquotes": False,  # they would turn a flag's two hyphens into a dash
    "default_role": "py:obj",
    "autodoc_typehints": "none",
    "autodoc_member_order": "bysource",
    "napoleon_use_param": False,  # so that arguments which share a description stay together
    "napoleon_use_rtype": False,
}
# A page that is not named here goes under "Your data".
_SECTIONS = {
    "Start": ["install", "upgrading", "from-deseq2-limma", "files", "formats", "results"],
    "Your data": ["compare", "clipper", "addon", "single-cell", "p-values"],
    "Other ways in": ["from-r", "galaxy", "forms", "large-data"],
    "Evidence": ["check", "calibration", "speed", "compare-method"],
    "Look up": ["reference", "development"],
}


def public_objects(module: ModuleType = fdrplug) -> Iterator[tuple[str, Any]]:
    """Yield every exported function and class, with its full name."""
    for name in module.__all__:
        value = getattr(module, name)
        yield from public_objects(value) if inspect.ismodule(value) else [(f"{module.__name__}.{name}", value)]


def page_of(name: str, value: Any) -> str:
    """Name an object's page. On macOS and Windows, ``Check`` and ``check`` would be one file."""
    return f"reference/{name}{'-class' * inspect.isclass(value)}"


def _entry(name: str, value: Any) -> str:
    module, _, own = name.rpartition(".")
    title = name.replace("fdrplug", "fp", 1)
    text = f":orphan:\n\n{title}\n{'=' * len(title)}\n\n.. currentmodule:: {module}\n\n"
    if inspect.isclass(value):  # the package makes these, so their fields are no arguments of the user's
        return text + f".. autoclass:: {own}()\n   :members:\n"
    text += f".. autofunction:: {own}\n"
    if specs := option_specs(value).values():
        text += "\n.. list-table:: Options\n   :header-rows: 1\n\n   * - Name\n     - Takes\n     - Meaning\n"
    for spec in specs:
        meaning = re.sub(r"[*_`|]", r"\\\g<0>", f"{spec.option.label}. {spec.option.help}")
        text += f"   * - ``{spec.name}``\n     - {spec.allowed()}\n     - {meaning}\n"
    return text


def _write_reference(source: Path) -> None:
    (source / "reference").mkdir()
    rows: dict[str, str] = {}
    for name, value in public_objects():
        (source / f"{page_of(name, value)}.rst").write_text(_entry(name, value), encoding="utf-8")
        module = name.rpartition(".")[0].replace("fdrplug", "fp", 1)
        purpose = " ".join((inspect.getdoc(value) or "").partition("\n\n")[0].split()).replace(" [1]_", "")
        rows[module] = rows.get(module, "") + f"   * - :doc:`{page_of(name, value)}`\n     - {purpose}\n"
    tables = (f"{module}\n{'-' * len(module)}\n\n.. list-table::\n\n{text}\n" for module, text in rows.items())
    opening = "Every function\n==============\n\nAfter ``import fdrplug as fp``.\n\n.. currentmodule:: fdrplug\n\n"
    (source / "reference.rst").write_text(opening + "".join(tables), encoding="utf-8")


def _add_contents(source: Path) -> None:
    pages = {page.stem for page in source.glob("*.md")} - {"index"}
    others = sorted(pages.difference(*_SECTIONS.values()))
    with (source / "index.md").open("a", encoding="utf-8") as index:
        for caption, named in _SECTIONS.items():
            listed = "\n".join(named + others * (caption == "Your data"))
            index.write(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{listed}\n```\n")


def build(folder: Path) -> int:
    """Write the site to ``folder / "html"``, and return Sphinx's exit status."""
    for part in ("source", "widgets", "html"):
        shutil.rmtree(folder / part, ignore_errors=True)
    source = shutil.copytree(ROOT / "docs", folder / "source")
    shutil.copytree(ROOT / "widgets", folder / "widgets")  # the notebooks, which pages offer for download
    (source / "conf.py").write_text("".join(f"{key} = {value!r}\n" for key, value in _SETTINGS.items()))
    _write_reference(source)
    _add_contents(source)
    return build_main(["--quiet", "--doctree-dir", str(source / ".doctrees"), str(source), str(folder / "html")])


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1])))
