"""The forms in real Voila and JupyterLab, used through Chromium."""

import os
import re
import urllib.request
from contextlib import suppress
from pathlib import Path

import nbformat
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import fdrplug as fp
from fdrplug._core.options import option_specs
from tests.support import browser
from tests.support.firefox import firefox, firefox_path
from tests.support.forms import command_output
from tests.support.paths import SHARED

pytestmark = pytest.mark.skipif(browser.chromium_path() is None, reason="needs Chromium")

MARKUP = "<img src=x onerror=document.title='ran'>"
LONG = "primary_airway_smooth_muscle_cells_" * 3


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    with browser.the_app(folder) as address:
        yield address, folder


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright, browser.chromium(playwright) as started:
        yield started


@pytest.fixture
def page(chromium):
    with browser.tab(chromium, 1280, 2000) as page:
        yield page


@pytest.fixture
def large(tmp_path):
    rows = "".join(f"g{row}\t{'x' * 300}\t0.{row + 50_000}\n" for row in range(45_000))
    (path := tmp_path / "large.tsv").write_text(f"gene\t{MARKUP}\tpvalue\n{MARKUP}\tx\t1e-12\n{rows}")
    assert path.stat().st_size > 12 * 2**20  # Jupyter drops a message of this size
    return path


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


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")


def choose_files(page, button, paths):
    with page.expect_file_chooser() as chooser:
        button.first.click()
    chooser.value.set_files(paths)


def run_cell(page, source):
    page.locator(".jp-Cell .cm-content").last.fill(source)
    page.keyboard.press("Control+Enter")


def kernel_of(page):
    """Return the process behind a page of the app."""
    key = page.evaluate("JSON.parse(document.getElementById('jupyter-config-data').textContent).kernelId")
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if key in " ".join(process.cmdline()):
                return process
    raise LookupError(key)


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
    enter(page, "Target error rate", "0.2")
    expect(finding).to_contain_text("at alpha 20%")

    design = ["--condition", "condition", "--treatment", "treated", "--control", "untreated", "--block", "type"]
    table = command_output(folder, "clipper", files[0], "--samples", files[1], *design, "--alpha", "0.2")
    name = f"{files[0].stem.removesuffix('_counts')}_treated_vs_untreated_clipper_alpha0.2.tsv"
    assert browser.named_download(page, "Table (.tsv)") == (name, table)
    found = table.count(b"\tTrue\n")
    assert found > 100
    expect(finding).to_contain_text(f"{found:,} discoveries")
    expect(page.locator(".fp-code")).to_contain_text("alpha=0.2")
    picture(page, f"{server}-result")
    for change in (page.get_by_label("type", exact=True).uncheck, lambda: enter(page, "Target error rate", "5")):
        change()
        expect(page.get_by_role("button", name="Table (.tsv)")).to_be_hidden()
        page.get_by_label("type", exact=True).check()
        enter(page, "Target error rate", "0.2")
        expect(finding).to_be_visible()
    return found


def test_pasilla_in_voila(app, page, pasilla, tmp_path):
    opened = app[1] / "opened.txt"
    browser.until(lambda: opened.is_file() and opened.read_text(), "no browser was opened")
    page.goto(opened.read_text().strip(), wait_until="commit")
    page.get_by_text("What data do you have?").wait_for()
    picture(page, "voila-menu")
    found = analyse_pasilla(page, pasilla, tmp_path, "voila")
    assert f"{found:,} discoveries" in browser.download(page, "Report (HTML)").decode()

    genes = fp.read_table(pasilla[0]).index
    sets = "".join("\t".join([f"set{start}", "", *genes[start::40]]) + "\n" for start in range(7))
    (path := tmp_path / "sets.gmt").write_text(sets)
    choose_files(page, page.get_by_title("Upload: Gene sets"), path)
    expect(page.get_by_text("Received sets.gmt")).to_be_visible()
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_role("button", name="Gene sets", exact=True).click()
    expect(page.frame_locator("iframe.fp-explorer").locator("#features")).to_contain_text("set6")
    name, table = browser.named_download(page, "Table (.tsv)")
    assert name.endswith("_gene_sets_alpha0.2.tsv") and table.count(b"\nset") == 7


