import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest

import fdrplug as fp
from fdrplug._core.messages import Message
from fdrplug._run.alike import gathered
from fdrplug.report import to_pdf
from fdrplug.report._content import gather
from fdrplug.report._methods_text import methods_text
from tests.support.helpers import run_command
from tests.support.results import example

NAMES = ["<script>alert(1)</script>", "=1+1", r"$\nosuch{$", "{{ 7*7 }}"]


@pytest.fixture(scope="module")
def result():
    pvalues = np.r_[np.full(4, 1e-9), np.linspace(0.1, 1, 96)]
    return fp.adjust(pd.Series(pvalues, index=[*NAMES, *(f"g{row}" for row in range(96))]))


def test_html_is_self_contained_and_names_stay_text(result, tmp_path):
    page = result.to_html(tmp_path / "report.html")
    assert page == (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert set(re.findall(r'(?:src|href)="(.{10})', page)) == {"data:image"}
    for text in (*NAMES, "4 discoveries among 100 tested", result.summary["guarantee"], "Benjamini Y, Hochberg Y"):
        assert text in unescape(page)
    assert "fp.adjust(pvalues, method='bh', alpha=0.05" in unescape(page)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from poppler")
def test_the_pdf_says_the_same(result):
    done = subprocess.run(["pdftotext", "-", "-"], input=result.to_pdf(), capture_output=True, check=True)
    text = " ".join(done.stdout.decode().split())
    for expected in (*NAMES, "4 discoveries among 100 tested", result.summary["guarantee"], "Benjamini Y, Hochberg Y"):
        assert expected in text


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from poppler")
def test_the_pdf_keeps_the_lines_of_a_forms_code(result):
    code = "import fdrplug as fp\n\nresult = fp.adjust(\n    pvalues,\n)"
    pdf = to_pdf(replace(gather(result), command=code))
    done = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True, check=True)
    lines = [line.strip() for line in done.stdout.decode().partition("To repeat this run")[2].splitlines()]
    assert list(filter(None, lines))[:4] == ["import fdrplug as fp", "result = fp.adjust(", "pvalues,", ")"]


def test_the_pdf_takes_any_script_and_markup(result):
    text = "遺伝子 مورثة जीन 😀 \0\udcff <img src='x'/> &x; " + "long" * 100
    content = gather(result)
    table = replace(content.tables[0], title=text, rows=[[text] * len(content.tables[0].header)] * 99)
    odd = replace(content, finding=text, statements=[("Note", text * 30)], command=text, tables=[table])
    assert to_pdf(odd).startswith(b"%PDF")


def test_an_empty_result_says_why():
    assert "Why none" in fp.adjust(np.linspace(0.1, 1, 50)).to_html()


@pytest.mark.parametrize(
    ("method", "wording", "author"),
    [
        ("clipper", "125 other splits", "Ge X"),
        ("published", "max score and GZ procedure", "Ge X"),
        ("compare", "shuffled labellings of the residuals [4]", "Winkler AM"),
        ("iteb", "general shifts", "Guan L"),
        ("adjust", "Storey's q-value procedure [1]", "Storey JD"),
        ("adafdr", "in fast mode", "Zhang MJ"),
        ("ihw", "covariate x1", "Ignatiadis N"),
        ("tdc", "false discovery rate of 1%", "Elias JE"),
        ("discrete", "Fisher's exact test", "Chen X"),
        ("local_fdr", "empirical null", "Efron B"),
    ],
)
def test_the_methods_paragraph_cites_what_ran(method, wording, author):
    paragraph, references = methods_text(example(method))
    assert wording in paragraph
    assert any(reference.startswith(author) for reference in references)
    assert set(re.findall(r"\[(\d+)\]", paragraph)) == {str(number + 1) for number in range(len(references))}


def test_the_demo_reports_a_command_that_repeats_it(tmp_path):
    folder = tmp_path / "it's here"
    done = run_command("demo", "--folder", folder)
    assert "discoveries are false" in done.stdout
    first = (folder / "genes.tsv").read_bytes()
    (folder / "genes.tsv").unlink()
    command = shlex.split(unescape(re.search(r"<pre>(.*)</pre>", (folder / "report.html").read_text())[1]))
    assert run_command(*command[1:], "--report-format", "pdf").status == 0
    assert (folder / "genes.tsv").read_bytes() == first
    assert (folder / "report.html").read_bytes().startswith(b"%PDF")


def test_a_run_without_a_report_loads_nothing_that_draws(tmp_path):
    data = fp.simulate.counts(300)
    data.counts.to_csv(tmp_path / "counts.csv")
    data.samples.to_csv(tmp_path / "samples.csv")
    code = """
import atexit, sys
from fdrplug.cli import main
atexit.register(lambda: print(*{"plotly", "itables", "matplotlib", "jinja2", "fdrplug.report"} & {*sys.modules}))
main("compare counts.csv --samples samples.csv --contrast condition treated control -o o.tsv --summary s.json".split())
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "\n" and (tmp_path / "s.json").exists()


def test_notes_that_differ_in_a_sentences_last_number_are_said_once():
    said = {"B": "0.14", "Mono": "-0.68", "NK": "0.2"}
    sources = {Message(f"The change was {size}. It was moved to 0.", code="moved"): name for name, size in said.items()}
    assert gathered(sources) == ["Mono (-0.68); B (0.14); NK (0.2): The change was -0.68 to 0.2. It was moved to 0."]
