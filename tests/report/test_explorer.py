"""The report's result view, used through Chromium."""

import io
import re
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import fdrplug as fp
from fdrplug.report import _content, _explorer, _sample_values
from fdrplug.report._columns import identifiers
from tests.support import browser
from tests.support.explorer import unpacked
from tests.support.firefox import firefox, firefox_path

MARKUP = "</script><img src=x onerror=document.title='ran'>"
LONG = "x" * 100


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    """They take most of a report's time, and are tested apart."""
    monkeypatch.setattr(_content, "plots_for", lambda result: [])


@pytest.fixture(scope="module")
def page():
    if browser.chromium_path() is None:
        pytest.skip("needs Chromium")
    with browser.browser_page(1280, 1400) as page:
        page.faults = []
        page.on("pageerror", lambda error: page.faults.append(error.stack))
        page.on("console", lambda said: said.type == "error" and page.faults.append(said.text))
        page.on("request", lambda asked: re.match("file:|blob:|data:", asked.url) or page.faults.append(asked.url))
        yield page
    assert page.faults == []


@pytest.fixture(scope="module")
def stacked():
    """Two tissues that can be tested, and one that cannot."""
    data = fp.simulate.counts(1500, changed=0.2)
    other = fp.simulate.counts(1500, changed=0.05, seed=1).counts.set_axis(data.counts.index).add_suffix("b")
    counts = pd.concat([data.counts, other, data.counts.iloc[:, [0, -1]].add_suffix("c")], axis=1)
    counts.index = [MARKUP, f"{LONG}a", f"{LONG}b", *(f"gene{row}" for row in range(3, 1500))]
    conditions = [*data.samples["condition"], *data.samples["condition"], "treated", "control"]
    sheet = pd.DataFrame({"condition": conditions, "tissue": ["liver"] * 10 + [MARKUP] * 10 + ["eye"] * 2})
    return fp.compare(
        counts, sheet.set_axis(counts.columns), contrast=("condition", "treated", "control"), within="tissue"
    )


def opened(page, result, folder):
    result.to_html(folder / "report.html")
    page.goto((folder / "report.html").as_uri())
    page.locator("#points .point").first.wait_for()
    return page.locator("#features tbody tr")


def drawn(page, plot):
    return page.evaluate(
        "id => Object.fromEntries(document.getElementById(id).data.map(({name, x, y, text}) => [name, {x, y, text}]))",
        plot,
    )


def search(page, text):
    page.get_by_role("searchbox").fill(text)


def test_a_stacked_result_is_counted_searched_sorted_plotted_and_downloaded(page, stacked, tmp_path):
    rows = opened(page, stacked, tmp_path)
    parts = {key[0]: part for key, part in stacked.comparisons.items()}
    counted = page.locator(".fp-counts tr")
    expect(page.locator("h1")).to_have_text("treated vs control, in each tissue")
    expect(counted.filter(has_text="eye")).to_contain_text(re.compile("Not tested: .*takes three samples"))
    for name, part in parts.items():
        expect(counted.filter(has_text=name).locator("td").nth(3)).to_have_text(f"{part.n_discoveries:,}")

    counted.filter(has_text="liver").click()
    table = parts["liver"].table
    expect(rows.first).to_contain_text(table["pvalue"].idxmin())
    page.locator("#features th", has_text="log2_fold_change").click()
    expect(rows.first.locator("td").first).to_have_text(table["log2_fold_change"].idxmin())
    page.get_by_label("Discoveries only").check()
    expect(page.locator(".dt-info")).to_contain_text(f"of {parts['liver'].n_discoveries} rows")
    page.get_by_label("Discoveries only").uncheck()

    page.locator("#features th", has_text="log2_fold_change").click(click_count=2)  # unsorted again
    search(page, "GENE14")
    expect(page.locator("#chosen")).to_have_text("gene14")  # before gene140 and gene1400
    given = parts["liver"]._record.sample_values()
    traces = drawn(page, "samples")
    ticks = list(filter(None, page.locator("#samples .xtick").all_text_contents()))
    assert ticks == ["control", "treated"]
    for level in ticks:
        np.testing.assert_allclose(traces[level]["y"], given.values()[14, np.array(given.groups) == level], atol=1e-3)
    across = page.locator("#across tr").nth(1).locator("td").all_text_contents()
    changes = [part.table["log2_fold_change"]["gene14"] for part in parts.values()]
    np.testing.assert_allclose(np.array(across, float), changes, rtol=5e-3)
    assert {"Higher in treated", "Higher in control"} <= set(page.locator("#points .legendtext").all_text_contents())

    best = table["log2_fold_change"].idxmax()
    page.locator("#points").evaluate("plot => plot.scrollIntoView()")  # clicks in the table can leave it off the screen
    x, y = page.evaluate(
        """() => [...document.querySelectorAll('#points .point')].map(point => point.getBoundingClientRect())
            .map(box => [box.x + box.width / 2, box.y + box.height / 2]).sort((a, b) => b[0] - a[0])[0]"""
    )
    page.mouse.move(x, y)
    expect(page.locator("#points .hovertext")).to_contain_text(best)
    page.mouse.click(x, y)
    expect(page.locator("#chosen")).to_have_text(best)

    search(page, f"onerror, {LONG}")
    expect(rows).to_have_count(3)
    assert set(rows.locator("td:first-child").all_text_contents()) == {MARKUP, f"{LONG}a", f"{LONG}b"}
    rows.filter(has_text="onerror").click()
    expect(page.locator("#chosen")).to_have_text(MARKUP)
    assert page.locator("#table").evaluate("box => box.scrollWidth <= box.clientWidth")

    page.get_by_label("Comparison").select_option(label=MARKUP)
    saved = pd.read_csv(io.BytesIO(browser.download(page, "Download (.tsv)")), sep="\t", index_col=0)
    wanted = parts[MARKUP].table.astype({"direction": object})
    pd.testing.assert_frame_equal(saved.loc[wanted.index], wanted, rtol=1e-5, atol=0, check_dtype=False)
    assert page.title() != "ran" and page.locator("img").count() == 0


