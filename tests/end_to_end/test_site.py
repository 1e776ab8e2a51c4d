"""The manual as a site, and as help() shows it."""

import inspect
import pydoc
import re

import pytest

import fdrplug as fp
from scripts import manual
from tests.support.paths import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    assert manual.build(folder) == 0
    return folder / "html"


def test_every_public_function_is_described_and_can_be_searched_for(site):
    index, objects = (site / "searchindex.js").read_text(), dict(manual.public_objects())
    assert {"fdrplug.compare", "fdrplug.Result", "fdrplug.tl.clipper", "fdrplug.pl.volcano"} <= objects.keys()
    for name, value in objects.items():
        page = manual.page_of(name, value)
        assert f'id="{name}"' in (site / f"{page}.html").read_text(encoding="utf-8"), name
        assert f'"{page}"' in index


def test_the_start_page_leads_to_every_other(site):
    start = (site / "index.html").read_text(encoding="utf-8")
    pages = {page.stem for page in (ROOT / "docs").glob("*.md")} - {"index"}
    assert [page for page in [*pages, "reference"] if f'href="{page}.html"' not in start] == []


def test_nothing_is_loaded_from_another_host(site):
    loading = re.compile(r"""(<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=|url\(|@import )["']?(https?:)?//""")
    assert loading.search('<script async src="https://example.org/a.js">')
    files = [path for path in site.rglob("*") if path.suffix in (".html", ".css")]
    assert [path.name for path in files if loading.search(path.read_text(encoding="utf-8"))] == []


def test_help_is_readable():
    functions = {name: value for name, value in manual.public_objects() if inspect.isfunction(value)}
    assert [name for name, value in functions.items() if "Option(" in pydoc.render_doc(value)] == []
    assert "(treatment, control=None, *, analysis='differential', alpha=0.05, " in str(inspect.signature(fp.clipper))