def test_pasilla_in_jupyterlab(page, pasilla, large, tmp_path):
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

        run_cell(page, "print('Result has', app.result.n_discoveries)")
        expect(page.locator(".jp-OutputArea-output").last).to_contain_text(f"Result has {found}")
        page.locator("select", has_text="or a notebook variable").nth(1).select_option(label="sheet")
        expect(page.get_by_text("Received sheet (10")).to_be_visible()
        expect(page.locator(".fp-stale")).to_be_visible()
        run_cell(page, "sheet = sheet.head(8)")
        expect(page.get_by_text("Received sheet (8")).to_be_visible()

        page.get_by_role("button", name="Other data").click()
        page.get_by_role("button", name="P-values", exact=True).click()
        browser.upload(page, 0, large)
        run_cell(
            page, "print('Same:', app.form.fields['table'].value.value.path.read_text() == open('large.tsv').read())"
        )
        expect(page.locator(".jp-OutputArea-output").last).to_contain_text("Same: True")
        run_cell(page, "import os; os._exit(1)")
        expect(page.locator(".fp-lost").last).to_contain_text("Python has stopped")


def test_a_large_upload_arrives_in_the_app_and_its_text_stays_text(app, page, large, tmp_path):
    page.goto(app[0])
    page.get_by_role("button", name="P-values", exact=True).click()
    browser.upload(page, 0, large)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.frame_locator("iframe.fp-explorer").locator("#features")).to_contain_text(MARKUP)
    assert browser.download(page, "Table (.tsv)") == command_output(tmp_path, "adjust", large)

    (app[1] / "nearby.csv").write_text(f"gene,{MARKUP},pvalue\na,1,0.5\n")
    page.get_by_role("button", name="Other data").click()
    page.get_by_role("button", name="P-values with several covariates").click()
    page.get_by_label("Table", exact=True).fill("nearby.csv")
    page.keyboard.press("Enter")
    expect(page.locator(".fp-boxes").first).to_contain_text(MARKUP)
    page.get_by_text("More options").click()
    (app[1] / "nearby.csv").write_text("gene,rewritten,pvalue\na,1,0.5\n")
    expect(page.get_by_label("rewritten").first).to_be_visible()
    picture(page, "voila-adafdr")
    assert page.title() != "ran"


def test_check_in_voila(app, page, pasilla):
    page.goto(app[0])
    page.get_by_role("button", name="Replicates that I want to check").click()
    for position, path in enumerate(pasilla):
        browser.upload(page, position, path)
    specs = option_specs(fp.check)
    for name, value in {"n_draws": "5000", "r_draws": "0"}.items():
        page.get_by_label(specs[name].option.label, exact=True).fill(value)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".fp-form .progress-bar")).not_to_have_attribute("style", re.compile("width: 0%"))
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("alert").filter(has_text="Cancelled.")).to_be_visible()
    kernel = kernel_of(page)
    browser.until(lambda: kernel.cpu_percent(interval=1) < 2, "the run went on")

    page.get_by_label(specs["n_draws"].option.label, exact=True).fill("10")
    page.get_by_role("button", name="Run", exact=True).click()  # with no Enter before it
    expect(page.locator(".fp-code")).to_contain_text("n_draws=10, r_draws=0")
    expect(page.locator(".fp-list").first).to_contain_text("moderated t")
    expect(page.locator("img.widget-image")).to_be_visible()
    picture(page, "voila-check")