def test_comparisons_share_their_values_and_a_protein_of_one_side_is_drawn(page, tmp_path, monkeypatch):
    rng, sheet = np.random.default_rng(0), pd.DataFrame({"dose": list("aaaabbbbcccc")}, [f"s{n}" for n in range(12)])
    values = pd.DataFrame(rng.normal(25, 0.3, (600, 12)), [f"P{row}" for row in range(600)], sheet.index)
    values.iloc[:40, 4:8] += 3
    values.iloc[40:80, 8:] += 3
    values.iloc[80:110, 8:] = np.nan
    result = fp.compare(values, sheet, contrast=("dose", "each", "a"))
    assert len(unpacked(_explorer.explorer_of(result).values)["matrices"]) == 1
    monkeypatch.setattr(_content, "plots_for", lambda result: fp.pl.plots_for(result)[:1])
    opened(page, result, tmp_path)
    search(page, "P85")
    expect(page.locator("#chosen")).to_have_text("P85")
    page.locator("#across th", has_text="c vs a").click()
    expect(page.locator("#points")).to_contain_text("Seen on one side only")
    part, samples, lower = result.comparisons["c vs a",], drawn(page, "samples"), drawn(page, "points")["Higher in a"]
    np.testing.assert_allclose(samples["b"]["y"], part._record.sample_values().values()[85, 4:8], atol=1e-3)
    assert samples["Missing"]["text"] == [f"s{n}: missing" for n in range(8, 12)]
    outside = {
        name
        for name, x in zip(lower["text"], lower["x"], strict=True)
        if x < part.table["log2_fold_change"].min() - 0.1
    }
    assert outside and outside <= set(values.index[80:110])
    picture = ElementTree.fromstring(browser.download(page, "Save as SVG"))
    assert any("Higher in" in (text.text or "") for text in picture.findall(".//{*}text"))


def test_a_table_of_proteins_fits_a_notebooks_cell(page, tmp_path):
    rng, sheet = np.random.default_rng(0), pd.DataFrame({"dose": list("aaaabbbb")}, [f"s{n}" for n in range(8)])
    ids = pd.Index([f"O43{row:03};B4DT72;H0YGV8" for row in range(600)], name="Protein IDs")
    values = pd.DataFrame(rng.normal(25, 0.3, (600, 8)), ids, sheet.index)
    values.iloc[:40, 4:] += 3
    values.iloc[80:110, 4:] = np.nan
    names = pd.DataFrame({"Gene names": "PSMD11", "Protein names": "26S proteasome non-ATPase subunit 11"}, ids.str[:6])
    best = opened(page, fp.annotate(fp.compare(values, sheet, contrast=("dose", "b", "a")), names), tmp_path).first
    page.add_style_tag(content=".report { width: 960px; font-size: 14px; }")  # as in a form
    assert best.locator("td").count() == 9
    assert best.evaluate("row => row.offsetWidth") <= 960


