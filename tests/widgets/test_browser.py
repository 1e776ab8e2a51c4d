"""The forms in real Voila and JupyterLab, used through Chromium."""

import os
import time
import urllib.request
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

import fdrplug as fp
from fdrplug._core.options import option_specs
from tests.support import browser
from tests.support.forms import command_output
from tests.support.paths import SHARED

pytestmark = pytest.mark.skipif(browser.chromium_path() is None, reason="needs Chromium")

MARKUP = "<img src=x onerror=document.title='ran'>"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    with browser.the_app(folder) as address:
        yield address, folder


@pytest.fixture
def page():
    with browser.browser_page(1400, 2000) as page:
        yield page


@pytest.fixture
def pasilla(tmp_path):
    """Pasilla's counts and sheet; without ../shared, simulated files of that layout."""
    folder = SHARED / "data" / "bulk"
    if folder.is_dir():
        return folder / "pasilla_gene_counts.tsv", folder / "pasilla_sample_annotation.csv"
    data = fp.simulate.counts(3000, n_batches=2)
    data.counts.to_csv(tmp_path / "counts.tsv", sep="\t")
    data.samples.rename(columns={"batch": "type"}).replace("control", "untreated").to_csv(tmp_path / "samples.csv")
    return tmp_path / "counts.tsv", tmp_path / "samples.csv"


def picture(page, name):
    if folder := os.environ.get("FDRPLUG_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def analyse_pasilla(page, files, folder, server):
    """Upload, pick the columns, run, move alpha, and download."""
    page.get_by_role("button", name="Counts or intensities of two conditions").click()
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.get_by_role("alert").filter(has_text="Fill in “Counts or intensities” first.")).to_be_visible()
    picture(page, f"{server}-empty")
    for position, path in enumerate(files):
        browser.upload(page, position, path)
    for label, choice in {"Condition": "condition", "Treatment": "treated", "Control": "untreated"}.items():
        page.get_by_label(label, exact=True).select_option(label=choice)
    page.get_by_label("type", exact=True).check()
    page.get_by_role("button", name="Run", exact=True).click()
    finding, plot = page.locator(".fp-finding"), page.locator(".fp-form img.widget-image")
    expect(finding).to_contain_text("at alpha 5%")
    expect(plot).to_be_visible()
    before = plot.get_attribute("src")

    slider = page.locator(".fp-form .noUi-handle")
    for level in ("5.5%", "6%"):
        slider.press("ArrowRight")
        expect(finding).to_contain_text(f"at alpha {level}")
    expect(plot).not_to_have_attribute("src", before)
    page.get_by_label("Target error rate").fill("0.2")
    page.keyboard.press("Enter")
    expect(finding).to_contain_text("at alpha 20%")

    design = ["--condition", "condition", "--treatment", "treated", "--control", "untreated", "--block", "type"]
    table = command_output(folder, "clipper", files[0], "--samples", files[1], *design, "--alpha", "0.2")
    assert browser.download(page, "Table (.tsv)") == table
    found = table.count(b"\tTrue\n")
    assert found > 100
    expect(finding).to_contain_text(f"{found:,} discoveries")
    expect(page.locator(".fp-code")).to_contain_text("alpha=0.2")
    picture(page, f"{server}-result")
    return found


def test_pasilla_in_voila(app, page, pasilla, tmp_path):
    while not (opened := app[1] / "opened.txt").is_file() or not opened.read_text():
        assert (app[1] / "server.log").stat().st_mtime > time.time() - browser.PATIENCE, "no browser was opened"
        time.sleep(0.1)
    page.goto(opened.read_text().strip(), wait_until="commit")
    page.get_by_text("What data do you have?").wait_for()
    picture(page, "voila-menu")
    found = analyse_pasilla(page, pasilla, tmp_path, "voila")
    assert f"{found:,} discoveries" in browser.download(page, "Report (HTML)").decode()


def test_pasilla_in_jupyterlab(page, pasilla, tmp_path):
    cells = ["import fdrplug as fp\nsheet = fp.simulate.counts(10).samples\napp = fp.widgets.app()\napp", ""]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel)
    nbformat.write(notebook, tmp_path / "form.ipynb")
    with browser.jupyterlab(tmp_path) as address:
        page.goto(address.replace("/lab?", "/lab/tree/form.ipynb?reset&"))
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        found = analyse_pasilla(page, pasilla, tmp_path, "lab")

        page.locator(".jp-Cell .cm-content").last.fill("print('Result has', app.result.n_discoveries)")
        page.keyboard.press("Control+Enter")
        expect(page.locator(".jp-OutputArea-output").last).to_contain_text(f"Result has {found}")
        page.locator("select", has_text="or a notebook variable").nth(1).select_option(label="sheet")
        expect(page.get_by_text("Received sheet (10")).to_be_visible()
        expect(page.locator(".fp-stale")).to_be_visible()


def test_a_large_upload_arrives_in_the_app_and_its_text_stays_text(app, page, tmp_path):
    rows = "".join(f"g{row}\t{'x' * 300}\t0.{row + 50_000}\n" for row in range(45_000))
    (path := tmp_path / "large.tsv").write_text(f"gene\t{MARKUP}\tpvalue\n{MARKUP}\tx\t1e-12\n{rows}")
    assert path.stat().st_size > 12 * 2**20  # Jupyter's default drops it
    page.goto(app[0])
    page.get_by_role("button", name="P-values", exact=True).click()
    browser.upload(page, 0, path)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.frame_locator("iframe.fp-explorer").locator("#features")).to_contain_text(MARKUP)
    assert browser.download(page, "Table (.tsv)") == command_output(tmp_path, "adjust", path)

    (app[1] / "nearby.csv").write_text(f"gene,{MARKUP},pvalue\na,1,0.5\n")
    page.get_by_role("button", name="Other data").click()
    page.get_by_role("button", name="P-values with several covariates").click()
    page.get_by_label("Table", exact=True).fill("nearby.csv")
    page.keyboard.press("Enter")
    expect(page.locator(".fp-boxes").first).to_contain_text(MARKUP)
    page.get_by_text("More options").click()
    picture(page, "voila-adafdr")
    assert page.title() != "ran"


def test_check_in_voila(app, page, pasilla):
    page.goto(app[0])
    page.get_by_role("button", name="Replicates that I want to check").click()
    for position, path in enumerate(pasilla):
        browser.upload(page, position, path)
    specs = option_specs(fp.check)
    for name, value in {"n_draws": "10", "r_draws": "0"}.items():
        page.get_by_label(specs[name].option.label, exact=True).fill(value)
    page.get_by_role("button", name="Run", exact=True).click()  # with no Enter before it
    expect(page.locator(".fp-code")).to_contain_text("n_draws=10, r_draws=0")
    expect(page.locator(".fp-list").first).to_contain_text("moderated t")
    expect(page.locator("img.widget-image")).to_be_visible()
    picture(page, "voila-check")


def test_the_app_asks_for_its_token(app):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(app[0].split("?")[0], timeout=browser.PATIENCE) as answer:
        assert "/login" in answer.url