def test_files_history_and_leaving_in_the_app(app, page, data, tmp_path):
    addresses, saved = [], []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("download", lambda download: saved.append(download.suggested_filename))
    for name, counts in data.counts.items():
        (tmp_path / "run" / name).mkdir(parents=True)
        counts.rename(lambda gene: LONG + gene).to_csv(tmp_path / "run" / name / "counts.txt", sep="\t", header=False)
    sheet = data.samples.assign(condition=LONG + data.samples["condition"].astype(str))
    sheet.rename(columns={"batch": f"{LONG}batch"}).to_csv(tmp_path / "sheet.csv")
    page.goto(app[0])
    page.get_by_role("button", name="Counts or intensities, in any design").click()
    files = page.locator(".fp-loaded")
    for count, name in enumerate(data.counts.columns[:2], 1):
        choose_files(page, page.get_by_role("button", name="Upload"), tmp_path / "run" / name / "counts.txt")
        expect(files).to_have_count(count)
    page.get_by_label("Its sample or folder").last.fill("mouse7")
    page.keyboard.press("Enter")
    expect(page.get_by_label("mouse7", exact=True)).to_have_count(2)
    for count in (1, 0):
        page.get_by_role("button", name="Remove").first.click()
        expect(files).to_have_count(count)
    choose_files(page, page.get_by_role("button", name="Folder"), tmp_path / "run")
    browser.upload(page, 1, tmp_path / "sheet.csv")
    for label, level in {"Treatment": "treated", "Control": "control"}.items():
        page.get_by_label(label, exact=True).select_option(label=LONG + level)
        expect(page.locator(".fp-whole", has_text=LONG + level)).to_be_in_viewport(ratio=1)

    page.go_back()
    page.get_by_role("button", name="Counts or intensities of two conditions").click()
    expect(files).to_have_count(len(sheet) + 1)
    page.get_by_role("button", name="Run", exact=True).dblclick(delay=150)
    best = page.frame_locator("iframe.fp-explorer").locator("#features tbody tr").first
    expect(best).to_contain_text(re.compile(r"gene\d+"))
    assert best.evaluate("row => row.lastChild.getBoundingClientRect().right <= innerWidth")
    with page.expect_download():
        page.get_by_role("button", name="Table (.tsv)").dblclick(delay=150)
    picture(page, "voila-long-names")
    assert page.locator(".fp-form").last.evaluate("form => form.scrollWidth <= form.clientWidth")

    kernel = kernel_of(page)
    for answer in ("dismiss", "accept"):
        with page.expect_event("dialog") as asked:
            page.evaluate("setTimeout(() => location.assign('about:blank'))")
        getattr(asked.value, answer)()
        if answer == "dismiss":
            browser.download(page, "Discoveries only")
    page.wait_for_url("about:blank")
    browser.until(lambda: not kernel.is_running(), "the kernel outlived its page")
    assert len(saved) == 2 and all(address.startswith(browser.LOCAL) for address in addresses)


@pytest.mark.slow
def test_a_reload_ends_its_kernel_and_a_lost_server_is_shown(page, tmp_path):
    with browser.the_app(tmp_path) as address:
        page.goto(address)
        page.get_by_role("button", name="Z-scores").click()
        page.get_by_text("How likely is each z-score").wait_for()
        kernel = kernel_of(page)
        page.reload()
        page.get_by_text("How likely is each z-score").wait_for()
        browser.until(lambda: not kernel.is_running(), "the kernel outlived its page")
        expect(page.locator(".fp-lost")).to_be_hidden()
        kernel_of(page).parent().kill()
    expect(page.locator(".fp-lost")).to_be_in_viewport()
    picture(page, "voila-lost")


@pytest.mark.skipif(firefox_path() is None, reason="needs firefox-esr")
def test_uploads_and_downloads_in_firefox(app, table, tmp_path):
    table.to_csv(path := tmp_path / "limma.csv")
    with firefox(tmp_path) as page:
        page.goto(app[0])
        page.click("//button[.='P-values']")
        page.upload(path)
        page.find("//option[.='P.Value']")
        page.click("//button[.='Run']")
        for alpha in ("0.05", "0.2"):
            page.fill("//*[contains(@class, 'fp-short')]/input", alpha)
            page.find(f"//*[@class='fp-code'][contains(., 'alpha={alpha}')]")
            page.find("//iframe[@class='fp-explorer'][contains(@style, 'height')]")  # its loading moves the buttons
            wanted = command_output(tmp_path, "adjust", path, "--alpha", alpha)
            assert page.download("Table (.tsv)") == (f"limma_adjust_alpha{alpha}.tsv", wanted)
        assert page.download("Report (PDF)")[1].rstrip().endswith(b"%%EOF")


def test_the_app_asks_for_its_token(app):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(app[0].split("?")[0], timeout=browser.PATIENCE) as answer:
        assert "/login" in answer.url