@pytest.mark.skipif(firefox_path() is None, reason="needs Firefox")
def test_firefox_opens_a_comparison_and_downloads_it(stacked, tmp_path):
    stacked.to_html(tmp_path / "report.html")
    with firefox(tmp_path) as page:
        page.goto((tmp_path / "report.html").as_uri())
        page.find("//*[@id='points']//*[contains(@class, 'plotly-customdata')]")
        page.click("//*[@id='across']//th[text()='liver']")
        name, content = page.download("Download (.tsv)")
    saved, wanted = pd.read_csv(io.BytesIO(content), sep="\t", index_col=0), stacked.table.loc["liver"].droplevel(0)
    assert name == "fdrplug_liver.tsv"
    np.testing.assert_allclose(saved.loc[wanted.index, "qvalue"], wanted["qvalue"], rtol=1e-5)


def test_past_its_size_it_holds_the_best_rows_and_says_so(page, tmp_path, monkeypatch):
    monkeypatch.setattr(_explorer, "MOST_BYTES", 20_000)
    table = pd.DataFrame({"pvalue": np.random.default_rng(0).random(5000) ** 6, "pos": 248_956_422 + np.arange(5000)})
    table.loc[7, "pvalue"] = 1e-300
    result = fp.addon(table.assign(baseMean=5.0, padj=1.0), method="bh")
    rows = opened(page, result, tmp_path)
    expect(page.locator("#limits")).to_contain_text(re.compile(r"the best [\d,]+ of the 5,000 rows"))
    expect(rows.first).to_contain_text(re.compile(r"248956429.*1\.0e-300"))
    with page.expect_download() as started:
        page.get_by_role("button", name="Download (.tsv)").click()
    assert started.value.suggested_filename.endswith("_best_rows.tsv")
    saved = pd.read_csv(Path(started.value.path()), sep="\t", index_col=0)
    assert 100 < len(saved) < 5000 and list(saved.index) == list(table["pvalue"].nsmallest(len(saved)).index)


def test_without_scripts_it_shows_the_counts_and_the_best_rows(page, stacked, tmp_path):
    stacked.to_html(tmp_path / "report.html")
    plain = page.context.browser.new_page(java_script_enabled=False)
    plain.goto((tmp_path / "report.html").as_uri())
    text = plain.inner_text("body")
    best = stacked.comparisons["liver", "treated vs control"].table["pvalue"].idxmin()
    for words in ("1 of the 3 comparisons could not be tested", "Top features in liver", best, "Not tested", "Methods"):
        assert words in text
    assert "Download" not in text


def test_sixty_thousand_genes_fit_whole_and_more_samples_cost_only_values():
    values = np.random.default_rng(0).normal(8, 1, (60_000, 24))
    result = fp.clipper(values[:, :12], values[:, 12:], n_permutations=19)
    explorer = _explorer.explorer_of(result)
    (rows,), (held,) = unpacked(explorer.rows), unpacked(explorer.values)["matrices"]
    assert (rows["size"], rows["isWide"], len(b64decode(held["steps"]))) == (60_000, True, 2 * values.size)
    assert len(result.to_html()) < 13_000_000  # the figures take under 2 MB
    order = np.arange(60_000)
    coarse, cut = (_sample_values.packed_values([result], [order], room) for room in (3_000_000, 1_000_000))
    assert len(b64decode(unpacked(coarse)["matrices"][0]["steps"])) == values.size
    assert 0.8e6 < len(cut) < 1e6


@pytest.mark.parametrize(
    ("columns", "wanted"),
    [
        (["Protein names", "Gene names", "Peptides"], ["Gene names", "Protein names"]),
        (["Label", "Proteins", "Peptide"], ["Peptide", "Proteins"]),
        (["chromosome", "position", "context"], ["chromosome", "position"]),
        (["variant_id", "maf"], ["variant_id"]),
        (["my label", "direction"], ["my label"]),
    ],
)
def test_rows_carry_what_identifies_them(columns, wanted):
    assert identifiers(pd.DataFrame({name: list("abc") for name in columns})) == wanted
